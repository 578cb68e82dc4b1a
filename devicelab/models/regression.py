"""Gaussian process regression with leave-one-out predictions (Rasmussen and Williams 2006)."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from devicelab.core.arrays import Floats
from devicelab.models.kernel import Kernel


@dataclass(frozen=True, slots=True, eq=False)
class Regression:
    """The prediction is `kernel.between(ink, centres) @ weights`."""

    centres: Floats
    weights: Floats
    held_out: Floats  # each patch as the others predict it
    held_out_variance: Floats  # of that prediction, without the patch's own noise


def invert(covariance: Floats) -> tuple[Floats, float]:
    """The inverse of a positive definite matrix, and the logarithm of its determinant."""
    factor, failed = lapack.dpotrf(covariance.T, lower=True)
    if failed:
        raise np.linalg.LinAlgError("The covariance is not positive definite.")
    log_determinant = 2 * np.log(np.diag(factor)).sum()
    half, _ = lapack.dpotri(factor, lower=True, overwrite_c=True)
    return half + np.tril(half, -1).T, log_determinant


def regress(kernel: Kernel, ink: Floats, values: Floats, noise: Floats) -> Regression:
    precision, _ = invert(kernel.between(ink, ink) + np.diag(noise))
    weights = precision @ values
    variance = 1 / np.diag(precision)
    return Regression(ink, weights, values - weights * variance[:, None], variance - noise)
