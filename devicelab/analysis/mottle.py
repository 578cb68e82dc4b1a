"""Ink that beads: readings a little apart within one patch then differ."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from devicelab.analysis import thresholds
from devicelab.core.colorimetry import delta_e
from devicelab.lab.ink_limits import BLEED_PROBES
from devicelab.lab.measured import MeasuredPatch


def overprints_among(measured: Sequence[MeasuredPatch]) -> list[MeasuredPatch]:
    """Return the plain steps of the overprint ramps, those with least ink first."""
    steps = (each for each in measured if each.patch.target == BLEED_PROBES)
    return sorted(steps, key=lambda each: sum(each.patch.device))


def mottle_of(each: MeasuredPatch) -> float:
    """Return the mean difference between a patch's readings, or 0 if it has one."""
    pairs = list(combinations([reading.lab for reading in each.readings], 2))
    return float(np.mean([delta_e(*pair) for pair in pairs])) if pairs else 0.0


def beading_onset(measured: Sequence[MeasuredPatch]) -> float | None:
    """Return the total at which ink starts to bead, if heavier overprints are mottled.

    A textured paper is uneven under any ink, so the lightest steps set the scale. The cut is where
    it best parts even steps from mottled ones.
    """
    steps = [each for each in overprints_among(measured) if len(each.readings) > 2]
    if len(steps) < thresholds.FEWEST_PROBE_STEPS:
        return None
    totals = np.array([round(sum(each.patch.device), 2) for each in steps])
    mottles = np.array([mottle_of(each) for each in steps])
    usual = np.median(mottles[: len(steps) // 4])
    mottled = mottles > max(thresholds.MOTTLE_DE, thresholds.MOTTLE_TIMES_USUAL * usual)
    cuts = np.unique(totals)
    onset = min(cuts, key=lambda cut: (mottled != (totals > cut)).sum())
    if mottled[totals > onset].sum() < thresholds.FEWEST_MOTTLED:
        return None
    return round(thresholds.UNSEEN_MOTTLE_SHARE * float(onset), 2)
