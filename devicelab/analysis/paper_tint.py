"""How far bare paper's tint has moved between two prints, beyond its own unevenness."""

from collections.abc import Sequence

import numpy as np

from devicelab.core.arrays import Floats

_PAIR_MEDIAN = 0.954  # the median difference of two normal values, in deviations
_DEVIATIONS = 2.0


def tint_between(change: Floats, copies: Sequence[Floats]) -> float:
    """Return how far any two bands of `change` have surely moved apart.

    `change` is the logarithm of the paper now over the paper then. `copies` has each print's
    spectra of bare paper, in the same bands. Brightener lies unevenly, and some instruments are
    noisy in the violet, so each band is allowed what these copies scatter by.
    """
    differences = [np.zeros((0, len(change)))]
    for spectra in copies:
        logs, (first, second) = np.log(np.maximum(spectra, 1e-3)), np.triu_indices(len(spectra), 1)
        apart = logs[first] - logs[second]
        differences.append(np.abs(apart - np.median(apart, axis=1, keepdims=True)))
    pairs, margin = np.vstack(differences), np.zeros(len(change))
    if len(pairs):
        deviation = np.median(pairs, axis=0) / _PAIR_MEDIAN
        margin = _DEVIATIONS * deviation * np.sqrt(sum(1 / len(spectra) for spectra in copies))
    return max(float((change - margin).max() - (change + margin).min()), 0.0)
