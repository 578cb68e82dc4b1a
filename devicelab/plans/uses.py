"""The mixtures that people print: everyday colours, greys and the surface of the gamut.

No separation is run to find them. Many frugal mixtures are drawn, and each is weighted by how much
its colour is wanted, over how many others have that colour. So all the likely ways to make a colour
take part, and colours that the printer cannot make drop out.
"""

from dataclasses import dataclass

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.everyday import GREY_CHROMA, everyday_density, kinds_among
from devicelab.models.model import Indices

_CELL_LAB = (7.0, 10.0, 10.0)
_FEWEST_IN_A_CELL = 3  # a cell that the gamut only grazes counts for little
_THRIFT = 0.5  # among mixtures of one colour, so many solids more make one e times rarer
_SURFACE_CELL = (10.0, 15.0)  # in L* and degrees of hue
_RARE_KIND_SHARE = 0.12  # of a verification, for each kind that chance alone would give too seldom
_RARE = 1e-6


@dataclass(frozen=True, eq=False)
class Uses:
    """Mixtures as ink amounts, with the colours that they are expected to have.

    Each method draws rows, and may draw one twice.
    """

    inks: Floats
    lab: Floats
    prices: Floats | float = 1.0  # of each ink: how much a separation shuns it

    def among(self, rows: Indices) -> "Uses":
        return Uses(self.inks[rows], self.lab[rows], self.prices)

    def everyday(self, count: int, rng: np.random.Generator) -> Indices:
        return self._drawn(self._weights(everyday_density(self.lab)), count, rng)

    def greys(self, count: int, rng: np.random.Generator) -> Indices:
        """Draw greys of all lightnesses, or the nearest to grey that the inks make."""
        return self._drawn(self._weights(self._greyness()), count, rng)

    def surface(self, count: int, rng: np.random.Generator) -> Indices:
        """Draw from the most saturated mixtures of each lightness and hue."""
        lightness, a, b = self.lab.T
        cells = _cells(np.column_stack([lightness, np.degrees(np.arctan2(b, a))]), _SURFACE_CELL)
        order = np.argsort(-np.hypot(a, b), kind="stable")
        return rng.choice(order[np.unique(cells[order], return_index=True)[1]], count)

    def to_verify(self, count: int, rng: np.random.Generator) -> Indices:
        """Draw different rows of everyday colours, with a few of each rare kind for certain."""
        count, kinds = min(count, len(self.inks)), kinds_among(self.lab)
        common, few = everyday_density(self.lab), round(_RARE_KIND_SHARE * count)
        rare = [np.where(kinds[kind], 1.0, _RARE) for kind in ("darks", "saturated")]
        wishes = [self._greyness(), *rare, np.ones(len(common))]
        free = np.ones(len(self.inks), np.bool_)
        for wish, end in zip(wishes, [few, 2 * few, 3 * few, count], strict=True):
            weights = self._weights(common * wish)
            while lacking := end - int((~free).sum()):
                free[self._drawn(weights * free, lacking, rng)] = False
        return np.flatnonzero(~free)

    def _greyness(self) -> Floats:
        return np.asarray(1 / (1 + (2 * np.hypot(*self.lab[:, 1:].T) / GREY_CHROMA) ** 6))

    def _weights(self, wanted: Floats) -> Floats:
        """Return weights for the mixtures under which their colours have this density."""
        cells = _cells(self.lab, _CELL_LAB)
        thrift = np.exp(-(self.inks * self.prices).sum(axis=1) / _THRIFT)
        sizes = np.minimum(np.bincount(cells) / _FEWEST_IN_A_CELL, 1)
        return np.asarray(wanted * thrift * (sizes / np.bincount(cells, thrift))[cells])

    def _drawn(self, weights: Floats, count: int, rng: np.random.Generator) -> Indices:
        """Draw rows in even steps of lightness, so that even a few span it fairly."""
        order = np.argsort(self.lab[:, 0], kind="stable")
        order = order[weights[order] > 0]
        risen = np.cumsum(weights[order])
        steps = (np.arange(count) + rng.random(count)) / max(count, 1)
        return np.asarray(order[np.searchsorted(risen, steps * risen[-1])])


def _cells(places: Floats, size: tuple[float, ...]) -> Indices:
    """Return the number of each place's cell in a grid."""
    steps = np.round(places / size).astype(np.intp)
    steps -= steps.min(axis=0)
    numbers = np.ravel_multi_index(tuple(steps.T), tuple(steps.max(axis=0) + 1))
    return np.unique(numbers, return_inverse=True)[1]
