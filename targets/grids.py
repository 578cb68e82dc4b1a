"""Regular patch sets. They know no ink limit, so their user must check or filter them."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from targets.patches import Inks


def factorial(levels: Sequence[ArrayLike] | Inks) -> Inks:
    """Return every combination of each ink's levels. The last ink changes fastest."""
    axes = np.meshgrid(*(np.asarray(each, np.float64) for each in levels), indexing="ij")
    return np.stack(axes, axis=-1).reshape(-1, len(levels))


def overprints(inks: int, sizes: Sequence[int]) -> Inks:
    """The primaries that have so many inks, the fewest first."""
    groups = [group for size in sizes for group in combinations(range(inks), size)]
    rows = [[ink in group for ink in range(inks)] for group in groups]
    return np.array(rows, np.float64).reshape(-1, inks)


def overprint_ramps(inks: int, sizes: Sequence[int], levels: ArrayLike) -> Inks:
    """Return, for each overprint of so many inks, those inks together at each level."""
    steps = np.asarray(levels, np.float64)[:, None]
    return (overprints(inks, sizes)[:, None] * steps).reshape(-1, inks)


def pair_grids(levels: Sequence[ArrayLike] | Inks) -> Inks:
    """Return, for each pair of inks, every combination of their levels."""
    inks = range(len(levels))
    grids = [
        factorial([levels[ink] if ink in pair else [0] for ink in inks])
        for pair in combinations(inks, 2)
    ]
    return np.reshape(np.vstack(grids) if grids else [], (-1, len(levels)))


def among(values: Inks, columns: Sequence[int], inks: int) -> Inks:
    """Widen patches of a few inks to all `inks`, with their values in `columns` and 0 elsewhere."""
    whole = np.zeros((len(values), inks))
    whole[:, list(columns)] = values
    return whole
