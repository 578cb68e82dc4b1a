"""What physics and replay have in common: both turn the drops under an aperture into a spectrum.

Places on paper are in sites from the left margin and the top edge; site i spans i to i + 1.
"""

from dataclasses import dataclass
from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from devicelab.core.arrays import Floats
from devicelab.sim.lattice import Lattice

WAVELENGTHS_NM = np.arange(380.0, 731.0, 10.0)
APERTURE_RADIUS_MM = 2.0

# Heads by rows by columns: the ink at each dot position, 1.0 being a large dot.
Drops: TypeAlias = NDArray[np.float32]


class Printed(Protocol):
    def drops(self, top: int, left: int, size: int) -> Drops:
        """Return the dots on a square of sites. There are none beyond the sheet's edges."""


class Inked(Printed, Protocol):
    def extent(self) -> tuple[int, int, int, int] | None:
        """Return the top, left, bottom and right of the ink, if there is any."""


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
    spot: Spot, top: int, left: int, cells: int, cell_sites: int, lattice: Lattice
) -> Floats:
    """The share of the aperture in each cell of a square grid."""
    centres = (np.arange(cells) + 0.5) * cell_sites
    down, across = centres + top - spot.row, centres + left - spot.column
    inside = spot.radius_mm * lattice.sites_per_mm - np.sqrt(down[:, None] ** 2 + across**2)
    weights = np.clip(inside / cell_sites + 0.5, 0, 1)
    return np.asarray(weights / weights.sum())
