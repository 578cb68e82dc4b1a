"""From a plot's numbers to places in its picture."""

from dataclasses import dataclass, replace
from math import ceil, floor, log10

import numpy as np
from numpy.typing import ArrayLike

from devicelab.core.arrays import Floats
from devicelab.report.plots.plot import Axis

_LEAST_TICK_PX = 34
_OVERSHOOT = 0.06  # of a step: too little to give a whole step more room for
_MOST_STEPS = 10.5
_SLACK = 1e-6  # of a step, for rounding


@dataclass(frozen=True, slots=True)
class Scale:
    axis: Axis
    low: float
    high: float
    low_px: float
    high_px: float

    @classmethod
    def around(cls, values: Floats, axis: Axis, low_px: float, high_px: float) -> "Scale":
        if axis.names:
            return cls(axis, -0.5, len(axis.names) - 0.5, *sorted((low_px, high_px)))
        known = np.minimum(values[np.isfinite(values)], axis.most)
        reach = [*known, *(end for end in (axis.low, axis.high) if end is not None)] or [0.0]
        low, high = float(min(reach)), float(max(reach))
        if high - low < _SLACK:
            high = low + 1
        scale = cls(axis, low, high, low_px, high_px)
        if axis.tight:
            return scale
        step = scale._step
        first, last = floor(low / step + _OVERSHOOT), ceil(high / step - _OVERSHOOT)
        return replace(scale, low=step * first, high=step * last)

    @property
    def units_a_pixel(self) -> float:
        return (self.high - self.low) / abs(self.high_px - self.low_px)

    def widened_to(self, units_a_pixel: float) -> "Scale":
        more = (self.high - self.low) * (units_a_pixel / self.units_a_pixel - 1)
        below = 0 if self.axis.low == 0 else more / 2
        return replace(self, low=self.low - below, high=self.high + more - below)

    def place(self, values: ArrayLike) -> Floats:
        share = (np.minimum(np.asarray(values, np.float64), self.axis.most) - self.low) / (
            self.high - self.low
        )
        return self.low_px + share * (self.high_px - self.low_px)

    def ticks(self) -> list[tuple[float, str]]:
        if self.axis.names:
            return list(enumerate(self.axis.names))
        step, low = self._step, self.low if self.axis.signed else max(self.low, 0)
        counts = range(ceil(low / step - _SLACK), floor(self.high / step + _SLACK) + 1)
        return [(n * step, f"{n * step:g}".replace("-", "\N{MINUS SIGN}")) for n in counts]

    @property
    def _step(self) -> float:
        return round_number(
            max(_LEAST_TICK_PX * self.units_a_pixel, (self.high - self.low) / _MOST_STEPS)
        )


def round_number(least: float) -> float:
    """The smallest of 1, 2 and 5 times a power of ten that is at least so large."""
    power = 10.0 ** floor(log10(least))
    return next(power * times for times in (1, 2, 5, 10) if power * times >= least)
