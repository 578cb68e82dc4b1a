"""Whether a new ink had reached the nozzle: its tints at both ends of a sheet must agree."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from devicelab.core.colorimetry import delta_e
from devicelab.lab.measured import MeasuredPatch
from targets.both_ends import BOTTOM_TINTS, TOP_TINTS


def gap_between_ends(measured: Sequence[MeasuredPatch], head: int) -> float | None:
    """The mean over the ink's tints. None if no tint could be read at both ends."""
    by_tint = defaultdict[float, dict[str, list[MeasuredPatch]]](lambda: defaultdict(list))
    for each in measured:
        if each.patch.target in (TOP_TINTS, BOTTOM_TINTS) and each.patch.device[head]:
            by_tint[each.patch.device[head]][each.patch.target].append(each)
    gaps = []
    for ends in by_tint.values():
        if len(ends) == 2:
            top, bottom = (np.array([each.lab for each in copies]) for copies in ends.values())
            # The closest pair vouches for a smudged copy, but is too kind to sound ones.
            pairs = delta_e(top[:, None], bottom)
            gaps.append(min(float(delta_e(top.mean(0), bottom.mean(0))), 2 * float(pairs.min())))
    return float(np.mean(gaps)) if gaps else None
