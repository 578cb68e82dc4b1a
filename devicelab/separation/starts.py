"""Where a descent starts."""

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.separation.baking.approximation import scattered
from devicelab.separation.forms import Forms
from devicelab.separation.limits import Limits
from devicelab.separation.solver.engine import band_scale, predicted

_EXAMPLES, _ROUGH_EXAMPLES = 4000, 12000
_AT_ONCE, _NEIGHBOURS = 64, 24
_COMPONENTS = 12
_DARKEST = 0.002  # keeps a logarithm finite
_NOISE = 2e-4  # of reflectance: the regression must not lean on finer detail
_RIDGE = 0.1
_LOG_SLACK = 0.002  # how far a spectrum may lie beside all that is printable
_WILD = 10.0  # a start's miss, on the scale of L*
_STRANGE = 1.5  # in standard deviations of the examples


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
        self.coverage = curves.coverage(ink)
        self._given = forms.exact(ink) if forms.rough else predicted(forms.spectral, self.coverage)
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
            self._spectral_starts[key] = SpectralStarts(self.coverage, known)
        own, doubt = self._spectral_starts[key].at(spectra[:, bands])
        given = predicted(self._forms.coarse_spectral, own).spectra
        misses = (given - spectra)[:, bands] * band_scale(spectra)
        doubt = doubt + np.einsum("cb,cb->c", misses, misses) / (bands.sum() * _WILD**2)
        faded = 1 - 1 / (1 + doubt[:, None] ** 2)
        return own + faded * (otherwise - own), faded

    def like_colours(self, lab: Floats, attempt: int) -> Floats:
        """Return the coverages of a near example, as unlike those of earlier attempts as can be.

        The nearest few may all lie behind one fold.
        """
        near = self._nearest(lab, self._given.lab[:, :3], max(_NEIGHBOURS, attempt + 1))
        found, apart = near[:, 0], np.full(near.shape[:2], np.inf)
        for _ in range(attempt):
            apart = np.minimum(apart, ((near - found[:, None]) ** 2).sum(axis=2))
            found = near[np.arange(len(near)), apart.argmax(axis=1)]
        return found

    def like_spectra(self, spectra: Floats, band_weights: Floats, attempt: int) -> Floats:
        """Return the coverages of the nearest example at attempt 0, and of the next at 1."""
        known = self._given.spectra * band_weights
        return self._nearest(spectra * band_weights, known, attempt + 1)[:, -1]

    def _nearest(self, wanted: Floats, known: Floats, count: int) -> Floats:
        """Return the coverages of the nearest examples in order, as rows by `count` by inks."""
        lengths, found = (known**2).sum(axis=1) / 2, []
        for some in np.array_split(wanted, len(wanted) // _AT_ONCE + 1):
            distances = (lengths - some @ known.T).astype(np.float32)
            near = np.argpartition(distances, count, axis=1)[:, :count]
            order = np.take_along_axis(distances, near, axis=1).argsort(axis=1)
            found.append(np.take_along_axis(near, order, axis=1))
        return np.asarray(self.coverage[np.concatenate(found)])
