"""The inks for all colours at once, as one smooth field.

The mixtures at the nodes of a grid of colours minimize a single cost: their misses, the rule of
`preferences`, and the field's curvature. So an ink that the edge of the gamut needs starts to come
in well before it, and no colour can choose a mixture unlike its neighbours'. The method is the
alternating direction method of multipliers (Boyd and others 2011): the solver moves each node by
itself, and a linear filter then smooths them together.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import product
from typing import cast

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.separation.choice.preferences import Preference
from devicelab.separation.easing import eased
from devicelab.separation.mapping.even_hue import plane_of
from devicelab.separation.mapping.greys import Greys
from devicelab.separation.mapping.intents import GamutMapping
from devicelab.separation.palette import Palette
from devicelab.separation.solver.engine import Aim, Bias

_NODES = np.array([17, 21, 21])
_WIDEST, _EVEN_CHROMA = 125.0, 40.0  # past that chroma, the nodes lie ever farther apart
_STIFFNESS = 400.0  # the cost of a squared second difference of coverage
_COUPLING, _OVER_RELAXATION = 200.0, 1.6
_FIRST_STEPS, _ROUNDS = 4, 16
_FOLD_RELIEF, _GREY_CHROMA = 0.75, 15.0
_FINER = 3
_RIPPLE = 0.003  # of coverage, that a spline may leave of an ink that is out
_PINNED = 1e5


class InkField:
    def __init__(
        self, palette: Palette, mapping: GamutMapping, preference: Preference, greys: Greys
    ) -> None:
        """Solve for the colours that `mapping` takes."""
        edge, (darkest, lightest) = np.arcsinh(_WIDEST / _EVEN_CHROMA), mapping.lightness_range
        self._lowest = np.array([darkest, -edge, -edge])
        self._span = np.array([lightest, edge, edge]) - self._lowest
        nodes = self._lowest + self._span * np.indices(tuple(_NODES)).reshape(3, -1).T / (
            _NODES - 1
        )
        nodes[:, 1:] = _EVEN_CHROMA * np.sinh(nodes[:, 1:])
        mapped = mapping(nodes)
        # Heavy ink folds the gamut among the dark colours, so there the field must be stiffer.
        folded = eased(3 * greys.depth(mapped.lab[:, :1]) - 1.5)
        folded *= eased(np.abs(plane_of(nodes))[:, None] / _GREY_CHROMA)
        folded *= (1 + mapped.freedom[:, None]) / 2
        weight, rule = 1 - _FOLD_RELIEF * folded, preference.bias(mapped.lab)
        aim = palette.aim(mapped.lab, mapped.metric * np.sqrt(weight))
        rule = replace(rule, pull=rule.pull * weight)
        black, *_, white = np.flatnonzero(abs(nodes[:, 1:]).max(axis=1) < 1e-6)
        rule.liked[black], rule.liked[white] = greys.black_mixture, 0
        rule.pull[[black, white]] = _PINNED
        start = palette.descend(aim, greys.mixture(mapped.lab[:, 0]), rule, _FIRST_STEPS)
        table = relaxed(palette, aim, rule, start.reshape(*_NODES, -1), _STIFFNESS, _ROUNDS)
        table = _along_axes(table, [_spline_weights(count) for count in _NODES])
        table = (table - _RIPPLE) / (1 - _RIPPLE)
        self._shape = np.array(table.shape[:3])
        self._table = np.ascontiguousarray(table.reshape(-1, palette.inks).clip(0, 1), np.float32)

    def at(self, lab: Floats) -> Floats:
        """Return the coverages for relative colours. They come near, and are to be polished."""
        place = np.column_stack([lab[:, 0], np.arcsinh(lab[:, 1:] / _EVEN_CHROMA)])
        place = np.clip((place - self._lowest) / self._span, 0, 1) * (self._shape - 1)
        below = np.minimum(place.astype(np.intp), self._shape - 2)
        above = (place - below).T.astype(np.float32)
        shares = 1 - above, above
        strides = np.array([self._shape[1] * self._shape[2], self._shape[2], 1])
        first, found = below @ strides, np.zeros((self._table.shape[1], len(lab)), np.float32)
        for i, j, k in product((0, 1), repeat=3):
            corner = self._table.take(first + strides @ (i, j, k), axis=0)
            found += shares[i][0] * shares[j][1] * shares[k][2] * corner.T
        return cast(Floats, found.T)  # single, as the solver takes it


def relaxed(
    palette: Palette, aim: Aim, rule: Bias, grid: Floats, stiffness: float, rounds: int
) -> Floats:
    """Return the grid of coverages that best meets the aims and the rule, and bends least."""
    smooth = _smoother(grid.shape, stiffness / _COUPLING)
    own = grid.reshape(len(aim), -1)
    shared, debt, pull = own, np.zeros(own.shape), rule.pull + _COUPLING
    for _ in range(rounds):
        debt += shared + _OVER_RELAXATION * (own - shared)
        shared = smooth(debt)
        debt -= shared
        liked = (rule.pull * rule.liked + _COUPLING * (shared - debt)) / pull
        own = palette.descend(aim, own, Bias(liked, pull, rule.price), steps=1)
    return own.reshape(grid.shape)


def _smoother(shape: tuple[int, ...], stiffness: float) -> Callable[[Floats], Floats]:
    """Return the filter that minimizes squared change plus squared second differences."""
    bends = (np.diff(np.eye(count), 2, axis=0) for count in shape[:-1])
    values, vectors = zip(*(np.linalg.eigh(bend.T @ bend) for bend in bends), strict=True)
    gains = np.asarray(1 / (1 + stiffness * sum(np.ix_(*values))))

    def smooth(rows: Floats) -> Floats:
        modes = _along_axes(rows.reshape(shape), [each.T for each in vectors])
        return _along_axes(modes * gains[..., None], list(vectors)).reshape(rows.shape)

    return smooth


def _along_axes(grid: Floats, matrices: list[Floats]) -> Floats:
    for axis, matrix in enumerate(matrices):
        lines = grid.reshape(int(np.prod(grid.shape[:axis])), grid.shape[axis], -1)
        grid = (matrix @ lines).reshape(*grid.shape[:axis], -1, *grid.shape[axis + 1 :])
    return grid


def _spline_weights(count: int) -> Floats:
    """Return the shares of the nodes at finer steps of a cubic spline through them."""
    places = np.arange((count - 1) * _FINER + 1) / _FINER
    apart = abs(places[:, None] - np.arange(-1, count + 1))
    shares = (np.maximum(2 - apart, 0) ** 3 - 4 * np.maximum(1 - apart, 0) ** 3) / 6
    shares = shares @ np.pad(np.eye(count), ((1, 1), (0, 0)), "reflect", reflect_type="odd")
    return np.asarray(shares @ np.linalg.inv(shares[::_FINER]))
