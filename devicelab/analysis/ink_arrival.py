"""Whether a new ink had reached the nozzle: its tints at both ends of a sheet must agree."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from devicelab.analysis import thresholds
from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import delta_e
from devicelab.lab.measured import MeasuredPatch
from targets.both_ends import BOTTOM_TINTS, TOP_TINTS


@dataclass(frozen=True, slots=True)
class Ends:
    """How a new ink printed at both ends of a sheet, as mean CIEDE2000 over its tints."""

    gap: float  # between the two ends
    top_moved: float  # from the old ink
    bottom_moved: float

    @property
    def is_whole_at_the_top(self) -> bool:
        """Return whether the first row is clear of the old ink, about as far as the last row."""
        return self.top_moved > max(
            thresholds.END_NOISE_SHARE, thresholds.ARRIVED_SHARE_AT_THE_TOP * self.bottom_moved
        )

    def allowed_gap(self, tolerance: float) -> float:
        """Return how far the two ends may differ if the new ink had wholly arrived.

        A whole change of black or yellow can be less than the unevenness of magenta. So if the ink
        has moved away from the old one down the sheet, the size of the change counts.
        """
        if self.top_moved >= self.bottom_moved:
            return thresholds.END_GAP_SHARE * tolerance
        share = thresholds.END_GAP_SHARE_OF_CHANGE * self.bottom_moved
        return float(
            np.clip(
                share, thresholds.END_NOISE_SHARE * tolerance, thresholds.END_GAP_SHARE * tolerance
            )
        )


def ends_of(
    measured: Sequence[MeasuredPatch], head: int, old_lab: Callable[[Floats], Floats]
) -> Ends | None:
    """Compare an ink's tints at both ends of a sheet, or return None if none was read at both."""
    by_tint = defaultdict[tuple[float, ...], dict[str, list[Floats]]](lambda: defaultdict(list))
    for each in measured:
        if each.patch.target in (TOP_TINTS, BOTTOM_TINTS) and each.patch.device[head]:
            by_tint[each.patch.device][each.patch.target].append(each.lab)
    rows = [
        _distances(
            np.array(ends[TOP_TINTS]), np.array(ends[BOTTOM_TINTS]), old_lab(np.array([tint]))
        )
        for tint, ends in by_tint.items()
        if len(ends) == 2
    ]
    return Ends(*np.mean(rows, axis=0).tolist()) if rows else None


def _distances(top: Floats, bottom: Floats, old: Floats) -> tuple[float, float, float]:
    # The closest pair vouches for a smudged copy, but is too kind to sound ones.
    gap = min(delta_e(top.mean(0), bottom.mean(0)), 2 * delta_e(top[:, None], bottom).min())
    return float(gap), float(delta_e(top, old).min()), float(delta_e(bottom, old).min())
