"""The Yule-Nielsen spectral Neugebauer model (Taplin 2001, equations 4.1 to 4.3).

Most primaries cannot be printed under an ink limit, so all are estimated by regression from the
scattered patches, as in Chen, Berns and Taplin 2004. The regression is regularized toward inks
that multiply. It is solved as a Gaussian process, which costs the same for 4096 primaries as for 2.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize_scalar

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import spectral_rms
from devicelab.models.bands import from_roots
from devicelab.models.coverage import effective_coverage
from devicelab.models.regression import regress
from devicelab.models.settings import Settings
from devicelab.models.training import Trained, Training
from devicelab.models.tuning import TUNING_PATCHES, tune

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


def demichel(coverage: Floats) -> Floats:
    """The area of each primary, patches by 2^inks. Primary p holds ink i if bit i of p is set."""
    areas = np.ones((len(coverage), 1))
    for covered in coverage.T[..., None]:
        areas = np.hstack([areas * (1 - covered), areas * covered])
    return areas


def train(training: Training, start: Settings) -> Trained:
    n, settings = _search_n(training.sample(TUNING_PATCHES), replace(start, neugebauer=True))
    found, kernel = regress(settings, training, n), settings.kernel
    solids = (np.arange(2**settings.inks)[:, None] >> np.arange(settings.inks) & 1) * 1.0
    primary_roots = kernel.place(solids).covariance(kernel.place(found.centres)) @ found.weights
    return Trained(YuleNielsen(n, kernel.curves, primary_roots), from_roots(found.held_out, n))


def _search_n(sample: Training, start: Settings) -> tuple[float, Settings]:
    """The n, with its own coverage curves, that has the least spectral RMS on held-out patches."""
    tried: dict[float, Settings] = {}

    def error(exponent: float) -> float:
        nearest = min(tried, key=lambda other: abs(other - exponent), default=exponent)
        n = 1 / exponent
        tried[exponent] = tune(tried.get(nearest, start), sample, n, _EVALUATIONS)
        held_out = from_roots(regress(tried[exponent], sample, n).held_out, n)
        return float(spectral_rms(held_out, sample.bands).mean())

    best = minimize_scalar(error, bounds=(1 / _LARGEST_N, 1), options={"xatol": 0.01}).x
    return float(1 / best), tried[best]
