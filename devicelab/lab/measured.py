"""The journal's readings as measurement sets."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import spectra_to_lab
from devicelab.core.measurements import Conditions, Measurements, StatedLimits
from devicelab.lab.events import Measured
from devicelab.lab.folder import Lab
from devicelab.lab.ink_limits import PAST_LIMITS, PROBE_TARGETS, limits_of_each
from devicelab.lab.journal import Journal
from devicelab.lab.progress import live_sheets, sheets_at
from devicelab.lab.records import Patch, Purpose, Reading, Role, Run, Sheet
from devicelab.lab.supplies import supplies_of

NO_FLAG = "ok"
REJECTED = "rejected"
OUT_OF_DATE = "out-of-date"  # one of its inks, or its paper, has been changed since
SUPERSEDED = "superseded"  # its target was printed again, or its rerun does not count
UNCHECKED = "unchecked"  # its sheet has yet to pass its checks

ISO_13655_CONDITIONS = {"none": "M0", "d50": "M1", "uv-cut": "M2", "polarizer": "M3"}


@dataclass(frozen=True, eq=False)
class MeasuredPatch:
    patch: Patch
    sheet: int
    readings: Sequence[Reading]  # the accepted ones
    flags: frozenset[str]

    @property
    def reflectance(self) -> Floats:
        """Return the mean of the readings.

        With three or more, the highest and lowest of each band are left out.
        """
        ranked = np.sort([reading.reflectance for reading in self.readings], axis=0)
        return np.asarray((ranked[1:-1] if len(ranked) > 2 else ranked).mean(axis=0))

    @property
    def only_finds_limits(self) -> bool:
        """Return whether it has a window or may have bled, which would spoil any program's fit."""
        is_ours = self.patch.target in PROBE_TARGETS or PAST_LIMITS in self.flags
        return is_ours and self.patch.role is Role.PROBE

    @property
    def lab(self) -> Floats:
        return spectra_to_lab(self.reflectance, self.readings[0].wavelengths_nm)


def measured_on(journal: Journal, sheet: Sheet) -> dict[str, MeasuredPatch]:
    """Return the sheet's patches that have an accepted reading, by name."""
    readings = journal.readings(sheet.number)
    accepted = [r for r in readings if r.spot.purpose is Purpose.PATCH and not r.rejected]
    return patches_with(sheet, accepted, journal.flags(sheet.number))


def patches_with(
    sheet: Sheet, readings: Iterable[Reading], flags: Mapping[str, set[str]]
) -> dict[str, MeasuredPatch]:
    accepted = defaultdict(list)
    for reading in readings:
        accepted[reading.spot.patch].append(reading)

    def measured(patch: Patch) -> MeasuredPatch:
        own = frozenset(flags.get(patch.name, ()))
        if PAST_LIMITS in own:  # it turned out to be a probe
            patch = replace(patch, role=Role.PROBE)
        return MeasuredPatch(patch, sheet.number, accepted[patch.name], own)

    return {each.name: measured(each) for each in sheet.patches.values() if each.name in accepted}


def measured_in(journal: Journal, run: Run) -> list[MeasuredPatch]:
    """Return the run's measured patches, in the order of their targets."""
    found: dict[str, MeasuredPatch] = {}
    checked = sheets_at(journal, run, Measured)
    for sheet in live_sheets(journal, run):
        doubt = set() if sheet.number in checked else {UNCHECKED}
        for name, each in measured_on(journal, sheet).items():
            found[name] = replace(each, flags=each.flags | doubt)
    return [found[name] for name in journal.patches(run.number) if name in found]


def as_measurements(lab: Lab, run: Run, patches: Sequence[MeasuredPatch]) -> Measurements:
    """Return the patches as a measurement set, with one row for each."""
    readings = [reading for each in patches for reading in each.readings]
    return Measurements(
        source=str(lab.folder),
        ids=tuple(each.patch.name for each in patches),
        space=run.settings.space,
        device=np.array([each.patch.device for each in patches]),
        wavelengths_nm=readings[0].wavelengths_nm,
        spectra=np.array([each.reflectance for each in patches]),
        conditions=replace(
            conditions_of(lab.journal, readings), printing=_printing_text(lab.journal, run)
        ),
        columns={
            "ROLE": tuple(each.patch.role.value for each in patches),
            "SHEET": tuple(str(each.sheet) for each in patches),
            "FLAG": tuple(flag_text(each.flags) for each in patches),
            "TARGET": tuple(each.patch.target for each in patches),
            **pattern_columns([each.patch for each in patches]),
        },
        simulated=lab.journal.simulated,
        limits=limits_of(run),
    )


def limits_of(run: Run) -> StatedLimits:
    """Return the run's ink limits as a file states them for other programs. A replay has none."""
    space, recipe = run.settings.space, run.settings.recipe
    if run.request.replay_sha256:
        return StatedLimits()
    of_each = dict(zip(space.labels, limits_of_each(recipe, len(space)), strict=True))
    black = of_each.get("K", 1)
    return StatedLimits(
        min(recipe.total_limit, sum(of_each.values())), black if black < 1 else None
    )


def pattern_columns(patches: Sequence[Patch | None]) -> dict[str, tuple[str, ...]]:
    """Return the columns TILE and WINDOW_MM, each only if some patch needs it."""
    columns = {
        "TILE": tuple(patch.tile if patch and patch.tile else "-" for patch in patches),
        "WINDOW_MM": tuple(number_text(patch.window_mm if patch else None) for patch in patches),
    }
    return {name: texts for name, texts in columns.items() if set(texts) != {"-"}}


def number_text(value: float | None) -> str:
    return "-" if value is None else f"{value:.1f}"


def _printing_text(journal: Journal, run: Run) -> str:
    """Describe how the run printed, naming any fill or batch after the first.

    That keeps a fit of two exports from mixing them unasked.
    """
    recipe, supplies = run.settings.recipe, supplies_of(journal, run)
    later = [f", fill {fill} of {ink}" for ink, fill in supplies.fills_by_ink.items() if fill > 1]
    later += [f", batch {supplies.batch}"] * (supplies.batch > 1)
    return recipe.text + "".join(later)


def flag_text(flags: Iterable[str]) -> str:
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
