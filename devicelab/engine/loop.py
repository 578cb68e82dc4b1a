"""Carrying out a run of any kind. The journal says what is next, so resuming is starting."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np

from devicelab.core.errors import DevicelabError, OperatorNeeded
from devicelab.engine.measuring import measure_sheets
from devicelab.engine.placing import PlacedStage, placed
from devicelab.engine.printing import print_sheets
from devicelab.engine.repairs import NO_REPAIRS, Repairs
from devicelab.engine.workflow import Proposal, ReadAgain, RunRecord, Workflow
from devicelab.history.papers import paper_named
from devicelab.lab.events import Printed, PrintQueried, PrintStarted, Resumed, Stopped, Waiting
from devicelab.lab.folder import Lab
from devicelab.lab.progress import unfinished_error, unfinished_run
from devicelab.lab.records import Run
from devicelab.report.live import kept_current
from devicelab.rig.access import Access
from devicelab.rig.catalogue import reader_of, sheet_printer_of
from devicelab.rig.logbook import Logbook
from devicelab.rig.operator import Watcher
from devicelab.rig.purging import purge
from devicelab.rig.reader import check_same_instrument
from devicelab.rig.rig_file import rig_of
from devicelab.rig.sections import Rig
from devicelab.rig.simulated import follow_rig_file, keep_lab_time
from devicelab.rig.station import Station


def carry_out(
    lab: Lab,
    workflow: Workflow,
    access: Access,
    watcher: Watcher,
    repairs: Repairs = NO_REPAIRS,
    run: Run | None = None,
) -> Run:
    """Take a run to its end, or to a stop that raises. The caller owns the lab.

    The run is the given one, or the one that the workflow finds, or else a new one.
    """
    rig, first = rig_of(lab), None
    keep_lab_time(lab)
    run = run or found_run(lab, rig, workflow)
    repairs.check(lab, run)
    if run is None:
        proposal = workflow.propose(lab, rig, watcher)
        run, first = drafted(lab, proposal)
        if proposal.follows_rig_file and access.is_in_process(simulated=lab.journal.simulated):
            follow_rig_file(lab, rig, run, proposal.replay)
    elif workflow.is_done(RunRecord(run, rig, Logbook(lab, watcher, run=run.number))):
        return run
    paper_named(lab.folder, rig, run.paper)
    with access.opened(lab, rig, watcher, run) as station:
        record = RunRecord(run, rig, station.log)
        if first:
            _start(record, station, first)
        else:
            station.log.record(Resumed())
            watcher.say(f"Resuming run {run.number}, {run.request.title}.")
        with kept_current(lab.folder), _recording_a_stop(station.log):
            workflow.begin(record, is_new=first is not None)
            repairs.make(record)
            _go_through_the_stages(workflow, record, station)
    return lab.journal.runs()[-1]


def found_run(lab: Lab, rig: Rig, workflow: Workflow) -> Run | None:
    """Return the run on record that the workflow means, if any.

    A lab has at most one unfinished run, so this raises if a different run is unfinished.
    """
    run = workflow.find_run(lab, rig)
    if (unfinished := unfinished_run(lab.journal)) and unfinished != run:
        raise unfinished_error(lab.folder, unfinished)
    return run


def drafted(lab: Lab, proposal: Proposal) -> tuple[Run, PlacedStage]:
    """Return a new run and its first stage on sheets, without recording either.

    The same proposal gives the same sheets, so a dry run shows what will be printed.
    """
    request = replace(proposal.request, rig_sha256=lab.rig_sha256())
    run = Run(len(lab.journal.runs()) + 1, request, proposal.settings)
    rng = np.random.default_rng([request.seed, run.number])
    return run, placed(lab.journal, run, 1, proposal.first_stage(rng), rng)


def _start(record: RunRecord, station: Station, first: PlacedStage) -> None:
    """Try out both devices, and then record the run and its first stage.

    No run starts, and no ink is spent, unless both devices are there and are the right ones.
    """
    run, journal = record.run, record.journal
    if first.sheets:
        sheet_printer_of(run.settings, record.rig).try_out(station)
    tryout = reader_of(run.settings)(station.measuring_as(run.settings)).try_out()
    if first.sheets and tryout.serial:
        check_same_instrument(journal, run, tryout.serial)
    with journal.transaction():
        journal.fill_heads(run.settings.space.labels)
        journal.add_run(run)
        journal.add_stage(first.stage, first.patches, first.sheets)
    size = f", {first.size} of the paper {run.paper!r}" * bool(first.sheets)
    for line in (f"Run {run.number}: {run.request.title}{size}.", *first.stage.notes):
        record.log.say(line)
    for kind, text in tryout.warnings:
        record.log.warn(kind, text)


def _go_through_the_stages(workflow: Workflow, record: RunRecord, station: Station) -> None:
    journal, number = record.journal, record.run.number
    if not journal.events(number, PrintStarted):
        for head, pages in workflow.pages_to_flush(record).items():
            purge(station, record.run.settings, head, pages)
    while True:
        printed_before = bool(journal.events(number, Printed, PrintQueried))
        printed_now = print_sheets(record, station)
        measure_sheets(workflow, record, station, may_be_laid=printed_before and not printed_now)
        stage = len(journal.stages(number)) + 1
        rng = np.random.default_rng([record.run.request.seed, number, stage])
        match workflow.next_stage(record, rng):
            case None:
                return
            case ReadAgain(run, may_be_laid, first):
                if first:
                    station.call_operator(first)
                measure_sheets(workflow, replace(record, run=run), station, may_be_laid=may_be_laid)
            case choice:
                later = placed(journal, record.run, stage, choice, rng)
                journal.add_stage(later.stage, later.patches, later.sheets)
                record = replace(record, run=journal.runs()[-1])  # a stage may settle ink limits
                for line in [
                    *choice.notes,
                    *[f"Stage {stage}: {later.size}."] * bool(later.sheets),
                ]:
                    record.log.say(line)


@contextmanager
def _recording_a_stop(log: Logbook) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        with suppress(DevicelabError):  # the journal itself may be what failed
            if isinstance(error, OperatorNeeded):
                log.record(Waiting(text=str(error)))
            elif isinstance(error, Exception):
                log.notify(f"The run in {log.lab.name} has stopped. {error}")
                log.record(Stopped(text=str(error)))
            else:
                log.record(Stopped(text="The run was interrupted. The same command resumes it."))
        raise
