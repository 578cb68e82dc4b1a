"""Which run a command means: one that is finished, one to resume, or a new one."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from devicelab.core.device_space import DeviceSpace
from devicelab.core.errors import DevicelabError
from devicelab.lab.folder import RIG_FILE, Lab
from devicelab.lab.progress import outcome_of, unfinished_run
from devicelab.lab.records import TEST_SHEET_PLAN, Patch, Request, Run, Settings, Sheet
from devicelab.lab.rig import Rig
from devicelab.run.plans import (
    DEFAULT_PLAN,
    choose_from_file,
    choose_patches,
    choose_test_sheet,
    plan_named,
)
from devicelab.run.recipes import recipe_of
from devicelab.run.replay import ReplayFile
from devicelab.run.sheets import deal


@dataclass(frozen=True, slots=True)
class Wish:
    """What the user asked for; None where they did not say."""

    plan: str | None = None
    paper: str | None = None
    seed: int | None = None
    replay: ReplayFile | None = None


@dataclass(frozen=True, slots=True)
class Proposal:
    """A run that is not recorded yet."""

    run: Run
    patches: list[Patch]
    sheets: list[Sheet]


def recorded_run(lab: Lab, rig: Rig, wish: Wish) -> Run | None:
    """The unfinished run, or else the latest finished one that is as the user asks."""
    _check_replay(lab, wish)
    if run := unfinished_run(lab.journal):
        if run.is_test_sheet and wish.plan != TEST_SHEET_PLAN:
            raise DevicelabError(
                f"The test sheet of {lab.folder} is unfinished. Finish it with `devicelab doctor "
                f"{lab.folder} --test-sheet`, or give it up with --abandon."
            )
        request, paper = run.request, run.settings.recipe.paper
        if not _fits(run, wish.plan or request.plan, wish.paper or paper, wish.seed):
            raise DevicelabError(
                f"Run {run.number} of {lab.folder} is unfinished. Resume it with --plan "
                f"{request.plan} --paper {paper} and no --seed, or give it up with --abandon."
            )
        paper_named(lab.folder, rig, paper)
        return run
    plan, paper = wish.plan or DEFAULT_PLAN, paper_named(lab.folder, rig, wish.paper)
    finished = [run for run in lab.journal.runs() if outcome_of(lab.journal, run)]
    return next((run for run in reversed(finished) if _fits(run, plan, paper, wish.seed)), None)


def propose_run(lab: Lab, rig: Rig, wish: Wish) -> Proposal:
    """The same wish gives the same sheets, so a dry run shows what will be printed."""
    earlier, replay = lab.journal.runs(), wish.replay
    if earlier and earlier[0].request.replay_sha256 and not replay:
        raise DevicelabError(f"{lab.folder} replays a file. Name it again with --replay.")
    settings = settings_of(rig, paper_named(lab.folder, rig, wish.paper))
    if replay:
        settings = replay.overrule(settings)
    modelled = [run for run in earlier if outcome_of(lab.journal, run)]
    if modelled and settings.space != modelled[0].settings.space:
        raise DevicelabError(
            f"{lab.folder / RIG_FILE} has the inks {settings.space}, but the lab has printed with "
            f"{modelled[0].settings.space}. Put those back, or make a new lab for the new inks."
        )
    own_seed = 0 if lab.journal.simulated else lab.journal.identity % 2**32
    seed = own_seed if wish.seed is None else wish.seed
    request = Request(wish.plan or DEFAULT_PLAN, seed, replay.sha256 if replay else None)
    run = Run(len(earlier) + 1, request, settings)
    rng = np.random.default_rng([seed, run.number])
    if run.is_test_sheet:
        choice = choose_test_sheet(settings)
    elif replay:
        choice = choose_from_file(plan_named(request.plan), settings, replay.measurements, rng)
    else:
        choice = choose_patches(plan_named(request.plan), settings, rng)
    return Proposal(run, *deal(lab, run, choice, rng))


def record(lab: Lab, proposal: Proposal) -> None:
    journal, space = lab.journal, proposal.run.settings.space
    with journal.transaction():
        journal.fill_heads(space.names or space.fields)
        journal.add_run(proposal.run, proposal.patches)
        for sheet in proposal.sheets:
            journal.add_sheet(sheet)


def settings_of(rig: Rig, paper_name: str) -> Settings:
    paper, instrument = rig.papers[paper_name], rig.instrument
    return Settings(
        DeviceSpace.of_inks(rig.printer.inks),
        recipe_of(rig, paper_name),
        paper.size,
        paper.kind,
        instrument.model,
        instrument.filter,
        instrument.backing,
    )


def rig_has_changed(rig: Rig, run: Run) -> bool:
    replayed = run.request.replay_sha256 is not None
    return not replayed and settings_of(rig, run.settings.recipe.paper) != run.settings


def _fits(run: Run, plan: str, paper: str, seed: int | None) -> bool:
    same = (run.request.plan, run.settings.recipe.paper) == (plan, paper)
    return same and seed in (None, run.request.seed)


def paper_named(lab_folder: Path, rig: Rig, name: str | None) -> str:
    if name is not None and name not in rig.papers:
        raise DevicelabError(
            f"{lab_folder / RIG_FILE} has no paper {name!r}. Add a section [papers.{name}], "
            f"or choose from: {', '.join(rig.papers)}."
        )
    return next(iter(rig.papers)) if name is None else name


def _check_replay(lab: Lab, wish: Wish) -> None:
    runs = lab.journal.runs()
    if runs and wish.replay and wish.replay.sha256 != runs[0].request.replay_sha256:
        raise DevicelabError(
            f"The simulated rig of {lab.folder} does not replay {wish.replay.measurements.source}, "
            "and it cannot change once it has printed. Name a new lab."
        )
