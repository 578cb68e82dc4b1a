"""What `export` writes: the patches that hold today, or every reading ever taken."""

from collections.abc import Iterable, Sequence

import numpy as np

from devicelab.core.advice import advice, option
from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import resample
from devicelab.core.device_space import DeviceSpace
from devicelab.core.errors import DevicelabError
from devicelab.core.measurements import Measurements, StatedLimits
from devicelab.history.papers import usual_paper
from devicelab.lab.folder import Lab
from devicelab.lab.journal import Journal
from devicelab.lab.lineage import measured_behind
from devicelab.lab.measured import (
    OUT_OF_DATE,
    REJECTED,
    SUPERSEDED,
    as_measurements,
    conditions_of,
    flag_text,
    limits_of,
    measured_in,
    number_text,
    pattern_columns,
)
from devicelab.lab.progress import outcome_of, was_abandoned
from devicelab.lab.records import Calibration, Patch, Reading, Run, TargetAgain
from devicelab.lab.supplies import changes_since, rests_on_a_withdrawn_change, supplies_of
from devicelab.lab.versions import runs_gone_back_from

_NO_RUN = dict.fromkeys(("PAPER", "PAPER_BATCH", "FILLS", "PLAN"), "-")


def current_measurements(
    lab: Lab, *, paper: str | None = None, target: str | None = None
) -> Measurements:
    """Return the accepted patches of all runs that printed and measured as a paper's latest did."""
    journal = lab.journal
    with journal.transaction():
        runs = [run for run in _counting_runs(journal) if measured_in(journal, run)]
        if not runs:
            raise _nothing_measured(lab)
        papers = [run.paper for run in runs]
        _require(paper, papers, f"{lab.folder} has no measurements on the paper")
        paper = usual_paper(lab, papers) if paper is None else paper
        latest = [run for run in runs if run.paper == paper][-1]
        measured = measured_behind(journal, _alike(journal, runs, latest))
        changes = changes_since(journal, latest)
        targets = [each.patch.target for each in measured]
        _require(target, targets, f"{lab.folder} has no current measurements of the target")
        chosen = [each for each in measured if each.patch.target == target]
        if target is None:
            chosen = [each for each in measured if not each.only_finds_limits]
        if not chosen:
            raise _nothing_measured(lab)
        if not (chosen := [each for each in chosen if not changes.touch(each.patch)]):
            raise DevicelabError(
                f"Those measurements of {lab.folder} are all out of date: {changes} changed since. "
                f"{option('all')} exports them, each with its flag."
            )
        return as_measurements(lab, latest, chosen)


def _counting_runs(journal: Journal) -> list[Run]:
    undone = runs_gone_back_from(journal)
    outcomes = {run.number: outcome_of(journal, run) for run in journal.runs()}
    superseded = {
        earlier
        for number, outcome in outcomes.items()
        if outcome and number not in undone
        for earlier in outcome.supersedes
    }

    def counts(run: Run) -> bool:
        outcome = outcomes[run.number]
        stands_alone = outcome is not None and outcome.supersedes
        if run.number in superseded or (run.number in undone and (run.rerun or stands_alone)):
            return False
        if run.rerun and rests_on_a_withdrawn_change(journal, run):
            return False
        if outcome:
            return True
        given_up = was_abandoned(journal, run)
        return run.request.gives_model and not (given_up or isinstance(run.rerun, TargetAgain))

    return list(filter(counts, journal.runs()))


def _alike(journal: Journal, runs: Sequence[Run], latest: Run) -> list[Run]:
    """Return the runs that have the same settings as `latest`.

    A rerun goes with its characterization, though it may have lower limits or a new name.
    """
    every = journal.runs()

    def settings_of(run: Run) -> object:
        first = every[run.rerun.runs[0] - 1] if run.rerun else run
        # Two imports may be from two instruments of one name, so they share no file.
        return first.number if first.settings.imports_readings else first.settings

    return [run for run in runs if settings_of(run) == settings_of(latest)]


def _history_flags(journal: Journal) -> dict[str, str]:
    """Return the flag of each patch that no longer holds, by the patch's name."""
    counting, flags = _counting_runs(journal), {}
    held: set[str] = set()
    seen: list[Run] = []
    for run in reversed(counting):
        if run not in seen:
            seen += (alike := _alike(journal, counting, run))
            held |= {each.patch.name for each in measured_behind(journal, alike)}
    for run in journal.runs():
        changes = changes_since(journal, run)
        is_for_a_model = run in counting or run.rerun or outcome_of(journal, run)
        for each in measured_in(journal, run):
            if changes.touch(each.patch):
                flags[each.patch.name] = OUT_OF_DATE
            elif each.patch.name not in held and is_for_a_model:
                flags[each.patch.name] = SUPERSEDED
    return flags


def _run_cells(journal: Journal, run: Run) -> dict[str, str]:
    supplies = supplies_of(journal, run)
    fills = "+".join(f"{ink}:{fill}" for ink, fill in supplies.fills_by_ink.items())
    return {
        "PAPER": run.paper,
        "PAPER_BATCH": str(supplies.batch),
        "FILLS": fills,
        "PLAN": run.request.plan,
    }


def all_readings(lab: Lab, *, paper: str | None = None, target: str | None = None) -> Measurements:
    """Return one row for each reading, rejected ones too.

    A reading of no patch gets the ink values of bare paper.
    """
    journal = lab.journal
    with journal.transaction():
        runs, readings, calibrations = journal.runs(), journal.readings(), journal.calibrations()
        patches = {name: p for run in runs for name, p in journal.patches(run.number).items()}
        by_sheet = {
            sheet.number: _run_cells(journal, run)
            for run in runs
            for sheet in journal.sheets(run.number)
        }
        papers = {sheet: cells["PAPER"] for sheet, cells in by_sheet.items()}
        flags = {sheet: journal.flags(sheet) for sheet in papers}
        history = _history_flags(journal)
    _require(paper, papers.values(), f"{lab.folder} has no sheets of the paper")
    _require(target, (p.target for p in patches.values()), f"{lab.folder} has no target")
    rows = [(reading, patches.get(reading.spot.patch or "")) for reading in readings]
    rows = [
        (reading, patch)
        for reading, patch in rows
        if paper in (None, papers.get(reading.spot.sheet or 0))
        and target in (None, patch and patch.target)
    ]
    if not rows:
        raise _nothing_measured(lab)
    space = max((run.settings.space for run in reversed(runs)), key=len, default=None)
    latest = {run.paper: run for run in runs if run.request.gives_model}
    limits = [limits_of(run) for name, run in latest.items() if paper in (None, name)]
    bands_nm = readings[-1].wavelengths_nm
    cells = [
        _reading_cells(reading, patch, flags.get(reading.spot.sheet or 0, {}), history)
        | by_sheet.get(reading.spot.sheet or 0, _NO_RUN)
        | _calibration_cells(calibrations[reading.calibration])
        for reading, patch in rows
    ]
    return Measurements(
        source=str(lab.folder),
        ids=tuple(str(reading.number) for reading, _ in rows),
        space=space,
        device=_device_values(space, [patch for _, patch in rows]) if space else None,
        wavelengths_nm=bands_nm,
        spectra=np.array([resample(r.reflectance, r.wavelengths_nm, bands_nm) for r, _ in rows]),
        conditions=conditions_of(journal, [reading for reading, _ in rows]),
        columns={name: tuple(row[name] for row in cells) for name in cells[0]}
        | pattern_columns([patch for _, patch in rows]),
        simulated=journal.simulated,
        limits=StatedLimits.lowest(limits),
    )


def identity_cells(reading: Reading, patch: Patch | None, raised: Iterable[str]) -> dict[str, str]:
    """Return the cells that say what a reading is of, and whether it counts."""
    spot = reading.spot
    return {
        "ROLE": patch.role.value if patch else spot.purpose.value,
        "SHEET": str(spot.sheet or 0),
        "FLAG": REJECTED if reading.rejected else flag_text(raised),
        "TARGET": patch.target if patch else "-",
        "PATCH": spot.patch or spot.label or "-",
        "PURPOSE": spot.purpose.value,
        "REASON": reading.rejected or "-",
    }


def _reading_cells(
    reading: Reading, patch: Patch | None, flags: dict[str, set[str]], history: dict[str, str]
) -> dict[str, str]:
    name, (x_mm, y_mm) = reading.spot.patch or "", reading.spot.table_mm or (None, None)
    raised = [*flags.get(name, ()), *([history[name]] if name in history else ())]
    return {
        **identity_cells(reading, patch, raised),
        "TABLE_X_MM": number_text(x_mm),
        "TABLE_Y_MM": number_text(y_mm),
        "UNIX_TIME_S": number_text(reading.at),
        "SINCE_PRINT_S": number_text(reading.since_print_s),
        "CALIBRATION": str(reading.calibration),
    }


def _device_values(space: DeviceSpace, patches: Sequence[Patch | None]) -> Floats:
    device = space.ink_amounts(np.zeros((len(patches), len(space))))
    for row, patch in zip(device, patches, strict=True):
        if patch:
            row[: len(patch.device)] = patch.device
    return device


def _calibration_cells(calibration: Calibration) -> dict[str, str]:
    return {"HEAD_SERIAL": calibration.serial, "HEAD_FILTER": calibration.filter}


def _require(wanted: str | None, known: Iterable[str], complaint: str) -> None:
    names = list(dict.fromkeys(known))
    if wanted is not None and wanted not in names:
        raise DevicelabError(f"{complaint} {wanted!r}. It has: {', '.join(names) or 'none'}.")


def _nothing_measured(lab: Lab) -> DevicelabError:
    return DevicelabError(
        f"{lab.folder} has no such readings yet. Run {advice('characterize', lab.folder)} first."
    )
