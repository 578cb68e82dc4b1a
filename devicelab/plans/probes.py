"""The patches that find the limits: a ramp of each ink, and ramps of overprints.

Each step of an overprint ramp is printed twice: plain, and with a bare window in its middle.
"""

from collections.abc import Sequence
from math import log

import numpy as np

from devicelab.analysis.probe_ramps import WINDOW_MM
from devicelab.core.arrays import Floats
from devicelab.lab.ink_limits import BLEED_PROBES, BLEED_WINDOWS, DENSITY_PROBES
from devicelab.lab.records import Patch, Role
from devicelab.plans.plan import target
from targets.patches import LegalInks

_DENSITY_LEVELS = np.append(
    np.arange(1, 21) / 20, 1.0
)  # the last has no step above to vouch for it
_STEP = 1.05


def density_probes(legal: LegalInks, heads: Sequence[int]) -> list[Patch]:
    ramps = np.kron(np.eye(legal.count)[list(heads)], _DENSITY_LEVELS[:, None] * legal.solid)
    return target(DENSITY_PROBES, Role.PROBE, ramps.round(3))


def bleed_probes(legal: LegalInks, least: float, *, by_hand: bool) -> list[Patch]:
    """Return overprint ramps from the least total to the legal one, or as far as their inks go."""
    ramps = [_ramp(legal, heads, least) for heads in _mixtures(legal.count)[:: 1 + by_hand]]
    inks = np.vstack(ramps)
    return target(BLEED_PROBES, Role.PROBE, inks) + target(
        BLEED_WINDOWS, Role.PROBE, inks, window_mm=WINDOW_MM
    )


def _mixtures(count: int) -> list[tuple[int, ...]]:
    """Return the groups of heads to overprint.

    They are all inks; all but the first, as black may hide a blot; and some of four, three and two.
    """
    heads = tuple(range(count))
    groups = (heads, heads[1:], heads[:4], heads[1:4], heads[-3:], heads[1:3])
    return [group for group in dict.fromkeys(groups) if len(group) > 1 or group == heads]


def _ramp(legal: LegalInks, heads: Sequence[int], least: float) -> Floats:
    full = np.where(np.isin(range(legal.count), heads), legal.upper, 0)
    top = min(legal.total_limit, full.sum())
    if top < 1.6 * least:  # too short to show a bend
        return np.empty((0, legal.count))
    totals = top / _STEP ** np.arange(int(log(top / least, _STEP)), -1, -1)
    return np.asarray(np.floor(totals[:, None] * full / full.sum() * 1e4 + 1e-6) / 1e4)
