"""Finding patches whose colour does not fit in with the rest."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from math import ceil

import numpy as np

from devicelab.core.colorimetry import delta_e
from devicelab.lab.measured import MeasuredPatch, as_measurements, measured_on
from devicelab.lab.progress import reference_sheets
from devicelab.lab.records import Role, Sheet
from devicelab.models.fitting import Fit, fit_model
from devicelab.run.plans.plan import can_be_fitted
from devicelab.run.work import Work

DISAGREES = "disagrees"
UNCONFIRMED = "unconfirmed"  # it disagrees, and was not read again
READINGS_OF_A_SUSPECT = 3

_LEAST_SUSPECT_ERROR = 1.5
_SUSPECT_TIMES_DE95 = 2.0
_USUAL_SHARE_OF_DE95 = 0.5  # of the median error
_MOST_OTHER_PATCHES = 900


@dataclass(frozen=True, slots=True)
class Screening:
    fit: Fit
    suspects: dict[str, float]  # the error of each by name, worst first


def fit_and_screen(work: Work, measured: Sequence[MeasuredPatch]) -> Screening:
    """Fit the model, and judge each patch by a prediction that has not seen it."""
    measured = [each for each in measured if each.patch.is_plain]
    fitted = [each for each in measured if each.patch.role is Role.FIT]
    aside = [each for each in measured if each.patch.role is Role.VERIFY]
    provenance = {
        "run": work.run.number,
        "fills": work.journal.current_fills(),
        "readings": [reading.number for each in fitted for reading in each.readings],
    }
    fit = fit_model(
        as_measurements(work.lab, work.run, fitted),
        recipe=work.run.settings.recipe,
        provenance=provenance,
    )
    suspects = {fitted[row].patch.name: float(fit.loo_errors[row]) for row in fit.suspects}
    if aside:
        predicted = fit.model.predict(np.array([each.patch.device for each in aside]))
        errors = delta_e(predicted.lab, np.array([each.lab for each in aside]))
        assert predicted.de95 is not None
        # A model of a coarse grid can be too sure of itself, and then all patches miss.
        overreach = max(1.0, float(np.median(errors / predicted.de95)) / _USUAL_SHARE_OF_DE95)
        limits = overreach * np.maximum(_LEAST_SUSPECT_ERROR, _SUSPECT_TIMES_DE95 * predicted.de95)
        for row in np.flatnonzero(errors > limits):
            suspects[aside[row].patch.name] = float(errors[row])
    return Screening(fit, dict(sorted(suspects.items(), key=lambda item: -item[1])))


def suspects_on(work: Work, sheet: Sheet) -> list[str]:
    """Worst first. Few other sheets help to judge, so that each sheet takes about as long."""
    own = [each for each in measured_on(work.journal, sheet).values() if each.patch.is_plain]
    if all(each.patch.role is Role.REPEAT for each in own):
        return []
    others = [
        each
        for other in reference_sheets(work.journal, work.run, sheet)
        for each in measured_on(work.journal, other).values()
        if each.patch.is_plain and each.patch.role is Role.FIT
    ]
    others = others[:: ceil(len(others) / _MOST_OTHER_PATCHES) or 1]
    chosen = {each.patch.name: each for each in own + others}
    measured = [chosen[name] for name in work.journal.patches(work.run.number) if name in chosen]
    if not can_be_fitted([each.patch for each in measured]):
        return []  # the last fit judges them
    on_sheet = {each.patch.name for each in own}
    return [name for name in fit_and_screen(work, measured).suspects if name in on_sheet]


def flag_suspects(work: Work, sheet: Sheet, suspects: Collection[str]) -> None:
    """Flag the sheet's suspects, and clear the flag of patches that a better model acquits."""
    journal = work.journal
    standing = journal.flags(sheet.number)
    for name, each in measured_on(journal, sheet).items():
        due = {_flag_of(each)} if name in suspects else set()
        for flag in due ^ (standing.get(name, set()) & {DISAGREES, UNCONFIRMED}):
            journal.set_flag(sheet.number, name, flag, raised=flag in due)


def _flag_of(suspect: MeasuredPatch) -> str:
    return DISAGREES if len(suspect.readings) > 1 else UNCONFIRMED
