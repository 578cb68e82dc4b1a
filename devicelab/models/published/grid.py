"""The cells into which nodes divide the ink values."""

from dataclasses import dataclass
from math import prod

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.models.model import Indices
from devicelab.models.published.mixing import neugebauer_primaries
from devicelab.models.published.tables import Tables
from devicelab.models.training import Mask


@dataclass(frozen=True, slots=True, eq=False)
class Cells:
    """The cell of each patch."""

    number: Indices
    first: Indices  # the primary at its lightest corner
    low: Floats  # patches by inks: the ink values there
    high: Floats

    def position(self, ink: Floats, coverage: Tables) -> Floats:
        """Return each ink's coverage within the cell, from 0 to 1 (Taplin 2001, equation 3.5)."""
        start = coverage(self.low)
        return np.asarray((coverage(ink) - start) / (coverage(self.high) - start))

    def position_slope(self, ink: Floats, coverage: Tables) -> Floats:
        return np.asarray(coverage.slope(ink) / (coverage(self.high) - coverage(self.low)))


@dataclass(frozen=True, slots=True, eq=False)
class Grid:
    """A grid of cells, whose primaries and cells are numbered with the first ink fastest."""

    nodes: tuple[Floats, ...]  # for each ink, rising from 0

    def __post_init__(self) -> None:
        if any(len(own) < 2 or own[0] != 0 or (np.diff(own) <= 0).any() for own in self.nodes):
            raise ValueError("impossible nodes")

    @classmethod
    def of_solids(cls, solids: Floats) -> "Grid":
        return cls(tuple(np.array([0, solid]) for solid in solids))

    @classmethod
    def from_array(cls, nodes: Floats) -> "Grid":
        return cls(tuple(np.split(nodes, np.flatnonzero(nodes == 0)[1:])))

    def array(self) -> Floats:
        """Return all nodes in one row, in which each 0 starts the next ink."""
        return np.concatenate(self.nodes)

    @property
    def size(self) -> int:
        return prod(map(len, self.nodes))

    @property
    def cell_count(self) -> int:
        return prod(len(own) - 1 for own in self.nodes)

    @property
    def strides(self) -> Indices:
        """The step in index from a primary to the next along each ink."""
        return np.cumprod([1, *map(len, self.nodes[:-1])])

    @property
    def corners(self) -> Indices:
        """The offsets from a cell's first primary to its corners, in the order of `demichel`."""
        return np.asarray(neugebauer_primaries(len(self.nodes)) @ self.strides, dtype=np.intp)

    def patches(self) -> Floats:
        """The ink values of every primary."""
        axes = np.meshgrid(*self.nodes, indexing="ij")
        return np.column_stack([axis.ravel(order="F") for axis in axes])

    def holds(self, ink: Floats) -> Mask:
        """Return, for each patch, whether it is a primary."""
        on_node = [np.isin(values, own) for values, own in zip(ink.T, self.nodes, strict=True)]
        return np.asarray(np.all(on_node, axis=0))

    def cells(self, ink: Floats) -> Cells:
        """Return the cell of each patch. The last cell goes on past the last node."""
        steps, low, high = [], [], []
        for own, values in zip(self.nodes, ink.T, strict=True):
            steps.append(np.searchsorted(own[1:-1], values, side="right"))
            low.append(own[steps[-1]])
            high.append(own[steps[-1] + 1])
        step = np.column_stack(steps)
        cell_strides = np.cumprod([1, *(len(own) - 1 for own in self.nodes[:-1])])
        return Cells(
            step @ cell_strides, step @ self.strides, np.column_stack(low), np.column_stack(high)
        )
