"""From the plan that the user names to a run that the rig can carry out."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from devicelab.core.advice import arguments, option
from devicelab.core.errors import DevicelabError
from devicelab.engine.workflow import Proposal
from devicelab.history.papers import paper_to_print_on
from devicelab.lab.folder import RIG_FILE, Lab
from devicelab.lab.ink_limits import probed
from devicelab.lab.progress import outcome_of
from devicelab.lab.records import LAB, Goal, Request, Run, RunSettings
from devicelab.lab.versions import current_versions
from devicelab.models.model import Model
from devicelab.models.store import load_model
from devicelab.plans.catalogue import EXPORTED_PLAN, PLANS, plan_named
from devicelab.plans.designer import Designer
from devicelab.plans.own import OwnPlan
from devicelab.plans.plan import DEFAULT_PLAN, Choice, Plan
from devicelab.plans.replayed import choose_from_file
from devicelab.plans.standard import StandardPlan, standard_choice
from devicelab.rig.print_settings import rig_changes
from devicelab.rig.recipes import RIG_RECIPE, LimitsToFind, settings_of
from devicelab.rig.replay import ReplayFile, replay_kept_in
from devicelab.rig.sections import Rig
from devicelab.workflows.characterize import probing
from devicelab.workflows.characterize.budget import check_budget, checked_count, first_count
from devicelab.workflows.characterize.own_printing import as_the_plan_prints
from devicelab.workflows.characterize.stages import forecast

CHARACTERIZE = "characterize"  # the workflow

# A file of one of these names is shown as ./NAME, since exports tell runs apart by them.
_TAKEN_NAMES = re.compile(r"test-sheet|check|linearize|match|exported|imported|rerun-\w+")


@dataclass(frozen=True, slots=True)
class PlanOptions:
    """What the user asked for; None where they did not say."""

    plan: str | None = None
    paper: str | None = None
    seed: int | None = None
    replay: ReplayFile | None = None
    own_plan: OwnPlan | None = None
    goal: Goal | None = None
    max_patches: int | None = None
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
    options = replace(options, replay=options.replay or replay_kept_in(lab.folder))
    if earlier and earlier[0].request.replay_sha256 and not options.replay:
        raise DevicelabError(f"{lab.folder} replays a file. Name it again with {option('replay')}.")
    seed = journal.own_seed if options.seed is None else options.seed
    paper = paper_to_print_on(lab, rig, options.paper)
    proposal = proposal_for(rig, paper, replace(options, seed=seed), lab)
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


def proposal_for(rig: Rig, paper: str, options: PlanOptions, lab: Lab | None = None) -> Proposal:
    """Propose a run on a rig's paper, in a lab or for one that is not made yet."""
    journal = lab.journal if lab else None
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
        max_patches=options.max_patches,
    )
    if replay:
        if not isinstance(plan, StandardPlan) or options.goal:
            raise _only_its_own_patches(replay.measurements.source)
        replay.check_fits(papers.mode)
        settings = replay.overrule(papers)
        wanted = len(replay.measurements) if plan.replays_whole_file else plan.count_for(settings)
        count = checked_count(settings, wanted, options.max_patches)
        choose = partial(choose_from_file, settings, replay.measurements, count)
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

    def first_stage(rng: np.random.Generator) -> Choice:
        first = _first_stage(plan, options, rig, settings, lab, rng)
        if settings.recipe != papers.recipe:
            first = replace(first, findings={**first.findings, RIG_RECIPE: asdict(papers.recipe)})
        run = Run(0, request, settings)
        check_budget(run, [first, *forecast(run, [first.findings])], options.goal)
        return replace(first, notes=[*notes, *first.notes])

    return Proposal(request, settings, first_stage, follows_rig_file=not options.exported)


def _first_stage(
    plan: Plan,
    options: PlanOptions,
    rig: Rig,
    settings: RunSettings,
    lab: Lab | None,
    rng: np.random.Generator,
) -> Choice:
    if not isinstance(plan, StandardPlan):
        return plan.first_stage(settings, rng)
    count = first_count(plan, settings, options.goal, options.max_patches)
    designer = Designer(settings, rng, _earlier_model(lab, settings) if lab else None)
    if options.name != DEFAULT_PLAN:
        return standard_choice(designer, count)
    auto = LimitsToFind.of(rig.papers[settings.recipe.paper], settings)
    return probing.first_stage(designer, count, auto, probed(lab.journal, settings) if lab else {})


def _earlier_model(lab: Lab, settings: RunSettings) -> Model | None:
    """Return the paper's current model if it has these inks and dots, and its file is sound."""
    version = current_versions(lab.journal).get(settings.recipe.paper)
    if version is None or _dots(version.settings) != _dots(settings):
        return None
    with suppress(DevicelabError):  # a new run is the cure for a lost model, so it must not need it
        return load_model(lab.folder / version.outcome.model)
    return None


def _dots(settings: RunSettings) -> tuple[object, ...]:
    return settings.space, settings.recipe.halftone, settings.recipe.full_scale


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
