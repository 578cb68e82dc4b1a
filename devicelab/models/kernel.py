"""The prior of the Gaussian process: how alike two patches are expected to be.

With a and a' the effective coverages of two patches, each ink gives the factor

    (1 - fade a)(1 - fade a') + spread^2 a a' + sum over k of ripple_k^2 w_k(a) w_k(a'),

where w_k(a) = 4 a (1 - a) T_k(2 a - 1) and T_k is a Chebyshev polynomial. The covariance is the
product of these factors plus a local Matern 5/2 term, which dims as ink darkens the paper.
Without ripple and local term it spans exactly the Demichel weights, so the process is then the
Neugebauer model with unknown primaries. Stored models depend on this definition.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.chebyshev import chebder, chebvander
from numpy.typing import NDArray

from devicelab.core.arrays import Floats
from devicelab.models.coverage import bernstein, coverage_slopes, effective_coverage

_BLOCK_VALUES = 32_000  # worked on at once, so that they stay in the processor's cache
_STRIP_PATCHES = 100


@dataclass(frozen=True, slots=True, eq=False)
class Placed:
    """Patches as a kernel sees them."""

    coverage: Floats  # patches by inks
    features: Floats  # inks by patches by terms; an ink's factor is their dot product
    position: Floats  # patches by inks, in lengths of the local term
    amplitude: Floats  # of the local term at each patch

    def __getitem__(self, rows: slice | NDArray[np.intp]) -> "Placed":
        return Placed(
            self.coverage[rows], self.features[:, rows], self.position[rows], self.amplitude[rows]
        )

    def __len__(self) -> int:
        return len(self.coverage)

    def variance(self) -> Floats:
        return np.asarray((self.features**2).sum(axis=2).prod(axis=0) + self.amplitude**2)

    def lower_covariance(self) -> Floats:
        """Return the covariance with itself at half the cost: only the lower triangle is valid."""
        whole = np.zeros((len(self), len(self)))
        for start in range(0, len(self), _STRIP_PATCHES):
            end = start + _STRIP_PATCHES
            whole[start:end, :end] = self[start:end].covariance(self[:end])
        return whole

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
    dimming: Floats  # for each ink, the power of its faded signal that scales that amplitude

    def place(self, ink: Floats) -> Placed:
        coverage = effective_coverage(ink, self.curves)
        column = coverage.T[..., None]
        faded = 1 - self.fade[:, None, None] * column
        rippled = self.ripple[:, None] * _waves(coverage.T, self.ripple.shape[1])
        return Placed(
            coverage=coverage,
            features=np.concatenate([faded, self.spread[:, None, None] * column, rippled], axis=2),
            position=coverage * self.sharpness,
            amplitude=self.local * (faded[..., 0].T ** self.dimming).prod(axis=1),
        )

    def with_slopes(self, ink: Floats, centres: Placed, weights: Floats) -> tuple[Floats, Floats]:
        """Return `covariance(centres) @ weights`, and its slope by each ink on a new last axis."""
        placed = self.place(ink)
        pace = np.empty_like(placed.features)  # of the features, by coverage
        pace[..., 0], pace[..., 1] = -self.fade[:, None], self.spread[:, None]
        pace[..., 2:] = self.ripple[:, None] * _wave_slopes(placed.coverage.T, self.ripple.shape[1])
        dimming = -self.dimming * self.fade / placed.features[..., 0].T
        distance, decay = _local_parts(placed, centres)
        local = (decay * (1 + distance * (1 + distance / 3))) @ weights
        pull = decay * (1 + distance) / 3
        factors = placed.features @ centres.features.transpose(0, 2, 1)
        slopes = local[..., None] * dimming[:, None]
        for at, others in _products_of_others(list(factors), np.ones_like(decay)):
            toward = centres.position[:, at] - placed.position[:, at, None]
            others *= pace[at] @ centres.features[at].T
            slopes[..., at] += (others + self.sharpness[at] * pull * toward) @ weights
        values = factors.prod(axis=0) @ weights + local
        return values, slopes * coverage_slopes(ink, self.curves)[:, None]

    def gradient(self, ink: Floats, by_covariance: Floats) -> "Kernel":
        """Return the gradient of a loss by each field, from its gradient by the covariance.

        `by_covariance` is symmetric, and only its lower triangle is read.
        """
        placed = self.place(ink)
        coverage, terms = placed.coverage.T, self.ripple.shape[1]
        by_features, by_position, by_log_amplitude = _by_placement(placed, by_covariance)
        faded = placed.features[..., 0]
        by_faded = by_features[..., 0] + by_log_amplitude * self.dimming[:, None] / faded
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
            dimming=np.log(faded) @ by_log_amplitude,
        )


def _waves(coverage: Floats, terms: int) -> Floats:
    """Return wave shapes of the coverage that are 0 at paper and solid, on a new last axis."""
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


def _products_of_others(factors: list[Floats], scale: Floats) -> Iterator[tuple[int, Floats]]:
    """Yield each ink with `scale` times the factors of all other inks, never dividing by 0."""
    before = [scale]
    for factor in factors[:-1]:
        before.append(before[-1] * factor)
    yield len(factors) - 1, before[-1]
    after = factors[-1]
    for ink in reversed(range(len(factors) - 1)):
        yield ink, before[ink] * after
        if ink:
            after = after * factors[ink]


def _by_placement(placed: Placed, by_covariance: Floats) -> tuple[Floats, Floats, Floats]:
    """The gradients by the features, the positions and the logarithms of the amplitudes."""
    by_features = np.zeros_like(placed.features)
    pulled, by_log_amplitude = np.zeros((len(placed), len(by_features) + 1)), np.zeros(len(placed))
    anchors = np.column_stack([placed.position, np.ones(len(placed))])
    step = max(_BLOCK_VALUES // len(placed), 16)
    for start in range(0, len(placed), step):
        # A strip of the lower triangle stands for its mirror image too.
        rows, columns = slice(start, start + step), slice(start + step)
        weight = 2 * by_covariance[rows, columns]
        weight[:, start:] = np.tril(weight[:, start:]) - np.diag(np.diag(weight[:, start:])) / 2
        factors = [one[rows] @ one[columns].T for one in placed.features]
        for ink, others in _products_of_others(factors, weight):
            by_features[ink, rows] += others @ placed.features[ink, columns]
            by_features[ink, columns] += others.T @ placed.features[ink, rows]
        distance, decay = _local_parts(placed[rows], placed[columns])
        decay *= weight
        pull = decay * (1 + distance)
        pulled[rows] += pull @ anchors[columns]
        pulled[columns] += pull.T @ anchors[rows]
        local = pull + decay * distance**2 / 3
        by_log_amplitude[rows] += local.sum(axis=1)
        by_log_amplitude[columns] += local.sum(axis=0)
    return by_features, (pulled[:, :-1] - pulled[:, -1:] * placed.position) / 3, by_log_amplitude
