"""Patch sets. Each is an array of patches by inks, from 0 (no ink) to 1 (full scale)."""

from dataclasses import dataclass
from math import factorial
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Inks: TypeAlias = NDArray[np.float64]

_STEPS = 1000  # values are whole tenths of a percent, so that files hold them exactly
_CANDIDATES_PER_PATCH = 8
_HIGHLIGHT_TOTALS = (0.05, 0.9)  # of one solid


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


def highlights(legal: LegalInks, count: int, taken: Inks, rng: np.random.Generator) -> Inks:
    """Return light mixtures of a few inks, as in skin, sky and greys. One ink gives none."""
    shape = (2 * count * _CANDIDATES_PER_PATCH, legal.count)
    drawn = rng.random(shape) * (rng.random(shape) < 0.5)
    drawn = drawn[np.count_nonzero(drawn, axis=1) > 1]
    totals = rng.uniform(*_HIGHLIGHT_TOTALS, (len(drawn), 1)) * legal.solid
    drawn = _rounded_down(drawn * totals / drawn.sum(axis=1, keepdims=True))
    return drawn[farthest_points(drawn, count, taken)]


def candidates(legal: LegalInks, count: int, rng: np.random.Generator) -> Inks:
    """Draw legal ink values to choose patches from."""
    drawn = random_legal(legal, count, rng)
    # Uniform mixtures of many inks are nearly all dark, but separations use few inks and tints.
    few_inks, tints, heavy, _ = np.array_split(drawn, 4)
    few_inks *= rng.random(few_inks.shape) < 0.6
    tints *= rng.random((len(tints), 1))
    heavy *= legal.total_limit / np.maximum(heavy.sum(axis=1, keepdims=True), 1e-9)
    return _rounded_down(np.minimum(drawn, legal.upper))


def just_past(legal: LegalInks, wider: LegalInks, count: int, rng: np.random.Generator) -> Inks:
    """Return patches, if any, that only the wider limits allow, spread along their edge."""
    drawn = candidates(wider, count * _CANDIDATES_PER_PATCH, rng)
    drawn = np.where(drawn > 0.9 * legal.upper, wider.upper, drawn)
    drawn *= np.minimum(1, wider.total_limit / np.maximum(drawn.sum(axis=1, keepdims=True), 1e-9))
    drawn = _rounded_down(np.vstack([solids(wider), drawn]))
    past = drawn[~legal.allows(drawn)]
    return past[farthest_points(past, count, paper(legal))]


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
