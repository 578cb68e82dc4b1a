"""The instrument behind ArgyllCMS, and the person who holds it."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from devicelab.core.errors import OperatorNeeded
from devicelab.lab.records import Spot
from devicelab.rig.operator import Call, Signal, Task
from devicelab.rig.readers.spots.connection import logging_to
from devicelab.rig.readers.spots.meter import Meter
from devicelab.rig.station import Station
from drivers.instruments.abilities import Filter, Spectrum, WhiteTile
from drivers.instruments.argyll.instrument import ArgyllInstrument, Pressed
from drivers.instruments.argyll.models import STRIP_INSTRUMENTS


@contextmanager
def through_argyll(station: Station, *, logged: bool = True) -> Iterator[ArgyllInstrument]:
    """Yield the rig's instrument. With `logged`, all that is said goes into the lab's wire log."""
    section, devices = station.rig.instrument, station.devices
    programs = devices.programs()
    programs.path_of("chartread")  # no address would help without it
    with ExitStack() as stack:
        name = f"run-{station.log.run:03}" if station.log.run else "spots"
        wire_log = logged and station.log.lab.output_path(f"logs/{name}-wire.txt")
        instrument = ArgyllInstrument(
            STRIP_INSTRUMENTS[section.model],
            section.filter,
            devices.argyll_address(),
            programs,
            folder=Path(stack.enter_context(TemporaryDirectory(prefix="devicelab-"))),
            clock=devices.line_clock,
            log=stack.enter_context(logging_to(wire_log)) if wire_log else lambda line: None,
        )
        yield stack.enter_context(closing(instrument))


@dataclass(frozen=True, slots=True)
class Holder:
    """The operator, as the instrument calls on them for one reading."""

    station: Station
    call: Call

    def calibrate(self, instruction: str, pressed: Pressed) -> None:
        has_button = not STRIP_INSTRUMENTS[self.station.rig.instrument.model].is_motorized
        call = Call(Task.SEAT, f"The instrument must calibrate. {instruction}", "white tile")
        self._await(call, pressed if has_button else None)

    def read(self, pressed: Pressed) -> None:
        self._await(self.call, pressed)

    def _await(self, call: Call, pressed: Signal) -> None:
        if not self.station.devices.operator.attend(call, pressed):
            raise OperatorNeeded(
                f"Nobody is at the keyboard. The next step is: {call.text} Run the same command at "
                'a terminal, or set without_terminal = "wait" under [operator] to go by the '
                "instrument's button."
            )


class _NoTileData:
    """ArgyllCMS keeps the white tile's data to itself."""

    def white_tile(self, fitted: Filter) -> WhiteTile | None:
        return None

    def restore_white_tile(self) -> None:
        return


class SpotMeter(Meter):
    """A strip reader that reads single spots. ArgyllCMS says when it must calibrate."""

    def __init__(self, station: Station, instrument: ArgyllInstrument) -> None:
        super().__init__(station, _NoTileData(), instrument.connect())
        self._instrument = instrument

    def _calibrate_instrument(self) -> Filter:
        self._instrument.forget_calibration()
        return Filter(self.station.rig.instrument.filter)

    def _measure(self, spot: Spot) -> Spectrum:
        call = Call(Task.PLACE, f"Read sample {spot.label}.", sheet_mm=spot.sheet_mm)
        return self._instrument.read_spot(Holder(self.station, call))
