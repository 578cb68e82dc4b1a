"""Telling a misread from a misprint, by a patch's readings at several spots."""

from collections.abc import Iterable, Sequence

import numpy as np

from devicelab.analysis import thresholds
from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import delta_e
from devicelab.lab.measured import MeasuredPatch
from devicelab.lab.records import Reading


def at_odds(measured: Iterable[MeasuredPatch], tolerance: float) -> list[str]:
    """Return the patches whose readings differ by far more than is usual, worst first."""
    spreads = {
        each.patch.name: float(_distances(each.readings).max())
        for each in measured
        if len(each.readings) > 1
    }
    limit = thresholds.AT_ODDS_TIMES_TOLERANCE * tolerance
    return sorted((name for name in spreads if spreads[name] > limit), key=lambda n: -spreads[n])


def outvoted(readings: Sequence[Reading], tolerance: float) -> Reading | None:
    """Return the reading that is far further from the others than they are apart, if any.

    Across a smudge the colour changes steadily instead, and all its readings stand.
    """
    if len(readings) < thresholds.READINGS_OF_A_SUSPECT:
        return None
    distances = _distances(readings)
    odd = int(distances.sum(axis=1).argmax())
    among_others = np.delete(np.delete(distances, odd, axis=0), odd, axis=1).max()
    limit = max(tolerance, thresholds.OUTVOTED_TIMES_OTHERS * among_others)
    return readings[odd] if np.delete(distances[odd], odd).min() > limit else None


def _distances(readings: Sequence[Reading]) -> Floats:
    labs = np.array([reading.lab for reading in readings])
    return delta_e(labs[:, None], labs)
