"""The commands that make a lab and look into it."""

from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from devicelab.cli.common import (
    PATH,
    check_output,
    json_option,
    lab_argument,
    say,
    show,
    table_output_option,
    verification_lines,
    warn,
)
from devicelab.cli.reading import reading_options
from devicelab.core.advice import command
from devicelab.core.counting import counted
from devicelab.core.errors import DevicelabError
from devicelab.formats.choices import Choices

if TYPE_CHECKING:
    from devicelab.core.measurements import Measurements
    from devicelab.rig.adopting import MeasuredChart

_MOST_WARNINGS_OF_A_KIND = 3


@click.command()
@lab_argument
@click.option(
    "--printer",
    metavar="NAME",
    help="An Epson's name; rgb-driver, for any printer through CUPS; or external.  "
    "[default: photo-1200]",
)
@click.option(
    "--instrument",
    metavar="NAME",
    help="spectroscan, spectrolino, mf45, i1pro, i1pro3, colormunki, dtp41 or external.  "
    "[default: spectroscan]",
)
@click.option(
    "--inks",
    metavar="LIST",
    help="What is in each head, in order; or RGB.  [default: the printer's own inks, or "
    "K,C,M,Y,G,O in the heads K,C,M,Y,LC,LM]",
)
@click.option("--simulate", is_flag=True, help="Make a simulated lab. It stays one for life.")
@click.option(
    "--simulated-paper",
    type=click.Choice(("coated", "absorbent", "thin", "heavy", "glossy")),
    help="The simulator's paper, which takes 250, 600, 170 or 420 % of ink. "
    "On glossy, ink beads.  [default: coated]",
)
@click.option("--replay", metavar="FILE", type=PATH, help="Simulate from real measurements.")
@click.option(
    "--from",
    "charts",
    metavar="FILE",
    type=PATH,
    multiple=True,
    help="Start from a measured chart; may be repeated. The printer and the instrument are then "
    "external, unless named.",
)
@reading_options
def init(
    folder: Path,
    printer: str | None,
    instrument: str | None,
    inks: str | None,
    simulate: bool,
    simulated_paper: str | None,
    replay: Path | None,
    charts: tuple[Path, ...],
    choices: Choices,
) -> None:
    """Make the lab folder LAB, with a commented rig.toml to edit."""
    from devicelab.lab.folder import RIG_FILE
    from devicelab.rig.adopting import MeasuredChart
    from devicelab.rig.replay import ReplayFile
    from devicelab.rig.rig_file import read_rig
    from devicelab.workflows.characterize.new_labs import make_lab, misplaced_inks_text

    if (simulated_paper or replay) and not simulate:
        raise click.UsageError("--simulated-paper and --replay need --simulate.")
    chart = MeasuredChart.read(charts, choices, warn, simulated=simulate) if charts else None
    names = None if inks is None else [ink.strip().upper() for ink in inks.split(",")]
    make_lab(
        folder,
        simulated=simulate,
        printer=printer,
        instrument=instrument,
        inks=names,
        simulated_paper=simulated_paper,
        replay=ReplayFile.read(replay, warn) if replay else None,
        chart=chart,
    )
    if names and (misplaced := misplaced_inks_text(read_rig(folder / RIG_FILE))):
        warn(misplaced)
    if chart:
        say(f"Made the {'simulated ' * simulate}lab {folder}.")
        start_from(folder, chart, None, as_json=False)
        if not simulate and {printer, instrument} - {None, "external"}:
            say(f"Set the addresses and the paper in {folder / RIG_FILE}.")
        say(f"Next, whenever you want to know that it still holds: {command('check', folder)}")
    elif simulate:
        say(f"Made the simulated lab {folder}. Next: {command('characterize', folder)}")
    else:
        say(f"Made the lab {folder}. Set the addresses and the paper in {folder / RIG_FILE}.")
        say(f"Next: {command('characterize', folder, '--dry-run')}")


def start_from(folder: Path, chart: "MeasuredChart", paper: str | None, *, as_json: bool) -> None:
    """Make a model of a chart that was measured before, and show the lab's status."""
    from devicelab.cli.terminal import TerminalOperator, TerminalWatcher
    from devicelab.history.papers import paper_to_print_on
    from devicelab.history.status import status_of
    from devicelab.lab.folder import Lab
    from devicelab.rig.access import Access
    from devicelab.rig.adopting import adopt
    from devicelab.rig.rig_file import rig_of
    from devicelab.workflows.catalogue import go_on_with

    watcher = TerminalWatcher()
    with Lab(folder) as lab:
        with lab.owned():
            run = adopt(lab, chart, paper_to_print_on(lab, rig_of(lab), paper), watcher)
            run = go_on_with(lab, run, Access(TerminalOperator()), watcher)
        figures = status_of(lab, run, paper=run.paper) | {"imported": len(chart.patches)}
    show(figures, status_lines(folder, figures), as_json=as_json)


@click.command()
@lab_argument
@click.option("--paper", metavar="NAME", help="This paper's model.  [default: the usual paper]")
@json_option
def status(folder: Path, paper: str | None, as_json: bool) -> None:
    """Show where the run in LAB stands. It works while the run does."""
    from devicelab.history.status import status_of
    from devicelab.lab.folder import Lab

    with Lab(folder, even_if_behind=True) as lab:
        figures = status_of(lab, paper=paper)
    if lab.behind:
        figures |= {"state": "stopped", "message": lab.behind}
        if as_json:
            warn(lab.behind)
    if paper is not None and paper not in figures["papers"]:
        known = ", ".join(figures["papers"]) or "none"
        warn(f"{folder} has no model of the paper {paper!r}. It has models of: {known}.")
    show(figures, status_lines(folder, figures), as_json=as_json)


@click.command()
@lab_argument
@table_output_option
@click.option("--target", metavar="NAME", help="Only this target, such as ramps or verification.")
@click.option("--paper", metavar="NAME", help="Only this paper.  [default: the usual paper]")
@click.option("--all", "everything", is_flag=True, help="Every reading ever taken, one a row.")
@click.option("--salvage", is_flag=True, help="Like --all, for what is sound in a damaged journal.")
def export(
    folder: Path,
    output: Path,
    target: str | None,
    paper: str | None,
    everything: bool,
    salvage: bool,
) -> None:
    """Write the accepted measurements of LAB, one row a patch."""
    from devicelab.formats.files import check_writable, write_measurements
    from devicelab.history.exports import all_readings, current_measurements
    from devicelab.lab.folder import Lab
    from devicelab.lab.measured import UNCHECKED

    if salvage and (target or paper):
        raise click.UsageError("--salvage saves all that it can. Leave out --target and --paper.")
    check_writable(output)
    check_output(output, ())
    if salvage:
        write_measurements(saved := _salvaged(folder), output)
        say(f"Wrote {counted(len(saved), 'reading')} to {output}.")
        return
    with Lab(folder, even_if_behind=True) as lab:
        if lab.behind:
            warn(lab.behind)
        gather = all_readings if everything else current_measurements
        measurements = gather(lab, paper=paper, target=target)
    write_measurements(measurements, output)
    if unchecked := sum(UNCHECKED in flag for flag in measurements.columns["FLAG"]):
        warn(f"{unchecked} rows are flagged {UNCHECKED}: their sheet has not passed its checks.")
    say(f"Wrote {counted(len(measurements), 'reading' if everything else 'patch')} to {output}.")


def _salvaged(folder: Path) -> "Measurements":
    from devicelab.history.salvaged_readings import salvage_lines, salvaged_readings
    from devicelab.lab.folder import JOURNAL_FILE
    from devicelab.lab.salvage import salvage_of

    salvage = salvage_of(folder / JOURNAL_FILE)
    if not (readings := salvaged_readings(folder, salvage)):
        raise DevicelabError(
            f"No reading can be saved from {folder / JOURNAL_FILE}. Restore the lab from a copy. "
            f"What each finished run measured is also in {folder / 'exports'}."
        )
    for line in salvage_lines(salvage, readings):
        warn(line)
    return readings


def status_lines(folder: Path, figures: Mapping[str, Any]) -> Iterator[str]:
    from devicelab.lab.ink_limits import limit_lines

    yield f"{folder}{' (simulated)' if figures['simulated'] else ''}: {figures['state']}"
    if figures["message"]:
        yield figures["message"]
    if run := figures["run"]:
        yield f"Run {run['number']}: plan {run['plan']}, paper {run['paper']}"
        yield from (f"  {note}" for stage in run["stages"] for note in stage["notes"])
        for note in run["notes"]:
            warmth = note["temperature_c"]
            parts = [note["text"], None if warmth is None else f"{warmth:g} degrees Celsius"]
            yield f"  note: {', '.join(filter(None, parts))}"
        for sheet in run["sheets"]:
            yield f"  sheet {sheet['number']}: {sheet['patches']} patches, {sheet['state']}"
    yield (
        f"In all: {counted(figures['sheets_printed'], 'sheet')} printed, "
        f"{counted(figures['patches_measured'], 'patch')} measured, "
        f"{counted(figures['readings'], 'reading')}"
    )
    if run:
        yield from _warning_lines([w for w in figures["warnings"] if w["run"] == run["number"]])
    yield from limit_lines(figures["limits"])
    if figures["black"]:
        yield f"The black head is taken to hold {figures['black']} black."
    for table in figures["tables"]:
        yield from table_lines(table, simulated=figures["simulated"])
    if figures["tables"]:
        yield ""
    if figures["verification"]:
        papers = figures["papers"]
        current = (name for name, each in papers.items() if each["version"] == figures["version"])
        own = next(current, run["paper"]) if len(papers) > 1 else None
        if own:
            yield f"For the paper {own!r}:"
        yield from verification_lines(figures["verification"], simulated=figures["simulated"])
        if accuracy := figures["accuracy"]:
            yield _accuracy_line(accuracy)
        for key in ("model", "export", "report"):
            yield f"{key.capitalize() + ':':8}{folder / figures[key]}"
        if figures["profile"]:
            yield f"Profile: {folder / figures['profile']}"
            yield (
                "  Let your editor convert to it, and print with the driver's settings of its "
                "target, with colour management off. Or let devicelab do both: "
                + command("print", folder, "PICTURE", paper=own)
            )
    for name, paper in figures["papers"].items():
        if paper["version"] != figures["version"]:
            yield f"The current model of the paper {name!r} is {folder / paper['model']}"


def table_lines(table: Mapping[str, Any], *, simulated: bool) -> Iterator[str]:
    from devicelab.lab.tables import cells_of

    cells = cells_of(table)
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    yield ""
    yield table["title"]
    yield f"{table['caption']}{' (simulated)' if simulated else ''}:"
    for first, *rest in cells if table["rows"] else ():
        yield "  ".join(["", first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])])
    yield from (f"  {note}" for note in table["notes"])


def _accuracy_line(accuracy: Mapping[str, Any]) -> str:
    goal, sheets = f"The goal of {accuracy['goal']:g}", counted(accuracy["sheets"], "sheet")
    if accuracy["reached"]:
        return f"{goal} is reached, with {sheets}."
    if accuracy["reached"] is False and accuracy["sheets"] >= accuracy["max_sheets"]:
        return f"{goal} is not reached, and the budget is spent: {sheets}."
    if accuracy["reached"] is False and "max_patches" in accuracy:
        return f"{goal} is not reached within {counted(accuracy['max_patches'], 'patch')}."
    return f"{goal} is not reached yet: {sheets} of at most {accuracy['max_sheets']}."


def _warning_lines(warnings: list[Mapping[str, Any]]) -> Iterator[str]:
    seen: Counter[str] = Counter()
    for warning in warnings:
        seen[warning["kind"]] += 1
        if seen[warning["kind"]] <= _MOST_WARNINGS_OF_A_KIND:
            yield f"Warning ({warning['kind']}): {warning['text']}"
    for kind, count in seen.items():
        if count > _MOST_WARNINGS_OF_A_KIND:
            yield f"Warning ({kind}): {count - _MOST_WARNINGS_OF_A_KIND} more; --json lists all."
