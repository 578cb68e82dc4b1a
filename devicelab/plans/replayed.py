"""A standard plan among the patches of a replayed file, since no others have a real colour.

The choice sees the file's device values and never its readings, as on a real rig.
"""

import numpy as np

from devicelab.core.measurements import Measurements
from devicelab.lab.lineage import EVERYDAY
from devicelab.lab.records import Patch, Role, RunSettings
from devicelab.models.design import choose_patches
from devicelab.plans.plan import REPEAT_COPIES, VERIFICATION, Choice, legal_inks
from devicelab.plans.rough_colours import EVENED_DOT_GAIN, guessed_lab
from devicelab.plans.standard import verification_count
from devicelab.plans.uses import Uses
from targets import patches

_CHART_JUDGES, _EVERYDAY_JUDGES = 1200, 300  # a chart is itself made for a use


def choose_from_file(
    settings: RunSettings, file: Measurements, count: int | None, rng: np.random.Generator
) -> Choice:
    """Choose so many of the file's patches, or all of them."""
    space, device = settings.space, file.device_in(settings.space, "the lab")
    distinct, first_row, value_of_row = np.unique(
        device, axis=0, return_index=True, return_inverse=True
    )
    inks = space.ink_amounts(distinct)
    wanted = patches.repeat_colours(legal_inks(settings))
    repeats = np.linalg.norm(inks - wanted[:, None], axis=2).argmin(axis=1)
    uses = Uses(inks, guessed_lab(space, distinct, EVENED_DOT_GAIN))

    # Whole ink values are kept aside, or a copy of one would show it to the fit.
    pool = np.setdiff1d(range(len(inks)), repeats)
    in_all = min(count or len(inks), len(inks))
    aside = pool[uses.among(pool).to_verify(verification_count(in_all), rng)]
    rows = np.arange(len(file))
    if count is not None and count < len(file):
        pool = np.setdiff1d(pool, aside)
        judges = [
            *rng.permutation(len(inks))[:_CHART_JUDGES],
            *uses.everyday(_EVERYDAY_JUDGES, rng),
        ]
        copies = np.repeat(inks[repeats], REPEAT_COPIES, axis=0)
        fitted = pool[choose_patches(inks[pool], count - len(aside), copies, judges=inks[judges])]
        rows = np.sort(first_row[[*aside, *fitted]])

    usable_ids = len(set(file.ids)) == len(file) and all(file.ids)
    kept_aside = np.isin(value_of_row, aside)

    def patch(row: int) -> Patch:
        return Patch(
            file.ids[row] if usable_ids else str(row + 1),
            VERIFICATION if kept_aside[row] else "replayed",
            Role.VERIFY if kept_aside[row] else Role.FIT,
            tuple(device[row].tolist()),
        )

    return Choice([patch(row) for row in rows.tolist()], distinct[repeats], {EVERYDAY: True})
