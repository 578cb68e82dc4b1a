"""Ordering patches so that an instrument finds their edges, and a strip shows which it is."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

_ALIKE = 18.0  # the distance in Lab at which two colours begin to be told apart for sure
_ALONG, _OTHERWISE = 1.0, 0.3
_PASSES = 2


def contrasting_order(lab: NDArray[np.float64], steps: int, kinds: Sequence[int]) -> list[int]:
    """Return an order of the colours, strip by strip, in which those that matter differ.

    A patch should differ from the next, or a slip of one place would not show; from those beside
    it, or a hand that strays would not; and from its mirror image, or a reversed strip would not.
    The order starts as it is given, and only colours of one kind change places.
    """
    alike = np.exp(-np.square(lab[:, None] - lab).sum(axis=2) / _ALIKE**2)
    ties, kind, order = _ties(len(lab), steps), np.asarray(kinds), np.arange(len(lab))
    costs = ties @ alike  # of each colour in each place
    for place in list(range(len(lab))) * _PASSES:
        own = costs[np.arange(len(lab)), order]
        gains = own[place] + own - costs[place, order] - costs[:, order[place]]
        gains += 2 * ties[place] * (1 - alike[order[place], order])  # a pair stays a pair
        other = int(np.where(kind == kind[place], gains, 0).argmax())
        if gains[other] > 1e-3 and kind[other] == kind[place]:
            tied = np.flatnonzero(change := ties[place] - ties[other])
            costs[tied] += np.outer(change[tied], alike[order[other]] - alike[order[place]])
            order[[place, other]] = order[[other, place]]
    return list(order.tolist())


def _ties(count: int, steps: int) -> NDArray[np.float64]:
    """Return how much it matters that the colours of each two places differ."""
    strip, step = np.divmod(np.arange(count), steps)
    across, along = np.abs(strip[:, None] - strip), np.abs(step[:, None] - step)
    mirrored = (across == 0) & (step[:, None] + step == steps - 1) & (along > 1)
    beside = (across == 1) & (along == 0)
    return np.asarray(_ALONG * ((across == 0) & (along == 1)) + _OTHERWISE * (mirrored | beside))
