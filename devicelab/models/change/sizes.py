"""How large each way of changing is.

A few dozen patches leave that in doubt, and the likeliest sizes stake all on one account of them.
So the sizes are averaged over their posterior, by Hamiltonian Monte Carlo (Neal 2011).
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize

from devicelab.core.arrays import Floats

_NOISES = 2  # the last of the parts; they do not grow with the change

_SPREAD = 1.3  # the deviation of the logarithm of each size
_SHARED_SPREAD = 1.3  # and that of all together
_FURTHEST = 4.0  # deviations
_EVALUATIONS = 50
_LEAPS, _LEAP = 8, 0.1
_USUAL_ROWS = 120  # so many get `_MOST_PATHS`; more leave less doubt, and cost their cube
_MOST_PATHS, _FEWEST_PATHS = 100, 4
_JITTER = 1e-10


class _Point(NamedTuple):
    away: Floats  # from the usual sizes, in deviations; the shared one last
    factors: Floats
    surprise: float
    gradient: Floats


def drawn_factors(parts: Floats, residuals: Floats) -> Floats:
    """Draw factors for the usual covariances in `parts`, so that their sum suits the residuals.

    The result is draws by parts.
    """
    rows, flat = len(residuals), parts.reshape(len(parts), -1)
    to_log_sizes = np.column_stack([_SPREAD * np.eye(len(parts)), np.zeros(len(parts))])
    to_log_sizes[:-_NOISES, -1] = _SHARED_SPREAD
    twice_below = np.triu(np.full((rows, rows), 2.0), 1) + np.eye(rows)

    def point(away: Floats) -> _Point:
        factors = np.exp(2 * to_log_sizes @ away)
        covariance = (factors @ flat).reshape(rows, rows)
        np.fill_diagonal(covariance, np.diag(covariance) * (1 + _JITTER))
        factor, _ = lapack.dpotrf(covariance.T, lower=True, overwrite_a=True)
        pull, _ = lapack.dpotrs(factor, residuals, lower=True)
        surprise = residuals @ pull / 2 + np.log(np.abs(np.diag(factor))).sum() + away @ away / 2
        inverse, _ = lapack.dpotri(factor, lower=True, overwrite_c=True)
        by_covariance = inverse.T * twice_below - np.outer(pull, pull)
        gradient = (factors * (flat @ by_covariance.ravel())) @ to_log_sizes + away
        return _Point(away, factors, surprise, gradient)

    def loss(away: Floats) -> tuple[float, Floats]:
        found = point(away)
        return found.surprise / rows, found.gradient / rows

    start, bounds = np.zeros(len(parts) + 1), [(-_FURTHEST, _FURTHEST)] * (len(parts) + 1)
    options = {"maxfun": _EVALUATIONS}
    here = point(minimize(loss, start, jac=True, bounds=bounds, options=options).x)

    random = np.random.RandomState(0)  # its stream is the same in every numpy
    paths = int(np.clip(_MOST_PATHS * (_USUAL_ROWS / rows) ** 2.5, _FEWEST_PATHS, _MOST_PATHS))
    drawn = []
    for _ in range(paths):
        speed = random.normal(size=len(start))
        leap = _LEAP * random.uniform(0.6, 1.4) * np.sqrt(_USUAL_ROWS / max(rows, _USUAL_ROWS / 2))
        there, energy = here, here.surprise + speed @ speed / 2
        for _ in range(_LEAPS):
            speed -= leap / 2 * there.gradient
            there = point(np.clip(there.away + leap * speed, -_FURTHEST, _FURTHEST))
            speed -= leap / 2 * there.gradient
        if np.log(random.rand()) < energy - there.surprise - speed @ speed / 2:
            here = there
        drawn.append(here.factors)
    return np.array(drawn)
