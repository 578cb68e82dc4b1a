"""A run's later stages: the plan's own, and then sheets toward a goal."""

from collections.abc import Sequence

import numpy as np

from devicelab.lab.folder import Lab
from devicelab.lab.ink_limits import PROBING
from devicelab.lab.measured import measured_in
from devicelab.lab.progress import goal_of, live_sheets, printing_stages
from devicelab.lab.records import Role, Run
from devicelab.models.design import choose_patches
from devicelab.models.model import Model
from devicelab.plans.catalogue import plan_of
from devicelab.plans.plan import Choice, Findings, choice_of, legal_inks, target
from devicelab.rig.catalogue import room_on_a_sheet
from devicelab.rig.recipes import LimitsToFind
from devicelab.workflows.characterize.probing import after_probes, fitted_sheet
from devicelab.workflows.finishing import study_of
from targets import patches

_CANDIDATES_A_PATCH = 5
_FEWEST_FURTHER_PATCHES = 100


def next_of_the_plan(lab: Lab, run: Run, rng: np.random.Generator) -> Choice | None:
    """Choose the plan's next stage, or return None after its last.

    All stages so far must be measured.
    """
    done = printing_stages(lab.journal, run)
    if auto := done[-1].findings.get(PROBING):
        return after_probes(lab.journal, run, LimitsToFind(**auto), rng)
    for later in plan_of(run).later_stages[len(done) - 1 : len(done)]:
        return later.choose(run.settings, later.find(study_of(lab, run)), rng)
    return None


def forecast(run: Run, chosen: Sequence[Findings]) -> list[Choice]:
    """Return the plan's stages after those with these findings, as they would typically be."""
    settings, rng = run.settings, np.random.default_rng(0)
    if PROBING in chosen[-1]:
        return [fitted_sheet(settings, rng)]
    later = plan_of(run).later_stages[len(chosen) - 1 :]
    return [each.choose(settings, each.guess(settings), rng) for each in later]


def next_toward_the_goal(
    lab: Lab, run: Run, model: Model, mean: float, rng: np.random.Generator
) -> Choice | None:
    """Choose one more sheet where the model is least sure, or return None if none is due.

    The sheet is as large as the largest so far. The verification patches decide only whether to go
    on, and never what to print.
    """
    journal = lab.journal
    goal, sheets = goal_of(journal, run), live_sheets(journal, run)
    if goal is None or mean <= goal.accuracy or len(sheets) >= goal.max_sheets:
        return None
    loads = [sum(each.role is not Role.REPEAT for each in s.patches.values()) for s in sheets]
    count = min(max(*loads, _FEWEST_FURTHER_PATCHES), room_on_a_sheet(run.settings))
    measured = [each.patch for each in measured_in(journal, run) if each.patch.is_plain]
    taken = np.array([each.device for each in measured if each.role is Role.FIT])
    aside = {each.device for each in measured if each.role is Role.VERIFY}
    drawn = patches.candidates(legal_inks(run.settings), _CANDIDATES_A_PATCH * count, rng)
    candidates = drawn[[tuple(row) not in aside for row in drawn.tolist()]]
    inks = candidates[choose_patches(candidates, count, taken, model)]
    note = f"The mean is {mean:.3f}, and the goal is {goal.accuracy:g}."
    return choice_of(target("chosen", Role.FIT, inks), run.settings, {"mean": mean}, [note])
