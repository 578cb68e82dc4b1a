"""The domains in which the models mix colours linearly, and the weights that they mix by."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from devicelab.core.arrays import Floats

DARKEST = 1e-4  # stands in for a reading of 0 where a formula divides by reflectance
_LIGHTEST = 10.0


class Domain(Protocol):
    def into(self, reflectance: Floats) -> Floats: ...

    def back(self, values: Floats) -> Floats: ...

    def back_slope(self, values: Floats) -> Floats: ...


@dataclass(frozen=True, slots=True)
class Roots:
    """Yule and Nielsen's R^(1/n). An n below 0 lies beyond Beer's law, which is infinite n."""

    n: float

    def __post_init__(self) -> None:
        if self.n == 0:
            raise ValueError("an impossible n")

    def into(self, reflectance: Floats) -> Floats:
        return np.asarray(np.maximum(reflectance, 0 if self.n > 0 else DARKEST) ** (1 / self.n))

    def back(self, values: Floats) -> Floats:
        return np.asarray(np.maximum(values, self._least) ** self.n)

    def back_slope(self, values: Floats) -> Floats:
        inside = values > self._least
        return np.where(inside, self.n * np.where(inside, values, 1) ** (self.n - 1), 0)

    @property
    def _least(self) -> float:
        return 0.0 if self.n > 0 else float(_LIGHTEST ** (1 / self.n))


@dataclass(frozen=True, slots=True, eq=False)
class Absorption:
    """Kubelka and Munk's K/S (Taplin 2001, equations 3.6 and 3.9).

    The formula cannot tell R from 1/R, so a band that a brightener lifts past 1 is scaled down.
    """

    white: Floats  # for each band, the reflectance that has no absorption

    @classmethod
    def on(cls, paper: Floats) -> "Absorption":
        return cls(np.maximum(paper, 1))

    def into(self, reflectance: Floats) -> Floats:
        share = np.clip(reflectance / self.white, DARKEST, 1)
        return np.asarray((1 - share) ** 2 / (2 * share))

    def back(self, values: Floats) -> Floats:
        ratio = np.maximum(values, 0)
        return np.asarray(self.white / (1 + ratio + np.sqrt(ratio * (ratio + 2))))

    def back_slope(self, values: Floats) -> Floats:
        ratio = np.where(values > 0, values, np.inf)
        return np.asarray(-self.back(values) / np.sqrt(ratio * (ratio + 2)))


def demichel(coverage: Floats) -> Floats:
    """The area of each primary, patches by 2^inks. Primary p holds ink i if bit i of p is set."""
    areas = np.ones((len(coverage), 1))
    for covered in coverage.T[..., None]:
        areas = np.hstack([areas * (1 - covered), areas * covered])
    return areas


def demichel_slopes(coverage: Floats) -> Floats:
    """Return the slope of each area by each coverage, patches by inks by primaries."""
    slopes = []
    for ink in np.eye(coverage.shape[1], dtype=bool):
        slopes.append(demichel(np.where(ink, 1, coverage)) - demichel(np.where(ink, 0, coverage)))
    return np.stack(slopes, axis=1)


def neugebauer_primaries(inks: int) -> Floats:
    """The ink values of all 2^inks overprints of solids, in the order of `demichel`."""
    return np.asarray((np.arange(2**inks)[:, None] >> np.arange(inks) & 1) * 1.0)
