"""Which strip a swipe was of, and which way it went, from its colours alone.

The colours to expect are only roughly known, but they are smooth in the ink values. So each strip
is scored by how likely the swipe is under a Gaussian process around the expected colours, which
learns from the strips read so far, against colours that follow no ink values at all.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from devicelab.analysis import thresholds
from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import delta_e

# In Lab: how far colours may be from those expected, broadly and locally, and a patch's own part.
_BROAD, _LOCAL, _OWN = 20.0, 5.0, 1.5
_BROAD_REACH, _LOCAL_REACH = 1.2, 0.35  # in the roots of ink amounts
_READING_NOISE = 0.3
_MOST_LOST_NATS = 3.0  # in one of L*, a* and b*, which may say nothing, as with grey inks
_MOST_KNOWN = 400


@dataclass(frozen=True, slots=True, eq=False)
class Patches:
    inks: Floats  # amounts, a row a patch
    expected_lab: Floats


@dataclass(frozen=True, slots=True)
class Recognized:
    strip: int
    is_reversed: bool
    odd_steps: list[int]  # whose colours do not fit in, as after a slip of the hand


def recognized(
    lab: Floats, strips: Sequence[Patches], known: Patches, known_lab: Floats
) -> Recognized | None:
    """Return which of the strips gave these colours, or None if that is in doubt.

    `known` are the patches that have been read already, as `known_lab`.
    """
    every = slice(None, None, len(known_lab) // _MOST_KNOWN + 1)
    taught, misses = known.inks[every], (known_lab - known.expected_lab)[every]
    weights = _inverse(_kernel(taught, taught) + _OWN**2 * np.eye(len(taught)))
    # With no strip behind them, the colours scatter around their mean.
    scattered = _likelihood(np.eye(len(lab)), lab - lab.mean(axis=0))
    tried, predicted = [], []
    for number, strip in enumerate(strips):
        across = _kernel(strip.inks, taught)
        lent = across @ weights
        doubt = _kernel(strip.inks, strip.inks) - lent @ across.T + _OWN**2 * np.eye(len(lab))
        expected, sureness = strip.expected_lab + lent @ misses, _inverse(doubt)
        predicted.append(expected)
        for way in (1, -1):
            gains = _likelihood(sureness, lab[::way] - expected) - scattered
            nats = np.maximum(gains, -_MOST_LOST_NATS).sum()
            tried.append((nats, number, way, sureness))
    best, second, *_ = sorted(tried, key=lambda each: -each[0])
    nats, number, way, sureness = best
    if nats - max(second[0], 0) < thresholds.SURE_OF_A_STRIP_NATS:
        return None
    beside = [predicted[n] for n in (number - 1, number + 1) if 0 <= n < len(strips)]
    return Recognized(number, way < 0, _odd_steps(lab[::way], predicted[number], sureness, beside))


def _inverse(covariance: Floats) -> Floats:
    return np.asarray(np.linalg.inv(covariance), np.float64)


def _kernel(inks: Floats, others: Floats) -> Floats:
    one, other = np.sqrt(inks), np.sqrt(others)  # the root evens out dot gain
    squares = np.maximum((one**2).sum(1)[:, None] + (other**2).sum(1) - 2 * one @ other.T, 0)
    broad = _BROAD**2 * np.exp(-squares / (2 * _BROAD_REACH**2))
    return np.asarray(broad + _LOCAL**2 * np.exp(-squares / (2 * _LOCAL_REACH**2)))


def _likelihood(sureness: Floats, misses: Floats) -> Floats:
    """Return the log likelihood of each column of misses, whatever their overall size."""
    squares = (misses * (sureness @ misses)).sum(axis=0) + _READING_NOISE**2 * np.trace(sureness)
    return np.asarray(np.linalg.slogdet(sureness)[1] / 2 - len(misses) / 2 * np.log(squares))


def _odd_steps(lab: Floats, expected: Floats, sureness: Floats, beside: list[Floats]) -> list[int]:
    """Return the steps that a slip of the hand may have given another patch's colour.

    Such a step reads like its neighbour, or is far from what all other patches predict for it.
    """
    own = np.diag(sureness)
    predicted = lab - sureness @ (lab - expected) / own[:, None]
    miss = delta_e(lab, predicted)
    times_usual = miss * np.sqrt(own) / np.median(miss * np.sqrt(own))
    neighbours = np.array([np.roll(predicted, 1, axis=0), np.roll(predicted, -1, axis=0), *beside])
    is_another = delta_e(lab, neighbours).min(axis=0) < miss / 2
    leeway = np.where(is_another, 1, thresholds.UNEXPLAINED_STEP_TIMES)
    odd = (miss > leeway * thresholds.LEAST_SURPRISE_DE) & (
        times_usual > leeway * thresholds.SURPRISE_TIMES_USUAL
    )
    is_twin = delta_e(lab[1:], lab[:-1]) < thresholds.SAME_PATCH_DE
    odd[1:] |= is_twin & (delta_e(expected[1:], expected[:-1]) > thresholds.LEAST_SURPRISE_DE)
    return list(np.flatnonzero(odd).tolist())
