"""Measuring all of a run's sheets, through whatever goes wrong with the instrument."""

from abc import ABC, abstractmethod
from contextlib import AbstractContextManager, ExitStack
from typing import Generic, TypeVar

from devicelab.core.errors import OperatorNeeded
from devicelab.lab.journal import Journal
from devicelab.lab.progress import live_sheets
from devicelab.lab.records import Run, Sheet, Step
from devicelab.lab.versions import runs_behind
from devicelab.run.finding.registration import SheetNotFound
from devicelab.run.measuring.bench import Bench, Disturbed, Unreadable
from devicelab.run.people import Call, Signal, Task
from devicelab.run.printing.doubts import reprint_text
from devicelab.run.work import Work
from drivers.errors import DeviceError, LinkLost, NeedsAttention
from drivers.instruments.errors import DoubtfulWhite, TableOffline

_MOST_SETBACKS = 8  # in a row, with no patch gained
_RECONNECT_PATIENCE_S = 600.0
_RECONNECT_PAUSE_S = 5.0

AnyBench = TypeVar("AnyBench", bound=Bench)


def check_head(journal: Journal, run: Run, serial: str) -> None:
    """Two instruments never quite agree, so all readings behind a model come from one."""
    for each in reversed(runs_behind(journal, run)):
        if others := journal.serials_behind(each.number) - {serial}:
            whose, cure = "this run's readings", "add --remeasure to measure all with this one"
            if each.number != run.number:
                whose = "the readings behind the model"
                cure = "make a model for this one: `characterize` with another --seed"
            raise OperatorNeeded(
                f"The instrument has the serial number {serial}, but {whose} are from "
                f"{min(others)}, and two instruments never quite agree. Connect that one, "
                f"or {cure}."
            )


class Session(ABC, Generic[AnyBench]):
    def __init__(self, work: Work) -> None:
        self._work = work
        self._connection = ExitStack()
        self._bench: AnyBench | None = None
        self._was_connected = False

    @abstractmethod
    def _open_bench(self) -> AbstractContextManager[AnyBench]: ...

    @abstractmethod
    def _measure_one_of(self, bench: AnyBench, sheets: list[Sheet]) -> None: ...

    def _signal(self) -> Signal:
        """How a person can tell, at the instrument, that they have seen to it."""
        return None

    def _explain_return(self, bench: AnyBench) -> None:
        self._work.warn("unplug", "The line to the instrument was lost, and is back.")

    def measure_all(self) -> None:
        work = self._work
        setbacks, most_patches = 0, -1
        with self._connection:
            while sheets := live_sheets(work.journal, work.run, short_of=Step.MEASURED):
                try:
                    self._measure_one_of(self._bench or self._connect(), sheets)
                except (SheetNotFound, Disturbed, Unreadable, DeviceError) as setback:
                    patches = work.journal.totals()["patches_measured"]
                    setbacks = 1 if patches > most_patches else setbacks + 1
                    most_patches = max(most_patches, patches)
                    if setbacks > _MOST_SETBACKS:
                        raise self._give_up(setback, sheets[0]) from setback
                    self._recover_from(setback)

    def _recover_from(self, setback: Exception) -> None:
        work = self._work
        match setback:
            case Disturbed(kind=kind, task=task):
                work.warn(kind, str(setback))
                if task:
                    work.call_operator(Call(task, str(setback), work.filter), self._signal())
            case DoubtfulWhite():
                self._recover_from(Disturbed("dirty-tile", str(setback), Task.CLEAN_TILE))
            case LinkLost() if not self._was_connected:  # more likely a wrong address than a fault
                work.call_operator(Call(Task.SEE_TO_INSTRUMENT, str(setback)), self._is_back)
            case LinkLost():
                self._reconnect(setback)
            case NeedsAttention():
                kind = "table-offline" if isinstance(setback, TableOffline) else "instrument"
                work.warn(kind, str(setback))
                work.call_operator(Call(Task.SEE_TO_INSTRUMENT, str(setback)), self._signal())
                self._disconnect()
            case Unreadable():
                work.warn("misread", f"{setback} Resetting the instrument.")
                self._disconnect()
            case _:
                raise setback

    def _reconnect(self, loss: LinkLost) -> None:
        work, clock = self._work, self._work.devices.line_clock
        work.watcher.say(f"{loss} Trying to reach it again.")
        deadline = clock.now() + _RECONNECT_PATIENCE_S
        while (error := self._try_to_connect()) is not None:
            if clock.now() > deadline:
                work.warn("unplug", str(error))
                work.call_operator(Call(Task.SEE_TO_INSTRUMENT, str(error)), self._is_back)
                return
            clock.sleep(_RECONNECT_PAUSE_S)
        assert self._bench is not None
        self._explain_return(self._bench)

    def _is_back(self) -> bool:
        return self._try_to_connect() is None

    def _try_to_connect(self) -> DeviceError | None:
        """Any error may pass: a port that has just come back can be busy, or not yet ours."""
        self._disconnect()
        try:
            self._connect()
        except DeviceError as error:
            return error
        return None

    def _connect(self) -> AnyBench:
        self._bench = self._connection.enter_context(self._open_bench())
        self._was_connected = True
        work = self._work
        check_head(work.journal, work.on_behalf_of or work.run, self._bench.identity.serial)
        return self._bench

    def _disconnect(self) -> None:
        self._bench = None
        self._connection.close()

    def _give_up(self, setback: Exception, sheet: Sheet) -> OperatorNeeded:
        text = f"Measuring keeps failing. {setback} Then run the same command again."
        if isinstance(setback, SheetNotFound):
            text += f" {reprint_text(self._work, sheet)}"
        self._work.notify(text)
        return OperatorNeeded(text)
