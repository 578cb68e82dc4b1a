"""Gaussian process regression with leave-one-out predictions (Rasmussen and Williams 2006)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.models.bands import to_roots
from devicelab.models.kernel import Kernel, Placed
from devicelab.models.settings import Hyperparameters
from devicelab.models.training import Training

MOST_EXACT_PATCHES = 4000
SPARSE_CENTRES = 2000

_CHUNK_PATCHES = 2000
_JITTER = 1e-11  # of each variance: what rounding could take from it
_UNTRUSTED_READINGS = 1e-9  # so few that the row is predicted but has no say


@dataclass(frozen=True, slots=True, eq=False)
class Regression:
    """A prediction is the covariance with the centres, times the weights."""

    centres: Floats
    weights: Floats
    held_out: Floats  # each patch as the others predict it
    held_out_variance: Floats  # of that prediction, without the patch's own noise


def regress(
    settings: Hyperparameters, training: Training, n: float, *, rough: bool = False
) -> Regression:
    """Fit the n-th root of each band. `rough` takes a quarter of the time on a very large set."""
    noise = row_noise(settings, training)
    roots = to_roots(training.bands, n)
    if len(training) <= MOST_EXACT_PATCHES:
        return regress_exactly(settings.kernel, training.ink, roots, noise)
    centres = training.sample(SPARSE_CENTRES // 2 if rough else SPARSE_CENTRES).ink
    return regress_sparsely(settings.kernel, training.ink, roots, noise, centres)


def row_noise(settings: Hyperparameters, training: Training) -> Floats:
    return settings.noise / np.maximum(training.weights(), _UNTRUSTED_READINGS)


def inverse_factor(placed: Placed, noise: Floats) -> Floats:
    """The lower triangular W for which W.T @ W is the inverse of the covariance plus `noise`."""
    from scipy.linalg import cholesky, lapack

    covariance = placed.lower_covariance()
    np.fill_diagonal(covariance, np.diag(covariance) * (1 + _JITTER) + noise)
    factor = cholesky(covariance.T, overwrite_a=True, check_finite=False)
    return np.asarray(lapack.dtrtri(factor, overwrite_c=True)[0].T)


def regress_exactly(kernel: Kernel, ink: Floats, values: Floats, noise: Floats) -> Regression:
    whitening = inverse_factor(kernel.place(ink), noise)
    weights = whitening.T @ (whitening @ values)
    variance = 1 / np.einsum("pq,pq->q", whitening, whitening)
    held_out = values - weights * variance[:, None]
    return Regression(ink, weights, held_out, np.maximum(variance - noise, 0))


def regress_sparsely(
    kernel: Kernel, ink: Floats, values: Floats, noise: Floats, centres: Floats
) -> Regression:
    """Regress on every patch, but through `centres` alone (Snelson and Ghahramani 2006).

    Time grows in step with the patches, and memory with the square of the centres.
    """
    from scipy.linalg import cho_solve, cholesky, solve_triangular

    basis = kernel.place(centres)
    among_centres = basis.covariance(basis) + np.diag(100 * _JITTER * basis.variance())
    factor = cholesky(among_centres, lower=True)

    def chunks() -> Iterator[tuple[slice, Floats, Floats]]:
        """Yield rows, their features as columns, and the variance that the features miss."""
        for start in range(0, len(ink), _CHUNK_PATCHES):
            rows = slice(start, start + _CHUNK_PATCHES)
            placed = kernel.place(ink[rows])
            features = solve_triangular(factor, placed.covariance(basis).T, lower=True)
            yield rows, features, np.maximum(placed.variance() - (features**2).sum(axis=0), 0)

    information, evidence = np.eye(len(centres)), np.zeros((len(centres), values.shape[1]))
    for rows, features, missed in chunks():
        deviation = np.sqrt(noise[rows] + missed)
        features /= deviation
        information += features @ features.T
        evidence += features @ (values[rows] / deviation[:, None])
    posterior = cholesky(information, lower=True)
    coefficients = cho_solve((posterior, True), evidence)

    held_out, variance = np.empty_like(values), np.empty(len(ink))
    for rows, features, missed in chunks():
        doubt = (solve_triangular(posterior, features, lower=True) ** 2).sum(axis=0)
        others_share = 1 - doubt / (noise[rows] + missed)
        residuals = values[rows] - features.T @ coefficients
        held_out[rows] = values[rows] - residuals / others_share[:, None]
        variance[rows] = doubt / others_share + missed
    weights = solve_triangular(factor, coefficients, lower=True, trans="T")
    return Regression(centres, weights, held_out, variance)
