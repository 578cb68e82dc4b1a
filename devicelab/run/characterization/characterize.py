"""The main job. What to do next comes from the journal, so starting and resuming are the same."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

from devicelab.core.advice import advice
from devicelab.lab.folder import Lab
from devicelab.lab.new_fills import record_provisional, unconfirmed_heads, was_purged
from devicelab.lab.records import Goal, Run, Settings, Step
from devicelab.lab.rig import Rig
from devicelab.lab.standing import standing_of
from devicelab.lab.supplies import changes_since, supplies_of
from devicelab.lab.versions import current_versions, versions_of
from devicelab.report.progress_page import LIVE_PAGE
from devicelab.run import repairs
from devicelab.run.characterization.earlier_runs import superseded_runs
from devicelab.run.characterization.schedule import visits_for
from devicelab.run.devices import Access, build_simulator
from devicelab.run.engine import carry_out, resumed, sheets_text, size_of, started
from devicelab.run.fitting.finishing import finish, verified_model
from devicelab.run.history.model_files import model_of
from devicelab.run.people import Watcher
from devicelab.run.printing.sheets import sheet_loads
from devicelab.run.requests import (
    Proposal,
    Wish,
    has_work_left,
    propose_run,
    record,
    record_goal,
    recorded_run,
)
from devicelab.run.rig_changes import rig_changes
from devicelab.run.stages import Dealt, next_of_the_plan, next_toward_the_goal
from devicelab.run.work import Work


def characterize(
    lab: Lab,
    wish: Wish,
    access: Access,
    watcher: Watcher,
    *,
    reprint: Sequence[int] = (),
    remeasure: bool = False,
    note: Mapping[str, object] | None = None,
) -> Run:
    """Carry a run to its end, and return it. The caller owns the lab."""
    rig = lab.read_rig()
    run = recorded_run(lab, rig, wish)
    wanted = repairs.Repairs(reprint, remeasure)
    wanted.check(lab, run)
    if run and not has_work_left(lab, run, wish.goal):
        watcher.say(f"Run {run.number} is finished; there is nothing to do.")
        if note:
            lab.journal.add_event(run.number, Step.NOTED, None, **note)
        _tell_of_the_model(lab, run, watcher)
        return run
    if run and changes_since(lab.journal, run):
        run = None  # a sheet of new ink cannot be added to it
    taking_up = (
        _resumed(lab, rig, run, wish.goal, access, watcher)
        if run
        else _started(lab, rig, wish, access, watcher)
    )
    with taking_up as work:
        if note:
            work.record(Step.NOTED, None, **note)
        wanted.make(work)
        carry_out(work, _conclude)
    return lab.journal.runs()[-1]


def _tell_of_the_model(lab: Lab, run: Run, watcher: Watcher) -> None:
    """For a finished run: a command that does nothing must not leave a false impression."""
    version = [each for each in versions_of(lab.journal) if each.run == run][-1]
    current = current_versions(lab.journal)[version.paper]
    for each in (version, current):
        if not (lab.folder / each.outcome.model).exists():
            model_of(lab, each, watcher.warn)
    standing = standing_of(lab, current)
    edits = [
        edit.text for edit in rig_changes(lab, current.runs[-1] if run in current.runs else run)
    ]
    for text in dict.fromkeys([*standing.texts, *edits]):
        watcher.warn(text)
    if not standing.holds:
        watcher.say("To print the plan anew, give another --seed.")


@contextmanager
def _started(lab: Lab, rig: Rig, wish: Wish, access: Access, watcher: Watcher) -> Iterator[Work]:
    proposal = propose_run(lab, rig, wish)
    run = proposal.run
    if access.is_in_process(simulated=lab.journal.simulated) and _needs_other_devices(lab, run):
        seed = [*lab.journal.runs(), run][0].request.seed
        build_simulator(lab.folder, rig, seed=seed, replay=wish.replay)
    with started(lab, rig, run, lambda: record(lab, proposal, wish.goal), access, watcher) as work:
        _announce(work, proposal, wish.goal)
        yield work


@contextmanager
def _resumed(
    lab: Lab, rig: Rig, run: Run, goal: Goal | None, access: Access, watcher: Watcher
) -> Iterator[Work]:
    with resumed(lab, rig, run, access, watcher) as work:
        record_goal(lab, run, goal)
        for change in rig_changes(lab, run):
            watcher.warn(f"{change.what}. This run keeps the settings it began with.")
        yield work


def _needs_other_devices(lab: Lab, run: Run) -> bool:
    """A simulated rig follows its rig file until it has printed, and after that if it must."""

    def devices(settings: Settings) -> tuple[object, ...]:
        return settings.space, settings.recipe.printer, settings.instrument

    return all(devices(last.settings) != devices(run.settings) for last in lab.journal.runs()[-1:])


def _announce(work: Work, proposal: Proposal, goal: Goal | None) -> None:
    run, first, say = work.run, proposal.first, work.watcher.say
    say(f"Run {run.number}: plan {run.request.plan}, {size_of(first)}.")
    if "K" not in (run.settings.space.names or "K") and not run.settings.space.is_rgb:
        work.watcher.warn("No ink is named K, so the marks mix all inks and may be too pale.")
    for head in _unproven_heads(work):
        ink, paper = run.settings.space.labels[head], run.settings.recipe.paper
        if not was_purged(work.journal, head):
            work.warn(
                "not-purged",
                f"The ink {ink} is new, and no purge is on record. If the tubes may still hold the "
                "old one, give this run up, and run "
                f"{advice('purge', work.lab.folder, ink, '--paper', paper)} first.",
            )
    for note in first.stage.notes:
        say(note)
    for choice in proposal.later:
        loads = sheet_loads(choice, run.settings)
        say(f"Once those are measured, about {sum(loads)} more on {sheets_text(len(loads))}.")
    seconds = visits_for(work.lab, work.rig, run, first.sheets, proposal.later)[-1][0]
    say(f"On a real rig, that takes about {seconds / 3600:.1f} hours.")
    say(f"To watch from another room, open {work.lab.folder / LIVE_PAGE}.")
    if goal:
        say(
            f"It goes on until the mean is {goal.accuracy:g}, or to {sheets_text(goal.max_sheets)}."
        )


def _unproven_heads(work: Work) -> list[int]:
    """Those with a new fill that has given no model yet, or only a provisional one."""
    journal = work.journal
    versions = [each for each in versions_of(journal) if each.run.number < work.run.number]
    fills = supplies_of(journal, work.run).fills
    return [
        head
        for head, fill in enumerate(fills)
        if fill > 1
        and not any(
            supplies_of(journal, each.runs[-1]).fills[head] == fill
            and head not in unconfirmed_heads(journal, each)
            for each in versions
        )
    ]


def _conclude(work: Work) -> Dealt | None:
    lab, run = work.lab, work.run
    if run.is_test_sheet:
        work.record(Step.FINISHED)
        return None
    if dealt := next_of_the_plan(lab, run):
        return dealt
    verified = verified_model(work)
    if dealt := next_toward_the_goal(lab, run, verified.model, verified.figures["mean"]):
        return dealt
    record_provisional(work.journal, _unproven_heads(work))
    finish(work, replace(verified, supersedes=superseded_runs(work)))
    return None
