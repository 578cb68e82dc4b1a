"""The terms of a polynomial in several inks: products of Chebyshev polynomials of coverage."""

import heapq
from functools import cached_property

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from numpy.typing import NDArray

from devicelab.core.arrays import Floats
from devicelab.separation.baking.ridge import TONES, Ridge

HIGHEST_DEGREE = 24

_FIRST_DEGREE_COST = 0.6  # of 1: halftones are nearly linear in each ink, so those terms lead


class Terms:
    """A polynomial's terms, simplest first, so that the first few are a polynomial too.

    In `values` and in all weights, the tones of a ridge come before them.
    """

    def __init__(self, degrees: NDArray[np.intp], ridge: Ridge | None = None) -> None:
        self.degrees, self.ridge = degrees, ridge  # the degrees are terms by inks
        self.tones = TONES if ridge else 0

    @classmethod
    def simplest(cls, count: int, used: NDArray[np.bool_], ridge: Ridge | None = None) -> "Terms":
        waiting: list[tuple[float, tuple[int, ...]]] = [(0.0, (0,) * len(used))]
        seen, found = set(), list[tuple[int, ...]]()
        while waiting and len(found) < count:
            cost, term = heapq.heappop(waiting)
            found.append(term)
            for ink in np.flatnonzero(used).tolist():
                raised = _with(term, ink, term[ink] + 1)
                if raised not in seen and term[ink] < HIGHEST_DEGREE:
                    seen.add(raised)
                    dearer = cost + (1 if term[ink] else _FIRST_DEGREE_COST)
                    heapq.heappush(waiting, (round(dearer, 3), raised))
        return cls(np.array(found), ridge)

    def __len__(self) -> int:
        return self.tones + len(self.degrees)

    @cached_property
    def _places(self) -> dict[tuple[int, ...], int]:
        return {tuple(term): place for place, term in enumerate(self.degrees.tolist())}

    @cached_property
    def recipe(self) -> NDArray[np.int32]:
        """The steps that build the terms, as terms by 2.

        Each term is an earlier term times one ink's polynomial of one degree.
        """
        steps = [(0, 0)]
        for term in list(self._places)[1:]:
            ink = max(at for at, degree in enumerate(term) if degree)
            steps.append((self._places[_with(term, ink, 0)], term[ink] * len(term) + ink))
        return np.array(steps, np.int32)

    def values(self, coverage: Floats) -> Floats:
        """Return the value of each term at these coverages, terms by patches."""
        single = chebvander(2 * coverage.T - 1, self.degrees.max()).transpose(2, 0, 1)
        single = single.reshape(-1, len(coverage))
        found = np.ones((len(self.degrees), len(coverage)))
        for place, (earlier, factor) in enumerate(self.recipe.tolist()):
            np.multiply(found[earlier], single[factor], out=found[place])
        return np.vstack([self.ridge.values(coverage), found]) if self.ridge else found

    def slopes(self, weights: Floats) -> Floats:
        """Return the weights of the derivatives by coverage, terms by inks by outputs.

        `weights` is terms by outputs. A ridge has no part in the result.
        """
        weights = weights[self.tones :]
        links = [
            (self._places[_with(term, ink, lower)], ink, place, degree * (4 if lower else 2))
            for term, place in list(self._places.items())[: len(weights)]
            for ink, degree in enumerate(term)
            for lower in range(degree - 1, -1, -2)
        ]
        lower, ink, place, factor = np.array(links).T
        found = np.zeros((lower.max() + 1, self.degrees.shape[1], weights.shape[1]))
        np.add.at(found, (lower, ink), factor[:, None] * weights[place])
        return found


def _with(term: tuple[int, ...], ink: int, degree: int) -> tuple[int, ...]:
    return (*term[:ink], degree, *term[ink + 1 :])
