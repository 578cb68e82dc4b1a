"""Printing a run's sheets, each exactly once."""

from dataclasses import asdict
from functools import partial
from pathlib import Path

import numpy as np

from devicelab.core.advice import option
from devicelab.core.errors import DevicelabError
from devicelab.core.files import sha256_of
from devicelab.engine.doubtful_prints import settle_doubts
from devicelab.engine.workflow import RunRecord
from devicelab.lab.events import JobWritten, Printed, PrintStarted
from devicelab.lab.ink_limits import PROBING
from devicelab.lab.progress import live_sheets, pages_with
from devicelab.lab.records import Role, RunSettings, Sheet
from devicelab.plans.plan import PAST_THE_LIMITS, legal_inks
from devicelab.rig.catalogue import layout_of, sheet_printer_of
from devicelab.rig.driver_settings import differences, settings_of_run
from devicelab.rig.operator import Call, Task
from devicelab.rig.printer import SheetPrinter
from devicelab.rig.station import Station


def print_sheets(record: RunRecord, station: Station) -> int:
    """Print all sheets that are still unprinted, so that they dry together, and return how many."""
    settle_doubts(record, station)
    _ask_for_the_paper(record, station)
    printed = 0
    while sheets := live_sheets(record.journal, record.run, short_of=PrintStarted):
        for sheet in sheets:
            _print(record, station, sheet)
        printed += len(sheets)
        settle_doubts(record, station)
    return printed


def _ask_for_the_paper(record: RunRecord, station: Station) -> None:
    """Ask the operator to load the run's paper, if the last sheet was on another.

    With nobody at the keyboard, the paper that the command names is taken to be loaded.
    """
    journal, run = record.journal, record.run
    if run.settings.exports_pages or not live_sheets(journal, run, short_of=PrintStarted):
        return
    printed = (each for each in journal.runs()[::-1] if journal.events(each.number, PrintStarted))
    last = next((each for each in printed if not each.settings.exports_pages), run).paper
    if last != run.paper:
        text = f"The last sheet was on the paper {last!r}. Load the paper {run.paper!r}."
        if not station.devices.operator.attend(Call(Task.SEE_TO_PRINTER, text), None):
            record.log.say(f"Printing on the paper {run.paper!r}; the last sheet was on {last!r}.")


def _print(record: RunRecord, station: Station, sheet: Sheet) -> None:
    printer = sheet_printer_of(record.run.settings, record.rig)
    driver = printer.driver_settings(station.paper, lambda: station.devices.open_queue(None))
    if changed := differences(settings_of_run(record.journal, record.run), driver):
        raise DevicelabError(
            f"The driver's settings have changed since this run's first sheet: {changed}. Put "
            f"them back, or give the run up with {option('abandon')}. Nothing more was printed."
        )
    job, pattern = _rendered(record, station, printer, sheet), printer.nozzle_pattern
    started = PrintStarted(
        job=job.relative_to(record.lab.folder).as_posix(),
        job_sha256=sha256_of(job),
        fills=record.journal.current_fills(),
        settings=asdict(record.run.settings),
        nozzle_pattern=asdict(pattern) if pattern else None,
        driver=driver,
    )
    if written := printer.send(
        station, job, sheet.title, lambda: record.log.record(started, sheet)
    ):
        record.log.record(JobWritten(path=str(written)), sheet)
    else:
        record.log.record(Printed(evidence="the printer took the whole job"), sheet)


def _rendered(record: RunRecord, station: Station, printer: SheetPrinter, sheet: Sheet) -> Path:
    """Write the sheet's job, and return its path.

    An earlier try may have left a job. That one is used if it is the same, and kept if not.
    """
    lab, run, stem = record.lab, record.run, f"sheet-{sheet.number:03}"
    if PROBING not in lab.journal.stages(run.number)[sheet.stage - 1].findings:
        _check_limits(run.settings, sheet)
    job = lab.free_path(f"jobs/{stem}{printer.job_suffix}")
    earlier = {sha256_of(path): path for path in job.parent.glob(f"{stem}.*{job.suffix[1:]}")}
    record.log.say(f"Preparing {sheet.title}.")
    pages = pages_with(lab.journal, run, sheet)
    drawn = partial(layout_of(run.settings).raster, lab.name, run, sheet, pages, printer.mode.dpi)
    printer.check_fits(station, raster := drawn())
    printer.render(raster, run.settings, job)
    if twin := earlier.get(sha256_of(job)):
        job.unlink()
    for suffix in printer.other_suffixes:
        printer.render(drawn(), run.settings, (twin or job).with_suffix(suffix))
    return twin or job


def _check_limits(settings: RunSettings, sheet: Sheet) -> None:
    legal = legal_inks(settings)
    for patch in sheet.patches.values():
        may_exceed = patch.role is Role.PROBE or patch.target == PAST_THE_LIMITS
        if not may_exceed and not legal.allows(settings.space.ink_amounts(np.array(patch.device))):
            raise DevicelabError(
                f"Patch {patch.name} of {sheet.title} is past the paper's ink limits, so the "
                f"sheet was not printed. Give the run up with {option('abandon')} and start a new "
                "one."
            )
