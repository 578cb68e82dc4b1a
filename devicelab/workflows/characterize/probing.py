"""The default plan on a paper whose limits are to be found: probes first, then the patches."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from devicelab.analysis import ink_limits as judging
from devicelab.analysis.probe_ramps import SMUDGED, probe_ramps_among
from devicelab.core.advice import option
from devicelab.core.errors import DevicelabError
from devicelab.lab.ink_limits import (
    PROBED,
    PROBING,
    UNPROBED,
    limit_lines,
    limits_in,
    probed,
    with_found,
)
from devicelab.lab.journal import Journal
from devicelab.lab.measured import measured_in
from devicelab.lab.progress import goal_of, live_sheets
from devicelab.lab.records import Goal, Patch, Role, Run, RunSettings
from devicelab.plans.plan import DEFAULT_PLAN, Choice, choice_of, legal_inks
from devicelab.plans.probes import bleed_probes, density_probes
from devicelab.plans.standard import PLANS, StandardPlan, choose_patches
from devicelab.rig.catalogue import reader_of, room_on_a_sheet
from devicelab.rig.recipes import LimitsToFind
from targets.patches import LegalInks

# As shares of the paper's usual total. A paper meets the second ceiling once it took the first.
_CEILINGS = (1.6, 2.88)
_FIRST_STEP = 0.2
_PAST = 1.04  # how far fitted patches go beyond a limit that was found


def first_stage(
    plan: StandardPlan,
    settings: RunSettings,
    auto: LimitsToFind,
    found: Mapping[str, Any],
    goal: Goal | None,
    rng: np.random.Generator,
) -> Choice:
    if not auto.lacking_in(found):
        return choose_patches(plan, settings, rng, _widened(settings, auto, found))
    if not reader_of(settings).judges_bleed(settings.instrument):
        obstacle = f"The instrument {settings.instrument!r} cannot judge bleed"
    elif goal and goal.max_sheets < 2:
        obstacle = "One sheet leaves no room to find the ink limits"
    else:
        return _probes(settings, auto)
    note = (
        f"{obstacle}, so the run keeps to {settings.recipe.total_limit:.0%} of ink in all. If "
        "the darkest patches bleed, give total_limit_percent a lower number in the rig file."
    )
    return replace(choose_patches(plan, settings, rng), findings={UNPROBED: True}, notes=[note])


def after_probes(
    journal: Journal, run: Run, auto: LimitsToFind, rng: np.random.Generator
) -> Choice:
    """Find the limits and choose the plan's patches, or choose more probes if none has bled."""
    earlier, judged = probed(journal, run.settings), _judged(journal, run, auto)
    found = earlier | judged | {"inks": earlier.get("inks", {}) | judged["inks"]}
    goal, sheets = goal_of(journal, run), len(live_sheets(journal, run))
    if auto.total and not found["total"]["bleeds"] and not (goal and goal.max_sheets < sheets + 2):
        higher = replace(auto, ceiling=min(auto.ceiling + 1, len(_CEILINGS) - 1))
        if _top(run.settings, higher) > _top(run.settings, auto):
            return _probes(run.settings, higher)
    own = {"inks": {ink: each for ink, each in found["inks"].items() if ink in auto.inks}}
    recipe = with_found(run.settings, own | ({"total": found["total"]} if auto.total else {}))
    settings = replace(run.settings, recipe=recipe)
    limits = {key: getattr(recipe, key) for key in ("ink_limit", "ink_limits", "total_limit")}
    choice = fitted_sheet(settings, rng, _widened(settings, auto, found))
    notes = [f"{line}." for line in limit_lines({recipe.paper: limits_in(settings, found)})]
    return replace(choice, findings={PROBED: found, "recipe": limits}, notes=notes)


def fitted_sheet(
    settings: RunSettings, rng: np.random.Generator, wider: LegalInks | None = None
) -> Choice:
    """Choose one sheet of the default plan, as the probes take the place of the other."""
    plan = replace(PLANS[DEFAULT_PLAN], patches=room_on_a_sheet(settings))
    return choose_patches(plan, settings, rng, wider)


def _probes(settings: RunSettings, auto: LimitsToFind) -> Choice:
    legal = legal_inks(settings)
    chosen: list[Patch] = []
    notes = ["This sheet finds the paper's ink limits, once."]
    if auto.ceiling:
        least, notes = _top(settings, replace(auto, ceiling=0)) / 2, ["Nothing bled on that sheet."]
    else:
        least = min(_total(settings, _FIRST_STEP), _top(settings, auto) / 3)
        free = LegalInks(legal.count, 1.0, legal.count if auto.total else legal.total_limit)
        chosen += density_probes(
            free, np.flatnonzero(np.isin(settings.space.names or (), auto.inks)).tolist()
        )
    if auto.total:
        reach = replace(_reach(settings, auto), total_limit=_top(settings, auto))
        chosen += bleed_probes(reach, least, by_hand=reader_of(settings).is_attended)
        notes.append(f"Some probes go up to {reach.total_limit:.0%} of ink, and may come out wet.")
        if _top(settings, replace(auto, ceiling=len(_CEILINGS) - 1)) > reach.total_limit:
            notes.append("If none of them bleeds, one more small sheet goes higher.")
    return choice_of(chosen, settings, {PROBING: asdict(auto)}, [" ".join(notes)])


def _reach(settings: RunSettings, auto: LimitsToFind) -> LegalInks:
    """Return the legal inks, with each ink going as far as the rig file lets it."""
    legal = legal_inks(settings)
    upper = np.where(np.isin(settings.space.names or (), auto.inks), 1.0, legal.upper)
    return replace(legal, ink_limits=tuple(upper.tolist()))


def _total(settings: RunSettings, share: float) -> float:
    """Return that share of the paper's usual total, as a sum of ink values."""
    return round(share * settings.amounts.total, 9) / settings.recipe.full_scale


def _top(settings: RunSettings, auto: LimitsToFind) -> float:
    ceiling = _total(settings, _CEILINGS[auto.ceiling])
    return min(ceiling, float(_reach(settings, auto).upper.sum()))


def _judged(journal: Journal, run: Run, auto: LimitsToFind) -> dict[str, Any]:
    settings, measured = run.settings, measured_in(journal, run)
    names = settings.space.names or ()
    bare = [
        e.reflectance for e in measured if e.patch.role is Role.REPEAT and not any(e.patch.device)
    ]
    ramps = probe_ramps_among(each for each in measured if SMUDGED not in each.flags)
    paper = np.median(bare, axis=0) if bare else None
    inks = {} if paper is None else judging.ink_limits(ramps, paper, names)
    mixtures = [] if paper is None else judging.overprints(ramps, paper, names)
    if len(inks) < len(auto.inks) or (auto.total and not mixtures):
        raise DevicelabError(
            f"Too few probes of run {run.number} could be read to find the ink limits. Run the "
            f"same command with {option('remeasure')}; or give it up with {option('abandon')}, "
            "and put numbers for the limits in the rig file."
        )
    if not auto.total:
        return {"inks": inks}
    onsets = [each["onset"] for each in mixtures if each["onset"] is not None]
    most = max(each["totals"][-1] for each in mixtures)
    if onsets or most < _reach(settings, auto).upper.sum() - 0.01:
        limit = judging.below(min(onsets, default=most))
    else:  # the paper takes all that these inks can lay
        limit = round(most, 2)
    return {"inks": inks, "total": {"limit": limit, "bleeds": bool(onsets), "overprints": mixtures}}


def _widened(
    settings: RunSettings, auto: LimitsToFind, found: Mapping[str, Any]
) -> LegalInks | None:
    """Return limits a little past those that were found, and never past the owner's."""
    if not found or not (auto.inks or auto.total):
        return None
    legal = legal_inks(settings)
    upper = np.minimum(_PAST * legal.upper, _reach(settings, auto).upper)
    total = legal.total_limit * (_PAST if auto.total else 1)
    return LegalInks(legal.count, float(upper.min()), total, tuple(upper.tolist()))
