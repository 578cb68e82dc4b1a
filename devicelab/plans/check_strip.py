"""The patches of a check: tints that were measured for the model, so that like meets like."""

from dataclasses import dataclass

import numpy as np

from devicelab.analysis.drift import CLOSED_SOLIDS
from devicelab.analysis.ramps import Ramps
from devicelab.core.arrays import Floats
from devicelab.lab.records import RunSettings
from devicelab.plans.plan import legal_inks

_MID_TONE = 0.4  # of the solid, like a sheet's repeatability patches
_TINTS = (0.25, 0.4, 0.65, 0.85)  # of what closes the paper
_PALEST = 0.12
_SOLID_COPIES = 2
_EXTRA_PAPERS = 2


@dataclass(frozen=True, slots=True, eq=False)
class Strip:
    """The ink amounts of a check's patches, with a row for each patch and a column for each ink."""

    repeated: Floats  # bare paper and a mid-tone of each ink, of which a sheet has three copies
    others: Floats


def strip_for(reference: Ramps, settings: RunSettings) -> Strip:
    legal, alone = legal_inks(settings), np.eye(len(settings.space))
    repeated, others = [0 * alone[0]], [0 * alone[0]] * _EXTRA_PAPERS
    for head, ramp in reference.by_head.items():
        amounts, copies = np.unique(ramp.amounts, return_counts=True)
        allowed = legal.allows(amounts[:, None] * alone[head])
        if not allowed.any():
            continue
        amounts, copies = amounts[allowed], copies[allowed]
        solid, closed = legal.solids[head], CLOSED_SOLIDS / settings.full_scale_in_solids
        tints = (amounts >= _PALEST * min(solid, closed)) & (amounts < closed)
        if not tints.any():
            tints = amounts == amounts[np.abs(amounts - _MID_TONE * solid).argmin()]
        middle = np.abs(amounts - _MID_TONE * solid) / copies + ~tints
        mid_tone = amounts[middle.argmin()]
        repeated.append(mid_tone * alone[head])
        pool = amounts[tints & (amounts != mid_tone)] if tints.sum() > 1 else amounts[tints]
        chosen = _nearest(pool, np.array(_TINTS) * min(solid, closed))
        if amounts[-1] >= closed and not tints[-1]:
            chosen += [amounts[-1]] * _SOLID_COPIES
        others += [amount * alone[head] for amount in chosen]
    return Strip(np.array(repeated), np.array(others))


def _nearest(pool: Floats, wanted: Floats) -> list[float]:
    """Pick the amount in the pool that is nearest to each wanted one.

    None is taken again while another is unused, as each brings an earlier reading of its own.
    """
    uses, chosen = np.zeros(len(pool)), []
    for amount in wanted:
        row = (uses + np.abs(pool - amount)).argmin()
        uses[row] += 1
        chosen.append(float(pool[row]))
    return chosen
