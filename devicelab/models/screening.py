"""Finding the readings that disagree grossly with the rest.

A Gaussian process judges for every kind of model, so that a stiff model's own misfit is never
blamed on a patch.
"""

from dataclasses import dataclass, replace

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import delta_e
from devicelab.models.bands import bands_to_lab, from_roots, noise_share, to_roots, visual_weights
from devicelab.models.regression import Regression, regress, row_noise
from devicelab.models.settings import GENERAL_N, Hyperparameters
from devicelab.models.training import Mask, Readings, Training
from devicelab.models.tuning import tune, tuning_sample

_LEAST_ERROR = 1.5  # CIEDE2000; less is never gross
_GROSS_RATIO = 4.5  # times the median error
_DOUBTFUL_RATIO = 2.5
_MOST_PLAIN_SAY = 2.25  # the plain error counts for at most this times the scaled one
_MOST_EXCUSE = 1.5
_USUAL_TOP_DECILE = 1.9  # over the median
_CLEAN_LEEWAY = 1.4  # dirt darkens all bands, so any other error is more often the printer's way
_LEAST_DIRT_EVENNESS = 0.25  # the least darkening of a column over the most
_EVALUATIONS = 60
_MOST_TUNINGS = 3
_MOST_ROUNDS = 10
_FULL_SAY_RATIO = 2.5  # times the median error


@dataclass(frozen=True, slots=True, eq=False)
class Screening:
    trusted: Mask  # for each row
    settings: Hyperparameters  # those of the judge: a good start for a model's own


def screen(readings: Readings) -> Screening:
    trusted = np.ones(len(readings.group), dtype=np.bool_)
    sample = tuning_sample(readings.pooled(trusted))
    usual = Hyperparameters.usual(sample.ink.shape[1])
    settings = tune(usual, sample, GENERAL_N, _EVALUATIONS)
    # Tuning explains a bad reading away as noise or a bend, so the verdict comes from settings
    # that were tuned without any doubtful one.
    trusted = _sift(readings, settings, trusted, _DOUBTFUL_RATIO)
    if trusted.all():
        return Screening(trusted, settings)
    for _ in range(_MOST_TUNINGS):
        tuned_on, sample = sample, tuning_sample(readings.pooled(trusted))
        if not np.array_equal(sample.bands, tuned_on.bands):
            settings = tune(usual, sample, GENERAL_N, _EVALUATIONS)
        before, trusted = trusted, _sift(readings, settings, trusted, _GROSS_RATIO)
        if trusted[before].all():
            break
    return Screening(trusted, settings)


def discounted(training: Training, settings: Hyperparameters) -> Training:
    """Return the same rows, with less weight for those that are odd but not gross."""
    found = regress(settings, training, GENERAL_N, rough=True)
    noise = row_noise(settings, training)
    variance = found.held_out_variance + noise
    errors = _scaled_errors(found.held_out, training.bands, variance, training.wavelengths_nm)
    ratio = _over_usual(errors, errors[training.readings > 0])
    # As much more noise as makes the error a common one.
    excess = variance * np.maximum((ratio / _FULL_SAY_RATIO) ** 2 - 1, 0)
    return replace(training, readings=training.readings * noise / (noise + excess))


def _sift(readings: Readings, settings: Hyperparameters, trusted: Mask, limit: float) -> Mask:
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
    """Mark the less odd reading of each trusted pair of repeats.

    Two repeats that disagree accuse each other, and only one of them need be wrong.
    """
    highest = np.zeros(len(readings.distinct_ink))
    np.maximum.at(highest, readings.group[trusted], ratio[trusted])
    is_pair = np.bincount(readings.group, weights=trusted) == 2
    return np.asarray(is_pair[readings.group] & (ratio < highest[readings.group]))


def _error_ratios(readings: Readings, settings: Hyperparameters, trusted: Mask) -> Floats:
    """Return each row's error over the median to expect, or 0 where it is too small to matter."""
    training, nm = readings.pooled(trusted), readings.wavelengths_nm
    found = regress(settings, training, GENERAL_N, rough=True)
    noise = settings.noise * noise_share(readings.bands @ visual_weights(nm)[:, 1])
    predicted, variance = _predict_rows(readings, trusted, training, found, noise)
    usual_variance = found.held_out_variance + row_noise(settings, training)
    usual = _scaled_errors(found.held_out, training.bands, usual_variance, nm)
    errors = _scaled_errors(predicted, readings.bands, variance + noise, nm)
    ratio = _over_usual(errors, usual[training.readings > 0])
    expected = bands_to_lab(from_roots(predicted, GENERAL_N), nm)
    seen = delta_e(expected, bands_to_lab(readings.bands, nm))
    # A patch far from the others has a wide margin, so the plain size of its error counts too.
    plain = seen / max(float(np.median(seen[trusted])), 1e-9)
    oddness = np.sqrt(ratio * np.minimum(plain, _MOST_PLAIN_SAY * ratio))
    # Where errors are often far above their median, that is the printer's way.
    # That excuse is capped, or many bad readings would hide each other.
    oddness /= np.clip(np.quantile(oddness[trusted], 0.9) / _USUAL_TOP_DECILE, 1, _MOST_EXCUSE)
    darkening = errors / np.maximum(predicted @ visual_weights(nm), 1e-3)
    oddness[darkening.min(axis=1) < _LEAST_DIRT_EVENNESS * darkening.max(axis=1)] /= _CLEAN_LEEWAY
    return np.where(seen > _LEAST_ERROR, oddness, 0)


def _scaled_errors(roots: Floats, bands: Floats, variance: Floats, nm: Floats | None) -> Floats:
    """Return how much darker than `roots` the bands look, in three columns, over the deviation."""
    errors = (roots - to_roots(bands, GENERAL_N)) @ visual_weights(nm)
    return np.asarray(errors / np.sqrt(variance)[:, None])


def _over_usual(errors: Floats, usual: Floats) -> Floats:
    whitening = _whitening(usual)
    median = max(float(np.median(np.linalg.norm(usual @ whitening, axis=1))), 1e-9)
    return np.asarray(np.linalg.norm(errors @ whitening, axis=1) / median)


def _predict_rows(
    readings: Readings, trusted: Mask, training: Training, found: Regression, noise: Floats
) -> tuple[Floats, Floats]:
    """Predict each row's roots and their variance from all other trusted rows, its repeats too."""
    group = readings.group
    repeats = training.readings[group] - trusted
    total = (training.bands * training.readings[:, None])[group] - readings.bands * trusted[:, None]
    repeated = to_roots(total / np.maximum(repeats, 1)[:, None], GENERAL_N)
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
