"""Choosing the settings of a Gaussian process by their marginal likelihood."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.models.bands import to_roots, visual_weights
from devicelab.models.kernel import off_grey
from devicelab.models.regression import inverse_factor
from devicelab.models.settings import GREY_CHANNELS, Hyperparameters
from devicelab.models.training import Training

TUNING_PATCHES = 300  # each step costs their cube

_EVIDENCE = 3  # three columns say more than one, but they are not independent
_MOST_CHANCE = 8  # in the pull of the prior at one deviation
_MOST_LOSS = 0.02  # of log likelihood, for each patch
_NEAR_GREY = 0.05  # in ink values
_MOST_GREY_SHARE = 0.15


def tuning_sample(training: Training, most: int = TUNING_PATCHES) -> Training:
    """Pick trusted rows at random, but greys first: chance would leave too few for their term."""
    rows = training.sampled_rows(len(training))
    if training.ink.shape[1] == GREY_CHANNELS:
        greys = rows[off_grey(training.ink[rows]) < _NEAR_GREY][: int(_MOST_GREY_SHARE * most)]
        rows = np.concatenate([greys, rows[~np.isin(rows, greys)]])
    return training.select(rows[:most])


def seen_roots(sample: Training, n: float) -> Floats:
    """Return three columns that hold what the eye sees of the n-th roots."""
    return to_roots(sample.bands, n) @ visual_weights(sample.wavelengths_nm)


def tune(start: Hyperparameters, sample: Training, n: float, evaluations: int) -> Hyperparameters:
    """The settings that suit all bands of `sample`, as far as the eye sees them."""
    values, weights = seen_roots(sample, n), sample.weights()
    return _descend(
        lambda settings: surprise(settings, sample.ink, values, weights),
        start,
        start.expected,
        start.prior_precision / _EVIDENCE,
        len(sample),
        evaluations,
    )


def specialize(
    general: Hyperparameters, general_n: float, sample: Training, values: Floats, evaluations: int
) -> Hyperparameters:
    """Tune the hyperparameters for other `values` of the patches in `sample`.

    The general ones may rest on far more patches. So whatever `sample` would change in them anyway
    is its own chance, and only what `values` ask for beyond that counts.
    """
    weights, precision = sample.weights(), general.prior_precision
    _, chance = surprise(general, sample.ink, seen_roots(sample, general_n), weights)
    most = _MOST_CHANCE * np.sqrt(np.diag(precision))
    chance = np.clip(chance, -most, most)

    def loss(settings: Hyperparameters) -> tuple[float, Floats]:
        value, gradient = surprise(settings, sample.ink, values, weights)
        return value - float(chance @ settings.free), gradient - chance

    found = _descend(loss, general, general.free, precision, len(sample), evaluations)
    # On data with almost no noise the pull is no chance, and without it the search runs off.
    before, after = (surprise(each, sample.ink, values, weights)[0] for each in (general, found))
    return found if after < before + _MOST_LOSS * len(sample) else general


def surprise(
    settings: Hyperparameters, ink: Floats, values: Floats, readings: Floats
) -> tuple[float, Floats]:
    """The negative log marginal likelihood for each column, less a constant, and its gradient.

    The columns share the kernel. Their covariance with each other takes its most likely value,
    so a faint signal such as a hue shift counts as much as a strong one.
    """
    from scipy.linalg import blas, lapack

    kernel = settings.kernel
    whitening = inverse_factor(kernel.place(ink), settings.noise / readings)
    weights = whitening.T @ (whitening @ values)
    patches, columns = values.shape
    scatter = values.T @ weights
    floor = 1e-6  # keeps the scatter of a grey or blank set invertible
    scatter += (floor * np.trace(scatter) + 1e-12) * np.eye(columns)
    by_scatter = np.linalg.inv(scatter)
    by_scatter += floor * np.trace(by_scatter) * np.eye(columns)
    value = patches / columns * np.linalg.slogdet(scatter)[1] / 2 - np.log(np.diag(whitening)).sum()
    # Half the inverse covariance, less a product of the weights: in place, one triangle only.
    inverse, _ = lapack.dlauum(whitening.T, overwrite_c=True)
    scaled = weights @ (patches / columns * by_scatter)
    by_covariance = blas.dgemm(-0.5, scaled, weights.T, 0.5, inverse, overwrite_c=True).T
    by_noise = float(np.diag(by_covariance) @ (1 / readings))
    return float(value), settings.gradient(kernel.gradient(ink, by_covariance), by_noise)


def _descend(
    misfit: Callable[[Hyperparameters], tuple[float, Floats]],
    start: Hyperparameters,
    expected: Floats,
    precision: Floats,
    patches: int,
    evaluations: int,
) -> Hyperparameters:
    # The search takes far fewer steps when its variables have like scales.
    from scipy.optimize import minimize

    unit = np.diag(start.prior_precision) ** -0.5

    def loss(scaled: Floats) -> tuple[float, Floats]:
        settings = replace(start, free=scaled * unit)
        value, gradient = misfit(settings)
        away = settings.free - expected
        value, gradient = value + float(away @ precision @ away) / 2, gradient + precision @ away
        # The first step is as long as the gradient, which grows with the patches.
        return value / patches, gradient * unit / patches

    found = minimize(
        loss,
        start.free / unit,
        jac=True,
        method="L-BFGS-B",
        bounds=start.bounds / unit[:, None],
        options={"maxfun": evaluations, "maxcor": 30, "ftol": 1e-6, "gtol": 0},
    )
    return replace(start, free=found.x * unit)
