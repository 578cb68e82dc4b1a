"""A run's later stages: the plan's own, and then sheets toward a goal."""

from collections.abc import Sequence

import numpy as np

from devicelab.lab.folder import Lab
from devicelab.lab.ink_limits import PROBING
from devicelab.lab.journal import Journal
from devicelab.lab.measured import measured_in
from devicelab.lab.progress import goal_of, live_sheets, printing_stages
from devicelab.lab.records import Goal, Role, Run
from devicelab.models.model import Model
from devicelab.plans.catalogue import plan_of
from devicelab.plans.designer import CHOSEN, Designer, amounts_of
from devicelab.plans.plan import Choice, Findings, choice_of, target_in
from devicelab.rig.catalogue import room_on_a_sheet
from devicelab.rig.recipes import LimitsToFind
from devicelab.workflows.characterize.budget import within
from devicelab.workflows.characterize.probing import after_probes
from devicelab.workflows.finishing import study_of

_USUAL_FURTHER_PATCHES, _FEWEST_FURTHER_PATCHES = 100, 20


def next_of_the_plan(lab: Lab, run: Run, rng: np.random.Generator) -> Choice | None:
    """Choose the plan's next stage, or return None after its last.

    All stages so far must be measured.
    """
    if auto := limits_to_find(lab.journal, run):
        return after_probes(lab.journal, run, auto, rng)
    done = len(printing_stages(lab.journal, run))
    for later in plan_of(run).later_stages[done - 1 : done]:
        return later.choose(run.settings, later.find(study_of(lab, run)), rng)
    return None


def limits_to_find(journal: Journal, run: Run) -> LimitsToFind | None:
    """Return the limits that the run's latest stage probes for, if it does."""
    auto = printing_stages(journal, run)[-1].findings.get(PROBING)
    return LimitsToFind(**auto) if auto else None


def forecast(run: Run, chosen: Sequence[Findings]) -> list[Choice]:
    """Return the plan's stages after those with these findings, as they would typically be."""
    settings, rng = run.settings, np.random.default_rng(0)
    later = plan_of(run).later_stages[len(chosen) - 1 :]
    return [each.choose(settings, each.guess(settings), rng) for each in later]


def patches_toward(journal: Journal, run: Run, goal: Goal) -> int:
    """Return how many patches the next sheet toward a goal may have, or 0 if the budget is spent.

    The sheet is as large as the largest so far.
    """
    sheets, settings = live_sheets(journal, run), run.settings
    if len(sheets) >= goal.max_sheets:
        return 0
    loads = [sum(each.role is not Role.REPEAT for each in s.patches.values()) for s in sheets]
    count = min(max(*loads, _USUAL_FURTHER_PATCHES), room_on_a_sheet(settings))
    if goal.max_patches is None:
        return count
    count = within(settings, count, goal.max_patches - len(journal.patches(run.number)))
    return count if count >= _FEWEST_FURTHER_PATCHES else 0


def next_toward_the_goal(
    lab: Lab, run: Run, model: Model, mean: float, rng: np.random.Generator
) -> Choice | None:
    """Choose one more sheet for the model so far, or return None if none is due.

    The verification patches decide only whether to go on, and never what to print.
    """
    journal, settings = lab.journal, run.settings
    goal = goal_of(journal, run)
    if goal is None or mean <= goal.accuracy or not (count := patches_toward(journal, run, goal)):
        return None
    measured = [each.patch for each in measured_in(journal, run)]
    taken = amounts_of(settings, measured, Role.FIT, Role.REPEAT)
    aside = amounts_of(settings, measured, Role.VERIFY)
    inks = Designer(settings, rng, model).to_fit(count, taken, aside)
    note = f"The mean is {mean:.3f}, and the goal is {goal.accuracy:g}."
    return choice_of(target_in(settings, CHOSEN, inks), settings, {"mean": mean}, [note])
