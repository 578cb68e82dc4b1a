"""Running the command as a user would, and reading what it leaves."""

import json
import re
import shlex
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import click
from click.testing import CliRunner

from devicelab.cli.main import devicelab as command

QUICK = ("--simulate", "--plan", "quick")
SMALL = ("--simulate", "--plan", Path(__file__).with_name("small-plan.toml"))
INSTALLED = Path(sys.executable).with_name("devicelab")


def devicelab(*arguments, status=0, typed=None):
    """Run the command in this process, with no terminal. A traceback fails the test."""
    result = CliRunner().invoke(command, list(map(str, arguments)), typed, catch_exceptions=False)
    assert status in (result.exit_code, None), result.output
    for words in advised(result.stderr if "--json" in arguments else result.output):
        _check_usage(words)
    return result


def advised(text, *verbs):
    """The commands that a message advises, each as a shell would split it; or those of a verb."""
    found = re.findall(r"`devicelab ([^`]+)`|(?m:Next: devicelab (.+)$)", text)
    every = [shlex.split(quoted or bare) for quoted, bare in found]
    return [words for words in every if not verbs or words[0] in verbs]


def _check_usage(words):
    """Every command that any test sees advised must be whole, with options that exist."""
    context = click.Context(command)
    while isinstance(context.command, click.Group):
        name, chosen, words = context.command.resolve_command(context, words)
        context = click.Context(chosen, parent=context, info_name=name)
    context.command.parse_args(context, words)


def refusal(*arguments):
    """The one message of a command that must fail."""
    result = devicelab(*arguments, status=1)
    assert result.stdout == ""
    assert result.stderr.count("Error: ") == 1
    return result.stderr


def figures(*arguments, status=0):
    return json.loads(devicelab(*arguments, "--json", status=status).stdout)


def warning_kinds(lab):
    return [warning["kind"] for warning in figures("status", lab)["warnings"]]


def exported(lab, *options):
    from devicelab.formats.files import read_measurements

    path = Path(lab).with_name("exported.txt")
    devicelab("export", lab, "-o", path, *options)
    return read_measurements(path)


def edit_rig(lab, old, new):
    path = Path(lab, "rig.toml")
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def snapshot(folder):
    return {path: path.read_bytes() for path in sorted(Path(folder).rglob("*")) if path.is_file()}


def start(*arguments, **options):
    """Start the installed command as a process of its own."""
    options = {"stdin": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True} | options
    return subprocess.Popen([INSTALLED, *map(str, arguments)], stdout=subprocess.PIPE, **options)


@contextmanager
def served(lab, *options):
    """The address options for a simulated rig that `sim serve` serves meanwhile."""
    with start("sim", "serve", lab, *options) as server:
        try:
            at = json.loads(server.stdout.readline())
            yield "--printer-at", at["printer"], "--instrument-at", at["instrument"]
        finally:
            server.terminate()


def wait_for_patches(process, lab, count):
    while process.poll() is None:
        if (
            Path(lab, "journal.sqlite").exists()
            and figures("status", lab)["patches_measured"] >= count
        ):
            return
        time.sleep(0.05)
    raise AssertionError(f"the run ended first: {process.communicate()}")
