"""The prior of the Gaussian process: how alike two patches are expected to be.

With a and a' the effective coverages of two patches, each ink gives the factor

    (1 - fade a)(1 - fade a') + spread^2 a a' + sum over k of ripple_k^2 w_k(a) w_k(a'),

where w_k(a) = 4 a (1 - a) exp(tilt (2 a - 1)) T_k(2 a - 1) and T_k is a Chebyshev polynomial. The
product of these factors, without ripple, spans exactly the Demichel weights: it is the Neugebauer
model with unknown primaries. Two Matern 5/2 terms are added to it.

The local term dims as ink darkens the paper. It has an axis for each ink, and one for the summed
coverage, since paper that fills up takes ink differently. With inks side by side, that axis tells
how much paper is bare. With three channels, a last axis is the least of them: an RGB driver takes
its black from that, so colour has a crease where two channels tie for it.

The grey term lives near equal values of the channels and varies along them, since RGB drivers mix
greys from other inks than the colours beside them. It is 0 on bare paper.

Stored models depend on this definition.
"""

from collections.abc import Iterator
from dataclasses import dataclass, fields

import numpy as np
from numpy.polynomial.chebyshev import chebder, chebvander
from numpy.typing import NDArray

from devicelab.core.arrays import Floats
from devicelab.models.coverage import bernstein, coverage_slopes, effective_coverage
from devicelab.models.local_terms import Local, LocalGradient

_BLOCK_VALUES = 32_000  # worked on at once, so that they stay in the processor's cache
_STRIP_PATCHES = 100
_ONSET = 0.02  # the mean ink value at which the grey term has half its amplitude
_LEAST_EXPONENT = -100  # smaller amplitudes would give subnormal products, which are very slow


@dataclass(frozen=True, slots=True, eq=False)
class Placed:
    """Patches as a kernel sees them."""

    coverage: Floats  # patches by inks
    features: Floats  # inks by patches by terms; an ink's factor is their dot product
    terms: tuple[Local, ...]  # the local term, and the grey term if the kernel has one

    def __getitem__(self, rows: slice | NDArray[np.intp]) -> "Placed":
        terms = tuple(term[rows] for term in self.terms)
        return Placed(self.coverage[rows], self.features[:, rows], terms)

    def __len__(self) -> int:
        return len(self.coverage)

    def variance(self) -> Floats:
        product = (self.features**2).sum(axis=2).prod(axis=0)
        return np.asarray(product + sum(term.amplitude**2 for term in self.terms))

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
            block = ours.features[0] @ other.features[0].T
            for left, right in zip(ours.features[1:], other.features[1:], strict=True):
                block *= left @ right.T
            for term, theirs in zip(ours.terms, other.terms, strict=True):
                block += term.covariance(theirs)
            whole[start : start + step] = block
        return whole


@dataclass(frozen=True, slots=True, eq=False)
class Kernel:
    curves: Floats  # inks by control points
    fade: Floats  # for each ink, the share of the signal that its solid takes away; below 1
    spread: Floats  # for each ink, how far that share varies with the band and the other inks
    ripple: Floats  # inks by terms: how far a ramp bends away from a straight line
    tilt: Floats  # for each ink, how far the ripple leans toward the solid
    spacing: Floats  # inks by control points: the curves that place patches on the local axes
    sharpness: Floats  # for each ink, the square root of 5 over the length of the local term
    crowding: Floats  # the same for the summed coverage; a scalar
    crease: Floats  # the same for the least ink value; a scalar, and 0 for none
    local: Floats  # the amplitude of the local term on bare paper; a scalar
    dimming: Floats  # for each ink, the power of its faded signal that scales that amplitude
    grey: Floats  # the grey term's amplitude, 1 over its width, and its sharpness; 0 for none

    def arrays(self) -> dict[str, Floats]:
        return {part.name: getattr(self, part.name) for part in fields(self)}

    @classmethod
    def from_arrays(cls, **arrays: Floats) -> "Kernel":
        """Build a kernel from `arrays`, or from the fewer that formats 1 and 2 stored."""
        if "spacing" not in arrays:
            arrays |= {"spacing": arrays["curves"], "tilt": 0 * arrays["fade"]}
            arrays |= {"crowding": np.zeros(()), "crease": np.zeros(()), "grey": np.zeros(3)}
        return cls(**arrays)

    def place(self, ink: Floats) -> Placed:
        coverage = effective_coverage(ink, self.curves)
        column = coverage.T[..., None]
        faded = 1 - self.fade[:, None, None] * column
        rippled = self._ripple_at(column) * _waves(coverage.T, self.ripple.shape[1])
        features = np.concatenate([faded, self.spread[:, None, None] * column, rippled], axis=2)
        axes = effective_coverage(ink, self.spacing) * self.sharpness
        shared = self.crowding * coverage.sum(axis=1), self.crease * ink.min(axis=1)
        local = Local(
            np.column_stack([axes, *shared]),
            self.local * (faded[..., 0].T ** self.dimming).prod(axis=1),
        )
        amplitude, narrowness, sharpness = self.grey
        if not amplitude:
            return Placed(coverage, features, (local,))
        tone, exponent = _off_paper(ink.mean(axis=1)), -((narrowness * off_grey(ink)) ** 2)
        nearness = np.exp(np.maximum(exponent, _LEAST_EXPONENT))
        grey = Local(sharpness * tone[:, None], amplitude * nearness * tone / (tone + _ONSET))
        return Placed(coverage, features, (local, grey))

    def with_slopes(self, ink: Floats, centres: Placed, weights: Floats) -> tuple[Floats, Floats]:
        """Return `covariance(centres) @ weights`, and its slope by each ink on a new last axis."""
        placed, by_ink = self.place(ink), coverage_slopes(ink, self.curves)
        pace = self._feature_slopes(placed) * by_ink.T[..., None]
        factors = placed.features @ centres.features.transpose(0, 2, 1)
        values = factors.prod(axis=0) @ weights
        slopes, pulls = np.zeros((*values.shape, ink.shape[1])), []
        for ours, theirs, (moving, growing) in zip(
            placed.terms, centres.terms, self._term_slopes(ink, placed, by_ink), strict=False
        ):
            covariance, pull = ours.with_pull(theirs)
            values += (own := covariance @ weights)
            slopes += own[..., None] * growing[:, None]
            pulls.append((pull, moving, ours.position, theirs.position))
        for at, others in _products_of_others(list(factors), np.ones_like(factors[0])):
            others *= pace[at] @ centres.features[at].T
            for pull, moving, here, there in pulls:
                toward = moving[:, at] @ there.T - (moving[:, at] * here).sum(axis=1)[:, None]
                others += pull * toward
            slopes[..., at] += others @ weights
        return values, slopes

    def gradient(self, ink: Floats, by_covariance: Floats) -> "Kernel":
        """Return the gradient of a loss by each field, from its gradient by the covariance.

        `by_covariance` is symmetric, and only its lower triangle is read.
        """
        placed = self.place(ink)
        coverage, faded = placed.coverage.T, placed.features[..., 0]
        by_features, (local, *grey) = _by_placement(placed, by_covariance)
        by_axes, (by_summed, by_least) = local.by_position[:, :-2], local.by_position[:, -2:].T
        by_faded = local.by_log_amplitude * self.dimming[:, None] / faded
        by_coverage = (
            (by_features * self._feature_slopes(placed)).sum(axis=2)
            - by_faded * self.fade[:, None]
            + by_summed * self.crowding
        )
        by_rippled = by_features[..., 2:]
        leaning = _leaning(self.tilt, coverage[..., None])
        controls = bernstein(ink, self.curves.shape[1] - 1)
        by_spacing = np.einsum("pi,pic->ic", by_axes, controls)
        return Kernel(
            curves=np.einsum("ip,pic->ic", by_coverage, controls),
            fade=-((by_features[..., 0] + by_faded) * coverage).sum(axis=1),
            spread=(by_features[..., 1] * coverage).sum(axis=1),
            ripple=(by_rippled * leaning * _waves(coverage, self.ripple.shape[1])).sum(axis=1),
            tilt=np.einsum("ipt,ipt,ip->i", by_rippled, placed.features[..., 2:], 2 * coverage - 1),
            spacing=by_spacing * self.sharpness[:, None],
            sharpness=(by_spacing * self.spacing).sum(axis=1),
            crowding=by_summed @ coverage.sum(axis=0),
            crease=by_least @ ink.min(axis=1),
            local=local.by_log_amplitude.sum() / self.local if self.local else np.zeros(()),
            dimming=np.log(faded) @ local.by_log_amplitude,
            grey=self._grey_gradient(ink, *grey) if grey else np.zeros(3),
        )

    def _grey_gradient(self, ink: Floats, found: LocalGradient) -> Floats:
        amplitude, narrowness, _ = self.grey
        return np.array(
            [
                found.by_log_amplitude.sum() / amplitude,
                -2 * narrowness * found.by_log_amplitude @ off_grey(ink) ** 2,
                found.by_position[:, 0] @ ink.mean(axis=1),
            ]
        )

    def _ripple_at(self, column: Floats) -> Floats:
        return self.ripple[:, None] * _leaning(self.tilt, column)

    def _feature_slopes(self, placed: Placed) -> Floats:
        """Return the slope of each feature by its ink's coverage."""
        coverage, slopes = placed.coverage.T, np.empty_like(placed.features)
        slopes[..., 0], slopes[..., 1] = -self.fade[:, None], self.spread[:, None]
        waving = self._ripple_at(coverage[..., None]) * _wave_slopes(coverage, self.ripple.shape[1])
        slopes[..., 2:] = waving + 2 * self.tilt[:, None, None] * placed.features[..., 2:]
        return slopes

    def _term_slopes(
        self, ink: Floats, placed: Placed, coverage_by_ink: Floats
    ) -> Iterator[tuple[Floats, Floats]]:
        """Yield the slopes by each ink of the local term, and then of the grey term.

        They are those of the position, patches by inks by axes, and of the amplitude's logarithm.
        """
        inks = ink.shape[1]
        axes = (coverage_slopes(ink, self.spacing) * self.sharpness)[..., None] * np.eye(inks)
        is_least = ink == ink.min(axis=1, keepdims=True)
        by_least = is_least / np.minimum(is_least.sum(axis=1, keepdims=True), 2)  # midway at a tie
        moving = np.dstack([axes, self.crowding * coverage_by_ink, self.crease * by_least])
        yield moving, -self.dimming * self.fade / placed.features[..., 0].T * coverage_by_ink
        _, narrowness, sharpness = self.grey
        tone = ink.mean(axis=1, keepdims=True)
        growing = _ONSET / (inks * _off_paper(tone) * (tone + _ONSET))
        yield np.full((*ink.shape, 1), sharpness / inks), growing - 2 * narrowness**2 * (ink - tone)


def off_grey(ink: Floats) -> Floats:
    """Return each patch's distance from the line on which all channels are equal."""
    return np.asarray(np.linalg.norm(ink - ink.mean(axis=1, keepdims=True), axis=1))


def _off_paper(tone: Floats) -> Floats:
    """Move a tone of 0 just aside, where the logarithm of the grey amplitude has a slope."""
    return np.where(tone == 0, 1e-12, tone)


def _leaning(tilt: Floats, column: Floats) -> Floats:
    return np.asarray(np.exp(tilt[:, None, None] * (2 * column - 1)))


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


def _by_placement(placed: Placed, by_covariance: Floats) -> tuple[Floats, list[LocalGradient]]:
    """The gradients by the features and by each term."""
    by_features = np.zeros_like(placed.features)
    by_terms = [LocalGradient(term) for term in placed.terms]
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
        for by_term in by_terms:
            by_term.add(rows, columns, weight)
    return by_features, by_terms
