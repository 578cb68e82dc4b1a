"""Where a descent starts."""

from collections.abc import Callable
from itertools import product
from typing import cast

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.separation.baking.approximation import scattered
from devicelab.separation.forms import Forms
from devicelab.separation.limits import Limits
from devicelab.separation.solver.engine import band_scale, predicted

_LOWEST, _HIGHEST = np.array([5, -90, -80]), np.array([100, 90, 110])
_NODES = np.array([16, 19, 20])
_EXAMPLES, _ROUGH_EXAMPLES = 4000, 12000
_AT_ONCE = 64
_COMPONENTS = 12
_DARKEST = 0.002  # keeps a logarithm finite
_NOISE = 2e-4  # of reflectance: the regression must not lean on finer detail
_RIDGE = 0.1
_LOG_SLACK = 0.002  # how far a spectrum may lie beside all that is printable
_WILD = 10.0  # a start's miss, on the scale of L*
_STRANGE = 1.5  # in standard deviations of the examples


class Starts:
    """Continuous starts, interpolated between the answers for a coarse grid of colours."""

    def __init__(self, solve: Callable[[Floats], Floats]) -> None:
        """Fill a table of starts with `solve`, which gives coverages for Lab."""
        places = np.indices(tuple(_NODES)).reshape(3, -1).T / (_NODES - 1)
        self._table = np.ascontiguousarray(solve(_LOWEST + places * (_HIGHEST - _LOWEST)))

    def at(self, lab: Floats) -> Floats:
        place = np.clip((lab - _LOWEST) / (_HIGHEST - _LOWEST), 0, 1) * (_NODES - 1)
        below = np.minimum(place.astype(np.intp), _NODES - 2)
        above = (place - below).T.astype(np.float32)
        shares, strides = (1 - above, above), np.array([_NODES[1] * _NODES[2], _NODES[2], 1])
        first, found = below @ strides, np.zeros((self._table.shape[1], len(lab)), np.float32)
        for i, j, k in product((0, 1), repeat=3):
            corner = self._table.take(first + strides @ (i, j, k), axis=0)
            found += shares[i][0] * shares[j][1] * shares[k][2] * corner.T
        return cast(Floats, found.T)  # single, as the solver takes it


class SpectralStarts:
    """A quadratic from the densities of a spectrum to the coverages that print it.

    Heavy ink folds the gamut, and a start from the colour alone often ends behind the wrong fold.
    """

    def __init__(self, coverage: Floats, spectra: Floats) -> None:
        logs = _logs(spectra + _NOISE * np.random.RandomState(0).standard_normal(spectra.shape))
        self._mean = logs.mean(axis=1, keepdims=True)
        variances, vectors = np.linalg.eigh(np.cov(logs))
        whitening = vectors / np.sqrt(variances + _LOG_SLACK**2)
        self._whitening = whitening.T[::-1].astype(np.float32)
        terms = _squares(self._whitening @ (logs - self._mean)).astype(float)
        normal = terms @ terms.T + _RIDGE * np.eye(len(terms))
        self._weights = np.linalg.solve(normal, terms @ coverage).T.astype(np.float32)

    def at(self, spectra: Floats) -> tuple[Floats, Floats]:
        """Return coverages, and how unlike the printer's each spectrum is (1 is too unlike)."""
        scores = self._whitening @ (_logs(spectra) - self._mean)
        strangeness = np.einsum("bc,bc->c", scores, scores) / (len(scores) * _STRANGE**2)
        return np.clip(self._weights @ _squares(scores), 0, 1).T, strangeness


def _logs(spectra: Floats) -> Floats:
    """Return the logarithms of the spectra, bands by colours."""
    return np.asarray(np.log(np.maximum(spectra.T, 0, dtype=np.float32) + _DARKEST))


def _squares(scores: Floats) -> Floats:
    """Return rows of 1, the leading scores and all their products, with a column a colour."""
    leading = np.vstack([np.ones_like(scores[:1]), scores[:_COMPONENTS]])
    return np.vstack([score * leading[at:] for at, score in enumerate(leading)])


class Examples:
    """Legal mixtures with their colours, to start from."""

    def __init__(self, forms: Forms, limits: Limits) -> None:
        self._forms, curves = forms, forms.baked.curves
        count = _ROUGH_EXAMPLES if forms.rough else _EXAMPLES
        ink = scattered(count, curves, limits, np.random.RandomState(0))
        self._coverage = curves.coverage(ink)
        self._given = forms.exact(ink) if forms.rough else predicted(forms.spectral, self._coverage)
        self.darkest_l = float(self._given.lab[:, 0].min())
        self._spectral_starts: dict[bytes, SpectralStarts] = {}

    def for_spectra(
        self, spectra: Floats, band_weights: Floats, otherwise: Floats
    ) -> tuple[Floats, Floats]:
        """Return starting coverages, and how far, from 0 to 1, they fade to `otherwise`.

        The coverages are continuous in the spectra.
        """
        bands = band_weights > 0
        if (key := bands.tobytes()) not in self._spectral_starts:
            known = self._given.spectra[:, bands]
            self._spectral_starts[key] = SpectralStarts(self._coverage, known)
        own, doubt = self._spectral_starts[key].at(spectra[:, bands])
        given = predicted(self._forms.coarse_spectral, own).spectra
        misses = (given - spectra)[:, bands] * band_scale(spectra)
        doubt = doubt + np.einsum("cb,cb->c", misses, misses) / (bands.sum() * _WILD**2)
        faded = 1 - 1 / (1 + doubt[:, None] ** 2)
        return own + faded * (otherwise - own), faded

    def like_colours(self, lab: Floats, rank: int) -> Floats:
        """The coverages of the nearest example if `rank` is 0, of the next if it is 1."""
        return self._like(lab, self._given.lab[:, :3], rank)

    def like_spectra(self, spectra: Floats, band_weights: Floats, rank: int) -> Floats:
        return self._like(spectra * band_weights, self._given.spectra * band_weights, rank)

    def _like(self, wanted: Floats, known: Floats, rank: int) -> Floats:
        lengths, found = (known**2).sum(axis=1) / 2, []
        for some in np.array_split(wanted, len(wanted) // _AT_ONCE + 1):
            distances = lengths - some @ known.T
            for _ in range(rank):
                distances[np.arange(len(some)), distances.argmin(axis=1)] = np.inf
            found.append(distances.argmin(axis=1))
        return np.asarray(self._coverage[np.concatenate(found)])
