"""The `characterize` command."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import click

from devicelab.cli.common import (
    PATH,
    counted,
    instrument_at_option,
    json_option,
    lab_argument,
    printer_at_option,
    say,
    show,
    warn,
)
from devicelab.cli.labs import status_lines
from devicelab.cli.sim import fault_option


@click.command()
@lab_argument
@click.option("--plan", metavar="NAME", help="default (two sheets) or quick (one small sheet).")
@click.option("--paper", metavar="NAME", help="A paper of the rig file.  [default: its first]")
@click.option("--dry-run", is_flag=True, help="Show sheets, visits and previews; print nothing.")
@printer_at_option
@instrument_at_option
@click.option("--note", metavar="TEXT", help="A note to record with the run.")
@click.option(
    "--temperature",
    metavar="CELSIUS",
    type=click.FloatRange(-10, 50),
    help="The room's temperature, to record with the run.",
)
@click.option(
    "--reprint",
    metavar="SHEET",
    type=int,
    multiple=True,
    help="Replace a lost or spoiled sheet of the unfinished run.",
)
@click.option("--abandon", is_flag=True, help="Give up the unfinished run; its readings stay.")
@click.option(
    "--seed", metavar="N", type=click.IntRange(0, 2**32 - 1), help="For all that is random."
)
@click.option("--simulate", is_flag=True, help="Make a simulated lab if there is none.")
@click.option("--replay", metavar="FILE", type=PATH, help="Simulate from real measurements.")
@click.option(
    "--pace",
    metavar="SECONDS",
    type=click.FloatRange(0, 3600),
    default=0.0,
    help="Real time to spend on each simulated reading.",
)
@fault_option
@json_option
def characterize(
    folder: Path,
    plan: str | None,
    paper: str | None,
    dry_run: bool,
    printer_at: str | None,
    instrument_at: str | None,
    note: str | None,
    temperature: float | None,
    reprint: tuple[int, ...],
    abandon: bool,
    seed: int | None,
    simulate: bool,
    replay: Path | None,
    pace: float,
    faults: tuple[str, ...],
    as_json: bool,
) -> None:
    """Print, measure, check, fit and verify, in the lab folder LAB.

    The same command resumes a run that stopped, and does nothing once the run is finished.
    """
    from devicelab.cli.terminal import TerminalOperator, TerminalWatcher
    from devicelab.lab.progress import status_of
    from devicelab.run import characterize as job
    from devicelab.run.devices import Access
    from devicelab.run.dry_run import rehearse
    from devicelab.run.labs import lab_for
    from devicelab.run.replay import ReplayFile
    from devicelab.run.requests import Wish

    if sum(map(bool, (dry_run, abandon, reprint))) > 1:
        raise click.UsageError("Give only one of --dry-run, --abandon and --reprint.")
    wish = Wish(plan, paper, seed, ReplayFile.read(replay, warn) if replay else None)
    access = Access(TerminalOperator(), printer_at, instrument_at, pace, faults)
    noted = (
        {"text": note, "temperature_c": temperature} if note or temperature is not None else None
    )
    with lab_for(folder, wish, access, simulate=simulate) as lab:
        if dry_run:
            figures = rehearse(lab, wish)
            show(figures, _dry_run_lines(folder, figures), as_json=as_json)
            return
        with lab.owned():
            if abandon:
                say(f"Abandoned run {job.abandon(lab, access).number}. Its readings stay.")
                return
            run = job.characterize(
                lab, wish, access, TerminalWatcher(), reprint=reprint, note=noted
            )
        figures = status_of(lab, run)
    show(figures, status_lines(folder, figures), as_json=as_json)


def _dry_run_lines(folder: Path, figures: Mapping[str, Any]) -> Iterator[str]:
    if not figures["sheets"]:
        yield f"The plan {figures['plan']} has no sheet left to print or measure."
        return
    yield (
        f"Plan {figures['plan']} on the paper {figures['paper']!r} ({figures['page']}): "
        f"{counted(len(figures['sheets']), 'sheet')}, {counted(figures['patches'], 'patch')}"
    )
    yield from (f"  {count:5}  {target}" for target, count in figures["targets"].items())
    yield "Sheets:"
    for sheet in figures["sheets"]:
        patches = counted(sheet["patches"], "patch")
        yield f"  {sheet['number']} ({sheet['code']}), {patches}: {folder / sheet['preview']}"
    yield "Operator's visits, in estimated hours and minutes from the start:"
    for visit in figures["visits"]:
        yield f"  {visit['minutes'] // 60}:{visit['minutes'] % 60:02}  {visit['task']}"
    yield "Nothing was printed."
