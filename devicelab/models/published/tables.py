"""Look-up tables from ink values (Taplin 2001, equation 4.3)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from devicelab.core.arrays import Floats

_STEPS = 255
_LEAST_SLOPE = 1e-9  # so that the ends of a cell never have the same coverage


@dataclass(frozen=True, slots=True, eq=False)
class Tables:
    """One table for each ink, linear between the levels."""

    levels: Floats  # rising from 0 to 1
    values: Floats  # inks by levels, by anything further

    def __post_init__(self) -> None:
        rising = len(self.levels) > 1 and (np.diff(self.levels) > 0).all()
        if not rising or self.values.shape[1] != len(self.levels):
            raise ValueError("an impossible table")

    @classmethod
    def nominal(cls, solids: Floats) -> "Tables":
        return cls(np.array([0.0, 1.0]), np.column_stack([0 * solids, 1 / solids]))

    @classmethod
    def through(cls, levels: Sequence[Floats], areas: Sequence[Floats]) -> "Tables":
        """Build tables from rising splines through each ink's effective areas."""
        shared = np.unique(np.concatenate([np.linspace(0, 1, _STEPS + 1), *levels]).round(6))
        curves = [_rising_spline(*ink, shared) for ink in zip(levels, areas, strict=True)]
        return cls(shared, np.array(curves))

    def __call__(self, ink: Floats) -> Floats:
        """Interpolate the tables at `ink`, giving patches by inks by any further axes they have."""
        low, high, start, width = self._steps(ink)
        share = ((ink - start) / width).reshape(ink.shape + (1,) * (low.ndim - 2))
        return np.asarray(low + share * (high - low))

    def slope(self, ink: Floats) -> Floats:
        low, high, _, width = self._steps(ink)
        return np.asarray((high - low) / width)

    def _steps(self, ink: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        if ink.shape[1] != len(self.values):
            raise ValueError("the tables are for other inks")
        step = np.searchsorted(self.levels[1:-1], ink, side="right")
        inks = np.arange(len(self.values))
        low, high = self.values[inks, step], self.values[inks, step + 1]
        return low, high, self.levels[step], np.diff(self.levels)[step]


def _rising_spline(levels: Floats, areas: Floats, at: Floats) -> Floats:
    """Evaluate Taplin's cubic spline, or a monotone one where noise would make that turn back.

    Past the solid it goes on along its last step.
    """
    from scipy.interpolate import CubicSpline, PchipInterpolator
    from scipy.optimize import isotonic_regression

    areas = np.concatenate([[0], np.clip(isotonic_regression(areas[1:-1]).x, 0, 1), [1]])
    inside = np.minimum(at, levels[-1])
    curve = CubicSpline(levels, areas)(inside)
    if (np.diff(curve) < 0).any():
        curve = PchipInterpolator(levels, areas)(inside)
    last_slope = (areas[-1] - areas[-2]) / (levels[-1] - levels[-2])
    curve += last_slope * (at - inside)
    return np.asarray(curve + _LEAST_SLOPE * (at / levels[-1] - curve))
