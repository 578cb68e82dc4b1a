"""Further attempts at the colours that a first descent nearly matched."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from devicelab.core.arrays import Floats
from devicelab.separation.result import Separation

Attempt = Callable[[NDArray[np.intp], int], Separation]  # for these rows, by its number

_MOST_ATTEMPTS = 80


@dataclass(frozen=True, slots=True)
class _Effort:
    errors: tuple[float, float]  # the CIEDE2000 between which a colour is tried
    rms: tuple[float, float]  # below which a spectrum is likely printable, and may be
    patience: tuple[int, int]  # attempts in a row that may gain nothing, for those two
    share: float  # of its errors, that makes a jump in the inks worth while
    good_rms: float  # up to which a better colour may cost some of the spectrum
    wants_good_rms: bool = False  # even where the colour is matched


_BEHIND_FOLDS = _Effort((0.3, 5), (0.006, 0.05), (12, 3), 0.6, 0.002)
_BEHIND_CUTS = replace(_BEHIND_FOLDS, errors=(0.3, 15))  # a narrow support hides colours farther
_BEHIND_STEPS = _Effort((0.3, 30), (0.02, 0.2), (6, 3), 0.9, 0.004, wants_good_rms=True)
_AMONG_STEPS = _Effort((0.1, 3), (0.006, 0.015), (10, 4), 0.95, 0.003)
_LAST_BEHIND_STEPS = _Effort((0.7, 5), (0.01, 0.02), (60, 12), 0.9, 0.01)


def search(
    found: Separation, rms: Floats | None, afresh: Attempt, nearby: Attempt | None, *, is_cut: bool
) -> None:
    """Improve `found` in place by further attempts.

    `rms` is its spectral RMS, if that counts. `nearby` is given for a model with steps.
    """
    if nearby is None:
        _improve(found, rms, afresh, _BEHIND_CUTS if is_cut else _BEHIND_FOLDS)
        return
    _improve(found, rms, afresh, _BEHIND_STEPS)
    _improve(found, rms, nearby, _AMONG_STEPS)
    tried = _BEHIND_STEPS.patience[1]
    _improve(found, rms, lambda rows, number: afresh(rows, tried + number), _LAST_BEHIND_STEPS)


def _improve(found: Separation, rms: Floats | None, attempt: Attempt, effort: _Effort) -> None:
    fruitless = np.zeros(len(found.error), np.intp)
    for number in range(_MOST_ATTEMPTS):
        hopeful, missed = fruitless < effort.patience[1], found.error > effort.errors[0]
        if rms is not None:
            hopeful &= rms < effort.rms[1]
            hopeful |= (rms < effort.rms[0]) & (fruitless < effort.patience[0])
            missed |= effort.wants_good_rms & (rms > effort.good_rms)
        rows = np.flatnonzero(missed & hopeful & (found.error < effort.errors[1]))
        if not len(rows):
            break
        other, error = attempt(rows, number), found.error[rows]
        better = (other.error < effort.share * error) & (error > effort.errors[0])
        if rms is not None and other.spectral_rms is not None:
            better &= other.spectral_rms < np.maximum(effort.share * rms[rows], effort.good_rms)
            no_worse = other.error <= np.maximum(error, effort.errors[0])
            better |= no_worse & (other.spectral_rms < effort.share * rms[rows])
        found.take(rows, other, better)
        fruitless[rows] = (fruitless[rows] + 1) * ~better
