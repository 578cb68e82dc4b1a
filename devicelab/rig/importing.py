"""Recording the readings of a chart that another program has measured."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from devicelab.core.advice import advice, option
from devicelab.core.arrays import Floats
from devicelab.core.conditions import brightener_warning, combined, iso_condition
from devicelab.core.counting import counted
from devicelab.core.errors import DevicelabError
from devicelab.core.files import sha256_of
from devicelab.core.measurements import Conditions, Measurements
from devicelab.formats.choices import Choices
from devicelab.formats.files import read_each
from devicelab.lab.events import (
    Abandoned,
    Declined,
    Finished,
    GapsAccepted,
    Inspected,
    Measured,
    Printed,
    Remeasuring,
    Reopened,
)
from devicelab.lab.folder import Lab
from devicelab.lab.journal import Journal
from devicelab.lab.measured import measured_in, measured_on
from devicelab.lab.progress import ending_of, is_in_doubt, live_sheets, sheets_at, unfinished_run
from devicelab.lab.records import (
    FOREIGN,
    IMPORTED,
    UNKNOWN,
    Calibration,
    MeasureAgain,
    Purpose,
    Run,
    Spot,
    Stage,
)
from devicelab.lab.versions import origin_of
from devicelab.rig.catalogue import PRINTERS
from devicelab.rig.logbook import Logbook
from devicelab.rig.operator import Watcher
from devicelab.rig.reader import AwaitingImport
from devicelab.rig.readers.external.admission import as_patches_of, check_alike
from devicelab.rig.readers.external.chart import Chart
from devicelab.rig.readers.external.joining import is_among
from devicelab.rig.rig_edits import advice_anew
from devicelab.rig.rig_file import rig_of
from devicelab.rig.simulated import keep_lab_time


@dataclass(frozen=True, slots=True)
class ImportOptions:
    paths: Sequence[Path]
    choices: Choices
    printed_with: str | None = None  # another RIP than the lab's own
    again: str | None = None  # replace or average, for patches that were imported before
    partial: bool = False


def import_readings(lab: Lab, options: ImportOptions, watcher: Watcher) -> tuple[Run, int]:
    """Record the files' readings, and return the run that they are for and how many were new.

    The caller owns the lab.
    """
    files = read_each(options.paths, warn=watcher.warn, choices=options.choices)
    chart, journal = _chart_of(lab, files), lab.journal
    read = {
        each.patch.name: [reading.reflectance for reading in each.readings]
        for each in measured_in(journal, chart.run)
    }
    files = [as_patches_of(chart, file, read, watcher.warn) for file in files]
    earlier = _imported_before(journal, chart.run)
    anew = advice_anew(lab, chart.run.paper) if chart.run.about_version else None
    check_alike([*earlier, *files], watcher.warn, anew)
    _check_printing(chart.run, options.printed_with, is_first=not earlier)
    files = _new_readings(chart, files, options.again)
    count = sum(map(len, files))
    if not count:
        watcher.say(f"Run {chart.run.number} has all of these readings already.")
    run = _run_in_hand(journal, chart.run)
    if not count and isinstance(ending_of(journal, run), Finished | Declined):
        _check_nothing_waits(lab)
        return run, 0
    _check_open(journal, run)
    _check_repeats(chart, files, options.again)
    keep_lab_time(lab)
    log = Logbook(lab, watcher, run=run.number)
    with journal.transaction():
        if ending_of(journal, run):
            log.record(Reopened())
        if count:
            record_readings(log, chart, options, files, earlier[0] if earlier else None)
        if options.partial or journal.events(run.number, Finished):
            for sheet in chart.sheets:
                log.record(GapsAccepted(), sheet)
    return journal.runs()[-1], count


def _chart_of(lab: Lab, files: Sequence[Measurements]) -> Chart:
    """Return the chart whose IDs the files have, or else the latest chart."""
    sheets = [
        (run, sheet)
        for run in lab.journal.runs()
        if run.settings.imports_readings and run.request.workflow != IMPORTED
        for sheet in live_sheets(lab.journal, run)
    ]
    if not sheets:
        raise DevicelabError(
            f"{lab.folder} has exported no target. Start with "
            f"{advice('target', 'export', lab.folder, output='target.tif')}. For a chart "
            f"that was printed and measured before, add {option('new_chart')}."
        )
    ids = {name for file in files for name in file.ids}
    named = [(run, s) for run, s in sheets if any(p.name in ids for p in s.patches.values())]
    return Chart.with_sheet(lab, *(named or sheets)[-1])


def _run_in_hand(journal: Journal, printed_by: Run) -> Run:
    """Return the run that the readings are for.

    That is the run that printed the sheets, unless a rerun waits for them to be measured again.
    """
    waiting = unfinished_run(journal)
    if waiting and isinstance(waiting.rerun, MeasureAgain):
        return waiting if printed_by.number in waiting.rerun.runs else printed_by
    return printed_by


def _imported_before(journal: Journal, run: Run) -> list[Measurements]:
    """Return an empty measurement set with the conditions and bands of earlier imports, if any.

    Those are the run's own imports, or else the ones behind its model.
    """
    behind = origin_of(journal, run).runs if run.about_version else ()
    for each in (run, *behind):
        for stage in [stage for stage in journal.stages(each.number) if stage.is_import][-1:]:
            sheets = journal.sheets(each.number)
            nm = next(r.wavelengths_nm for sheet in sheets for r in journal.readings(sheet.number))
            return [
                Measurements(
                    f"The earlier import of run {each.number}",
                    (),
                    wavelengths_nm=nm,
                    spectra=np.zeros((0, len(nm))),
                    conditions=Conditions(**stage.findings["conditions"]),
                )
            ]
    return []


def _check_printing(run: Run, printed_with: str | None, *, is_first: bool) -> None:
    recorded = run.settings.recipe.halftone
    if printed_with and not is_first and recorded != printed_with + FOREIGN:
        raise DevicelabError(
            f"The first import of run {run.number} recorded its printing as {recorded!r}. "
            f"Leave out {option('printed_with')}, or export a new target."
        )


def _new_readings(
    chart: Chart, files: Sequence[Measurements], again: str | None
) -> list[Measurements]:
    """Return the files without the readings that count already or come twice.

    Readings that were set aside come back only if `again` is "replace".
    """
    journal = chart.lab.journal
    counting: dict[str | None, list[Floats]] = defaultdict(list)
    set_aside: dict[str | None, list[Floats]] = defaultdict(list)
    for sheet in journal.sheets(chart.run.number):  # with the spoiled ones
        for reading in journal.readings(sheet.number):
            if not reading.rejected:
                counting[reading.spot.patch].append(reading.reflectance)
            elif again != "replace":
                set_aside[reading.spot.patch].append(reading.reflectance)

    fresh = []
    for file in files:
        assert file.spectra is not None
        rows, stale = [], 0
        for row, (name, spectrum) in enumerate(zip(file.ids, file.spectra, strict=True)):
            was_set_aside = is_among(spectrum, set_aside[name])
            if not is_among(spectrum, counting[name]) and not (was_set_aside and counting[name]):
                stale += was_set_aside
                counting[name].append(spectrum)
                rows.append(row)
        if 2 * stale > len(rows):  # a few dark patches may read the same by chance
            raise DevicelabError(
                f"The readings of {file.source} are those that were set aside, to be taken anew. "
                f"Import the new ones, or give {option('again', 'replace')} if these are right."
            )
        fresh.append(file.select(rows))
    return fresh


def _check_nothing_waits(lab: Lab) -> None:
    """Raise an error if a run still waits for an import.

    An earlier chart's file must not pass for the one that a later run needs.
    """
    if (waiting := unfinished_run(lab.journal)) and waiting.settings.imports_readings:
        raise AwaitingImport(
            f"Run {waiting.number} still waits for the readings of its own chart, which "
            f"{advice('status', lab.folder)} names."
        )


def _check_open(journal: Journal, run: Run) -> None:
    ending = ending_of(journal, run)
    if isinstance(ending, Abandoned | Declined):
        why = f"was {ending.kind}"
    elif run.number != len(journal.runs()):
        why = "is no longer the lab's latest"
    else:
        return
    raise DevicelabError(
        f"Run {run.number}, which exported this target, {why}, so it takes no more readings. "
        "Export a new target; or give the chart's .ti2 and the readings to the command `fit`."
    )


def _check_repeats(chart: Chart, files: Sequence[Measurements], again: str | None) -> None:
    measured = {each.patch.name for each in measured_in(chart.lab.journal, chart.run)}
    twice = [name for file in files for name in file.ids if name in measured]
    if twice and again is None:
        raise DevicelabError(
            f"Run {chart.run.number} has other readings of {counted(len(set(twice)), 'patch')} "
            f"already, such as {twice[0]}. Give {option('again', 'replace')} if the new ones "
            f"correct them, or {option('again', 'average')} if both are good."
        )


def record_readings(
    log: Logbook,
    chart: Chart,
    options: ImportOptions,
    files: Sequence[Measurements],
    first: Measurements | None,
) -> None:
    journal, run = chart.lab.journal, chart.run
    names = {name for file in files for name in file.ids}
    for sheet in chart.sheets:
        for name, each in measured_on(journal, sheet).items() if options.again == "replace" else ():
            for reading in each.readings if name in names else ():
                journal.reject(reading, "a later import replaced it")
    checked = sheets_at(journal, run, Inspected) | sheets_at(journal, run, Measured)
    for number in sorted({chart.sheet_of[name].number for name in names} & checked.keys()):
        journal.add_event(run.number, Remeasuring(is_import=True), number)
    conditions = combined([each.conditions for each in filter(None, (first, *files))])
    origins = [
        _record_file(log, chart, path, file, conditions)
        for path, file in zip(options.paths, files, strict=True)
        if len(file)
    ]
    findings: dict[str, Any] = {"files": origins, "conditions": asdict(conditions)}
    if run.settings.imports_readings:  # else the rig's own instrument goes on from here
        findings["measured_with"] = {
            "instrument": (conditions.instrument or "an unnamed instrument") + FOREIGN,
            "filter": _filter_of(conditions),
            "backing": conditions.backing or UNKNOWN,
        }
    notes = [
        f"Imported {counted(each['readings'], 'reading')} of {each['name']}." for each in origins
    ]
    if options.printed_with:
        findings["recipe"] = {"halftone": options.printed_with + FOREIGN}
    elif first is None and rig_of(chart.lab).printer.model not in PRINTERS:  # it has its own dots
        notes.append("The target is taken as printed in the lab's own way.")
    number = len(journal.stages(run.number)) + 1
    journal.add_stage(Stage(run.number, number, findings, notes), [], [])
    for note in notes:
        log.say(note)


def _record_file(
    log: Logbook, chart: Chart, path: Path, file: Measurements, conditions: Conditions
) -> Mapping[str, Any]:
    """Record one file's readings, and return a description of where they came from."""
    journal = chart.lab.journal
    assert file.spectra is not None and file.wavelengths_nm is not None
    calibration = journal.add_calibration(
        Calibration(
            instrument=conditions.instrument or UNKNOWN,
            serial=UNKNOWN,
            firmware=f"imported from {path.name}",
            filter=_filter_of(conditions),
            standard=conditions.standard or UNKNOWN,
            backing=conditions.backing or UNKNOWN,
        )
    )
    for name, spectrum in zip(file.ids, file.spectra, strict=True):
        spot = Spot(Purpose.PATCH, None, chart.sheet_of[name].number, name)
        journal.add_reading(
            spot, file.wavelengths_nm, spectrum, calibration=calibration, printed_at=None
        )
    for sheet in chart.sheets:
        if is_in_doubt(journal, sheet) and measured_on(journal, sheet):
            log.record(Printed(evidence=f"{path.name} has readings of it"), sheet)
    if warning := brightener_warning(file):
        log.warn("brightener", warning)
    return {
        "name": path.name,
        "sha256": sha256_of(path) if path.is_file() else None,
        "readings": len(file),
        "calibration": calibration,
        "stated": asdict(file.conditions),
    }


def _filter_of(conditions: Conditions) -> str:
    return iso_condition(conditions.filter) or conditions.filter or UNKNOWN
