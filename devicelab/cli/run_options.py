"""Options of the commands that start or resume a run."""

import click

modelled_paper_option = click.option(
    "--paper", metavar="NAME", help="A paper of the rig file.  [default: the usual paper]"
)
reprint_option = click.option(
    "--reprint",
    metavar="SHEET",
    type=int,
    multiple=True,
    help="Replace a lost or spoiled sheet of the unfinished run.",
)
remeasure_option = click.option(
    "--remeasure", is_flag=True, help="Set the unfinished run's readings aside, and measure anew."
)
abandon_option = click.option(
    "--abandon", is_flag=True, help="Give up the unfinished run; its readings stay."
)
pace_option = click.option(
    "--pace",
    metavar="SECONDS",
    type=click.FloatRange(0, 3600),
    default=0.0,
    help="Real time to spend on each simulated reading.",
)


def words_to_resume() -> list[str]:
    """The command as it was given, less what is meant for one attempt alone."""
    from devicelab.lab.records import LAB

    context = click.get_current_context()
    words = [str(context.info_name)]
    for parameter in context.command.params:
        name = parameter.name or ""
        is_given = context.get_parameter_source(name) is click.core.ParameterSource.COMMANDLINE
        if not is_given or name in ("reprint", "remeasure", "as_json"):
            continue
        value = LAB if name == "folder" else context.params[name]
        if isinstance(parameter, click.Option):
            words.append(parameter.opts[-1] if value is not False else parameter.secondary_opts[-1])
        if not isinstance(value, bool):
            words.append(
                ",".join(map(str, value)) if isinstance(value, tuple | list) else str(value)
            )
    return words
