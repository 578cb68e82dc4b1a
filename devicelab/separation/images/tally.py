"""Figures over all the pixels of a picture, in memory that does not grow with it."""

from typing import Any

import numpy as np

from devicelab.core.colorimetry import DIFFERENCE_NAME
from devicelab.separation.images.converters import Errors

_BINS_A_UNIT, _MOST_UNITS = 100, 200


class Tally:
    def __init__(self) -> None:
        self._counts = np.zeros(_BINS_A_UNIT * _MOST_UNITS, np.int64)
        self._sum = self._largest = self._in_gamut = 0.0
        self._rms_sum: float | None = None

    def add(self, errors: Errors) -> None:
        bins = np.minimum(errors.difference * _BINS_A_UNIT, len(self._counts) - 1).astype(int)
        self._counts += np.bincount(bins, minlength=len(self._counts))
        self._sum += float(errors.difference.sum(dtype=np.float64))
        self._largest = max(self._largest, float(errors.difference.max(initial=0)))
        self._in_gamut += int(errors.in_gamut.sum())
        if errors.spectral_rms is not None:
            self._rms_sum = (self._rms_sum or 0) + float(errors.spectral_rms.sum(dtype=np.float64))

    def figures(self) -> dict[str, Any]:
        pixels = int(self._counts.sum())
        top_of_bin = int(np.searchsorted(self._counts.cumsum(), 0.95 * pixels)) + 1
        return {
            "metric": DIFFERENCE_NAME,
            "pixels_judged": pixels,
            "mean": self._sum / pixels,
            "p95": min(top_of_bin / _BINS_A_UNIT, self._largest),
            "max": self._largest,
            "in_gamut_share": self._in_gamut / pixels,
            "spectral_rms": None if self._rms_sum is None else self._rms_sum / pixels,
        }
