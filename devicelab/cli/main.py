"""The `devicelab` command. Each subcommand imports what it needs only when it runs."""

import _thread
import atexit
import gc
import os
import signal
import sys
import threading
from importlib import import_module
from typing import Any

import click

from devicelab.cli.catalogue import MODULE_OF, SECTIONS
from devicelab.core.errors import DevicelabError, OperatorNeeded
from drivers.errors import DeviceError, NeedsAttention

FAILED = 1
STOPPED_FOR_OPERATOR = 3

_RESUMABLE = ("characterize", "check", "linearize", "match", "rerun")
_OBJECTS_BETWEEN_SWEEPS = 50_000
_INTERRUPT_AGAIN_S = 0.02


class _ExplainingGroup(click.Group):
    """Turns the errors that users can cure into one message and an exit status."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(MODULE_OF)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in MODULE_OF:
            return None
        found = vars(import_module(f"devicelab.cli.{MODULE_OF[cmd_name]}")).values()
        commands = (each for each in found if isinstance(each, click.Command))
        return next(each for each in commands if each.name == cmd_name)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, MODULE_OF))
        for title, entries in SECTIONS.items():
            with formatter.section(title):
                formatter.write_dl([(name.ljust(width), does) for name, _, does in entries])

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
    # Sweeps through what imports leave, on the way and at the end, slow a short command by a sixth.
    gc.set_threshold(_OBJECTS_BETWEEN_SWEEPS)
    atexit.register(gc.freeze)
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
