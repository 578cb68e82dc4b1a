"""The Yule-Nielsen spectral Neugebauer model (Taplin 2001) from scattered patches.

Most primaries cannot be printed under an ink limit, so all are estimated by regression from the
scattered patches, as in Chen, Berns and Taplin 2004. The regression is regularized toward inks
that multiply. It is solved as a Gaussian process, which costs the same for 4096 primaries as for 2.
"""

from dataclasses import dataclass, replace

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import spectral_rms
from devicelab.models.bands import from_roots
from devicelab.models.coverage import effective_coverage
from devicelab.models.published.mixing import demichel, neugebauer_primaries
from devicelab.models.regression import regress
from devicelab.models.settings import Hyperparameters
from devicelab.models.training import Training
from devicelab.models.tuning import TUNING_PATCHES, tune

USUAL_N = 2.0

_LARGEST_N = 20
_EVALUATIONS = 40


@dataclass(frozen=True, slots=True, eq=False)
class YuleNielsen:
    n: float
    curves: Floats  # inks by control points
    primary_roots: Floats  # primaries by bands: the n-th roots of their reflectance

    def reflectance(self, ink: Floats) -> Floats:
        areas = demichel(effective_coverage(ink, self.curves))
        return from_roots(areas @ self.primary_roots, self.n)

    def arrays(self) -> dict[str, Floats]:
        return {"n": np.array(self.n), "curves": self.curves, "primary_roots": self.primary_roots}

    @classmethod
    def from_arrays(cls, n: Floats, curves: Floats, primary_roots: Floats) -> "YuleNielsen":
        if n <= 0:
            raise ValueError("an impossible n")
        return cls(float(n), curves, primary_roots)


def train(
    training: Training, start: Hyperparameters, n: float | None
) -> tuple[YuleNielsen, Floats]:
    """Fit the model, and return it with each row as predicted without that row.

    If `n` is None, it is searched for.
    """
    sample, start = training.sample(TUNING_PATCHES), replace(start, neugebauer=True)
    if n is None:
        n, settings = _search_n(sample, start)
    else:
        settings = tune(start, sample, n, 2 * _EVALUATIONS)
    found, kernel = regress(settings, training, n), settings.kernel
    solids = kernel.place(neugebauer_primaries(settings.inks))
    primary_roots = solids.covariance(kernel.place(found.centres)) @ found.weights
    return YuleNielsen(n, kernel.curves, primary_roots), from_roots(found.held_out, n)


def _search_n(sample: Training, start: Hyperparameters) -> tuple[float, Hyperparameters]:
    """The n, with its own coverage curves, that has the least spectral RMS on held-out patches."""
    from scipy.optimize import minimize_scalar

    tried: dict[float, Hyperparameters] = {}

    def error(exponent: float) -> float:
        nearest = min(tried, key=lambda other: abs(other - exponent), default=exponent)
        n = 1 / exponent
        tried[exponent] = tune(tried.get(nearest, start), sample, n, _EVALUATIONS)
        held_out = from_roots(regress(tried[exponent], sample, n).held_out, n)
        return float(spectral_rms(held_out, sample.bands).mean())

    best = minimize_scalar(error, bounds=(1 / _LARGEST_N, 1), options={"xatol": 0.01}).x
    return float(1 / best), tried[best]
