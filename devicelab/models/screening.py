"""Finding the readings that disagree grossly with the rest.

A Gaussian process judges for every kind of model, so that a stiff model's own misfit is never
blamed on a patch.
"""

from dataclasses import dataclass

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import delta_e
from devicelab.models.bands import bands_to_lab, from_roots, to_roots, visual_weights
from devicelab.models.regression import Regression, regress
from devicelab.models.settings import Settings
from devicelab.models.training import Mask, Readings, Training
from devicelab.models.tuning import TUNING_PATCHES, tune

_N = 3.0
_LEAST_ERROR = 2.0  # CIEDE2000; less is never gross
_GROSS_RATIO = 5.0  # times the median error to expect at that place and in that direction
_DOUBTFUL_RATIO = 3.2
_EVALUATIONS = 60
_MOST_TUNINGS = 3
_MOST_ROUNDS = 10


@dataclass(frozen=True, slots=True, eq=False)
class Screening:
    trusted: Mask  # for each row
    settings: Settings  # those of the judge: a good start for a model's own


def screen(readings: Readings) -> Screening:
    trusted = np.ones(len(readings.group), dtype=np.bool_)
    sample = readings.pooled(trusted).sample(TUNING_PATCHES)
    usual = Settings.usual(sample.ink.shape[1])
    settings = tune(usual, sample, _N, _EVALUATIONS)
    # Tuning explains a bad reading away as noise or a bend, so the verdict comes from settings
    # that were tuned without any doubtful one.
    trusted = _sift(readings, settings, trusted, _DOUBTFUL_RATIO)
    if trusted.all():
        return Screening(trusted, settings)
    for _ in range(_MOST_TUNINGS):
        tuned_on, sample = sample, readings.pooled(trusted).sample(TUNING_PATCHES)
        if not np.array_equal(sample.bands, tuned_on.bands):
            settings = tune(usual, sample, _N, _EVALUATIONS)
        before, trusted = trusted, _sift(readings, settings, trusted, _GROSS_RATIO)
        if trusted[before].all():
            break
    return Screening(trusted, settings)


def _sift(readings: Readings, settings: Settings, trusted: Mask, limit: float) -> Mask:
    """Drop the worst first, and take back neighbours that only looked bad beside them."""
    for _ in range(_MOST_ROUNDS):
        ratio = _error_ratios(readings, settings, trusted)
        cleared = ~trusted & (ratio <= limit)
        worst = trusted & (ratio > max(limit, ratio[trusted].max() / 2))
        if not cleared.any() and not worst.any():
            break
        trusted = (trusted | cleared) & ~(worst & ~_better_of_a_pair(readings, trusted, ratio))
    return trusted


def _better_of_a_pair(readings: Readings, trusted: Mask, ratio: Floats) -> Mask:
    """Two repeats that disagree accuse each other, and only one of them need be wrong."""
    highest = np.zeros(len(readings.distinct_ink))
    np.maximum.at(highest, readings.group[trusted], ratio[trusted])
    is_pair = np.bincount(readings.group, weights=trusted) == 2
    return np.asarray(is_pair[readings.group] & (ratio < highest[readings.group]))


def _error_ratios(readings: Readings, settings: Settings, trusted: Mask) -> Floats:
    """Each row's error over the median to expect there; 0 where it is too small to matter."""
    training, nm = readings.pooled(trusted), readings.wavelengths_nm
    found = regress(settings, training, _N)
    predicted, variance = _predict_rows(readings, trusted, training, found, settings.noise)

    def errors(roots: Floats, variance: Floats, bands: Floats) -> Floats:
        deviation = np.sqrt(variance + settings.noise)[:, None]
        return np.asarray((roots - to_roots(bands, _N)) @ visual_weights(nm) / deviation)

    usual = errors(found.held_out, found.held_out_variance, training.bands)[training.readings > 0]
    whitening = _whitening(usual)
    median = max(float(np.median(np.linalg.norm(usual @ whitening, axis=1))), 1e-9)
    ratio = np.linalg.norm(errors(predicted, variance, readings.bands) @ whitening, axis=1) / median
    seen = delta_e(bands_to_lab(from_roots(predicted, _N), nm), bands_to_lab(readings.bands, nm))
    return np.where(seen > _LEAST_ERROR, ratio, 0)


def _predict_rows(
    readings: Readings, trusted: Mask, training: Training, found: Regression, noise: float
) -> tuple[Floats, Floats]:
    """The roots of each row from all other trusted rows, its repeats too, and their variance."""
    group = readings.group
    repeats = training.readings[group] - trusted
    total = (training.bands * training.readings[:, None])[group] - readings.bands * trusted[:, None]
    repeated = to_roots(total / np.maximum(repeats, 1)[:, None], _N)
    variance, held_out = found.held_out_variance[group], found.held_out[group]
    say = repeats * variance / (repeats * variance + noise)
    return held_out + say[:, None] * (repeated - held_out), (1 - say) * variance


def _whitening(errors: Floats) -> Floats:
    """The matrix that makes errors equally likely in all directions.

    Only their directions count (Tyler 1987), so gross ones cannot sway it.
    """
    whitening = np.eye(3)
    for _ in range(10):
        directions = errors / (np.linalg.norm(errors @ whitening, axis=1, keepdims=True) + 1e-12)
        scatter = directions.T @ directions
        scatter = scatter / (np.trace(scatter) + 1e-12) + 1e-4 * np.eye(3)
        whitening = np.asarray(np.linalg.cholesky(np.linalg.inv(scatter)))
    return whitening
