"""The `devicelab` command. Each subcommand imports what it needs only when it runs."""

import _thread
import os
import signal
import sys
import threading
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import click

from devicelab.core.errors import DevicelabError, OperatorNeeded
from drivers.errors import DeviceError, NeedsAttention

FAILED = 1
STOPPED_FOR_OPERATOR = 3

# Each module of this package, with the commands in it.
_MODULES = {
    "characterize": ("characterize",),
    "check": ("check",),
    "doctor": ("doctor",),
    "files": ("compare", "convert"),
    "gamut": ("gamut",),
    "job": ("job",),
    "labs": ("export", "init", "status"),
    "light_inks": ("light-inks",),
    "linearize": ("linearize",),
    "matching": ("match",),
    "models": ("fit", "predict", "rank"),
    "printing": ("print",),
    "profile": ("profile",),
    "purge": ("purge",),
    "read": ("read",),
    "report": ("report",),
    "rerun": ("declare", "rerun"),
    "separate": ("separate",),
    "sim": ("sim",),
    "target": ("target",),
    "update": ("update",),
    "versions": ("versions",),
}
_MODULE_OF = {name: module for module, names in _MODULES.items() for name in names}
_RESUMABLE = ("characterize", "check", "linearize", "match", "rerun")
_INTERRUPT_AGAIN_S = 0.02


class _ExplainingGroup(click.Group):
    """Turns the errors that users can cure into one message and an exit status."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(name for name in _MODULE_OF if self.get_command(ctx, name))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _MODULE_OF or not find_spec(f"devicelab.cli.{_MODULE_OF[cmd_name]}"):
            return None
        found = vars(import_module(f"devicelab.cli.{_MODULE_OF[cmd_name]}")).values()
        commands = (each for each in found if isinstance(each, click.Command))
        return next((each for each in commands if each.name == cmd_name), None)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (OperatorNeeded, NeedsAttention) as error:
            message, status = f"Stopped: {error}", STOPPED_FOR_OPERATOR
        except KeyboardInterrupt:
            message, status = "Interrupted.", FAILED
            if ctx.invoked_subcommand in _RESUMABLE:
                message += " All readings are saved; the same command resumes the run."
                status = STOPPED_FOR_OPERATOR
        except (DevicelabError, DeviceError) as error:
            message, status = f"Error: {error}", FAILED
        except BrokenPipeError:
            raise  # click ends quietly, as a pipe into `head` expects
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            cure = "Check that it exists, may be used and has room."
            message, status = f"Error: {place}{error.strerror or error}. {cure}", FAILED
        click.echo(message, err=True)
        raise click.exceptions.Exit(status)


@click.group(cls=_ExplainingGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="devicelab")
def devicelab() -> None:
    """Characterize a multi-ink printer: print, measure, check, fit and verify."""


def main() -> None:
    # OpenBLAS's threads spin while they wait, which triples a run's time on a busy machine.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Like Ctrl-C, these must lift the head and leave no half-written file.
    for name in ("SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        if number is not None and signal.getsignal(number) is signal.SIG_DFL:
            signal.signal(number, signal.default_int_handler)
    sys.unraisablehook = _pass_interrupt_on
    devicelab()


def _pass_interrupt_on(unraisable: "sys.UnraisableHookArgs") -> None:
    """Python drops a Ctrl-C that lands in a callback from C, as while numba loads code."""
    if unraisable.exc_type is not KeyboardInterrupt:
        sys.__unraisablehook__(unraisable)
        return
    again = threading.Timer(_INTERRUPT_AGAIN_S, _thread.interrupt_main)
    again.daemon = True
    again.start()
