"""Patch sets. Each is an array of patches by inks, from 0 (no ink) to 1 (full scale)."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import factorial
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Inks: TypeAlias = NDArray[np.float64]

_STEPS = 1000  # values are whole tenths of a percent, so that files hold them exactly
_CANDIDATES_PER_PATCH = 8
_PEAKS = (0.15, 0.9)  # of a light ink, before a darker one takes over
_DEPTHS = (0.2, 1.15)  # roots of a mixture's most ink; above 1, some inks are solid


@dataclass(frozen=True, slots=True)
class LegalInks:
    """The ink values that may be printed."""

    count: int
    ink_limit: float  # what every ink may have
    total_limit: float
    ink_limits: tuple[float, ...] = ()  # of each ink, where they differ

    @property
    def upper(self) -> Inks:
        return np.array(self.ink_limits or [self.ink_limit] * self.count, np.float64)

    @property
    def solid(self) -> float:
        """The most that every ink may have by itself."""
        return min(self.ink_limit, self.total_limit)

    @property
    def solids(self) -> Inks:
        return np.minimum(self.upper, self.total_limit)

    def allows(self, inks: Inks) -> NDArray[np.bool_]:
        slack = 1e-9
        each = ((inks >= 0) & (inks <= self.upper + slack)).all(axis=-1)
        return np.asarray(each & (inks.sum(axis=-1) <= self.total_limit + slack))


def paper(legal: LegalInks) -> Inks:
    return np.zeros((1, legal.count))


def solids(legal: LegalInks) -> Inks:
    return _rounded_down(np.diag(legal.solids))


def ramps(legal: LegalInks, steps: int) -> Inks:
    """Return tints of each ink between paper and solid.

    They lie closer together in the highlights, where colour is.
    """
    tints = (np.arange(1, steps + 1) / (steps + 1)) ** 1.5
    return _rounded_down(np.kron(np.diag(legal.solids), tints[:, None]))


def repeat_colours(legal: LegalInks) -> Inks:
    """Return bare paper and a mid-tone of each ink, so that a change points to its cause."""
    return np.vstack([paper(legal), _rounded_down(solids(legal) * 0.4)])


def random_legal(legal: LegalInks, count: int, rng: np.random.Generator) -> Inks:
    """Draw patches uniformly from all legal ink values."""
    # Draw from the smaller of the two bodies that bound the region, and reject the rest.
    cube_volume = legal.upper.prod()
    simplex_volume = legal.total_limit**legal.count / factorial(legal.count)
    found = np.empty((0, legal.count))
    while len(found) < count:
        if cube_volume < simplex_volume:
            drawn = rng.uniform(0, legal.upper, (count, legal.count))
        else:
            drawn = rng.dirichlet(np.ones(legal.count + 1), count)[:, 1:] * legal.total_limit
        found = np.vstack([found, drawn[legal.allows(drawn)]])
    return _rounded_down(found[:count])


def space_filling(legal: LegalInks, count: int, taken: Inks, rng: np.random.Generator) -> Inks:
    """Return patches that are far from each other and from those already taken."""
    drawn = candidates(legal, count * _CANDIDATES_PER_PATCH, rng)
    return drawn[farthest_points(drawn, count, taken)]


def frugal(legal: LegalInks, use: Inks, count: int, rng: np.random.Generator) -> Inks:
    """Draw mixtures as separations have them: mostly tints, with each ink in its share of `use`."""
    shape = (count, legal.count)
    in_use = rng.random(shape) < use
    depth = rng.uniform(*_DEPTHS, (count, 1)) ** 2
    drawn = np.minimum(in_use * depth * rng.random(shape) ** 1.3, 1) * legal.upper
    drawn /= np.maximum(drawn.sum(axis=1, keepdims=True) / legal.total_limit, 1)
    return _rounded_down(drawn)


def handed_over(
    inks: Inks, family: Sequence[tuple[int, float]], legal: LegalInks, rng: np.random.Generator
) -> Inks:
    """Return the mixtures with light forms of an ink standing in for it, as in a separation.

    `family` has each form's column and strength, lightest first; the last is the ink itself. Each
    light form rises to a peak of its own, and then gives way to the next.
    """
    *light, (dark, strength) = family
    inks, wanted = inks.copy(), inks[:, dark] * strength
    for column, own in light:
        peak = rng.uniform(*_PEAKS, len(inks)) * legal.upper[column]
        beyond = np.maximum(wanted / (own * peak) - 1, 0)
        inks[:, column] = np.minimum(wanted / own, peak) / (1 + rng.random(len(inks)) * beyond)
        wanted = np.maximum(wanted - own * inks[:, column], 0)
    inks[:, dark] = wanted / strength
    inks /= np.maximum(inks.sum(axis=1, keepdims=True) / legal.total_limit, 1)
    return _rounded_down(inks)


def candidates(legal: LegalInks, count: int, rng: np.random.Generator) -> Inks:
    """Draw legal ink values to choose patches from."""
    drawn = random_legal(legal, count, rng)
    # Uniform mixtures of many inks are nearly all dark, but separations use few inks and tints.
    few_inks, tints, heavy, _ = np.array_split(drawn, 4)
    few_inks *= rng.random(few_inks.shape) < 0.6
    tints *= rng.random((len(tints), 1))
    heavy *= legal.total_limit / np.maximum(heavy.sum(axis=1, keepdims=True), 1e-9)
    return _rounded_down(np.minimum(drawn, legal.upper))


def farthest_points(candidates: Inks, count: int, taken: Inks) -> list[int]:
    """Choose rows of `candidates`, each as far as possible from `taken` and the rows before it."""
    places = np.sqrt(candidates).T.copy()  # the root evens out dot gain
    nearest = np.full(len(candidates), np.inf)

    def occupy(place: Inks) -> None:
        np.minimum(nearest, ((places - place[:, None]) ** 2).sum(axis=0), out=nearest)

    for place in np.sqrt(taken):
        occupy(place)
    chosen: list[int] = []
    for _ in range(min(count, len(candidates))):
        chosen.append(int(nearest.argmax()))
        occupy(places[:, chosen[-1]])
        nearest[chosen[-1]] = -1
    return chosen


def _rounded_down(inks: ArrayLike) -> Inks:
    return np.floor(np.asarray(inks, np.float64) * _STEPS + 1e-9) / _STEPS
