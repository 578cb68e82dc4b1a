"""Finding the readings that disagree grossly with the rest.

A Gaussian process judges for every kind of model, so that a stiff model's own misfit is never
blamed on a patch.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import delta_e
from devicelab.models.bands import bands_to_lab, from_roots, to_roots
from devicelab.models.regression import regress
from devicelab.models.settings import Settings
from devicelab.models.training import Readings
from devicelab.models.tuning import TUNING_PATCHES, tune

Mask: TypeAlias = NDArray[np.bool_]

_N = 3.0
_LEAST_ERROR = 2.0  # CIEDE2000; less is never gross
_LEAST_RATIO = 6.0  # times the median error to expect at that place
_EVALUATIONS = 60
_MOST_TUNINGS = 4
_MOST_ROUNDS = 10


@dataclass(frozen=True, slots=True, eq=False)
class Screening:
    trusted: Mask  # for each row
    settings: Settings  # those of the judge: a good start for a model's own


def screen(readings: Readings) -> Screening:
    trusted = np.ones(len(readings.group), dtype=np.bool_)
    for _ in range(_MOST_TUNINGS):
        # Bad readings pass for noise and so hide each other: tune anew without those found.
        sample = readings.pooled(trusted).sample(TUNING_PATCHES)
        settings = tune(Settings.usual(sample.ink.shape[1]), sample, _N, _EVALUATIONS)
        trusted = _sift(readings, settings, trusted)
        if np.array_equal(readings.pooled(trusted).sample(TUNING_PATCHES).bands, sample.bands):
            break
    return Screening(trusted, settings)


def _sift(readings: Readings, settings: Settings, trusted: Mask) -> Mask:
    """Drop the worst first, and take back neighbours that only looked bad beside them."""
    for _ in range(_MOST_ROUNDS):
        ratio = _error_ratios(readings, settings, trusted)
        gross = ratio > _LEAST_RATIO
        cleared = ~trusted & ~gross
        worst = trusted & gross & (ratio > ratio[trusted].max() / 2)
        if not cleared.any() and not worst.any():
            break
        trusted = (trusted | cleared) & ~_one_of_each_group(readings, worst, ratio)
    return trusted


def _one_of_each_group(readings: Readings, rows: Mask, ratio: Floats) -> Mask:
    """Repeats that disagree accuse each other, so only the worst of them goes in one round."""
    highest = np.zeros(len(readings.distinct_ink))
    np.maximum.at(highest, readings.group[rows], ratio[rows])
    return np.asarray(rows & (ratio >= highest[readings.group]))


def _error_ratios(readings: Readings, settings: Settings, trusted: Mask) -> Floats:
    """Each row's error against all other trusted rows, over the median to expect there.

    It is 0 where the error is too small to matter.
    """

    def errors(roots: Floats, bands: Floats) -> Floats:
        nm = readings.wavelengths_nm
        return delta_e(bands_to_lab(from_roots(roots, _N), nm), bands_to_lab(bands, nm))

    training, group, noise = readings.pooled(trusted), readings.group, settings.noise
    found = regress(settings, training, _N)
    usual_errors = errors(found.held_out, training.bands) / np.sqrt(found.held_out_variance + noise)
    scale = max(float(np.median(usual_errors[training.readings > 0])), 1e-9)

    # The row's own repeats are witnesses too.
    repeats = training.readings[group] - trusted
    total = (training.bands * training.readings[:, None])[group] - readings.bands * trusted[:, None]
    repeated = to_roots(total / np.maximum(repeats, 1)[:, None], _N)
    variance, held_out = found.held_out_variance[group], found.held_out[group]
    say = repeats * variance / (repeats * variance + noise)
    error = errors(held_out + say[:, None] * (repeated - held_out), readings.bands)
    return np.where(error > _LEAST_ERROR, error / scale / np.sqrt((1 - say) * variance + noise), 0)
