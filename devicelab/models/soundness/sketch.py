"""A quick, stiff regression of colour on ink values, by which rows are judged.

It has the default model's kernel with fixed settings. Nothing is tuned, so it cannot explain
scrambled readings away, and a fit takes milliseconds.
"""

from dataclasses import dataclass

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.models.bands import bands_to_lab, lab_to_bands
from devicelab.models.kernel import Kernel
from devicelab.models.model import Indices, in_chunks
from devicelab.models.training import Mask

_ROOT = 3
_CENTRES = 160
_MOST_FITTED = 3000
_SAMPLE = 250
_NOISE = 0.008  # of a root, which is about one unit of L*
_DOT_GAINS = (-0.4, 0.0, 1.0, 3.0, 8.0)
_RIPPLE = 0.06 / np.arange(1, 11) ** 2  # ample, as the dot gain is only roughly known
_TREND = 0.2
_CHROMA_DAMPING = 0.045  # as in CIE94
_ROUNDS = 6
# Bounds on the usual error, in deviations. Readings that are mostly wrong must not set it.
_LEAST_SCALE, _MOST_SCALE = 0.3, 2.5
ODD = 4.0  # times the usual error
GROSS_ERROR = 5.0
_MOST_COST = float(np.log1p(6.0**2))


def _fixed_kernel(inks: int) -> Kernel:
    each, straight = np.ones(inks), np.tile([0.0, 1.0], (inks, 1))
    return Kernel(
        curves=straight,
        fade=0.5 * each,
        spread=0.223 * each,
        ripple=np.outer(each, _RIPPLE),
        tilt=0 * each,
        spacing=straight,
        sharpness=2.23 * each,
        crowding=np.zeros(()),
        crease=np.zeros(()),
        local=np.array(0.0275),
        dimming=0.4 * each,
        grey=np.zeros(3),
    )


def evened(lab: Floats) -> Floats:
    """Return Lab with its chroma damped, so that a distance is close to CIEDE2000."""
    chroma = _CHROMA_DAMPING * np.maximum(np.hypot(lab[..., 1], lab[..., 2]), 1e-9)[..., None]
    return np.concatenate([lab[..., :1], lab[..., 1:] * np.log1p(chroma) / chroma], axis=-1)


def distance(colours: Floats, others: Floats) -> Floats:
    return np.asarray(np.sqrt(np.square(colours - others).sum(axis=-1)))


def roots_of(lab: Floats) -> Floats:
    return np.asarray(np.maximum(lab_to_bands(lab), 0) ** (1 / _ROOT))


def colours_of(roots: Floats) -> Floats:
    return evened(bands_to_lab(np.maximum(roots, 0) ** _ROOT, None))


def trends(ink: Floats) -> Floats:
    """Return terms for the broad ways in which printers differ.

    Those are the paper, and each ink's strength and dot gain.
    """
    return np.column_stack([np.ones(len(ink)), ink, 4 * ink * (1 - ink)])


def some_rows(count: int, most: int) -> Indices:
    """Pick up to `most` rows at random, as even steps would fall in with a chart's grid."""
    return np.sort(np.random.RandomState(0).permutation(count)[:most])


def cost(ratio: Floats) -> Floats:
    """Return the cost of errors, given as ratios to the usual one. All gross ones cost alike."""
    return np.asarray(np.minimum(np.log1p(ratio**2), _MOST_COST))


@dataclass(frozen=True, slots=True, eq=False)
class Guess:
    """Each row's colour as the other rows predict it."""

    colours: Floats  # evened
    usual: Floats  # the error to expect of each
    errors: Floats

    @property
    def ratios(self) -> Floats:
        return self.errors / self.usual

    @property
    def gross(self) -> Mask:
        """The rows that have another colour altogether."""
        return np.asarray((self.ratios > ODD) & (self.errors > GROSS_ERROR))

    @property
    def misfit(self) -> float:
        return float(np.log1p(self.errors).mean())


@dataclass(frozen=True, slots=True, eq=False)
class Sketch:
    ink: Floats  # as a share of each ink's largest value
    features: Floats  # rows by terms, each with a weight that is standard normal
    noise: Floats  # the variance of each row, with what the features miss
    is_first: Mask  # of the rows with its ink values

    @classmethod
    def of(cls, ink: Floats, roots: Floats) -> "Sketch":
        """Build a sketch with the dot gain that suits a sample of the rows best."""
        ink = ink / np.maximum(ink.max(axis=0), 1e-9)
        rows = some_rows(len(ink), _CENTRES)

        def misfit(gain: float) -> float:
            return cls._with(ink[rows], gain).guess(roots[rows]).misfit

        return cls._with(ink, min(_DOT_GAINS, key=misfit))

    @classmethod
    def _with(cls, ink: Floats, gain: float) -> "Sketch":
        kernel = _fixed_kernel(ink.shape[1])
        coverage = ink * (1 + gain) / (1 + gain * ink)
        distinct, firsts = np.unique(coverage, axis=0, return_index=True)
        basis = kernel.place(distinct[some_rows(len(distinct), _CENTRES)])
        whitening = _whitening(basis.covariance(basis) + 1e-8 * np.eye(len(basis)))
        features = in_chunks(
            lambda part: kernel.place(part).covariance(basis) @ whitening, coverage
        )
        missed = kernel.place(coverage).variance() - np.square(features).sum(axis=1)
        features = np.hstack([features, _TREND * trends(ink)])
        return cls(
            ink, features, _NOISE**2 + np.maximum(missed, 0), np.isin(range(len(ink)), firsts)
        )

    def __len__(self) -> int:
        return len(self.noise)

    def guess(self, roots: Floats, say: Floats | Mask | None = None) -> Guess:
        """Predict each row's colour from the other rows, which `say` weighs from 0 to 1."""
        say = np.ones(len(self)) if say is None else say
        weights, whitening = self.posterior(say)
        whitened = self.features @ whitening
        fitted = whitened @ (whitened.T @ (weights[:, None] * roots))
        doubt = np.einsum("rt,rt->r", whitened, whitened)
        others_share = np.maximum(1 - weights * doubt, 1e-9)
        colours = colours_of(roots - (roots - fitted) / others_share[:, None])
        errors = distance(colours, colours_of(roots))
        deviation = 100 * np.sqrt(doubt / others_share + self.noise)
        heard = self.is_first & (say >= say[self.is_first].max() / 4)  # copies agree too well
        scale = np.clip(np.median((errors / deviation)[heard]), _LEAST_SCALE, _MOST_SCALE)
        return Guess(colours, scale * deviation, errors)

    def robust_guess(self, roots: Floats, start: Mask | None = None) -> Guess:
        """Guess repeatedly, giving rows less weight as they disagree with the rest."""
        guess = self.guess(roots, start)
        for _ in range(_ROUNDS):
            before, guess = guess, self.guess(roots, 1 / (1 + (guess.ratios / 2.5) ** 4) ** 2)
            if np.array_equal(before.ratios > ODD, guess.ratios > ODD) and guess.misfit > (
                before.misfit - 0.01
            ):
                break
        return guess

    def posterior(self, say: Floats | Mask) -> tuple[Floats, Floats]:
        """Each row's weight, and a root of the covariance of the terms' weights."""
        rows, weights = some_rows(len(self), _MOST_FITTED), np.zeros(len(self))
        weights[rows] = (say / self.noise)[rows]
        scaled = self.features[rows] * np.sqrt(weights[rows, None])
        return weights, _whitening(scaled.T @ scaled + np.eye(scaled.shape[1]))

    def sample(self) -> tuple[Indices, Floats]:
        """A sample of rows, and the matrix that gives their held-out errors, in deviations."""
        rows = some_rows(len(self), _SAMPLE)
        features = self.features[rows]
        precision = np.linalg.inv(features @ features.T + np.diag(self.noise[rows]))
        return rows, precision / np.sqrt(np.diag(precision))[:, None]


def _whitening(matrix: Floats) -> Floats:
    """A root of the inverse of a positive definite matrix."""
    from scipy.linalg import lapack

    return np.asarray(lapack.dtrtri(np.linalg.cholesky(matrix), lower=True)[0]).T
