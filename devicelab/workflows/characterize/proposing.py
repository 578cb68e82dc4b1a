"""From the plan that the user names to a run that the rig can carry out."""

import re
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from devicelab.core.advice import arguments, option
from devicelab.core.errors import DevicelabError
from devicelab.engine.placing import sheet_loads
from devicelab.engine.workflow import Proposal
from devicelab.history.papers import paper_to_print_on
from devicelab.lab.folder import RIG_FILE, Lab
from devicelab.lab.ink_limits import probed
from devicelab.lab.journal import Journal
from devicelab.lab.progress import outcome_of
from devicelab.lab.records import LAB, Goal, Request, Run, RunSettings
from devicelab.plans.catalogue import EXPORTED_PLAN, PLANS, plan_named
from devicelab.plans.own import OwnPlan
from devicelab.plans.plan import DEFAULT_PLAN, Choice, Plan
from devicelab.plans.standard import StandardPlan, choose_from_file
from devicelab.rig.catalogue import room_on_a_sheet
from devicelab.rig.print_settings import rig_changes
from devicelab.rig.recipes import RIG_RECIPE, LimitsToFind, settings_of
from devicelab.rig.replay import ReplayFile
from devicelab.rig.sections import Rig
from devicelab.workflows.characterize import probing
from devicelab.workflows.characterize.own_printing import as_the_plan_prints
from devicelab.workflows.characterize.stages import forecast

CHARACTERIZE = "characterize"  # the workflow

# A file of one of these names is shown as ./NAME, since exports tell runs apart by them.
_TAKEN_NAMES = re.compile(r"test-sheet|check|linearize|match|exported|rerun-\w+")


@dataclass(frozen=True, slots=True)
class PlanOptions:
    """What the user asked for; None where they did not say."""

    plan: str | None = None
    paper: str | None = None
    seed: int | None = None
    replay: ReplayFile | None = None
    own_plan: OwnPlan | None = None
    goal: Goal | None = None
    exported: bool = False  # whether other programs print and measure it, whatever the rig has

    def with_plan_file(self, warn: Callable[[str], None]) -> "PlanOptions":
        """Return these options with the plan read from a file, if its name is not one of ours."""
        if self.plan is None or self.plan in PLANS:
            return self
        path = Path(self.plan)
        name = (
            f"./{path.name}"
            if path.name in PLANS or _TAKEN_NAMES.fullmatch(path.name)
            else path.name
        )
        return replace(
            self, plan=name, own_plan=OwnPlan.read(path, warn) if path.exists() else None
        )

    @property
    def name(self) -> str:
        """Return the plan's name as the run records it."""
        return EXPORTED_PLAN if self.exported else self.plan or DEFAULT_PLAN

    def definition(self) -> dict[str, Any] | None:
        own = self.own_plan.definition() if self.own_plan else None
        return {"of": self.plan or DEFAULT_PLAN, "own": own} if self.exported else own

    def new_plan(self) -> Plan:
        return self.own_plan or plan_named(self.plan or DEFAULT_PLAN)


def proposal_in(lab: Lab, rig: Rig, options: PlanOptions) -> Proposal:
    """Propose a run in a lab, or refuse one that disagrees with what the lab has printed."""
    journal, earlier = lab.journal, lab.journal.runs()
    if earlier and earlier[0].request.replay_sha256 and not options.replay:
        raise DevicelabError(f"{lab.folder} replays a file. Name it again with {option('replay')}.")
    seed = journal.own_seed if options.seed is None else options.seed
    paper = paper_to_print_on(lab, rig, options.paper)
    proposal = proposal_for(rig, paper, replace(options, seed=seed), journal)
    modelled, space = [old for old in earlier if outcome_of(journal, old)], proposal.settings.space
    if modelled and space != modelled[-1].settings.space:
        raise DevicelabError(
            f"{lab.folder / RIG_FILE} has the inks {space}, but the lab has printed with "
            f"{modelled[-1].settings.space}. Put those back, or make a new lab for these."
        )
    last = [old for old in modelled if old.paper == paper][-1:]
    edits = [f"{edit.what}. This run follows it." for old in last for edit in rig_changes(lab, old)]

    def first_stage(rng: np.random.Generator) -> Choice:
        choice = proposal.first_stage(rng)
        return replace(choice, notes=[*edits, *choice.notes])

    return replace(proposal, first_stage=first_stage)


def proposal_for(
    rig: Rig, paper: str, options: PlanOptions, journal: Journal | None = None
) -> Proposal:
    """Propose a run on a rig's paper. With no journal, it is for a lab that is not made yet."""
    plan, papers, replay = options.new_plan(), settings_of(rig, paper, journal), options.replay
    command = arguments("characterize", LAB, plan=options.name, paper=paper)
    request = Request(
        CHARACTERIZE,
        options.name,
        options.seed or 0,
        ["target", "import", LAB, "FILE"] if options.exported else command,
        gives_model=True,
        replay_sha256=replay.sha256 if replay else None,
        definition=options.definition(),
    )
    if replay:
        if not isinstance(plan, StandardPlan) or options.goal:
            raise _only_its_own_patches(replay.measurements.source)
        replay.check_fits(papers.mode)
        settings = replay.overrule(papers)
        choose = partial(choose_from_file, plan, settings, replay.measurements)
        return Proposal(request, settings, choose, follows_rig_file=True, replay=replay)
    settings, notes = as_the_plan_prints(plan, request.plan, papers, rig)
    if options.exported:
        if plan.later_stages or settings != papers:
            raise DevicelabError(
                f"The plan {options.plan} has later stages or a way of printing of its own, so "
                "only `characterize` can carry it out. Export the plan default or quick, or a file "
                "of ink values."
            )
        settings = replace(settings, exports_pages=True, imports_readings=True)
        return Proposal(request, settings, partial(plan.first_stage, settings))

    def first_stage(rng: np.random.Generator) -> Choice:
        found = probed(journal, settings) if journal else {}
        first = _first_stage(plan, options, rig, settings, found, rng)
        if settings != papers:
            first = replace(first, findings={**first.findings, RIG_RECIPE: asdict(papers.recipe)})
        _check_budget(Run(0, request, settings), first, options.goal)
        return replace(first, notes=[*notes, *first.notes])

    return Proposal(request, settings, first_stage, follows_rig_file=True)


def _first_stage(
    plan: Plan,
    options: PlanOptions,
    rig: Rig,
    settings: RunSettings,
    found: Mapping[str, Any],
    rng: np.random.Generator,
) -> Choice:
    if not isinstance(plan, StandardPlan):
        return plan.first_stage(settings, rng)
    if options.goal:  # sheet by sheet, from the first
        plan = replace(plan, patches=min(plan.patches, room_on_a_sheet(settings)))
    if options.name != DEFAULT_PLAN:
        return plan.first_stage(settings, rng)
    auto = LimitsToFind.of(rig.papers[settings.recipe.paper], settings)
    return probing.first_stage(plan, settings, auto, found, options.goal, rng)


def _check_budget(run: Run, first: Choice, goal: Goal | None) -> None:
    stages = (first, *forecast(run, [first.findings]))
    sheets = sum(len(sheet_loads(choice, run.settings)) for choice in stages)
    if goal and sheets > goal.max_sheets:
        raise DevicelabError(
            f"The plan {run.request.plan} alone takes {sheets} sheets. Raise "
            f"{option('max_sheets')} from {goal.max_sheets}, or leave out {option('accuracy')}."
        )


def check_replay(lab: Lab, options: PlanOptions) -> None:
    runs = lab.journal.runs()
    if runs and runs[0].request.replay_sha256 and options.goal:
        raise _only_its_own_patches("its file")
    if runs and options.replay and options.replay.sha256 != runs[0].request.replay_sha256:
        raise DevicelabError(
            f"The simulated rig of {lab.folder} does not replay "
            f"{options.replay.measurements.source}, and it cannot change once it has printed. "
            "Name a new lab."
        )


def _only_its_own_patches(source: str) -> DevicelabError:
    return DevicelabError(
        f"A replay has colours only for the patches of {source}. Use the plan default or quick, "
        f"with no {option('accuracy')}, or simulate a lab with no {option('replay')}."
    )
