"""The `target` commands, for charts that other programs print or measure."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from devicelab.cli.check import check_lines
from devicelab.cli.common import PATH, check_output, json_option, lab_argument, show, warn
from devicelab.cli.labs import start_from, status_lines
from devicelab.cli.reading import reading_options
from devicelab.core.advice import command
from devicelab.core.counting import counted
from devicelab.core.errors import DevicelabError, OperatorNeeded
from devicelab.formats.choices import Choices


@click.group()
def target() -> None:
    """Print or measure a target elsewhere, and import its readings."""


@target.command("export")
@lab_argument
@click.option(
    "-o",
    "--output",
    required=True,
    type=PATH,
    help="A .tif. The other files are written beside it.",
)
@click.option(
    "--plan",
    metavar="NAME|FILE",
    help="default, quick (one page), or your own, as a .toml plan or a file of ink values.",
)
@click.option(
    "--paper", metavar="NAME", help="A paper of the rig file.  [default: the usual paper]"
)
@click.option(
    "--seed", metavar="N", type=click.IntRange(0, 2**32 - 1), help="For all that is random."
)
@json_option
def export_target(
    folder: Path, output: Path, plan: str | None, paper: str | None, seed: int | None, as_json: bool
) -> None:
    """Write a target for LAB as TIFF and PDF pages with a .ti2, and start a run that waits for it.

    The same command writes the same chart again, until its readings are imported.
    """
    from devicelab.cli.terminal import TerminalOperator, TerminalWatcher
    from devicelab.engine.loop import carry_out
    from devicelab.formats.ink_fields import lettered_fields
    from devicelab.lab.folder import Lab
    from devicelab.rig.access import Access
    from devicelab.rig.reader import AwaitingImport
    from devicelab.rig.readers.external.chart import Chart
    from devicelab.workflows.characterize.proposing import PlanOptions
    from devicelab.workflows.characterize.workflow import CharacterizeWorkflow

    if output.suffix.lower() not in (".tif", ".tiff"):
        raise DevicelabError(f"Cannot write {output}: a target is a TIFF. Name a .tif file.")
    patch_list = output.with_name(f"{output.stem}-patches.txt")
    for path in (output, output.with_suffix(".ti2"), output.with_suffix(".pdf"), patch_list):
        check_output(path, [Path(plan)] if plan else [])
    workflow = CharacterizeWorkflow(
        PlanOptions(plan, paper, seed, exported=True).with_plan_file(warn)
    )
    with Lab(folder) as lab, lab.owned():
        with suppress(AwaitingImport):
            carry_out(lab, workflow, Access(TerminalOperator()), TerminalWatcher())
        run = lab.journal.runs()[-1]
        chart = Chart.with_sheet(lab, run, lab.journal.sheets(run.number)[-1])
        pages, ti2 = chart.write_pages(output), output.with_suffix(".ti2")
        chart.write_ti2(ti2)
        chart.write_patch_list(patch_list)
        space = chart.run.settings.space
        if not (space.is_rgb or lettered_fields(space.names or ())):
            warn(f"ArgyllCMS does not know all of the inks {space}, so `chartread` refuses {ti2}.")
        figures = {
            "run": chart.run.number,
            "paper": chart.run.paper,
            "patches": len(chart.patches),
            "pages": list(map(str, pages)),
            "pdfs": [str(page.with_suffix(".pdf")) for page in pages],
            "ti2": str(ti2),
            "patch_list": str(patch_list),
        }
    show(figures, _export_lines(folder, figures), as_json=as_json)


@target.command("import")
@lab_argument
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=PATH)
@click.option(
    "--printed-with",
    metavar="NAME",
    help="The RIP or driver that printed the target, if devicelab did not.",
)
@click.option(
    "--again",
    type=click.Choice(("replace", "average")),
    help="What to do with new readings of patches that were imported before.",
)
@click.option("--partial", is_flag=True, help="Fit the model though some patches have no reading.")
@click.option(
    "--new-chart",
    is_flag=True,
    help="Make a model of a chart that this lab did not print. A new lab needs no such word.",
)
@click.option("--paper", metavar="NAME", help="For --new-chart.  [default: the usual paper]")
@json_option
@reading_options
def import_target(
    folder: Path,
    files: tuple[Path, ...],
    printed_with: str | None,
    again: str | None,
    partial: bool,
    new_chart: bool,
    paper: str | None,
    as_json: bool,
    choices: Choices,
) -> None:
    """Record the readings that a run in LAB waits for, and go on with that run.

    Readings are joined to their patches by ID, or by device values if they were numbered anew.
    Those that the lab has already are skipped.
    """
    from devicelab.cli.terminal import TerminalOperator, TerminalWatcher
    from devicelab.history.status import status_of
    from devicelab.lab.check_results import checks_of
    from devicelab.lab.events import Declined, Reported
    from devicelab.lab.folder import Lab
    from devicelab.rig.access import Access
    from devicelab.rig.adopting import MeasuredChart
    from devicelab.rig.catalogue import PRINTERS
    from devicelab.rig.importing import ImportOptions, import_readings
    from devicelab.rig.rig_file import rig_of
    from devicelab.workflows.catalogue import go_on_with

    with Lab(folder) as lab:
        simulated = lab.journal.simulated
        new_chart |= not lab.journal.runs() and rig_of(lab).printer.model in PRINTERS
    if (new_chart and (printed_with or again or partial)) or (paper and not new_chart):
        raise click.UsageError("--paper is only for --new-chart, which takes no other option.")
    if new_chart:
        chart = MeasuredChart.read(files, choices, warn, simulated=simulated)
        start_from(folder, chart, paper, as_json=as_json)
        return
    options, watcher = (
        ImportOptions(files, choices, printed_with, again, partial),
        TerminalWatcher(),
    )
    with Lab(folder) as lab:
        with lab.owned():
            run, count = import_readings(lab, options, watcher)
            run = go_on_with(lab, run, Access(TerminalOperator()), watcher)
            declined = lab.journal.last_event(run.number, Declined)
            if run.rerun:
                lab.journal.add_event(run.number, Reported())
        figures = status_of(lab, run, paper=run.paper) | {"imported": count}
        checks = [each for each in checks_of(lab.journal) if each.run == run.number][-1:]
    lines = check_lines(checks[0], simulated) if checks else status_lines(folder, figures)
    if as_json or not declined:
        show(figures, lines, as_json=as_json)
    if declined:
        raise OperatorNeeded(declined.text)
    if checks and not checks[0].passed:
        raise click.exceptions.Exit(1)


def _export_lines(folder: Path, figures: Mapping[str, Any]) -> Iterator[str]:
    from shlex import join

    pages, ti2 = figures["pages"], Path(figures["ti2"])
    patches = counted(figures["patches"], "patch")
    yield f"Run {figures['run']}: {patches} on {counted(len(pages), 'page')}, listed in {ti2}."
    yield "Print at full size with no colour management, in another RIP or with:"
    for page in pages:
        yield "  " + command(
            "print", folder, Path(page), "--paper", figures["paper"], "--no-curves"
        )
    yield "Measure with spectra, in another program or with ArgyllCMS, and import the readings:"
    yield f"  {join(['chartread', str(ti2.with_suffix(''))])}"
    yield "  " + command("target", "import", folder, ti2.with_suffix(".ti3"))
    yield "If another RIP printed it, add --printed-with and that RIP's name."
