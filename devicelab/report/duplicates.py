"""Patches that have the same ink values as another."""

from dataclasses import dataclass

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import delta_e
from devicelab.core.measurements import Measurements
from devicelab.models.model import Indices

_ROUNDING = 1e-6


@dataclass(frozen=True, slots=True, eq=False)
class Duplicates:
    patches: Measurements
    colours: Indices  # copies of one colour have one number
    errors: Floats  # from the mean of their colour

    @classmethod
    def among(cls, patches: Measurements) -> "Duplicates | None":
        assert patches.device is not None
        _, colours, counts = np.unique(
            patches.device, axis=0, return_inverse=True, return_counts=True
        )
        colours = colours.ravel()
        rows = np.flatnonzero(counts[colours] > 1)
        if not len(rows):
            return None
        means = np.array([np.bincount(colours, values) / counts for values in patches.lab.T]).T
        errors = delta_e(patches.lab[rows], means[colours[rows]])
        return cls(patches.select(rows.tolist()), colours[rows], errors)

    @property
    def are_identical(self) -> bool:
        """Whether the duplicates agree to within rounding.

        They do in data that was averaged or smoothed, which says nothing of a print's scatter.
        """
        return bool(self.errors.max() < _ROUNDING)
