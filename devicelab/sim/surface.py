"""What physics and replay have in common: both turn the drops under an aperture into a spectrum.

Places on paper are in dots from the left margin and the top edge; dot i spans i to i + 1.
"""

from dataclasses import dataclass
from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from devicelab.core.arrays import Floats
from drivers.modes import Mode

WAVELENGTHS_NM = np.arange(380.0, 731.0, 10.0)
APERTURE_RADIUS_MM = 2.0

# Heads by rows by columns: the ink at each dot position, 1.0 being a large dot.
Drops: TypeAlias = NDArray[np.float32]


class Printed(Protocol):
    def drops(self, top: int, left: int, size: int) -> Drops:
        """Return the ink on a square of the sheet. There is none beyond the sheet's edges."""


@dataclass(frozen=True, slots=True)
class Spot:
    """The place under the aperture."""

    sheet_number: int
    row: float
    column: float
    age_s: float  # since the sheet was printed
    radius_mm: float = APERTURE_RADIUS_MM  # never more


class Surface(Protocol):
    def spot_spectrum(self, printed: Printed, spot: Spot) -> Floats:
        """Return what a perfect instrument would read there and then."""

    def flat_spectrum(self, tile: Drops) -> Floats:
        """A flat patch's spectrum: dry, and free of the unevenness of a real sheet."""


def aperture_weights(
    spot: Spot, top: int, left: int, cells: int, cell_dots: int, mode: Mode
) -> Floats:
    """The share of the aperture in each cell of a square grid."""
    centres = (np.arange(cells) + 0.5) * cell_dots
    down, across = centres + top - spot.row, centres + left - spot.column
    inside = spot.radius_mm * mode.dots_per_mm - np.sqrt(down[:, None] ** 2 + across**2)
    weights = np.clip(inside / cell_dots + 0.5, 0, 1)
    return np.asarray(weights / weights.sum())
