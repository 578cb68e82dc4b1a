"""How far each ink lands from where it should, by the stripes of a test sheet."""

from collections.abc import Mapping

import numpy as np

from devicelab.core.arrays import Floats
from targets.first_sheet import PERIOD_MM, PHASES

_CELL_NOISE = 0.004  # in reflectance, between two cells that were printed alike
_DEVIATIONS = 4.0
_LEAST_OFFSET_MM = 0.05  # a row and a half at 720 dpi


def offsets_mm(cells: Mapping[int, Floats], reference: int) -> dict[int, float]:
    """Return how far down the page each misplaced ink lands, from where most inks do.

    `cells` has the spectra of each ink's four cells, against the ink `reference`.
    """
    found = {head: _offset_mm(spectra) for head, spectra in cells.items()} | {reference: (0.0, 0.0)}
    usual = sorted((offset for offset, _ in found.values()), key=abs)
    middle = min(usual, key=lambda each: np.abs(np.subtract(usual, each)).sum().round(3))
    return {
        head: offset - middle
        for head, (offset, doubt) in sorted(found.items())
        if abs(offset - middle) > max(_LEAST_OFFSET_MM, _DEVIATIONS * doubt)
    }


def _offset_mm(spectra: Floats) -> tuple[float, float]:
    """Return an offset and its deviation. The bare paper rises and falls as a triangle wave."""
    in_step, ahead = spectra[0] - spectra[2], spectra[3] - spectra[1]
    weights = (in_step**2 + ahead**2) / (in_step**2 + ahead**2).sum()  # where the ink absorbs
    x, y, quarter_mm = in_step @ weights, ahead @ weights, PERIOD_MM / PHASES
    size = abs(x) + abs(y)
    quarters = y / size if x >= 0 else np.copysign(2, y) - y / size
    return float(quarter_mm * quarters), float(quarter_mm * _CELL_NOISE / size)
