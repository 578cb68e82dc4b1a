"""Recording the readings of an exported target, and ending its run with a verified model."""

import hashlib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from devicelab.core.advice import advice
from devicelab.core.arrays import Floats
from devicelab.core.conditions import brightener_warning, combined, iso_condition
from devicelab.core.counting import counted
from devicelab.core.errors import DevicelabError, OperatorNeeded
from devicelab.core.measurements import Conditions, Measurements
from devicelab.formats.choices import Choices
from devicelab.formats.files import read_each
from devicelab.lab.folder import Lab
from devicelab.lab.measured import measured_in, measured_on
from devicelab.lab.progress import ending_of, sheets_at
from devicelab.lab.records import Calibration, Purpose, Role, Run, Spot, Stage, Step
from devicelab.run.devices import Access
from devicelab.run.elsewhere.admission import as_patches_of, check_alike
from devicelab.run.elsewhere.chart import Chart
from devicelab.run.engine import resumed
from devicelab.run.fitting.finishing import finish, verified_model
from devicelab.run.measuring.sheet import check_repeatability
from devicelab.run.people import Watcher
from devicelab.run.plans.plan import can_be_fitted
from devicelab.run.work import Work

_UNKNOWN = "unknown"
_SAME_REFLECTANCE = 6e-5  # a copy of a file may have only four decimals


@dataclass(frozen=True, slots=True)
class Import:
    paths: Sequence[Path]
    choices: Choices
    printed_with: str | None = None  # another RIP than the lab's own
    again: str | None = None  # replace or average, for patches that were imported before
    partial: bool = False


def import_readings(lab: Lab, wish: Import, access: Access, watcher: Watcher) -> tuple[Run, int]:
    """The run, and how many readings were new to it. The caller owns the lab."""
    files = read_each(wish.paths, warn=watcher.warn, choices=wish.choices)
    chart = Chart(lab, _run_of(lab, files))
    files = [as_patches_of(chart, file, watcher.warn) for file in files]
    earlier = _imported_before(chart)
    check_alike([*earlier, *files], watcher.warn)
    _check_printing(chart.run, wish.printed_with, is_first=not earlier)
    files = _new_readings(chart, files)
    count, run = sum(map(len, files)), chart.run
    if not count:
        watcher.say(f"Run {run.number} has all of these readings already.")
        if _has_its_model(lab, run):
            return run, 0
    _check_open(lab, run)
    _check_repeats(chart, files, wish.again)
    with resumed(lab, lab.read_rig(), run, access, watcher) as work:
        if count:
            with lab.journal.transaction():
                _record(work, chart, wish, files, [*earlier, *files][0] if earlier else None)
        work = replace(work, run=lab.journal.runs()[-1])  # its conditions are known by now
        _conclude(work, chart, wish.partial)
    return work.run, count


def _run_of(lab: Lab, files: Sequence[Measurements]) -> Run:
    """The one whose IDs the files have, or else the latest."""
    runs = [run for run in reversed(lab.journal.runs()) if run.is_exported]
    if not runs:
        raise DevicelabError(
            f"{lab.folder} has exported no target. Start with "
            f"{advice('target', 'export', lab.folder, '-o', 'target.tif')}. To fit measurements of "
            "any other chart, use the command `fit`."
        )
    ids = {name for file in files for name in file.ids}
    return next((run for run in runs if ids & lab.journal.patches(run.number).keys()), runs[0])


def _imported_before(chart: Chart) -> list[Measurements]:
    """A stand-in with the conditions and bands of the run's readings, if it has any."""
    journal = chart.lab.journal
    for stage in journal.stages(chart.run.number)[1:][-1:]:
        nm = next(r.wavelengths_nm for s in chart.sheets for r in journal.readings(s.number))
        return [
            Measurements(
                f"what run {chart.run.number} has imported",
                (),
                wavelengths_nm=nm,
                spectra=np.zeros((0, len(nm))),
                conditions=Conditions(**stage.findings["conditions"]),
            )
        ]
    return []


def _check_printing(run: Run, printed_with: str | None, *, is_first: bool) -> None:
    recorded = run.settings.recipe.halftone
    if printed_with and not is_first and recorded != _elsewhere(printed_with):
        raise DevicelabError(
            f"The first import of run {run.number} recorded its printing as {recorded!r}. "
            "Leave out --printed-with, or export a new target."
        )


def _new_readings(chart: Chart, files: Sequence[Measurements]) -> list[Measurements]:
    """Without those that the run has had, even if they were replaced since, or that come twice."""
    known: dict[str | None, list[Floats]] = defaultdict(list)
    for sheet in chart.sheets:
        for reading in chart.lab.journal.readings(sheet.number):
            known[reading.spot.patch].append(reading.reflectance)
    fresh = []
    for file in files:
        assert file.spectra is not None
        rows = []
        for row, (name, spectrum) in enumerate(zip(file.ids, file.spectra, strict=True)):
            if all(np.abs(spectrum - old).max() > _SAME_REFLECTANCE for old in known[name]):
                known[name].append(spectrum)
                rows.append(row)
        fresh.append(file.select(rows))
    return fresh


def _has_its_model(lab: Lab, run: Run) -> bool:
    events = lab.journal.events(run.number, Step.RESUMED, Step.FINISHED)
    return bool(events) and events[-1].step is Step.FINISHED


def _check_open(lab: Lab, run: Run) -> None:
    was_abandoned = ending_of(lab.journal, run) is Step.ABANDONED
    if was_abandoned or run.number != len(lab.journal.runs()):
        why = "was abandoned" if was_abandoned else "is no longer the lab's latest"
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
            f"already, such as {twice[0]}. Give --again replace if the new ones correct them, or "
            "--again average if both are good."
        )


def _record(
    work: Work,
    chart: Chart,
    wish: Import,
    files: Sequence[Measurements],
    first: Measurements | None,
) -> None:
    journal, run = work.journal, work.run
    names = {name for file in files for name in file.ids}
    for sheet in chart.sheets:
        for name, each in measured_on(journal, sheet).items() if wish.again == "replace" else ():
            for reading in each.readings if name in names else ():
                journal.reject(reading, "a later import replaced it")
    conditions = combined([each.conditions for each in filter(None, (first, *files))])
    origins = [
        _record_file(work, chart, path, file, conditions)
        for path, file in zip(wish.paths, files, strict=True)
        if len(file)
    ]
    findings: dict[str, Any] = {"files": origins, "conditions": asdict(conditions)}
    findings["measured_with"] = {
        "instrument": _elsewhere(conditions.instrument or "an unnamed instrument"),
        "filter": _filter_of(conditions),
        "backing": conditions.backing or _UNKNOWN,
    }
    notes = [
        f"Imported {counted(each['readings'], 'reading')} of {each['name']}." for each in origins
    ]
    if wish.printed_with:
        findings["recipe"] = {"halftone": _elsewhere(wish.printed_with)}
    elif first is None:
        notes.append("The target is taken as printed in the lab's own way.")
    number = len(journal.stages(run.number)) + 1
    journal.add_stage(Stage(run.number, number, findings, notes), [], [])
    for note in notes:
        work.watcher.say(note)


def _record_file(
    work: Work, chart: Chart, path: Path, file: Measurements, conditions: Conditions
) -> Mapping[str, Any]:
    """Returns its origin."""
    journal = work.journal
    assert file.spectra is not None and file.wavelengths_nm is not None
    calibration = journal.add_calibration(
        Calibration(
            instrument=conditions.instrument or _UNKNOWN,
            serial=_UNKNOWN,
            firmware=f"imported from {path.name}",
            filter=_filter_of(conditions),
            standard=conditions.standard or _UNKNOWN,
            backing=conditions.backing or _UNKNOWN,
        )
    )
    printed = set(sheets_at(journal, work.run, Step.PRINTED))
    for name, spectrum in zip(file.ids, file.spectra, strict=True):
        sheet = chart.sheet_of[name]
        if sheet.number not in printed:
            printed.add(sheet.number)
            fills, settings = journal.current_fills(), asdict(work.run.settings)
            work.record(Step.PRINT_STARTED, sheet, job_sha256=None, fills=fills, settings=settings)
            work.record(Step.PRINTED, sheet, evidence=f"{path.name} has readings of it")
        spot = Spot(Purpose.PATCH, None, sheet.number, name)
        journal.add_reading(
            spot, file.wavelengths_nm, spectrum, calibration=calibration, printed_at=None
        )
    if warning := brightener_warning(file):
        work.warn("brightener", warning)
    return {
        "name": path.name,
        "sha256": hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else None,
        "readings": len(file),
        "calibration": calibration,
        "stated": asdict(file.conditions),
    }


def _conclude(work: Work, chart: Chart, partial: bool) -> None:
    journal, run = work.journal, work.run
    measured = {each.patch.name: each.patch for each in measured_in(journal, run)}
    missing = [
        f"{name} ({location})"
        for name, location in zip(
            chart.patches.ids, chart.patches.columns["SAMPLE_LOC"], strict=True
        )
        if name not in measured
    ]
    gap = f"{len(missing)} of the {len(chart.patches)} patches have no reading, such as "
    can_verify = any(patch.role is Role.VERIFY for patch in measured.values())
    if not can_verify or not can_be_fitted(list(measured.values())):
        raise OperatorNeeded(f"{gap}{missing[0]}. Import more: these are too few for a model.")
    if missing and not partial and not ending_of(journal, run):
        raise OperatorNeeded(f"{gap}{missing[0]}. Import the rest, or add --partial to do without.")
    with journal.transaction():
        if missing:
            work.warn("unreadable", f"{gap}{missing[0]}. The model does without them.")
        for sheet in chart.sheets:
            if measured_on(journal, sheet):
                checks, limits = check_repeatability(work, sheet), work.rig.checks.model_dump()
                work.record(Step.MEASURED, sheet, drift=None, **checks, limits=limits)
    finish(work, verified_model(work))


def _filter_of(conditions: Conditions) -> str:
    return iso_condition(conditions.filter) or conditions.filter or _UNKNOWN


def _elsewhere(name: str) -> str:
    """A name that none of the lab's own instruments or halftones has."""
    return f"{name}, elsewhere"
