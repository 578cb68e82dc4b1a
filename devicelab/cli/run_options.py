"""Options of the commands that start or resume a run."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from functools import wraps
from typing import TYPE_CHECKING, Any

import click

from devicelab.cli.common import instrument_at_option, printer_at_option, say
from devicelab.cli.sim import fault_option

if TYPE_CHECKING:
    from devicelab.engine.workflow import Workflow
    from devicelab.lab.folder import Lab
    from devicelab.lab.records import Run
    from devicelab.rig.access import Access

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


_OPTIONS = (
    printer_at_option,
    instrument_at_option,
    reprint_option,
    remeasure_option,
    click.option("--abandon", is_flag=True, help="Give up the unfinished run; its readings stay."),
    click.option(
        "--pace",
        metavar="SECONDS",
        type=click.FloatRange(0, 3600),
        default=0.0,
        help="Real time to spend on each simulated reading.",
    ),
    fault_option,
)
_FOR_ONE_ATTEMPT = ("reprint", "remeasure", "pace", "faults", "as_json")


@dataclass(frozen=True, slots=True)
class RunOptions:
    printer_at: str | None
    instrument_at: str | None
    reprint: tuple[int, ...]
    remeasure: bool
    abandon: bool
    pace: float
    faults: tuple[str, ...]

    @property
    def access(self) -> "Access":
        from devicelab.cli.terminal import TerminalOperator
        from devicelab.rig.access import Access

        addresses = self.printer_at, self.instrument_at
        return Access(TerminalOperator(), *addresses, self.pace, self.faults)

    def require_one(self, others: Mapping[str, object]) -> None:
        """`others` are the command's own flags that do something in place of a run."""
        given = {**others, "--abandon": self.abandon}
        given["--reprint or --remeasure"] = self.reprint or self.remeasure
        if sum(map(bool, given.values())) > 1:
            raise click.UsageError(f"Give only one of {', '.join(given)}.")

    def carry_out(self, lab: "Lab", workflow: "Workflow") -> "Run":
        """Or give up the unfinished run, and end the command. The caller owns the lab."""
        from devicelab.cli.terminal import TerminalWatcher
        from devicelab.engine.loop import carry_out
        from devicelab.engine.repairs import Repairs, abandon

        self.require_one({})
        self.access.check(lab.folder, simulated=lab.journal.simulated)
        if self.abandon:
            say(f"Abandoned run {abandon(lab).number}. Its readings stay.")
            raise click.exceptions.Exit(0)
        repairs = Repairs(self.reprint, self.remeasure)
        return carry_out(lab, workflow, self.access, TerminalWatcher(), repairs)


def run_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options, and hand them to the command as the one argument `running`."""

    @wraps(command)
    def with_options(*arguments: Any, **options: Any) -> None:
        running = RunOptions(**{each.name: options.pop(each.name) for each in fields(RunOptions)})
        command(*arguments, running=running, **options)

    for option in reversed(_OPTIONS):
        option(with_options)
    return with_options


def words_to_resume() -> list[str]:
    """The command as it was given, less what is meant for one attempt alone."""
    from devicelab.lab.records import LAB

    context = click.get_current_context()
    words = [str(context.info_name)]
    for parameter in context.command.params:
        name = parameter.name or ""
        is_given = context.get_parameter_source(name) is click.core.ParameterSource.COMMANDLINE
        if not is_given or name in _FOR_ONE_ATTEMPT:
            continue
        value = LAB if name == "folder" else context.params[name]
        if isinstance(parameter, click.Option):
            words.append(parameter.opts[-1] if value is not False else parameter.secondary_opts[-1])
        if not isinstance(value, bool):
            words.append(
                ",".join(map(str, value)) if isinstance(value, tuple | list) else str(value)
            )
    return words
