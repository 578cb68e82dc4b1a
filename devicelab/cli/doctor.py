"""The `doctor` command."""

from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path

import click

from devicelab.cli.common import (
    instrument_at_option,
    json_option,
    lab_argument,
    printer_at_option,
    show,
)
from devicelab.cli.run_options import remeasure_option, reprint_option


@click.command()
@lab_argument
@click.option("--centre", is_flag=True, help="Move the sight to the centre of travel, to mark it.")
@click.option("--test-sheet", is_flag=True, help="Print and measure one sheet with little ink.")
@click.option("--paper", metavar="NAME", help="For the test sheet.  [default: the usual paper]")
@reprint_option
@remeasure_option
@click.option("--nozzle-check", is_flag=True, help="Print the printer's own nozzle check.")
@click.option("--clean", is_flag=True, help="Clean the print head once. It uses much ink.")
@click.option(
    "--restore-tile", is_flag=True, help="Put the factory's white tile data back in the instrument."
)
@click.option("--first-contact", is_flag=True, help="Record how this table really behaves.")
@click.option(
    "--listen",
    metavar="SECONDS",
    type=click.FloatRange(0, 3600, min_open=True),
    help="Record what the instrument sends, and send nothing.",
)
@click.option(
    "--baud", type=click.IntRange(50), default=19200, show_default=True, help="For --listen."
)
@printer_at_option
@instrument_at_option
@json_option
def doctor(
    folder: Path,
    centre: bool,
    test_sheet: bool,
    paper: str | None,
    reprint: tuple[int, ...],
    remeasure: bool,
    nozzle_check: bool,
    clean: bool,
    restore_tile: bool,
    first_contact: bool,
    listen: float | None,
    baud: int,
    printer_at: str | None,
    instrument_at: str | None,
    as_json: bool,
) -> None:
    """List every problem with the rig of LAB, each with its cure. Or do one task of upkeep."""
    from devicelab.cli.terminal import TerminalOperator, TerminalWatcher
    from devicelab.engine.loop import carry_out
    from devicelab.engine.repairs import Repairs
    from devicelab.history.in_use import model_diagnoses
    from devicelab.lab.folder import Lab
    from devicelab.rig import maintenance
    from devicelab.rig.access import Access
    from devicelab.rig.doctor import examine
    from devicelab.rig.rig_file import rig_of
    from devicelab.rig.station import Diagnosis, Station
    from devicelab.workflows.first_sheet import FirstSheetWorkflow, diagnoses_of

    offered: dict[str, tuple[object, Callable[[Station], str]]] = {
        "centre": (centre, maintenance.show_centre),
        "nozzle check": (nozzle_check, maintenance.print_nozzle_check),
        "cleaning": (clean, maintenance.clean_head),
        "white tile": (restore_tile, maintenance.restore_tile),
        "first contact": (first_contact, maintenance.record_first_contact),
        "capture": (listen, partial(maintenance.capture, seconds=listen or 0, baud=baud)),
    }
    asked = {name: task for name, (wanted, task) in offered.items() if wanted}
    if len(asked) + test_sheet > 1:
        raise click.UsageError("Ask for one task at a time.")
    if (reprint or remeasure) and not test_sheet:
        raise click.UsageError("--reprint and --remeasure are for --test-sheet.")
    access, watcher = Access(TerminalOperator(), printer_at, instrument_at), TerminalWatcher()
    with Lab(folder) as lab:
        if test_sheet:
            with lab.owned():
                run = carry_out(
                    lab, FirstSheetWorkflow(paper), access, watcher, Repairs(reprint, remeasure)
                )
            findings = list(diagnoses_of(lab, run))
        elif asked:
            with lab.owned(), access.opened(lab, rig_of(lab), watcher) as station:
                findings = [Diagnosis(name, task(station)) for name, task in asked.items()]
        else:
            findings = list(examine(lab, access, watcher, model_diagnoses(lab)))
        simulated = lab.journal.simulated

    problems = sum(finding.is_problem for finding in findings)
    lines = [f"{'PROBLEM' if f.is_problem else 'ok':8}{f.check}: {f.text}" for f in findings]
    figures = {
        "simulated": simulated,
        "problems": problems,
        "findings": list(map(asdict, findings)),
    }
    show(figures, ["The devices are simulated."] * simulated + lines, as_json=as_json)
    if problems:
        raise click.exceptions.Exit(1)
