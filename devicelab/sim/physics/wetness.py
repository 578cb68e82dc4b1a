"""How much ink lies where, by cells of a few sites, and what the paper makes of it."""

from dataclasses import dataclass

import numpy as np

from devicelab.sim.lattice import Lattice
from devicelab.sim.physics.materials import Paper
from devicelab.sim.surface import Drops

CELL_SITES = 4
_CLOSING_LOAD = 0.2  # leaves 1/e of the paper bare


@dataclass(frozen=True, eq=False)
class Wetness:
    """The ink on the paper, as heads by cell rows by columns, in drops of 24 pl a site."""

    laid: Drops
    pooled: Drops  # the paper evens out the liquid among neighbouring cells

    @classmethod
    def of(cls, drops: Drops, lattice: Lattice) -> "Wetness":
        laid = lattice.sums(drops, CELL_SITES) / CELL_SITES**2
        pooled = np.pad(laid, ((0, 0), (1, 1), (1, 1)), "edge")
        pooled = pooled[:, :-2] + pooled[:, 1:-1] + pooled[:, 2:]
        pooled = pooled[:, :, :-2] + pooled[:, :, 1:-1] + pooled[:, :, 2:]
        return cls(np.asarray(laid, np.float32), np.asarray(pooled / 9, np.float32))

    @property
    def load(self) -> Drops:
        return np.asarray(self.pooled.sum(axis=0))

    def soaked(self, paper: Paper) -> Drops:
        """Return how wet with the other inks each head's drops find the paper, from 0 to 1.

        The weave interleaves the inks, so each lands on all the others.
        """
        others = np.square(self.load - self.pooled)
        return np.asarray(others / (others + paper.half_soaked**2), np.float32)

    def crust(self, paper: Paper) -> Drops:
        """The share of the surface that each head's pigment covers, once the coating is full."""
        load = self.load
        cube = load * load * load
        return np.asarray(self.pooled * cube / (cube * load + paper.half_crusted**4), np.float32)

    def cover(self) -> Drops:
        """The share of the surface that each head's ink has wetted."""
        return np.asarray(-np.expm1(-self.laid / _CLOSING_LOAD), np.float32)
