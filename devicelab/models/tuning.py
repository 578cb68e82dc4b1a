"""Choosing the settings of a Gaussian process by their marginal likelihood."""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from devicelab.core.arrays import Floats
from devicelab.models.bands import to_roots, visual_weights
from devicelab.models.regression import invert
from devicelab.models.settings import Settings
from devicelab.models.training import Training

TUNING_PATCHES = 300  # each step costs their cube, and more of them change little


def tune(start: Settings, sample: Training, n: float, evaluations: int) -> Settings:
    """The settings that suit all bands of `sample`, as far as the eye sees them."""
    values = to_roots(sample.bands, n) @ visual_weights(sample.wavelengths_nm)
    usual = Settings.usual(start.inks)
    return _descend(start, sample, values, usual, start.prior_precision, evaluations)


def specialize(general: Settings, sample: Training, values: Floats, evaluations: int) -> Settings:
    """Settings for one column of values. So little evidence may only adjust the general ones."""
    precision = 4 * general.prior_precision
    return _descend(general, sample, values[:, None], general, precision, evaluations)


def surprise(
    settings: Settings, ink: Floats, values: Floats, readings: Floats
) -> tuple[float, Floats]:
    """The negative log marginal likelihood for each column, less a constant, and its gradient.

    The columns share the kernel. Their covariance with each other takes its most likely value,
    so a faint signal such as a hue shift counts as much as a strong one.
    """
    kernel = settings.kernel
    placed = kernel.place(ink)
    precision, log_determinant = invert(placed.covariance(placed), settings.noise / readings)
    weights = precision @ values
    patches, columns = values.shape
    scatter = values.T @ weights
    floor = 1e-6  # keeps the scatter of a grey or blank set invertible
    scatter += (floor * np.trace(scatter) + 1e-12) * np.eye(columns)
    by_scatter = np.linalg.inv(scatter)
    by_scatter += floor * np.trace(by_scatter) * np.eye(columns)
    value = (log_determinant + patches / columns * np.linalg.slogdet(scatter)[1]) / 2
    by_covariance = (precision - weights @ (patches / columns * by_scatter) @ weights.T) / 2
    by_noise = float(np.diag(by_covariance) @ (1 / readings))
    return float(value), settings.gradient(kernel.gradient(ink, by_covariance), by_noise)


def _descend(
    start: Settings,
    sample: Training,
    values: Floats,
    expected: Settings,
    precision: Floats,
    evaluations: int,
) -> Settings:
    # The search takes far fewer steps when its variables have like scales.
    unit = np.diag(precision) ** -0.5

    def loss(scaled: Floats) -> tuple[float, Floats]:
        settings = replace(start, free=scaled * unit)
        value, gradient = surprise(settings, sample.ink, values, sample.readings)
        away = settings.free - expected.free
        return value + float(away @ precision @ away) / 2, (gradient + precision @ away) * unit

    found = minimize(
        loss,
        start.free / unit,
        jac=True,
        method="L-BFGS-B",
        bounds=start.bounds / unit[:, None],
        options={"maxfun": evaluations, "maxcor": 30, "ftol": 1e-6},
    )
    return replace(start, free=found.x * unit)
