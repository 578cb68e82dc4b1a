"""The journal's readings as measurement sets."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import resample, spectra_to_lab
from devicelab.core.device_space import DeviceSpace
from devicelab.core.errors import DevicelabError
from devicelab.core.measurements import Conditions, Measurements
from devicelab.core.printing import PrintRecipe
from devicelab.lab.folder import Lab
from devicelab.lab.journal import Journal
from devicelab.lab.progress import ending_of, live_sheets, outcome_of, sheets_at
from devicelab.lab.records import Calibration, Patch, Purpose, Reading, Run, Sheet, Step

NO_FLAG = "ok"
REJECTED = "rejected"
UNCHECKED = "unchecked"  # its sheet has yet to pass its checks

ISO_13655_CONDITIONS = {"none": "M0", "uv-cut": "M2", "polarizer": "M3"}


@dataclass(frozen=True, eq=False)
class MeasuredPatch:
    patch: Patch
    sheet: int
    readings: Sequence[Reading]  # the accepted ones
    flags: frozenset[str]

    @property
    def reflectance(self) -> Floats:
        """The mean, less the highest and lowest of each band where there are three or more."""
        ranked = np.sort([reading.reflectance for reading in self.readings], axis=0)
        return np.asarray((ranked[1:-1] if len(ranked) > 2 else ranked).mean(axis=0))

    @property
    def lab(self) -> Floats:
        return spectra_to_lab(self.reflectance, self.readings[0].wavelengths_nm)


def measured_on(journal: Journal, sheet: Sheet) -> dict[str, MeasuredPatch]:
    """The sheet's patches that have an accepted reading, by name."""
    accepted = defaultdict(list)
    for reading in journal.readings(sheet.number):
        if reading.spot.purpose is Purpose.PATCH and not reading.rejected:
            accepted[reading.spot.patch].append(reading)
    flags = journal.flags(sheet.number)
    return {
        patch.name: MeasuredPatch(
            patch, sheet.number, accepted[patch.name], frozenset(flags.get(patch.name, ()))
        )
        for patch in sheet.patches.values()
        if patch.name in accepted
    }


def measured_in(journal: Journal, run: Run) -> list[MeasuredPatch]:
    """The run's measured patches, in the order of their targets."""
    found: dict[str, MeasuredPatch] = {}
    checked = sheets_at(journal, run, Step.MEASURED)
    for sheet in live_sheets(journal, run):
        doubt = set() if sheet.number in checked else {UNCHECKED}
        for name, each in measured_on(journal, sheet).items():
            found[name] = replace(each, flags=each.flags | doubt)
    return [found[name] for name in journal.patches(run.number) if name in found]


def as_measurements(lab: Lab, run: Run, patches: Sequence[MeasuredPatch]) -> Measurements:
    """One row a patch."""
    readings = [reading for each in patches for reading in each.readings]
    return Measurements(
        source=str(lab.folder),
        ids=tuple(each.patch.name for each in patches),
        space=run.settings.space,
        device=np.array([each.patch.device for each in patches]),
        wavelengths_nm=readings[0].wavelengths_nm,
        spectra=np.array([each.reflectance for each in patches]),
        conditions=replace(
            conditions_of(lab.journal, readings), printing=_printing_text(run.settings.recipe)
        ),
        columns={
            "ROLE": tuple(each.patch.role.value for each in patches),
            "SHEET": tuple(str(each.sheet) for each in patches),
            "FLAG": tuple(_flag_text(each.flags) for each in patches),
            "TARGET": tuple(each.patch.target for each in patches),
            **_pattern_columns([each.patch for each in patches]),
        },
        simulated=lab.journal.simulated,
    )


def current_measurements(
    lab: Lab, *, paper: str | None = None, target: str | None = None
) -> Measurements:
    """Accepted patches of the runs that printed and measured as the latest one on a paper did."""
    journal = lab.journal
    with journal.transaction():
        runs = [run for run in journal.runs() if _is_current(journal, run)]
        by_run = [(run, found) for run in runs if (found := measured_in(journal, run))]
        if not by_run:
            raise _nothing_measured(lab)
        papers = [run.settings.recipe.paper for run, _ in by_run]
        _require(paper, papers, f"{lab.folder} has no measurements on the paper")
        latest = [run for run, _ in by_run if paper in (None, run.settings.recipe.paper)][-1]
        patches = [
            each for run, found in by_run if run.settings == latest.settings for each in found
        ]
        targets = [each.patch.target for each in patches]
        _require(target, targets, f"{lab.folder} has no measurements of the target")
        chosen = [each for each in patches if target in (None, each.patch.target)]
        return as_measurements(lab, latest, chosen)


def all_readings(lab: Lab, *, paper: str | None = None, target: str | None = None) -> Measurements:
    """One row a reading, rejected ones too. Those with no patch have the ink values of paper."""
    journal = lab.journal
    with journal.transaction():
        runs, readings, calibrations = journal.runs(), journal.readings(), journal.calibrations()
        patches = {name: p for run in runs for name, p in journal.patches(run.number).items()}
        papers = {
            sheet.number: run.settings.recipe.paper
            for run in runs
            for sheet in journal.sheets(run.number)
        }
        flags = {sheet: journal.flags(sheet) for sheet in papers}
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
    bands_nm = readings[-1].wavelengths_nm
    cells = [
        _reading_cells(reading, patch, flags.get(reading.spot.sheet or 0, {}))
        | {"PAPER": papers.get(reading.spot.sheet or 0, "-")}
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
        | _pattern_columns([patch for _, patch in rows]),
        simulated=journal.simulated,
    )


def _is_current(journal: Journal, run: Run) -> bool:
    given_up = ending_of(journal, run) is Step.ABANDONED and not outcome_of(journal, run)
    return not run.is_errand and not given_up


def _pattern_columns(patches: Sequence[Patch | None]) -> dict[str, tuple[str, ...]]:
    """Only those that some patch needs."""
    columns = {
        "TILE": tuple(patch.tile if patch and patch.tile else "-" for patch in patches),
        "WINDOW_MM": tuple(_number_text(patch.window_mm if patch else None) for patch in patches),
    }
    return {name: texts for name, texts in columns.items() if set(texts) != {"-"}}


def _reading_cells(
    reading: Reading, patch: Patch | None, flags: dict[str, set[str]]
) -> dict[str, str]:
    spot = reading.spot
    x_mm, y_mm = spot.table_mm or (None, None)
    return {
        "ROLE": patch.role.value if patch else spot.purpose.value,
        "SHEET": str(spot.sheet or 0),
        "FLAG": REJECTED if reading.rejected else _flag_text(flags.get(spot.patch or "", ())),
        "TARGET": patch.target if patch else "-",
        "PATCH": spot.patch or spot.label or "-",
        "PURPOSE": spot.purpose.value,
        "REASON": reading.rejected or "-",
        "TABLE_X_MM": _number_text(x_mm),
        "TABLE_Y_MM": _number_text(y_mm),
        "UNIX_TIME_S": _number_text(reading.at),
        "SINCE_PRINT_S": _number_text(reading.since_print_s),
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


def _number_text(value: float | None) -> str:
    return "-" if value is None else f"{value:.1f}"


def _printing_text(recipe: PrintRecipe) -> str:
    ways = "both ways" if recipe.bidirectional else "one way"
    return (
        f"{recipe.printer} {ways}, paper {recipe.paper}, halftone {recipe.halftone}, "
        f"full scale {100 * recipe.full_scale:g} %"
    )


def _flag_text(flags: Iterable[str]) -> str:
    return "+".join(sorted(flags)) or NO_FLAG


def conditions_of(journal: Journal, readings: Iterable[Reading]) -> Conditions:
    calibrations = journal.calibrations()
    used = [calibrations[number] for number in {reading.calibration for reading in readings}]

    def stated(values: Iterable[str]) -> str:
        return " and ".join(sorted(set(values)))

    return Conditions(
        instrument=stated(each.instrument for each in used),
        filter=stated(ISO_13655_CONDITIONS.get(each.filter, each.filter) for each in used),
        standard=stated(each.standard for each in used),
        backing=stated(each.backing for each in used),
    )


def _require(wanted: str | None, known: Iterable[str], complaint: str) -> None:
    names = list(dict.fromkeys(known))
    if wanted is not None and wanted not in names:
        raise DevicelabError(f"{complaint} {wanted!r}. It has: {', '.join(names) or 'none'}.")


def _nothing_measured(lab: Lab) -> DevicelabError:
    return DevicelabError(
        f"{lab.folder} has no such readings yet. Run `devicelab characterize {lab.folder}` first."
    )
