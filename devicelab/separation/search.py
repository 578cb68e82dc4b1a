"""Further attempts at the colours that a first descent missed, though they may be printable."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from devicelab.core.arrays import Floats
from devicelab.separation.result import Separation

Attempt = Callable[[NDArray[np.intp], int], Separation]  # for these rows, by its number
Mask = NDArray[np.bool_]

_MOST_ATTEMPTS = 80
_SAME_MIXTURE = 0.05


@dataclass(frozen=True, slots=True)
class Effort:
    error: float  # the CIEDE2000 above which a colour is tried
    rms: tuple[float, float]  # below which a spectrum is likely printable, and may be
    patience: int  # attempts in a row that may gain nothing
    share: float  # of its errors, that makes a jump in the inks worth while
    good_rms: float  # up to which a better colour may cost some of the spectrum
    wants_good_rms: bool = False  # even where the colour is matched
    weariness: int = 4  # an attempt with little promise counts as so many


BEHIND_FOLDS = Effort(0.3, (0.006, 0.05), 12, 0.8, 0.002)
BEHIND_STEPS = Effort(0.3, (0.02, 0.2), 6, 0.9, 0.004, wants_good_rms=True, weariness=2)
AMONG_STEPS = Effort(0.1, (0.006, 0.015), 10, 0.95, 0.003, weariness=2)
LAST_BEHIND_STEPS = Effort(0.7, (0.01, 0.02), 60, 0.9, 0.01, weariness=5)
ONCE = Effort(0.3, (0, 1), 1, 0.95, 0.002)


def improve(
    found: Separation, plausible: Mask, attempt: Attempt, effort: Effort, rms: Floats | None = None
) -> None:
    """Improve `found` in place, in the rows whose colours are near enough to the gamut.

    `rms` is its spectral RMS, if that counts. Attempts that keep ending at one mixture, or at a
    spectrum that is far off, show that there is no better.
    """
    fruitless = np.zeros(len(found.error), np.intp)
    for number in range(_MOST_ATTEMPTS):
        hopeful, missed = plausible & (fruitless < effort.patience), found.error > effort.error
        if rms is not None:
            hopeful &= rms < effort.rms[1]
            missed |= effort.wants_good_rms & (rms > effort.good_rms)
        if not len(rows := np.flatnonzero(missed & hopeful)):
            break
        other, error = attempt(rows, number), found.error[rows]
        better = other.error < np.maximum(effort.share * error, effort.error)
        better &= error > effort.error
        futile = abs(other.device - found.device[rows]).max(axis=1) < _SAME_MIXTURE
        if rms is not None and other.spectral_rms is not None:
            better &= other.spectral_rms < np.maximum(effort.share * rms[rows], effort.good_rms)
            no_worse = other.error <= np.maximum(error, effort.error)
            better |= no_worse & (other.spectral_rms < effort.share * rms[rows])
            futile = rms[rows] > effort.rms[0]
        found.take(rows, other, better)
        fruitless[rows] = (fruitless[rows] + np.where(futile, effort.weariness, 1)) * ~better
