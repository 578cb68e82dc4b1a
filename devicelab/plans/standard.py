"""The plans `default` and `quick`, and a new rig's test sheet."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from devicelab.core.measurements import Measurements
from devicelab.lab.records import Patch, Role, RunSettings
from devicelab.plans.plan import DEFAULT_PLAN, PAST_THE_LIMITS, SOLIDS, Choice, Plan, legal_inks
from targets import patches
from targets.first_sheet import BAR_CELLS, BARS
from targets.patches import LegalInks

_PATCHES_TO_ONE_PAST = 16
_MOST_VERIFICATION_SHARE = 0.2


@dataclass(frozen=True)
class StandardPlan(Plan):
    patches: int
    verification_patches: int
    ramp_steps: int
    replays_whole_file: bool
    highlight_share: float = 0.0

    def first_stage(self, settings: RunSettings, rng: np.random.Generator) -> Choice:
        return choose_patches(self, settings, rng)


PLANS = {
    # Two full Letter sheets, or one after a sheet of probes.
    DEFAULT_PLAN: StandardPlan(
        1760,
        verification_patches=200,
        ramp_steps=12,
        replays_whole_file=True,
        highlight_share=0.125,
    ),
    "quick": StandardPlan(150, verification_patches=30, ramp_steps=2, replays_whole_file=False),
}


def choose_patches(
    plan: StandardPlan,
    settings: RunSettings,
    rng: np.random.Generator,
    wider: LegalInks | None = None,
) -> Choice:
    """Choose the patches of a standard plan.

    If `wider` limits are given, a few fitted patches lie between the paper's limits and those.
    """
    legal = legal_inks(settings)
    targets = {
        "paper": patches.paper(legal),
        SOLIDS: patches.solids(legal),
        "ramps": patches.ramps(legal, plan.ramp_steps),
    }
    taken = np.vstack(list(targets.values()))
    # Few inks span little space: more patches would only repeat each other.
    total = min(plan.patches, 150 * 2 ** (legal.count - 1))
    verification = min(plan.verification_patches, max(100, total // 5))
    if wider:
        targets[PAST_THE_LIMITS] = patches.just_past(
            legal, wider, total // _PATCHES_TO_ONE_PAST, rng
        )
    light = int(plan.highlight_share * total) if legal.count > 1 else 0
    count = total - verification - light - sum(map(len, targets.values()))
    targets["space-filling"] = patches.space_filling(legal, count, taken, rng)
    if light:
        taken = np.vstack([taken, targets["space-filling"]])
        targets["highlights"] = patches.highlights(legal, light, taken, rng)
    targets["verification"] = patches.random_legal(legal, verification, rng)

    def named() -> Iterator[tuple[str, Role, tuple[float, ...]]]:
        for target, inks in targets.items():
            role = Role.VERIFY if target == "verification" else Role.FIT
            yield from ((target, role, tuple(row)) for row in inks.tolist())

    chosen = [Patch(str(number), *fields) for number, fields in enumerate(named(), 1)]
    return Choice(chosen, patches.repeat_colours(legal))


def choose_test_sheet(settings: RunSettings) -> Choice:
    legal = legal_inks(settings)
    bars = np.repeat(patches.solids(legal), BAR_CELLS, axis=0).tolist()
    chosen = [Patch(str(n), BARS, Role.FIT, tuple(inks)) for n, inks in enumerate(bars, 1)]
    return Choice(chosen, patches.repeat_colours(legal))


def choose_from_file(
    plan: StandardPlan, settings: RunSettings, file: Measurements, rng: np.random.Generator
) -> Choice:
    """Choose among the patches of a replayed file, since no others have a real colour."""
    device = file.device_in(settings.space, "the lab")
    distinct, value_of_row = np.unique(device, axis=0, return_inverse=True)
    inks = settings.space.ink_amounts(distinct)
    wanted = patches.repeat_colours(legal_inks(settings))
    repeats = np.linalg.norm(inks - wanted[:, None], axis=2).argmin(axis=1)

    # Whole ink values are kept aside, or a copy of one would show it to the fit.
    count = min(plan.verification_patches, int(_MOST_VERIFICATION_SHARE * len(distinct)))
    aside = set(rng.choice(np.setdiff1d(range(len(inks)), repeats), count, replace=False).tolist())
    rows = list(range(len(file)))
    if not plan.replays_whole_file:
        pool = [value for value in range(len(inks)) if value not in aside and value != repeats[0]]
        spread = patches.farthest_points(inks[pool], plan.patches - count - 1, inks[repeats[:1]])
        first_row = np.unique(value_of_row, return_index=True)[1]
        rows = sorted(first_row[[repeats[0], *aside, *(pool[place] for place in spread)]])

    usable_ids = len(set(file.ids)) == len(file) and all(file.ids)

    def patch(row: int) -> Patch:
        kept_aside = value_of_row[row] in aside
        return Patch(
            file.ids[row] if usable_ids else str(row + 1),
            "verification" if kept_aside else "replayed",
            Role.VERIFY if kept_aside else Role.FIT,
            tuple(device[row].tolist()),
        )

    return Choice([patch(row) for row in rows], distinct[repeats])
