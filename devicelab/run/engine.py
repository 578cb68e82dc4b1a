"""Carrying out a run of any kind. The journal says what is next, so resuming is starting."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace

from devicelab.core.errors import DevicelabError, OperatorNeeded
from devicelab.lab.folder import Lab
from devicelab.lab.journal import Journal
from devicelab.lab.records import MEASURE_AGAIN, Run, Step
from devicelab.lab.rig import Rig
from devicelab.report.live import kept_current
from devicelab.run.devices import Access, Devices
from devicelab.run.measuring.bench import wrong_filter_text
from devicelab.run.measuring.hand import HandSession
from devicelab.run.measuring.session import check_head
from devicelab.run.measuring.table import TableSession
from devicelab.run.measuring.trial import on_trial
from devicelab.run.people import Call, Task, Watcher
from devicelab.run.printing.sending import print_sheets
from devicelab.run.printing.sheets import is_measured_by_hand
from devicelab.run.stages import Dealt
from devicelab.run.work import Work
from drivers.instruments.abilities import Trouble

# Called once all sheets so far are measured: gives the next stage, or records the run's end.
Conclude = Callable[[Work], Dealt | None]


@contextmanager
def started(
    lab: Lab, rig: Rig, run: Run, record: Callable[[], None], access: Access, watcher: Watcher
) -> Iterator[Work]:
    """`record` puts the run and its first stage in the journal, once the devices have answered."""
    with access.opened(lab, rig, run.number) as devices:
        troubles = _try_devices(devices, lab.journal, run)
        record()
        with _recording_a_stop(Work(lab, rig, devices, watcher, run)) as work:
            for trouble in troubles:
                work.warn(trouble.kind, trouble.text)
            yield work


@contextmanager
def resumed(lab: Lab, rig: Rig, run: Run, access: Access, watcher: Watcher) -> Iterator[Work]:
    with (
        access.opened(lab, rig, run.number) as devices,
        _recording_a_stop(Work(lab, rig, devices, watcher, run)) as work,
    ):
        work.record(Step.RESUMED)
        watcher.say(f"Resuming run {run.number}, plan {run.request.plan}.")
        yield work


def carry_out(work: Work, conclude: Conclude) -> None:
    while True:
        _print_and_measure(work)
        if (dealt := conclude(work)) is None:
            return
        dealt.record(work.lab)
        work = replace(work, run=work.journal.runs()[-1])  # the stage may settle its ink limits
        for line in (*dealt.stage.notes, f"Stage {dealt.stage.number}: {size_of(dealt)}."):
            work.watcher.say(line)


def size_of(dealt: Dealt) -> str:
    return f"{len(dealt.patches)} patches on {sheets_text(len(dealt.sheets))}"


def sheets_text(count: int) -> str:
    return f"{count} sheet{'s' * (count > 1)}"


def _try_devices(devices: Devices, journal: Journal, run: Run) -> list[Trouble]:
    """No run starts, and no ink is spent, unless both devices are there and are the right ones."""
    settings, troubles = run.settings, list[Trouble]()
    prints = run.request.plan != MEASURE_AGAIN
    with (
        devices.open_printer(None) if prints else nullcontext(),
        on_trial(settings.instrument, settings.filter, devices, troubles.append) as trial,
    ):
        if prints:
            check_head(journal, run, trial.identity.serial)
        if is_measured_by_hand(settings):
            return []  # its filter shows once a person calibrates, and its troubles again then
        if (fitted := trial.calibrate()) != settings.filter:
            text = wrong_filter_text(str(fitted), settings.filter)
            if devices.operator.attend(Call(Task.FIT_FILTER, text, settings.filter), None):
                fitted = trial.calibrate()
    if fitted != settings.filter:
        text = wrong_filter_text(str(fitted), settings.filter)
        raise DevicelabError(f"{text} Or correct the filter in the rig file.")
    return troubles


def _print_and_measure(work: Work) -> None:
    printed_before = bool(work.journal.events(work.run.number, Step.PRINTED, Step.PRINT_QUERIED))
    printed_now = print_sheets(work)
    measure_sheets(work, may_be_laid=printed_before and not printed_now)


def measure_sheets(work: Work, *, may_be_laid: bool) -> None:
    if is_measured_by_hand(work.run.settings):
        HandSession(work).measure_all()
    else:
        TableSession(work, may_be_laid=may_be_laid).measure_all()


@contextmanager
def _recording_a_stop(work: Work) -> Iterator[Work]:
    with kept_current(work.lab.folder):
        try:
            yield work
        except BaseException as error:
            _record_stop(work, error)
            raise


def _record_stop(work: Work, error: BaseException) -> None:
    with suppress(DevicelabError):  # the journal itself may be what failed
        if isinstance(error, OperatorNeeded):
            work.record(Step.WAITING, text=str(error))
        elif isinstance(error, Exception):
            work.notify(f"The run in {work.lab.name} has stopped. {error}")
            work.record(Step.STOPPED, text=str(error))
        else:
            work.record(Step.STOPPED, text="The run was interrupted. The same command resumes it.")
