"""Agar's search: of the values that use light ink first, those nearest to the CMYK colour.

The paper tries every combination. Here damped Gauss-Newton steps start from preferred amounts.
"""

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.separation.light_inks.paths import Paths

# To keep ramps monotonic, Agar accepts nothing darker than the colour asked for. A search that is
# not bound to a grid can meet the lightness instead, so that counts far more than hue and chroma.
_LAB_WEIGHTS = np.array([10.0, 1.0, 1.0])
# What a whole unit away from the preferred amounts costs, in CIE76. It decides among amounts that
# give the same colour, and keeps them steady in shadows, where ink hardly changes the colour.
_COSTS = np.array([1.5, 1.5, 1.5, 4.0])
# The steps start out timid and bound to the preference, so that neighbours take the same way.
_STIFFNESS = (8.0, 8.0, 4.0, 4.0, 2.0, 2.0, *[1.0] * 8)
_NUDGE = 2e-3


def search(paths: Paths, wanted_lab: Floats, preferred: Floats) -> Floats:
    """Find amounts for each colour, as near to the preferred ones as the colour allows."""
    amounts, lab = preferred.copy(), paths.lab(preferred)
    damping = np.full(len(amounts), 10.0)

    def misses(amounts: Floats, lab: Floats, costs: Floats) -> Floats:
        return np.hstack([(lab - wanted_lab) * _LAB_WEIGHTS, costs * (amounts - preferred)])

    for stiffness in _STIFFNESS:
        costs = stiffness * _COSTS
        before = misses(amounts, lab, costs)
        tried = _stepped(paths, amounts, _slopes(paths, amounts, lab, costs), before, damping)
        tried_lab = paths.lab(tried)
        better = (misses(tried, tried_lab, costs) ** 2).sum(axis=1) < (before**2).sum(axis=1)
        amounts[better], lab[better] = tried[better], tried_lab[better]
        damping = np.where(better, damping / 3, np.maximum(damping * 8, 30))
    return amounts


def _slopes(paths: Paths, amounts: Floats, lab: Floats, costs: Floats) -> Floats:
    """Return the slope of each miss by each amount, colours by misses by amounts."""
    slopes = np.zeros((len(amounts), 7, 4))
    slopes[:, 3:] = np.diag(costs)
    for ink, unit in enumerate(np.eye(4)):
        nudge = np.where(amounts[:, [ink]] + _NUDGE > paths.most[ink], -_NUDGE, _NUDGE)
        moved = paths.lab(np.maximum(amounts + nudge * unit, 0))
        slopes[:, :3, ink] = (moved - lab) / nudge * _LAB_WEIGHTS
    return slopes


def _stepped(
    paths: Paths, amounts: Floats, slopes: Floats, misses: Floats, damping: Floats
) -> Floats:
    """Return the amounts after one damped least-squares step.

    An amount that would leave its range stops there, and the others make up for it.
    """
    free, stopped = np.ones(amounts.shape, bool), np.zeros_like(amounts)
    for _ in range(3):
        own = slopes * free[:, None]
        left = misses[..., None] + slopes @ stopped[..., None]
        normal = own.mT @ own + damping[:, None, None] * np.eye(4)
        aim = amounts + stopped - np.linalg.solve(normal, own.mT @ left)[..., 0]
        reached = np.clip(aim, 0, paths.most)
        free &= reached == aim
        stopped = np.where(free, 0, reached - amounts)
    return np.asarray(reached)
