"""Where a descent starts."""

from collections.abc import Callable
from itertools import product

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.separation.baking.oven import scattered
from devicelab.separation.forms import Forms
from devicelab.separation.limits import Limits
from devicelab.separation.solver.engine import predicted

_LOWEST, _HIGHEST = np.array([5, -90, -80]), np.array([100, 90, 110])
_NODES = np.array([16, 19, 20])
_EXAMPLES = 4000
_AT_ONCE = 32


class Starts:
    """Between the answers for a coarse grid of colours, and so continuous."""

    def __init__(self, solve: Callable[[Floats], Floats]) -> None:
        """`solve` gives coverages for Lab."""
        places = np.indices(tuple(_NODES)).reshape(3, -1).T / (_NODES - 1)
        self._table = np.ascontiguousarray(solve(_LOWEST + places * (_HIGHEST - _LOWEST)))

    def at(self, lab: Floats) -> Floats:
        place = np.clip((lab - _LOWEST) / (_HIGHEST - _LOWEST), 0, 1) * (_NODES - 1)
        below = np.minimum(place.astype(np.intp), _NODES - 2)
        above = (place - below).T.astype(np.float32)
        shares, strides = (1 - above, above), np.array([_NODES[1] * _NODES[2], _NODES[2], 1])
        first, found = below @ strides, np.zeros((self._table.shape[1], len(lab)), np.float32)
        for i, j, k in product((0, 1), repeat=3):
            corner = self._table.take(first + strides @ (i, j, k), axis=0)
            found += shares[i][0] * shares[j][1] * shares[k][2] * corner.T
        return found.T


class Examples:
    """Legal mixtures with their colours, to start again from."""

    def __init__(self, forms: Forms, limits: Limits) -> None:
        curves = forms.baked.curves
        ink = scattered(_EXAMPLES, curves, limits, np.random.RandomState(0))
        self._coverage = curves.coverage(ink)
        self._given = predicted(forms.spectral, self._coverage)
        self.darkest_l = float(self._given.lab[:, 0].min())

    def like_colours(self, lab: Floats, rank: int) -> Floats:
        """The coverages of the nearest example if `rank` is 0, of the next if it is 1."""
        return self._like(lab, self._given.lab[:, :3], rank)

    def like_spectra(self, spectra: Floats, band_weights: Floats, rank: int) -> Floats:
        return self._like(spectra * band_weights, self._given.spectra * band_weights, rank)

    def _like(self, wanted: Floats, known: Floats, rank: int) -> Floats:
        lengths, found = (known**2).sum(axis=1) / 2, []
        for some in np.array_split(wanted, len(wanted) // _AT_ONCE + 1):
            distances = lengths - some @ known.T
            for _ in range(rank):
                distances[np.arange(len(some)), distances.argmin(axis=1)] = np.inf
            found.append(distances.argmin(axis=1))
        return np.asarray(self._coverage[np.concatenate(found)])
