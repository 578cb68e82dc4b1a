"""The default plan on a paper whose limits are to be found, from the sheet that gives its model.

The sheet has probes and fitted patches up to somewhat more ink than such a paper usually takes.
Once the limits are known, the patches that are past them become probes too. A second sheet follows
only if the paper takes far more or far less than is usual.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from math import sqrt
from typing import Any

import numpy as np

from devicelab.analysis import ink_limits as judging
from devicelab.analysis.mottle import beading_onset
from devicelab.analysis.probe_ramps import SMUDGED, probe_ramps_among
from devicelab.core.advice import option
from devicelab.core.errors import DevicelabError
from devicelab.engine.flags import DISAGREES
from devicelab.lab.ink_limits import (
    BEADS,
    DENSITY_PROBES,
    PAST_LIMITS,
    PROBED,
    PROBING,
    UNPROBED,
    limit_lines,
    limits_in,
    probed,
    with_found,
)
from devicelab.lab.journal import Journal
from devicelab.lab.measured import MeasuredPatch, measured_in
from devicelab.lab.progress import goal_of, live_sheets
from devicelab.lab.records import Patch, Role, Run, RunSettings
from devicelab.plans.designer import Designer
from devicelab.plans.plan import DEFAULT_PLAN, Choice, choice_of, legal_inks, target
from devicelab.plans.probes import bleed_probes
from devicelab.plans.standard import PLANS, standard_choice
from devicelab.rig.catalogue import reader_of, room_on_a_sheet
from devicelab.rig.recipes import LimitsToFind
from devicelab.workflows.characterize.budget import patches_left, within
from targets import patches
from targets.layout import MOST_MOAT_CELLS
from targets.patches import LegalInks

# As shares of the paper's usual total. A paper meets the second ceiling once it took the first.
_CEILINGS = (1.3, 2.88)
_LEAST, _LIKELY_LEAST = 0.2, 0.5  # where the ramps begin: one of them, and all
_LIKELY = 1.05
_PAST = 1.04  # how far fitted patches go beyond a limit that was found
_FEWEST_WITH_PROBES = 300  # patches, of which the probes take about a third
_SECOND_SHEET_PATCHES = 360
_LEAST_KEPT_SHARE = 0.7  # of the first sheet's patches, for a run that needs no second
_FEWEST_SECOND_PATCHES = 60


def first_stage(
    designer: Designer, count: int, auto: LimitsToFind, found: Mapping[str, Any]
) -> Choice:
    settings = designer.settings
    if not auto.lacking_in(found):
        return standard_choice(replace(designer, reach=_widened(settings, auto, found)), count)
    if not reader_of(settings).judges_bleed(settings.instrument):
        obstacle = f"The instrument {settings.instrument!r} cannot judge bleed"
    elif count < min(_FEWEST_WITH_PROBES, PLANS[DEFAULT_PLAN].count_for(settings)):
        obstacle = "So few patches leave no room to find the ink limits"
    else:
        return _with_probes(designer, count, auto)
    note = (
        f"{obstacle}, so the run keeps to {settings.recipe.total_limit:.0%} of ink in all. If "
        "the darkest patches bleed, give total_limit_percent a lower number in the rig file."
    )
    choice = standard_choice(designer, count)
    return replace(choice, findings={**choice.findings, UNPROBED: True}, notes=[note])


def after_probes(
    journal: Journal, run: Run, auto: LimitsToFind, rng: np.random.Generator
) -> Choice:
    """Settle the limits in a stage that seldom has patches, or probe higher if nothing has bled."""
    measured = measured_in(journal, run)
    found = _found(journal, run, auto, measured)
    if found is None:
        raise DevicelabError(
            f"Too few probes of run {run.number} could be read to find the ink limits. Run the "
            f"same command with {option('remeasure')}; or give it up with {option('abandon')}, "
            "and put numbers for the limits in the rig file."
        )
    room, notes = _room_on_another_sheet(journal, run), []
    higher = replace(auto, ceiling=min(auto.ceiling + 1, len(_CEILINGS) - 1))
    took_all = auto.total and not found["total"]["bleeds"]
    if took_all and _top(run.settings, higher) > _top(run.settings, auto):
        if room >= _FEWEST_WITH_PROBES:
            earlier = [each.patch for each in measured if each.patch.is_plain]
            count = min(_SECOND_SHEET_PATCHES, room)
            return _with_probes(Designer(run.settings, rng), count, higher, earlier)
        notes = ["Nothing bled, so the paper may take more, but the budget allows no more probes."]

    settings = _limited(run.settings, auto, found)
    past = _past(settings, measured)
    with journal.transaction():
        for each in past:
            journal.set_flag(each.sheet, each.patch.name, PAST_LIMITS)
    kept = [each.patch for each in measured if each.patch.is_plain and each not in past]
    choice, lost = choice_of([], settings), min(len(measured) - len(kept), room)
    designer = Designer(settings, rng, reach=_widened(settings, auto, found))
    worth_keeping = sum(not each.patch.window_mm for each in measured)
    if all(each.patch.role is not Role.VERIFY for each in measured):
        # A run that an earlier release began has only probes so far.
        count = min(PLANS[DEFAULT_PLAN].count_for(settings), room)
        choice = standard_choice(designer, count, earlier=kept)
    elif len(kept) < _LEAST_KEPT_SHARE * worth_keeping and lost >= _FEWEST_SECOND_PATCHES:
        choice = standard_choice(designer, lost, earlier=kept)
        notes.append("Too few patches are within those limits, so one more sheet follows.")
    recipe = settings.recipe
    limits = {key: getattr(recipe, key) for key in ("ink_limit", "ink_limits", "total_limit")}
    lines = [f"{line}." for line in limit_lines({recipe.paper: limits_in(settings, found)})]
    findings = {**choice.findings, PROBED: found, "recipe": limits}
    return replace(choice, findings=findings, notes=lines + notes)


def bleeding(journal: Journal, run: Run, auto: LimitsToFind) -> set[str]:
    """Return the patches that the readings so far put past the limits, which no model may judge."""
    measured = measured_in(journal, run)
    found = _found(journal, run, auto, measured)
    past = _past(_limited(run.settings, auto, found), measured) if found else []
    return {each.patch.name for each in past}


def _room_on_another_sheet(journal: Journal, run: Run) -> int:
    goal = goal_of(journal, run)
    if goal and len(live_sheets(journal, run)) >= goal.max_sheets:
        return 0
    return within(run.settings, room_on_a_sheet(run.settings), patches_left(journal, run))


def _with_probes(
    designer: Designer, count: int, auto: LimitsToFind, earlier: Sequence[Patch] = ()
) -> Choice:
    settings = designer.settings
    reach, probes = _reach(settings, auto), list[Patch]()
    notes = ["Nothing bled on that sheet." if earlier else "This sheet also finds the ink limits."]
    if not earlier:
        # The ramps show where an ink saturates, and this copy vouches for their last step.
        solids = patches.solids(reach)[np.isin(settings.space.labels, auto.inks)]
        probes += target(DENSITY_PROBES, Role.FIT, solids)
    if auto.total:
        top, lower = _top(settings, auto), _top(settings, replace(auto, ceiling=0))
        ramps_from = [min(_total(settings, share), top / 3) for share in (_LEAST, _LIKELY_LEAST)]
        least, likely = [lower / 2] * 2 if earlier else ramps_from
        by_hand = reader_of(settings).is_attended
        probes += bleed_probes(replace(reach, total_limit=top), least, likely, by_hand=by_hand)
        # No limit above this can be found, unless the paper takes all that the inks can lay.
        highest = top if top == reach.upper.sum() else _PAST * judging.below(top) / _LIKELY
        reach = replace(reach, total_limit=highest)
        likely_total = sqrt(lower * top) if earlier else _total(settings, _LIKELY)
        designer = replace(designer, likely_total=likely_total)
        notes.append(f"Its last rows go up to {top:.0%} of ink, and may come out wet.")
        if _top(settings, replace(auto, ceiling=len(_CEILINGS) - 1)) > top:
            notes.append("If nothing bleeds, a second, smaller sheet goes higher.")
    count = min(count, room_on_a_sheet(settings) - MOST_MOAT_CELLS)
    choice = standard_choice(replace(designer, reach=reach), count, also=probes, earlier=earlier)
    findings = {**choice.findings, PROBING: asdict(auto)}
    return replace(choice, findings=findings, notes=[" ".join(notes)])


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


def _found(
    journal: Journal, run: Run, auto: LimitsToFind, measured: Sequence[MeasuredPatch]
) -> dict[str, Any] | None:
    """Return all that is known of the paper's limits, or None if too few probes were read."""
    settings, names = run.settings, run.settings.space.names or ()
    bare = [
        e.reflectance for e in measured if e.patch.role is Role.REPEAT and not any(e.patch.device)
    ]
    if not bare:
        return None
    ramps = probe_ramps_among(each for each in measured if not each.flags & {SMUDGED, DISAGREES})
    paper, earlier = np.median(bare, axis=0), probed(journal, settings)
    inks = {k: v for k, v in judging.ink_limits(ramps, paper, names).items() if k in auto.inks}
    mixtures = judging.overprints(ramps, paper, names)
    if len(inks) < len(auto.inks) or (auto.total and not mixtures):
        return None
    found = earlier | {"inks": earlier.get("inks", {}) | inks}
    if not auto.total:
        return found
    onsets = [each["onset"] for each in mixtures if each["onset"] is not None]
    if beads := beading_onset(measured):
        onsets.append(beads)
    most = max(each["totals"][-1] for each in mixtures)
    if onsets or most < _reach(settings, auto).upper.sum() - 0.01:
        limit = judging.below(min(onsets, default=most))
    else:  # the paper takes all that these inks can lay
        limit = round(most, 2)
    total = {"limit": limit, "bleeds": bool(onsets), "overprints": mixtures}
    return found | {"total": total | {BEADS: beads if beads == min(onsets, default=0) else None}}


def _limited(settings: RunSettings, auto: LimitsToFind, found: Mapping[str, Any]) -> RunSettings:
    own = {"inks": {ink: each for ink, each in found["inks"].items() if ink in auto.inks}}
    recipe = with_found(settings, own | ({"total": found["total"]} if auto.total else {}))
    return replace(settings, recipe=recipe)


def _past(settings: RunSettings, measured: Sequence[MeasuredPatch]) -> list[MeasuredPatch]:
    """Return the fitted patches that may have bled, and those to verify that are not legal.

    An ink past its own limit has only stopped gaining, which the model may as well learn.
    """
    legal = legal_inks(settings)
    return [
        each
        for each in measured
        if (each.patch.role is Role.FIT and sum(each.patch.device) > _PAST * legal.total_limit)
        or (each.patch.role is Role.VERIFY and not legal.allows(np.array(each.patch.device)))
    ]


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
