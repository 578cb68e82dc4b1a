"""The GretagMacbeth Spectrolino without its table, moved by hand."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from drivers.clock import Clock
from drivers.instruments.abilities import Filter, Identity, Spectrum, Trouble, WhiteTile
from drivers.instruments.errors import InstrumentNeedsAttention, Misread
from drivers.instruments.gretag import head
from drivers.instruments.gretag.codes import Action, Code, Refusal
from drivers.instruments.gretag.head_reader import HeadReader
from drivers.instruments.gretag.identity import identify_head
from drivers.instruments.gretag.line import BARE_HEAD, Line
from drivers.instruments.gretag.link import Link
from drivers.instruments.gretag.refusals import error_for, refusals_as_errors
from drivers.instruments.gretag.white_tile import TileData
from drivers.instruments.gretag.wire import HexWire
from drivers.instruments.ports import Port

_TRIES = 3  # of a calibration whose settings turn out wrong, as a damaged digit can make them
_SEAT_ON_TILE = "Clean the white tile, and seat the head flat on it."


class Spectrolino:
    """The caller owns the port, and calibrates after `connect`, a Misread and every 50 readings."""

    calibration_steps: tuple[str, ...] = ("white tile",)

    def __init__(
        self,
        port: Port,
        clock: Clock,
        *,
        log: Callable[[str], None] | None = None,
        on_trouble: Callable[[Trouble], None] | None = None,
    ) -> None:
        wire = HexWire(port, clock, log)
        self.has_button = True
        self._link = Link(wire, clock, head.SETTINGS, on_trouble)
        self._line = Line(BARE_HEAD, wire, self._link, clock)
        self._reader = HeadReader(self._link)
        self._tile_data = TileData(self._link)
        self._filter: Filter | None = None
        self._reset_was_tried = False

    def connect(self) -> Identity:
        self._reader = HeadReader(self._link)
        self._tile_data = TileData(self._link)
        self._filter, self._reset_was_tried = None, False
        self._line.find()
        self._line.reject_other()  # a table passes the probe on to its head
        with refusals_as_errors("start"):
            self._link.try_to(head.NO_HANDSHAKE)
            self._line.speed_up()
            nameplate = identify_head(self._link)
            self._reset()
        return Identity(nameplate.name, str(nameplate.serial), nameplate.firmware, head.STANDARD)

    def calibrate_on(self, step: str) -> Filter:
        if step not in self.calibration_steps:
            raise ValueError(f"A Spectrolino is calibrated on its white tile, not on {step!r}.")
        self._filter = None
        with refusals_as_errors("calibrate"):
            fitted = self._calibrate_twice_at_most()
            self._tile_data.checked(fitted)
            self._reader.pass_over_stored()
        self._filter = fitted
        return fitted

    def white_tile(self, fitted: Filter) -> WhiteTile | None:
        return self._tile_data.checked(fitted)

    def restore_white_tile(self) -> None:
        self._filter = None
        self._tile_data.restore()

    def button_reading(self) -> Spectrum | None:
        if not self.has_button:
            return None
        with self._reading():
            spectrum = self._reader.from_button(self._filter)
        if spectrum is not None:
            self._reset_was_tried = False
        return spectrum

    def read_spot(self) -> Spectrum:
        if self._filter is None:
            raise Misread("The head must be calibrated before it can measure.")
        with self._reading():
            spectrum = self._reader.measure(self._filter)
        self._reset_was_tried = False
        return spectrum

    def _reset(self) -> None:
        self._link.ask(head.RESET)
        self._link.ask(head.SET_PARAMETERS)
        self._reader.forget_news()
        self.has_button = self._reader.tells_news and self._link.try_to(head.BUTTON_ON)

    def _calibrate_twice_at_most(self) -> Filter:
        try:
            return self._calibrate()
        except Refusal as refusal:
            if not self._calibrating_may_cure(refusal.code):
                raise
            self._link.tell("calibration", f"Calibrating again, because {refusal}.")
        try:
            return self._calibrate()
        except Refusal as refusal:
            if refusal.code.action is not Action.RECALIBRATE:
                raise
            raise Refusal(replace(refusal.code, cure=_SEAT_ON_TILE)) from None

    def _calibrate(self) -> Filter:
        for _ in range(_TRIES):
            for request in (head.REFLECTANCE_MODE, head.SET_PARAMETERS, head.CALIBRATE):
                self._link.ask(request)
            settings = self._link.ask_twice(head.SETTINGS)  # the filter is known only now
            if settings.absolute and settings.filter:
                if self.has_button:  # a power cycle may have switched it off
                    self._link.try_to(head.BUTTON_ON)
                return settings.filter
            self._link.tell("calibration", "The head's settings were wrong after calibrating.")
        raise InstrumentNeedsAttention(
            "The head cannot tell its filter, or will not measure against absolute white. "
            "Seat the filter cap on the head, and switch it off and on again."
        )

    def _calibrating_may_cure(self, code: Code) -> bool:
        """Reset a locked head first, unless no reading has worked since that was last done."""
        if code.action is Action.RESET_HEAD and not self._reset_was_tried:
            self._reset_was_tried = True
            self._reset()
            return True
        return code.action is Action.RECALIBRATE

    @contextmanager
    def _reading(self) -> Iterator[None]:
        """Turn refusals during a reading into errors, and forget the calibration after a Misread.

        It is then in doubt, so no reading may rest on it.
        """
        try:
            with refusals_as_errors("measure"):
                try:
                    yield
                except Refusal as refusal:
                    cured = self._calibrating_may_cure(refusal.code)
                    raise error_for(refusal.code, "measure", may_recalibrate=cured) from None
        except Misread:
            self._filter = None
            raise
