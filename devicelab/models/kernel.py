"""The prior of the Gaussian process: how alike two patches are expected to be.

With `a` the effective coverages, the covariance is a product with one factor for each ink,

    (1 - fade a)(1 - fade a') + spread^2 a a' + ripple^2 sum_k sin(k pi a) sin(k pi a') / k^4,

plus a Matern 5/2 term for what is local. Without ripple and local term it spans exactly the
Demichel weights, so the process is then the Neugebauer model with unknown primaries.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from devicelab.core.arrays import Floats
from devicelab.models.coverage import bernstein, effective_coverage

_HARMONICS = np.arange(1, 7)
_ROOT_5 = np.sqrt(5)


@dataclass(frozen=True, slots=True, eq=False)
class Kernel:
    curves: Floats  # inks by control points; the next four have one value an ink
    fade: Floats  # the share of the signal that a solid of the ink takes away
    spread: Floats  # how far that share varies with the band and with the other inks
    ripple: Floats  # how far a ramp of the ink bends away from a straight line
    sharpness: Floats  # one over the length of the local term
    local: Floats  # the variance of the local term; a scalar

    def between(self, ink: Floats, other_ink: Floats) -> Floats:
        ours, theirs = self._coverage(ink), self._coverage(other_ink)
        covariance = np.ones((len(ink), len(other_ink)))
        for left, right in zip(self._features(ours), self._features(theirs), strict=True):
            covariance *= left @ right.T
        distance = _ROOT_5 * cdist(ours * self.sharpness, theirs * self.sharpness)
        covariance += self.local * (1 + distance + distance**2 / 3) * np.exp(-distance)
        return covariance

    def variance(self, ink: Floats) -> Floats:
        features = self._features(self._coverage(ink))
        return np.asarray((features**2).sum(axis=2).prod(axis=0) + self.local)

    def gradient(self, ink: Floats, by_covariance: Floats) -> "Kernel":
        """The gradient of a loss by each field, from its gradient by `between(ink, ink)`."""
        coverage = self._coverage(ink)
        features = self._features(coverage)
        factors = features @ features.transpose(0, 2, 1)
        by_features = np.empty_like(features)
        for one in range(len(features)):
            others = by_covariance * np.delete(factors, one, axis=0).prod(axis=0)
            by_features[one] = 2 * others @ features[one]
        by_faded, by_spread, by_waves = (
            by_features[..., 0],
            by_features[..., 1],
            by_features[..., 2:],
        )
        angles = np.pi * coverage.T[..., None] * _HARMONICS

        place = coverage * self.sharpness
        distance = _ROOT_5 * cdist(place, place)
        decay = by_covariance * np.exp(-distance)
        pull = -10 / 3 * self.local * decay * (1 + distance)
        by_place = pull.sum(axis=1)[:, None] * place - pull @ place

        by_coverage = (
            by_place * self.sharpness
            - by_faded.T * self.fade
            + by_spread.T * self.spread
            + (by_waves * np.cos(angles) * np.pi / _HARMONICS).sum(axis=2).T * self.ripple
        )
        return Kernel(
            curves=np.einsum("pi,pic->ic", by_coverage, bernstein(ink, self.curves.shape[1] - 1)),
            fade=-(by_faded * coverage.T).sum(axis=1),
            spread=(by_spread * coverage.T).sum(axis=1),
            ripple=(by_waves * np.sin(angles) / _HARMONICS**2).sum(axis=(1, 2)),
            sharpness=(by_place * coverage).sum(axis=0),
            local=(decay * (1 + distance + distance**2 / 3)).sum(),
        )

    def _coverage(self, ink: Floats) -> Floats:
        return effective_coverage(ink, self.curves)

    def _features(self, coverage: Floats) -> Floats:
        """Inks by patches by terms; each ink's factor is the dot product of these."""
        column = coverage.T[..., None]
        fade, spread, ripple = (v[:, None, None] for v in (self.fade, self.spread, self.ripple))
        waves = np.sin(np.pi * column * _HARMONICS) / _HARMONICS**2
        return np.concatenate([1 - fade * column, spread * column, ripple * waves], axis=2)
