"""The patches that find a paper's total limit: ramps of overprints, with a bare window in each.

Some steps are printed plain too. Those tell what the ink around a window looks like, and are fitted
if they do not bleed.
"""

from collections.abc import Sequence

import numpy as np

from devicelab.analysis.probe_ramps import WINDOW_MM
from devicelab.core.arrays import Floats
from devicelab.lab.ink_limits import BLEED_PROBES, BLEED_WINDOWS
from devicelab.lab.records import Patch, Role
from devicelab.plans.plan import target
from targets.patches import LegalInks

_STEP = 1.05
_LOW_STEP = 1.1  # the coarsest that leaves each step three to be held against
_PLAIN_STEP = 1.2
_SHORTEST_SPAN = 1.6  # a shorter ramp shows no bend
_RAMPS, _RAMPS_BY_HAND = 3, 2


def bleed_probes(legal: LegalInks, least: float, likely: float, *, by_hand: bool) -> list[Patch]:
    """Return overprint ramps from the `likely` total to the legal one, or as far as their inks go.

    The ramp of all inks goes on down to the `least` total, for a paper that takes far less.
    """
    plain, windowed = [np.empty((0, legal.count))], [np.empty((0, legal.count))]
    for heads in _mixtures(legal.count)[: _RAMPS_BY_HAND if by_hand else _RAMPS]:
        full = np.where(np.isin(range(legal.count), heads), legal.upper, 0)
        top = min(legal.total_limit, full.sum())
        if top >= _SHORTEST_SPAN * likely:
            totals = _falling(top, likely, _STEP)
            if len(heads) == legal.count:
                totals += _falling(totals[-1], least, _LOW_STEP)[1:]
            plain_steps = int(np.ceil(np.log(top / totals[-1]) / np.log(_PLAIN_STEP)))
            plain.append(_ramp(full, np.geomspace(top, totals[-1], plain_steps + 1).tolist()))
            windowed.append(_ramp(full, totals))
    return target(BLEED_PROBES, Role.FIT, np.vstack(plain)) + target(
        BLEED_WINDOWS, Role.PROBE, np.vstack(windowed), window_mm=WINDOW_MM
    )


def _mixtures(count: int) -> list[tuple[int, ...]]:
    """Return the groups of heads to overprint.

    They are all inks; the first four; all but the first, as black may hide a blot; and a pair.
    """
    heads = tuple(range(count))
    groups = (heads, heads[:4], heads[1:], heads[1:3])
    return [group for group in dict.fromkeys(groups) if len(group) > 1 or group == heads]


def _falling(top: float, least: float, step: float) -> list[float]:
    return [top / step**down for down in range(max(int(np.log(top / least) / np.log(step)), 0) + 1)]


def _ramp(full: Floats, totals: Sequence[float]) -> Floats:
    return np.asarray(np.floor(np.outer(totals[::-1], full / full.sum()) * 1e4 + 1e-6) / 1e4)
