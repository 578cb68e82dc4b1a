"""What a model is fitted to, and what a fit gives back."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from devicelab.core.arrays import Floats
from devicelab.models.bands import noise_share, visual_weights
from devicelab.models.model import Predictor

Mask: TypeAlias = NDArray[np.bool_]

_INK_DECIMALS = 6  # ink values that agree this far are repeats


@dataclass(frozen=True, slots=True, eq=False)
class Training:
    """The data that a model is fitted to, with one row for each distinct ink value."""

    ink: Floats  # 0 is bare paper
    bands: Floats  # the mean reflectance of the trusted readings
    readings: Floats  # how many those are; a row with none is only to be predicted
    wavelengths_nm: Floats | None

    def __len__(self) -> int:
        return len(self.ink)

    def weights(self) -> Floats:
        """Return each row's weight: its readings, over the share of the usual noise that it has."""
        luminance = self.bands @ visual_weights(self.wavelengths_nm)[:, 1]
        return self.readings / noise_share(luminance)

    def sampled_rows(self, most: int, seed: int = 0) -> NDArray[np.intp]:
        """Pick trusted rows at random.

        RandomState is used, since its stream is the same in every numpy.
        """
        shuffled = np.random.RandomState(seed).permutation(len(self))
        return np.asarray(shuffled[self.readings[shuffled] > 0][:most])

    def sample(self, most: int, seed: int = 0) -> "Training":
        return self.select(self.sampled_rows(most, seed))

    def select(self, rows: NDArray[np.intp]) -> "Training":
        return Training(self.ink[rows], self.bands[rows], self.readings[rows], self.wavelengths_nm)


@dataclass(frozen=True, slots=True, eq=False)
class Readings:
    """The rows of a measurement set, with those that repeat an ink value in one group."""

    distinct_ink: Floats
    group: NDArray[np.intp]  # for each row, its place in `distinct_ink`
    bands: Floats
    wavelengths_nm: Floats | None

    @classmethod
    def grouped(cls, ink: Floats, bands: Floats, wavelengths_nm: Floats | None) -> "Readings":
        distinct, group = np.unique(ink.round(_INK_DECIMALS), axis=0, return_inverse=True)
        return cls(distinct, group.ravel(), bands, wavelengths_nm)

    def pooled(self, trusted: Mask) -> Training:
        count = np.bincount(self.group, weights=trusted).astype(np.float64)
        total = np.zeros((len(count), self.bands.shape[1]))
        np.add.at(total, self.group[trusted], self.bands[trusted])
        means = total / np.maximum(count, 1)[:, None]
        return Training(self.distinct_ink, means, count, self.wavelengths_nm)


@dataclass(frozen=True, slots=True, eq=False)
class Trained:
    predictor: Predictor
    held_out: Floats  # the bands of each row of the training set, predicted without it
