"""The main job. What to do next comes from the journal, so starting and resuming are the same."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from devicelab.core.errors import DevicelabError
from devicelab.lab.folder import Lab
from devicelab.lab.progress import live_sheets, sheets_at, unfinished_run
from devicelab.lab.records import Goal, Run, Settings, Step
from devicelab.lab.rig import Rig
from devicelab.run.devices import Access, build_simulator
from devicelab.run.engine import carry_out, resumed, sheets_text, size_of, started
from devicelab.run.finishing import finish, verified_model
from devicelab.run.people import Watcher
from devicelab.run.printing import spoil
from devicelab.run.requests import (
    Proposal,
    Wish,
    has_work_left,
    propose_run,
    record,
    record_goal,
    recorded_run,
    rig_has_changed,
)
from devicelab.run.schedule import visits_for
from devicelab.run.sheets import sheet_loads, title_of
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
    _check_reprints(lab, run, reprint)
    if run and not has_work_left(lab, run, wish.goal):
        watcher.say(f"Run {run.number} is finished; there is nothing to do.")
        if note:
            lab.journal.add_event(run.number, Step.NOTED, None, **note)
        if rig_has_changed(rig, run):
            watcher.warn(
                "The rig file has changed since, and the model holds only for the old settings. "
                "To print the plan anew, give another --seed."
            )
        return run
    taking_up = (
        _resumed(lab, rig, run, wish.goal, access, watcher)
        if run
        else _started(lab, rig, wish, access, watcher)
    )
    with taking_up as work:
        if note:
            work.record(Step.NOTED, None, **note)
        _replace_sheets(work, reprint)
        if remeasure:
            _set_readings_aside(work)
        carry_out(work, _conclude)
    return lab.journal.runs()[-1]


def abandon(lab: Lab, access: Access) -> Run:
    """Give up the unfinished run, so that another can start. Its readings stay."""
    run = unfinished_run(lab.journal)
    if run is None:
        raise DevicelabError(f"{lab.folder} has no unfinished run to abandon.")
    with access.opened(lab, lab.read_rig()):  # for its clock
        lab.journal.add_event(run.number, Step.ABANDONED, text=f"Run {run.number} was abandoned.")
    return run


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
        if rig_has_changed(rig, run):
            watcher.warn("The rig file has changed, but this run keeps the settings it began with.")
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
    for note in first.stage.notes:
        say(note)
    for choice in proposal.later:
        loads = sheet_loads(choice, run.settings)
        say(f"Once those are measured, about {sum(loads)} more on {sheets_text(len(loads))}.")
    seconds = visits_for(work.lab, work.rig, run, first.sheets, proposal.later)[-1][0]
    say(f"On a real rig, that takes about {seconds / 3600:.1f} hours.")
    if goal:
        say(
            f"It goes on until the mean is {goal.accuracy:g}, or to {sheets_text(goal.max_sheets)}."
        )


def _check_reprints(lab: Lab, run: Run | None, numbers: Sequence[int]) -> None:
    """A sheet that is replaced already may be named again, so that the command can be repeated."""
    step = Step.PRINT_STARTED if run == unfinished_run(lab.journal) else Step.SPOILED
    known = sheets_at(lab.journal, run, step) if run else {}
    if unknown := set(numbers) - known.keys():
        raise DevicelabError(
            f"No unfinished run has printed a sheet {min(unknown)}, so it cannot be reprinted. "
            f"`devicelab status {lab.folder}` lists the sheets."
        )


def _replace_sheets(work: Work, numbers: Sequence[int]) -> None:
    for sheet in live_sheets(work.journal, work.run):
        if sheet.number in numbers:
            replacement = spoil(work.lab, work.run, sheet, "the operator asked to reprint it")
            work.watcher.say(f"Replacing {title_of(sheet)} with {title_of(replacement)}.")


def _set_readings_aside(work: Work) -> None:
    with work.journal.transaction():
        work.record(Step.REMEASURING)
        for sheet in live_sheets(work.journal, work.run):
            work.journal.reject_sheet(sheet.number, "the operator asked to measure anew")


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
    finish(work, verified)
    return None
