"""The square sites by which the simulator measures paper, whatever mode printed on it.

A site is one dot at 720 dpi or less. A finer mode puts several dots on each.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drivers.modes import Mode

_FINEST_DPI = 720


@dataclass(frozen=True, slots=True)
class Lattice:
    sites_per_mm: float
    down: int  # the mode's rows on a site
    across: int  # and its columns

    @classmethod
    def of(cls, mode: Mode) -> "Lattice":
        dpi = math.gcd(mode.dpi, mode.across_dpi)
        while dpi > _FINEST_DPI and dpi % 2 == 0:
            dpi //= 2
        return cls(dpi / 25.4, mode.dpi // dpi, mode.across_dpi // dpi)

    @property
    def dots_a_site(self) -> int:
        return self.down * self.across

    def sums(self, drops: NDArray[np.float32], sites: int = 1) -> NDArray[np.float32]:
        """Add up heads by rows by columns of dots, over squares that are so many sites wide."""
        by_rows = _sum_runs(drops, sites * self.down)
        return _sum_runs(by_rows.swapaxes(1, 2), sites * self.across).swapaxes(1, 2)


def _sum_runs(maps: NDArray[np.float32], length: int) -> NDArray[np.float32]:
    sums = maps[:, ::length].copy()
    for first in range(1, length):
        sums += maps[:, first::length]
    return sums
