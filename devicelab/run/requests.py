"""Which run a command means: one that is finished, one to resume, or a new one."""

import shlex
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

from devicelab.core.advice import advice
from devicelab.core.errors import DevicelabError
from devicelab.lab.folder import RIG_FILE, Lab
from devicelab.lab.ink_limits import probed
from devicelab.lab.journal import Journal
from devicelab.lab.papers import paper_named, paper_to_print_on
from devicelab.lab.progress import (
    ending_of,
    goal_of,
    live_sheets,
    outcome_of,
    unfinished_run,
)
from devicelab.lab.recipes import RIG_RECIPE, settings_of
from devicelab.lab.records import ERRANDS, EXPORTED_PLAN, RERUNS, Goal, Request, Run, Step
from devicelab.lab.rig import Rig
from devicelab.run.plans.catalogue import PLANS, plan_named, plan_of
from devicelab.run.plans.own import OwnPlan
from devicelab.run.plans.plan import DEFAULT_PLAN, Choice, Plan
from devicelab.run.plans.standard import StandardPlan, choose_from_file
from devicelab.run.printing.settings import as_the_plan_prints
from devicelab.run.printing.sheets import room_on_a_sheet, sheet_loads
from devicelab.run.probing import stages as probing
from devicelab.run.replay import ReplayFile
from devicelab.run.rig_changes import rig_changes
from devicelab.run.stages import Dealt, forecast


@dataclass(frozen=True, slots=True)
class Wish:
    """What the user asked for; None where they did not say."""

    plan: str | None = None
    paper: str | None = None
    seed: int | None = None
    replay: ReplayFile | None = None
    own_plan: OwnPlan | None = None
    goal: Goal | None = None

    def with_plan_file(self, warn: Callable[[str], None]) -> "Wish":
        """A plan's name that is not one of ours is a file, which a recorded run no longer needs."""
        if self.plan is None or self.plan in PLANS:
            return self
        path = Path(self.plan)
        taken = path.name in (*PLANS, *ERRANDS, *RERUNS, EXPORTED_PLAN)
        name = f"./{path.name}" if taken else path.name
        return replace(
            self, plan=name, own_plan=OwnPlan.read(path, warn) if path.exists() else None
        )

    def new_plan(self) -> Plan:
        return self.own_plan or plan_named(self.plan or DEFAULT_PLAN)


@dataclass(frozen=True, slots=True)
class Proposal:
    """A run that is not recorded yet."""

    run: Run
    first: Dealt
    later: list[Choice]  # a forecast


def recorded_run(lab: Lab, rig: Rig, wish: Wish) -> Run | None:
    """The unfinished run, or else the latest finished one that is as the user asks."""
    journal = lab.journal
    _check_replay(lab, wish)
    plan = wish.plan or DEFAULT_PLAN
    if run := unfinished_run(journal):
        if run.is_rerun or run.is_exported or (run.is_errand and wish.plan != run.request.plan):
            raise unfinished_error(lab, run)
        request, paper = run.request, run.settings.recipe.paper
        if not _fits(run, wish, plan, wish.paper or paper_to_print_on(lab, rig, None)):
            how = _advice_to_resume(lab, run)
            if request.definition:
                how += ", from a folder without that file if it has changed"
            raise DevicelabError(
                f"Run {run.number} of {lab.folder} is unfinished. Resume it with {how}, or give "
                f"it up with {advice('characterize', lab.folder, '--abandon')}."
            )
        paper_named(lab.folder, rig, paper)
        return run
    paper = paper_to_print_on(lab, rig, wish.paper)
    runs = journal.runs()
    for run in reversed(runs):
        if outcome_of(journal, run) and _fits(run, wish, plan, paper):
            # Only what the rig printed last, and would print alike, can be added to.
            can_go_on = run == runs[-1] and not rig_changes(lab, run)
            return run if can_go_on or not has_work_left(lab, run, wish.goal) else None
    return None


def unfinished_error(lab: Lab, run: Run) -> DevicelabError:
    """For a command that cannot start while another's run is unfinished."""
    what = "The test sheet" if run.is_test_sheet else f"Run {run.number} ({run.request.plan})"
    return DevicelabError(
        f"{what} of {lab.folder} is unfinished. Finish it with {_advice_to_resume(lab, run)}, or "
        f"give it up with {advice('characterize', lab.folder, '--abandon')}."
    )


def _advice_to_resume(lab: Lab, run: Run) -> str:
    plan = run.request.plan
    if run.is_exported:
        return f"{advice('target', 'import', lab.folder, 'FILE')}, where FILE has its readings"
    if template := run.options.get("command") or ERRANDS.get(plan):
        return advice(*(lab.folder if word == "{lab}" else word for word in shlex.split(template)))
    return advice("characterize", lab.folder, "--plan", plan, "--paper", run.settings.recipe.paper)


def has_work_left(lab: Lab, run: Run, goal: Goal | None) -> bool:
    """A finished run has, if it falls short of a new goal that allows more sheets."""
    outcome = outcome_of(lab.journal, run)
    if outcome is None or ending_of(lab.journal, run) is None:
        return True
    if goal is None or outcome.verification["mean"] <= goal.accuracy:
        return False
    given_up = ending_of(lab.journal, run) is Step.ABANDONED
    return given_up or len(live_sheets(lab.journal, run)) < goal.max_sheets


def propose_run(lab: Lab, rig: Rig, wish: Wish) -> Proposal:
    """The same wish gives the same sheets, so a dry run shows what will be printed."""
    earlier = lab.journal.runs()
    if earlier and earlier[0].request.replay_sha256 and not wish.replay:
        raise DevicelabError(f"{lab.folder} replays a file. Name it again with --replay.")
    own_seed = 0 if lab.journal.simulated else lab.journal.identity % 2**32
    seed = own_seed if wish.seed is None else wish.seed
    rng = np.random.default_rng([seed, len(earlier) + 1])
    wish = replace(wish, seed=seed, paper=paper_to_print_on(lab, rig, wish.paper))
    run, first, later = draft_run(lab.folder, rig, wish, len(earlier) + 1, rng, lab.journal)
    modelled = [old for old in earlier if outcome_of(lab.journal, old)]
    if modelled and run.settings.space != modelled[-1].settings.space:
        raise DevicelabError(
            f"{lab.folder / RIG_FILE} has the inks {run.settings.space}, but the lab has printed "
            f"with {modelled[-1].settings.space}. Put those back, or make a new lab for these."
        )
    on_this_paper = [
        old for old in modelled if old.settings.recipe.paper == run.settings.recipe.paper
    ]
    edits = [edit.what for old in on_this_paper[-1:] for edit in rig_changes(lab, old)]
    first = replace(
        first, notes=[*(f"{edit}. This run follows it." for edit in edits), *first.notes]
    )
    return Proposal(run, Dealt.of(lab, run, 1, first, rng), later)


def draft_run(
    lab_folder: Path,
    rig: Rig,
    wish: Wish,
    number: int,
    rng: np.random.Generator,
    journal: Journal | None = None,
) -> tuple[Run, Choice, list[Choice]]:
    """The run, its first stage and a forecast of the rest. It refuses what the rig cannot do."""
    replay, own = wish.replay, wish.own_plan
    request = Request(
        wish.plan or DEFAULT_PLAN,
        wish.seed or 0,
        replay.sha256 if replay else None,
        own.definition() if own else None,
    )
    papers = settings_of(rig, paper_named(lab_folder, rig, wish.paper), journal)
    run = Run(number, request, papers)
    plan = own or plan_of(run)
    if replay:
        if not isinstance(plan, StandardPlan) or wish.goal:
            raise _only_its_own_patches(replay.measurements.source)
        run = replace(run, settings=replay.overrule(run.settings))
        return run, choose_from_file(plan, run.settings, replay.measurements, rng), []
    settings, notes = as_the_plan_prints(plan, request.plan, papers, rig)
    if wish.goal and isinstance(plan, StandardPlan):  # sheet by sheet, from the first
        plan = replace(plan, patches=min(plan.patches, room_on_a_sheet(settings)))
    if request.plan == DEFAULT_PLAN and isinstance(plan, StandardPlan):
        auto = probing.Auto.of(rig.papers[settings.recipe.paper], settings)
        found = probed(journal, settings) if journal else {}
        first = probing.first_stage(plan, settings, auto, found, wish.goal, rng)
    else:
        first = plan.first_stage(settings, rng)
    if settings != papers:
        first = replace(first, findings={**first.findings, RIG_RECIPE: asdict(papers.recipe)})
    run = replace(run, settings=settings)
    later = forecast(run, [first.findings])
    sheets = sum(len(sheet_loads(choice, settings)) for choice in (first, *later))
    if wish.goal and sheets > wish.goal.max_sheets:
        raise DevicelabError(
            f"The plan {request.plan} alone takes {sheets} sheets. Raise --max-sheets from "
            f"{wish.goal.max_sheets}, or leave out --accuracy."
        )
    return run, replace(first, notes=[*notes, *first.notes]), later


def record(lab: Lab, proposal: Proposal, goal: Goal | None) -> None:
    journal, space = lab.journal, proposal.run.settings.space
    request = replace(proposal.run.request, rig_sha256=lab.rig_sha256())
    with journal.transaction():
        journal.fill_heads(space.labels)
        journal.add_run(replace(proposal.run, request=request))
        proposal.first.record(lab)
        record_goal(lab, proposal.run, goal)


def record_goal(lab: Lab, run: Run, goal: Goal | None) -> None:
    if goal and (goal != goal_of(lab.journal, run) or ending_of(lab.journal, run)):
        lab.journal.add_event(run.number, Step.GOAL_SET, None, **asdict(goal))


def _fits(run: Run, wish: Wish, plan: str, paper: str) -> bool:
    same = (run.request.plan, run.settings.recipe.paper) == (plan, paper)
    unedited = wish.own_plan is None or wish.own_plan.definition() == run.request.definition
    return same and unedited and wish.seed in (None, run.request.seed)


def _only_its_own_patches(source: str) -> DevicelabError:
    return DevicelabError(
        f"A replay has colours only for the patches of {source}. Use the plan default or quick, "
        "with no --accuracy, or simulate a lab with no --replay."
    )


def _check_replay(lab: Lab, wish: Wish) -> None:
    runs = lab.journal.runs()
    if runs and runs[0].request.replay_sha256 and wish.goal:
        raise _only_its_own_patches("its file")
    if runs and wish.replay and wish.replay.sha256 != runs[0].request.replay_sha256:
        raise DevicelabError(
            f"The simulated rig of {lab.folder} does not replay {wish.replay.measurements.source}, "
            "and it cannot change once it has printed. Name a new lab."
        )
