"""Passages without a corner, from which smooth rules are built."""

import numpy as np

from devicelab.core.arrays import Floats


def eased(share: Floats) -> Floats:
    """Rise from 0 at a share of 0 to 1 at a share of 1, level at both ends."""
    share = np.clip(share, 0, 1)
    return np.asarray(share * share * (3 - 2 * share))


def excess(value: Floats, width: Floats | float) -> Floats:
    """Return 0 below 0, and past it a curve whose slope grows from 0 to 1 over a few widths."""
    past = np.maximum(value, 0)
    return np.asarray(past * past / (past + width))
