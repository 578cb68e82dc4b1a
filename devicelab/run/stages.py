"""A run's later stages: the plan's own, and then sheets toward a goal."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from devicelab.lab.folder import Lab
from devicelab.lab.ink_limits import PROBE_TARGETS
from devicelab.lab.measured import as_measurements, measured_in
from devicelab.lab.progress import goal_of, live_sheets
from devicelab.lab.records import Patch, Role, Run, Sheet, Stage
from devicelab.models.design import choose_patches
from devicelab.models.model import Model
from devicelab.run.plans.catalogue import plan_of
from devicelab.run.plans.plan import Choice, Findings, choice_of, legal_inks, target
from devicelab.run.plans.study import Study
from devicelab.run.printing.sheets import deal, room_on_a_sheet
from devicelab.run.probing.stages import PROBING, Auto, after_probes, fitted_sheet
from targets import patches

_CANDIDATES_A_PATCH = 5
_FEWEST_FURTHER_PATCHES = 100


@dataclass(frozen=True, slots=True)
class Dealt:
    """A stage on its sheets, not recorded yet."""

    stage: Stage
    patches: list[Patch]
    sheets: list[Sheet]

    @classmethod
    def of(
        cls, lab: Lab, run: Run, number: int, choice: Choice, rng: np.random.Generator
    ) -> "Dealt":
        stage = Stage(run.number, number, choice.findings, choice.notes)
        return cls(stage, *deal(lab, run, number, choice, rng))

    def record(self, lab: Lab) -> None:
        lab.journal.add_stage(self.stage, self.patches, self.sheets)


def study_of(lab: Lab, run: Run, default_model: Model | None = None) -> Study:
    stages = lab.journal.stages(run.number)
    findings = {key: value for stage in stages for key, value in stage.findings.items()}
    own = [each for each in measured_in(lab.journal, run) if each.patch.target not in PROBE_TARGETS]
    return Study(run.settings, as_measurements(lab, run, own), findings, default_model)


def next_of_the_plan(lab: Lab, run: Run) -> Dealt | None:
    """All stages so far must be measured."""
    number, rng = _next_number(lab, run)
    if auto := lab.journal.stages(run.number)[-1].findings.get(PROBING):
        return Dealt.of(lab, run, number, after_probes(lab.journal, run, Auto(**auto), rng), rng)
    for later in plan_of(run).later_stages[number - 2 : number - 1]:
        choice = later.choose(run.settings, later.find(study_of(lab, run)), rng)
        return Dealt.of(lab, run, number, choice, rng)
    return None


def forecast(run: Run, chosen: Sequence[Findings]) -> list[Choice]:
    """The plan's stages after those with these findings, as they would typically be."""
    settings, rng = run.settings, np.random.default_rng(0)
    if PROBING in chosen[-1]:
        return [fitted_sheet(settings, rng)]
    later = plan_of(run).later_stages[len(chosen) - 1 :]
    return [each.choose(settings, each.guess(settings), rng) for each in later]


def next_toward_the_goal(lab: Lab, run: Run, model: Model, mean: float) -> Dealt | None:
    """A sheet as large as the largest so far, with patches where the model is least sure.

    The verification patches decide only whether to go on, and never what to print.
    """
    journal = lab.journal
    goal, sheets = goal_of(journal, run), live_sheets(journal, run)
    if goal is None or mean <= goal.accuracy or len(sheets) >= goal.max_sheets:
        return None
    number, rng = _next_number(lab, run)
    loads = [sum(each.role is not Role.REPEAT for each in s.patches.values()) for s in sheets]
    count = min(max(*loads, _FEWEST_FURTHER_PATCHES), room_on_a_sheet(run.settings))
    measured = [each.patch for each in measured_in(journal, run) if each.patch.is_plain]
    taken = np.array([each.device for each in measured if each.role is Role.FIT])
    aside = {each.device for each in measured if each.role is Role.VERIFY}
    drawn = patches.candidates(legal_inks(run.settings), _CANDIDATES_A_PATCH * count, rng)
    candidates = drawn[[tuple(row) not in aside for row in drawn.tolist()]]
    inks = candidates[choose_patches(candidates, count, taken, model)]
    note = f"The mean is {mean:.3f}, and the goal is {goal.accuracy:g}."
    choice = choice_of(target("chosen", Role.FIT, inks), run.settings, {"mean": mean}, [note])
    return Dealt.of(lab, run, number, choice, rng)


def _next_number(lab: Lab, run: Run) -> tuple[int, np.random.Generator]:
    number = len(lab.journal.stages(run.number)) + 1
    return number, np.random.default_rng([run.request.seed, run.number, number])
