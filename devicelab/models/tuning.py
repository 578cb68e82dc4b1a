"""Choosing a kernel and a noise level by their marginal likelihood."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from devicelab.core.arrays import Floats
from devicelab.models.coverage import curves_from_slopes, slope_gradient
from devicelab.models.kernel import Kernel
from devicelab.models.regression import invert

_STEPS = 7


@dataclass(frozen=True, slots=True, eq=False)
class Settings:
    free: Floats
    plain: bool = False

    @classmethod
    def first_guess(cls, inks: int, plain: bool = False) -> "Settings":
        row = [0.5, -1.5, -3.5, 0.0, *[0.0] * _STEPS]
        return cls(np.array([*row * inks, -8.0, -10.0]), plain)

    @property
    def noise(self) -> float:
        return float(np.exp(self.free[-1]))

    @property
    def kernel(self) -> Kernel:
        rows = self.free[:-2].reshape(-1, 4 + _STEPS)
        return Kernel(
            curves=curves_from_slopes(rows[:, 4:]),
            fade=rows[:, 0],
            spread=np.exp(rows[:, 1]),
            ripple=np.exp(rows[:, 2]) * (not self.plain),
            sharpness=np.exp(rows[:, 3]),
            local=np.exp(self.free[-2]) * (not self.plain),
        )


def loss(settings: Settings, ink: Floats, values: Floats) -> tuple[float, Floats]:
    kernel = settings.kernel
    covariance = kernel.between(ink, ink) + settings.noise * np.eye(len(ink))
    covariance += 1e-10 * np.diag(np.diag(covariance))
    precision, log_determinant = invert(covariance)
    weights = precision @ values
    scale = (weights * values).mean() + 1e-12
    by_covariance = (precision - weights @ weights.T / (scale * values.shape[1])) / 2
    by = kernel.gradient(ink, by_covariance)
    rows = np.column_stack(
        [
            by.fade,
            by.spread * kernel.spread,
            by.ripple * kernel.ripple,
            by.sharpness * kernel.sharpness,
            slope_gradient(kernel.curves, by.curves),
        ]
    )
    gradient = np.append(rows, [by.local * kernel.local, np.trace(by_covariance) * settings.noise])
    away = settings.free - Settings.first_guess(ink.shape[1]).free
    value = (log_determinant + len(ink) * np.log(scale)) / 2 + away @ away / 8
    return value, gradient + away / 4


def tune(start: Settings, ink: Floats, values: Floats) -> Settings:
    rows = np.random.default_rng(0).permutation(len(ink))[:300]
    centre = Settings.first_guess(ink.shape[1]).free
    found = minimize(
        lambda free: loss(Settings(free, start.plain), ink[rows], values[rows]),
        start.free,
        jac=True,
        method="L-BFGS-B",
        bounds=np.column_stack([centre - 6, centre + 6]),
        options={"maxfun": 60},
    )
    return Settings(found.x, start.plain)
