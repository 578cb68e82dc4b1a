"""The change that a few new patches show.

Three broad bands, taken together, give its colour. Each narrow band alone gives the shape of the
spectrum, which is then tilted to that colour.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from devicelab.core.arrays import Floats
from devicelab.models.bands import cone_weights, from_roots, thirds, to_roots
from devicelab.models.change.sizes import drawn_factors
from devicelab.models.change.ways import (
    ACCOUNTS,
    Before,
    Site,
    broad_roots,
    cones_of,
    likenesses,
    ways_at,
)
from devicelab.models.model import Indices, in_chunks
from devicelab.models.settings import GENERAL_N
from devicelab.models.training import Training

_SIZING_PATCHES = 130
# The deviation of a root at white, for each unit of DE95: in all bands together, and in each.
_ROOTS_A_DE95 = (0.004, 0.0012)
_DIMMEST = 1e-5


@dataclass(frozen=True, slots=True, eq=False)
class Change:
    before: Before
    seen: Site
    pulls: tuple[list[Floats], list[Floats]]  # for broad and narrow bands: each way's weights
    held_out: Floats  # the bands of each patch, as predicted without it
    oddness: Floats  # how far each patch is from that, in deviations

    def reflectance(self, ink: Floats) -> Floats:
        """Predict the reflectance that the printer gives now, after the change."""
        return in_chunks(self._reflectance, ink)

    def _reflectance(self, ink: Floats) -> Floats:
        sites = self.before.sites(ink)
        alike = likenesses(sites[0], self.seen)
        broad, narrow = (
            site.roots
            + sum(
                (way.shapes * (alike[way.likeness] @ pull)).sum(axis=0)
                for way, pull in zip(ways_at(site), pulls, strict=True)
            )
            for site, pulls in zip(sites, self.pulls, strict=True)
        )
        return _in_colour(narrow, broad, self.before.wavelengths_nm)


def infer_change(before: Before, training: Training, de95: Floats) -> Change:
    """Infer how the printer has changed from new readings.

    `de95` is the old model's doubt at each row. Every row must have a reading.
    """
    nm = training.wavelengths_nm
    broad, narrow = before.sites(training.ink)
    residuals = broad_roots(training.bands, nm) - broad.roots
    doubt = de95 * np.cbrt(broad.roots[:, 1]) * np.sqrt((1 + 1 / training.readings) / 2)
    usual = np.array([(way.in_all_bands, way.in_each_band) for way in ways_at(broad)]) ** 2
    usual = np.vstack([usual, np.square(_ROOTS_A_DE95)])

    parts = np.array(list(_covariances(broad, doubt, usual)))
    accounts = np.repeat([*(way.account for way in ways_at(broad)), ""], (usual > 0).sum(axis=1))
    draws = _draws(parts, accounts, residuals, training.sampled_rows(_SIZING_PATCHES))

    weights, variances = np.zeros((*usual.shape, *residuals.shape)), usual.copy()
    missed, oddness = np.zeros_like(residuals), np.zeros(len(training))
    for factors in draws:
        inverse = np.linalg.inv(np.tensordot(factors, parts, 1))
        pull = (inverse @ residuals.ravel()).reshape(-1, 3)
        own = np.einsum("pcpd->pcd", inverse.reshape(len(training), 3, len(training), 3))
        miss = np.linalg.solve(own, pull[..., None])[..., 0]
        weights[usual > 0] += (usual[usual > 0] * factors)[:, None, None] * pull / len(draws)
        missed += miss / len(draws)
        oddness += np.sqrt(np.abs((miss * pull).sum(axis=1))) / len(draws)
    broad_pulls = [
        (way.shapes * joint).sum(axis=2, keepdims=True) + way.shapes * apart
        for way, (joint, apart) in zip(ways_at(broad), weights[:-1], strict=True)
    ]
    variances[usual > 0] *= np.sqrt(draws).mean(axis=0) ** 2
    narrow_pulls, narrow_held_out = _band_by_band(narrow, training, doubt, variances.sum(axis=1))
    held_out = _in_colour(narrow_held_out, broad.roots + residuals - missed, nm)
    return Change(before, broad, (broad_pulls, narrow_pulls), held_out, oddness)


def _draws(
    parts: Floats, accounts: NDArray[np.str_], residuals: Floats, patches: Indices
) -> Floats:
    """Draw factors for `parts` from these patches, for each account of the change in turn.

    An account's draws have 0 for the parts of its rival.
    """
    rows, draws = (3 * patches[:, None] + np.arange(3)).ravel(), []
    for account in ACCOUNTS:
        own = np.flatnonzero(np.isin(accounts, ["", account]))
        factors = drawn_factors(parts[np.ix_(own, rows, rows)], residuals[patches].ravel())
        draws.append(factors @ np.eye(len(parts))[own])
    return np.vstack(draws)


def _covariances(site: Site, doubt: Floats, variances: Floats) -> Iterator[Floats]:
    """Yield a covariance for each nonzero variance, with a patch's broad bands side by side."""
    alike, patches = likenesses(site, site), len(doubt)
    shapes = [(way.shapes, alike[way.likeness]) for way in ways_at(site)]
    shapes.append((np.ones((1, patches, 3)), np.diag(doubt**2)))
    for (shape, likeness), pair in zip(shapes, variances, strict=True):
        flat = shape.reshape(len(shape), -1)
        product = flat.T @ flat
        for variance, bands in zip(pair, (np.ones((3, 3)), np.eye(3)), strict=True):
            if variance:
                yield variance * product * np.kron(likeness, bands)


def _band_by_band(
    site: Site, training: Training, doubt: Floats, variances: Floats
) -> tuple[list[Floats], Floats]:
    """Regress each band alone, and return each way's weights and the held-out roots.

    Those are the roots of each patch as the other patches predict them.
    """
    roots = to_roots(training.bands, GENERAL_N)
    alike, ways = likenesses(site, site), list(ways_at(site))
    weights, held_out = np.empty_like(roots), np.empty_like(roots)
    for band in range(roots.shape[1]):
        covariance = np.diag(variances[-1] * doubt**2)
        for way, variance in zip(ways, variances[:-1], strict=True):
            shapes = np.ascontiguousarray(way.shapes[..., band])
            covariance += variance * (shapes.T @ shapes) * alike[way.likeness]
        inverse = np.linalg.inv(covariance)
        weights[:, band] = inverse @ (roots - site.roots)[:, band]
        held_out[:, band] = roots[:, band] - weights[:, band] / np.diag(inverse)
    sized = zip(ways, variances[:-1], strict=True)
    return [variance * way.shapes * weights for way, variance in sized], held_out


def _in_colour(narrow_roots: Floats, colour: Floats, wavelengths_nm: Floats | None) -> Floats:
    """Return the spectra, with each third scaled so that they have the broad roots in `colour`."""
    cones = cones_of(colour)
    if wavelengths_nm is None:
        return np.asarray(np.maximum(cones, 0))
    parts = (from_roots(narrow_roots, GENERAL_N) + _DIMMEST)[:, None] * thirds(wavelengths_nm)
    by_third = (parts @ cone_weights(wavelengths_nm)).transpose(0, 2, 1)
    scales = np.linalg.solve(by_third, cones[..., None])
    return np.asarray(np.maximum((parts * scales).sum(axis=1), 0))
