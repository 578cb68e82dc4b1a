"""A local term of a kernel: Matern 5/2 between positions, times an amplitude at each patch."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from devicelab.core.arrays import Floats


@dataclass(frozen=True, slots=True, eq=False)
class Local:
    position: Floats  # patches by axes, in units of the term's length over the square root of 5
    amplitude: Floats  # at each patch

    def __getitem__(self, rows: slice | NDArray[np.intp]) -> "Local":
        return Local(self.position[rows], self.amplitude[rows])

    def covariance(self, other: "Local") -> Floats:
        distance, decay = self._parts(other)
        return np.asarray(decay * (1 + distance * (1 + distance / 3)))

    def with_pull(self, other: "Local") -> tuple[Floats, Floats]:
        """Return the covariance, and the pull.

        The covariance's slope by our position is the pull times the way to the other position.
        """
        distance, decay = self._parts(other)
        pull = decay * (1 + distance) / 3
        return 3 * pull + decay * distance**2 / 3, pull

    def _parts(self, other: "Local") -> tuple[Floats, Floats]:
        """The distances, and the term without its polynomial."""
        squared = (-2 * self.position) @ other.position.T
        squared += (self.position**2).sum(axis=1)[:, None]
        squared += (other.position**2).sum(axis=1)
        distance = np.sqrt(np.abs(squared, out=squared), out=squared)
        decay = np.exp(-distance)
        decay *= self.amplitude[:, None]
        decay *= other.amplitude
        return distance, decay


class LocalGradient:
    """The gradient of a loss by a term's positions and amplitudes, summed strip by strip."""

    def __init__(self, term: Local) -> None:
        self._term = term
        self._anchors = np.column_stack([term.position, np.ones(len(term.position))])
        self._pulled = np.zeros_like(self._anchors)
        self.by_log_amplitude = np.zeros(len(term.position))

    def add(self, rows: slice, columns: slice, by_covariance: Floats) -> None:
        covariance, pull = self._term[rows].with_pull(self._term[columns])
        pull *= by_covariance
        self._pulled[rows] += pull @ self._anchors[columns]
        self._pulled[columns] += pull.T @ self._anchors[rows]
        covariance *= by_covariance
        self.by_log_amplitude[rows] += covariance.sum(axis=1)
        self.by_log_amplitude[columns] += covariance.sum(axis=0)

    @property
    def by_position(self) -> Floats:
        return np.asarray(self._pulled[:, :-1] - self._pulled[:, -1:] * self._term.position)
