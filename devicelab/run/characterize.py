"""The main job. What to do next comes from the journal, so starting and resuming are the same."""

from collections.abc import Sequence
from contextlib import suppress

from devicelab.core.errors import DevicelabError, OperatorNeeded
from devicelab.lab.folder import Lab
from devicelab.lab.progress import live_sheets, outcome_of, sheets_at, unfinished_run
from devicelab.lab.records import Run, Settings, Step
from devicelab.lab.rig import Rig
from devicelab.run.bench import wrong_filter_text
from devicelab.run.connection import connected_table
from devicelab.run.devices import Access, Devices, build_simulator
from devicelab.run.finishing import finish
from devicelab.run.people import Watcher
from devicelab.run.printing import print_sheets, spoil
from devicelab.run.requests import Wish, propose_run, record, recorded_run, rig_has_changed
from devicelab.run.sheets import title_of
from devicelab.run.table_work import TableWork
from devicelab.run.work import Work
from drivers.instruments.abilities import Trouble


def characterize(
    lab: Lab,
    wish: Wish,
    access: Access,
    watcher: Watcher,
    *,
    reprint: Sequence[int] = (),
) -> Run:
    """Carry a run to its end, and return it. The caller owns the lab."""
    rig = lab.read_rig()
    run = recorded_run(lab, rig, wish)
    if reprint and not unfinished_run(lab.journal):
        raise DevicelabError(
            f"{lab.folder} has no unfinished run, so --reprint has no sheet to redo."
        )
    if run and outcome_of(lab.journal, run):
        watcher.say(f"Run {run.number} is finished; there is nothing to do.")
        if rig_has_changed(rig, run):
            watcher.warn(
                "The rig file has changed since, and the model holds only for the old settings. "
                "To print the plan anew, give another --seed."
            )
        return run
    if run:
        work = _resume(lab, rig, run, access, watcher, reprint)
    else:
        work = _start(lab, rig, wish, access, watcher)
    try:
        _carry_out(work)
    except BaseException as error:
        _record_stop(work, error)
        raise
    return work.run


def abandon(lab: Lab, access: Access) -> Run:
    """Give up the unfinished run, so that another can start. Its readings stay."""
    run = unfinished_run(lab.journal)
    if run is None:
        raise DevicelabError(f"{lab.folder} has no unfinished run to abandon.")
    access.open(lab, lab.read_rig())  # for its clock
    lab.journal.add_event(run.number, Step.ABANDONED, text=f"Run {run.number} was abandoned.")
    return run


def _start(lab: Lab, rig: Rig, wish: Wish, access: Access, watcher: Watcher) -> Work:
    proposal = propose_run(lab, rig, wish)
    run = proposal.run
    if lab.journal.simulated and run.number == 1:
        build_simulator(lab.folder, rig, seed=run.request.seed, replay=wish.replay)
    devices = access.open(lab, rig)
    troubles = _try_devices(devices, run.settings)
    record(lab, proposal)
    work = Work(lab, run, rig, devices, watcher)
    watcher.say(
        f"Run {run.number}: plan {run.request.plan}, {len(proposal.patches)} patches on "
        f"{len(proposal.sheets)} sheet{'s' * (len(proposal.sheets) > 1)}."
    )
    for trouble in troubles:
        work.warn(trouble.kind, trouble.text)
    return work


def _try_devices(devices: Devices, settings: Settings) -> list[Trouble]:
    """No run starts, and no ink is spent, unless both devices are there and the filter is right."""
    troubles: list[Trouble] = []
    with devices.open_printer(None), connected_table(devices, troubles.append) as (table, _):
        fitted = table.calibrate()
        table.park()
    if fitted != settings.filter:
        raise DevicelabError(
            f"{wrong_filter_text(fitted, settings.filter)} Or correct the filter in the rig file."
        )
    return troubles


def _resume(
    lab: Lab, rig: Rig, run: Run, access: Access, watcher: Watcher, reprint: Sequence[int]
) -> Work:
    journal = lab.journal
    started = sheets_at(journal, run, Step.PRINT_STARTED)
    if unknown := set(reprint) - started.keys():
        raise DevicelabError(
            f"Run {run.number} has not printed a sheet {min(unknown)}, so it cannot reprint it. "
            f"`devicelab status {lab.folder}` lists its sheets."
        )
    work = Work(lab, run, rig, access.open(lab, rig), watcher)
    work.record(Step.RESUMED)
    watcher.say(f"Resuming run {run.number}, plan {run.request.plan}.")
    if rig_has_changed(rig, run):
        watcher.warn("The rig file has changed, but this run keeps the settings it started with.")
    for sheet in live_sheets(journal, run):
        if sheet.number in reprint:
            replacement = spoil(lab, run, sheet, "the operator asked to reprint it")
            watcher.say(f"Replacing {title_of(sheet)} with {title_of(replacement)}.")
    return work


def _carry_out(work: Work) -> None:
    events = work.journal.events(work.run.number)
    printed_before = any(event.step in (Step.PRINTED, Step.PRINT_QUERIED) for event in events)
    print_sheets(work)
    TableWork(work, may_be_laid=printed_before).measure_all()
    finish(work)


def _record_stop(work: Work, error: BaseException) -> None:
    text = "The run was interrupted. The same command resumes it."
    with suppress(DevicelabError):  # the journal itself may be what failed
        if not isinstance(error, OperatorNeeded):
            work.record(Step.STOPPED, text=str(error) or text)
        else:
            work.record(Step.WAITING, text=str(error))
