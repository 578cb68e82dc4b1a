"""Reading a sheet spot by spot, through whatever goes wrong with the instrument."""

from abc import abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import asdict
from typing import Any, Generic, TypeVar

from devicelab.core.errors import OperatorNeeded
from devicelab.lab.records import Run, Sheet
from devicelab.rig.drying import settle
from devicelab.rig.operator import Call, Signal, Task
from devicelab.rig.reader import SheetNotFound, SheetReader, check_same_instrument, reprint_text
from devicelab.rig.readers.spots.laid_sheet import LaidSheet
from devicelab.rig.readers.spots.meter import Disturbed, Meter, Unreadable, wrong_filter_text
from devicelab.rig.readers.spots.patch_reading import PatchReader
from devicelab.rig.station import Diagnosis, Station
from drivers.errors import DeviceError, LinkLost, NeedsAttention
from drivers.instruments.abilities import Filter, Identity, Trouble, WhiteTile
from drivers.instruments.errors import DoubtfulWhite, TableOffline

_MOST_SETBACKS = 8  # in a row, with no patch gained
_RECONNECT_PATIENCE_S = 600.0
_RECONNECT_PAUSE_S = 5.0

AnyMeter = TypeVar("AnyMeter", bound=Meter)
# A connected instrument, its tile, and a way to calibrate it, which gives None if nobody helps.
Connected = tuple[Identity, WhiteTile | None, Callable[[], Filter | None]]


class SpotReader(SheetReader, Generic[AnyMeter]):
    can_go_back = True

    def __init__(self, station: Station) -> None:
        super().__init__(station)
        self._connection = ExitStack()
        self._meter: AnyMeter | None = None
        self._was_connected = False
        self._setbacks, self._most_patches = 0, -1

    @abstractmethod
    def _open_meter(self) -> AbstractContextManager[AnyMeter]: ...

    @abstractmethod
    def _on_trial(self, on_trouble: Callable[[Trouble], None]) -> AbstractContextManager[Connected]:
        """Connect to the instrument without recording anything."""

    @abstractmethod
    def _find(self, meter: AnyMeter, run: Run, sheets: Sequence[Sheet]) -> LaidSheet: ...

    def lay(self, run: Run, sheets: Sequence[Sheet], *, may_be_laid: bool) -> Sheet:
        laid = self._find(self._meter or self._connect(), run, sheets)
        self._laid, self._patches = laid, PatchReader(laid)
        settle(self.station, run, laid.sheet, laid.heavy_patches)
        laid.meter.calibrate()
        self._patches.audit()
        return laid.sheet

    def read(self, sheet: Sheet, patches: Collection[str], title: str) -> None:
        each = self.station.rig.instrument.readings_per_patch
        self._patches.read_until(dict.fromkeys(patches, each), title)
        self._patches.watch.check_against_first_sight()

    def read_again(self, sheet: Sheet, patches: Collection[str]) -> list[str]:
        return self._patches.put_to_the_vote(patches)

    def check_setup(self, sheet: Sheet) -> None:
        self._laid.meter.calibrate()
        self._laid.check_marks()

    def check_drift(self, sheet: Sheet) -> float:
        return self._patches.check_drift()

    def release(self, sheet: Sheet) -> Mapping[str, Any] | None:
        self._laid.check_marks()
        return asdict(tile) if (tile := self._laid.meter.white_tile) else None

    def close(self) -> None:
        self._connection.close()

    def examine(self) -> Iterator[Diagnosis]:
        troubles, wanted = list[Trouble](), self.station.rig.instrument.filter
        with self._on_trial(troubles.append) as (head, tile, calibrate):
            text = f"{head.name}, serial number {head.serial}, firmware {head.firmware}."
            yield Diagnosis("instrument", text)
            if tile:
                text = f"The head holds the {tile.origin}'s data for the tile {tile.name!r}."
                yield Diagnosis("white tile", f"{text} Calibrate on that tile and no other.")
            fitted = calibrate()
        yield from (Diagnosis("instrument", trouble.text) for trouble in troubles)
        if fitted is None:
            yield Diagnosis("calibration", "Not tried: it needs a person at a terminal.")
        elif fitted != wanted:
            yield Diagnosis("filter", wrong_filter_text(fitted, wanted), True)
        else:
            yield Diagnosis("calibration", f'It calibrates, with the filter "{fitted}".')

    @contextmanager
    def recovering(self, run: Run, sheet: Sheet) -> Iterator[None]:
        try:
            yield
        except (SheetNotFound, Disturbed, Unreadable, DeviceError) as setback:
            patches = self.station.journal.totals()["patches_measured"]
            self._setbacks = 1 if patches > self._most_patches else self._setbacks + 1
            self._most_patches = max(self._most_patches, patches)
            if self._setbacks > _MOST_SETBACKS:
                raise self._give_up(setback, sheet) from setback
            self._recover_from(setback, sheet)

    def _signal(self) -> Signal:
        """Return the sign that a person gives at the instrument after seeing to it, if any."""
        return None

    def _explain_return(self, meter: AnyMeter) -> None:
        self.station.log.warn("unplug", "The line to the instrument was lost, and is back.")

    def _recover_from(self, setback: Exception, sheet: Sheet) -> None:
        station = self.station
        match setback:
            case Disturbed(kind=kind, task=task):
                station.log.warn(kind, str(setback))
                if task:
                    station.call_operator(
                        Call(task, str(setback), station.rig.instrument.filter), self._signal()
                    )
            case DoubtfulWhite():
                self._recover_from(Disturbed("dirty-tile", str(setback), Task.CLEAN_TILE), sheet)
            case LinkLost() if not self._was_connected:  # more likely a wrong address than a fault
                station.call_operator(Call(Task.SEE_TO_INSTRUMENT, str(setback)), self._is_back)
            case LinkLost():
                self._reconnect(setback)
            case NeedsAttention():
                kind = "table-offline" if isinstance(setback, TableOffline) else "instrument"
                station.log.warn(kind, str(setback))
                station.call_operator(Call(Task.SEE_TO_INSTRUMENT, str(setback)), self._signal())
                self._disconnect()
            case Unreadable():
                station.log.warn("misread", f"{setback} Resetting the instrument.")
                self._disconnect()
            case _:
                raise setback

    def _reconnect(self, loss: LinkLost) -> None:
        station, clock = self.station, self.station.devices.line_clock
        station.log.say(f"{loss} Trying to reach it again.")
        deadline = clock.now() + _RECONNECT_PATIENCE_S
        while (error := self._try_to_connect()) is not None:
            if clock.now() > deadline:
                station.log.warn("unplug", str(error))
                station.call_operator(Call(Task.SEE_TO_INSTRUMENT, str(error)), self._is_back)
                return
            clock.sleep(_RECONNECT_PAUSE_S)
        assert self._meter is not None
        self._explain_return(self._meter)

    def _is_back(self) -> bool:
        return self._try_to_connect() is None

    def _try_to_connect(self) -> DeviceError | None:
        """Connect anew, and return the error if that fails.

        Any error may pass: a port that has just come back can be busy, or not yet ours.
        """
        self._disconnect()
        try:
            self._connect()
        except DeviceError as error:
            return error
        return None

    def _connect(self) -> AnyMeter:
        self._meter = self._connection.enter_context(self._open_meter())
        self._was_connected = True
        journal = self.station.journal
        check_same_instrument(journal, journal.runs()[-1], self._meter.identity.serial)
        return self._meter

    def _disconnect(self) -> None:
        self._meter = None
        self._connection.close()

    def _give_up(self, setback: Exception, sheet: Sheet) -> OperatorNeeded:
        text = f"Measuring keeps failing. {setback} Then run the same command again."
        if isinstance(setback, SheetNotFound):
            text += f" {reprint_text(sheet)}"
        self.station.log.notify(text)
        return OperatorNeeded(text)
