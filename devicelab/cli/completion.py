"""The command that sets up completion in a shell."""

import click


@click.command()
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def completion(context: click.Context, shell: str) -> None:
    """Print the script that completes commands and options in SHELL.

    \b
    bash  in ~/.bashrc:  eval "$(devicelab completion bash)"
    zsh   in ~/.zshrc:   eval "$(devicelab completion zsh)"
    fish  once:          devicelab completion fish > ~/.config/fish/completions/devicelab.fish
    """
    from click.shell_completion import get_completion_class

    completer = get_completion_class(shell)
    assert completer  # click has all three
    root = context.find_root().command
    click.echo(completer(root, {}, "devicelab", "_DEVICELAB_COMPLETE").source())
