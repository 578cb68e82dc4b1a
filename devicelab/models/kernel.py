"""The prior of the Gaussian process: how alike two patches are expected to be.

With a and a' the effective coverages of two patches, each ink gives the factor

    (1 - fade a)(1 - fade a') + spread^2 a a' + sum over k of ripple_k^2 w_k(a) w_k(a'),

where w_k(a) = 4 a (1 - a) T_k(2 a - 1) and T_k is a Chebyshev polynomial. The covariance is the
product of these factors plus a local Matern 5/2 term, which dims as ink darkens the paper.
Without ripple and local term it spans exactly the Demichel weights, so the process is then the
Neugebauer model with unknown primaries. Stored models depend on this definition.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.chebyshev import chebder, chebvander

from devicelab.core.arrays import Floats
from devicelab.models.coverage import bernstein, effective_coverage

_BLOCK_VALUES = 32_000  # worked on at once, so that they stay in the processor's cache


@dataclass(frozen=True, slots=True, eq=False)
class Placed:
    """Patches as a kernel sees them."""

    coverage: Floats  # patches by inks
    features: Floats  # inks by patches by terms; an ink's factor is their dot product
    position: Floats  # patches by inks, in lengths of the local term
    amplitude: Floats  # of the local term at each patch

    def __getitem__(self, rows: slice) -> "Placed":
        return Placed(
            self.coverage[rows], self.features[:, rows], self.position[rows], self.amplitude[rows]
        )

    def __len__(self) -> int:
        return len(self.coverage)

    def variance(self) -> Floats:
        return np.asarray((self.features**2).sum(axis=2).prod(axis=0) + self.amplitude**2)

    def covariance(self, other: "Placed") -> Floats:
        whole = np.empty((len(self), len(other)))
        step = max(_BLOCK_VALUES // len(other), 16)
        for start in range(0, len(self), step):
            ours = self[start : start + step]
            product = ours.features[0] @ other.features[0].T
            for left, right in zip(ours.features[1:], other.features[1:], strict=True):
                product *= left @ right.T
            distance, decay = _local_parts(ours, other)
            whole[start : start + step] = product + decay * (1 + distance * (1 + distance / 3))
        return whole


@dataclass(frozen=True, slots=True, eq=False)
class Kernel:
    curves: Floats  # inks by control points
    fade: Floats  # for each ink, the share of the signal that its solid takes away; below 1
    spread: Floats  # for each ink, how far that share varies with the band and the other inks
    ripple: Floats  # inks by terms: how far a ramp bends away from a straight line
    sharpness: Floats  # for each ink, the square root of 5 over the length of the local term
    local: Floats  # the amplitude of the local term on bare paper; a scalar
    dimming: Floats  # the power of the faded signal that scales that amplitude; a scalar

    def place(self, ink: Floats) -> Placed:
        coverage = effective_coverage(ink, self.curves)
        column = coverage.T[..., None]
        faded = 1 - self.fade[:, None, None] * column
        rippled = self.ripple[:, None] * _waves(coverage.T, self.ripple.shape[1])
        return Placed(
            coverage=coverage,
            features=np.concatenate([faded, self.spread[:, None, None] * column, rippled], axis=2),
            position=coverage * self.sharpness,
            amplitude=self.local * faded[..., 0].prod(axis=0) ** self.dimming,
        )

    def gradient(self, ink: Floats, by_covariance: Floats) -> "Kernel":
        """The gradient of a loss by each field, from its (symmetric) gradient by the covariance."""
        placed = self.place(ink)
        coverage, terms = placed.coverage.T, self.ripple.shape[1]
        by_features = _by_features(placed.features, by_covariance)
        by_position, by_log_amplitude = _by_local_term(placed, by_covariance)
        faded = placed.features[..., 0]
        by_faded = by_features[..., 0] + by_log_amplitude * self.dimming / faded
        by_spread, by_rippled = by_features[..., 1], by_features[..., 2:]
        by_coverage = (
            by_position.T * self.sharpness[:, None]
            - by_faded * self.fade[:, None]
            + by_spread * self.spread[:, None]
            + (by_rippled * self.ripple[:, None] * _wave_slopes(coverage, terms)).sum(axis=2)
        )
        return Kernel(
            curves=np.einsum("ip,pic->ic", by_coverage, bernstein(ink, self.curves.shape[1] - 1)),
            fade=-(by_faded * coverage).sum(axis=1),
            spread=(by_spread * coverage).sum(axis=1),
            ripple=(by_rippled * _waves(coverage, terms)).sum(axis=1),
            sharpness=(by_position.T * coverage).sum(axis=1),
            local=by_log_amplitude.sum() / self.local if self.local else np.zeros(()),
            dimming=by_log_amplitude @ np.log(faded).sum(axis=0),
        )


def _waves(coverage: Floats, terms: int) -> Floats:
    """Bends that leave paper and solid as they are, on a new last axis."""
    arch = 4 * coverage * (1 - coverage)
    return np.asarray(arch[..., None] * chebvander(2 * coverage - 1, terms - 1))


def _wave_slopes(coverage: Floats, terms: int) -> Floats:
    centred = 2 * coverage - 1
    polynomials = chebvander(centred, terms - 1)
    slopes = polynomials[..., :-1] @ chebder(np.eye(terms))
    column = centred[..., None]
    return np.asarray(2 * (1 - column**2) * slopes - 4 * column * polynomials)


def _local_parts(ours: Placed, theirs: Placed) -> tuple[Floats, Floats]:
    """The distances, and the local term without its polynomial."""
    squared = (-2 * ours.position) @ theirs.position.T
    squared += (ours.position**2).sum(axis=1)[:, None]
    squared += (theirs.position**2).sum(axis=1)
    distance = np.sqrt(np.abs(squared, out=squared), out=squared)
    decay = np.exp(-distance)
    decay *= ours.amplitude[:, None]
    decay *= theirs.amplitude
    return distance, decay


def _by_features(features: Floats, by_covariance: Floats) -> Floats:
    gradient = np.empty_like(features)
    step = max(_BLOCK_VALUES // 2 // len(by_covariance), 16)
    for start in range(0, len(by_covariance), step):
        rows = slice(start, start + step)
        factors = [one[rows] @ one.T for one in features]
        # An ink's gradient needs the product of all other factors: those before it and after it.
        before = [2 * by_covariance[rows]]
        for factor in factors[:-1]:
            before.append(before[-1] * factor)
        after = np.ones_like(before[0])
        for ink in reversed(range(len(features))):
            gradient[ink, rows] = (before[ink] * after) @ features[ink]
            after *= factors[ink]
    return gradient


def _by_local_term(placed: Placed, by_covariance: Floats) -> tuple[Floats, Floats]:
    """The gradients by the positions and by the logarithms of the amplitudes."""
    distance, decay = _local_parts(placed, placed)
    decay *= by_covariance
    pull = decay * (1 + distance)
    pulled = pull.sum(axis=1)
    by_position = 2 / 3 * (pull @ placed.position - pulled[:, None] * placed.position)
    return by_position, 2 * (pulled + np.einsum("pq,pq,pq->p", decay, distance, distance) / 3)
