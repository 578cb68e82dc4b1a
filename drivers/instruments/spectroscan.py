"""The GretagMacbeth SpectroScan: an X/Y table that carries a Spectrolino head."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from drivers.clock import Clock
from drivers.errors import DeviceError
from drivers.instruments.abilities import Filter, Identity, Spectrum, Trouble, WhiteTile
from drivers.instruments.errors import (
    InstrumentError,
    InstrumentNeedsAttention,
    OutOfReach,
    PaperReleased,
)
from drivers.instruments.gretag import codes, head, sight, table
from drivers.instruments.gretag.codes import Action, Code, Refusal
from drivers.instruments.gretag.first_contact import Survey
from drivers.instruments.gretag.identity import identify_head
from drivers.instruments.gretag.line import TABLE, Line
from drivers.instruments.gretag.link import Link, NoUsableAnswer
from drivers.instruments.gretag.refusals import error_for, refusals_as_errors
from drivers.instruments.gretag.table_reader import TableReader
from drivers.instruments.gretag.white_tile import TileData
from drivers.instruments.gretag.wire import HexWire
from drivers.instruments.ports import Port

_AFTER_INITIALISE_S = 3.0
_TRIES = 3  # of a command whose effect is checked, as a damaged digit can make it another
_REMEDIES = {
    Action.RECONNECT_HEAD: table.RECONNECT_HEAD,
    Action.RESET_HEAD: head.RESET,
    Action.SELECT_REFLECTANCE: table.REFLECTANCE_MODE,
}


class SpectroScan:
    """The caller owns the port, and calibrates after `connect`, a Misread and every 50 readings."""

    travel_mm = table.TRAVEL_MM

    def __init__(
        self,
        port: Port,
        clock: Clock,
        *,
        log: Callable[[str], None] | None = None,
        on_trouble: Callable[[Trouble], None] | None = None,
    ) -> None:
        wire = HexWire(port, clock, log)
        self.found_paper_held = False
        self._found_baud = port.baudrate
        self._wire = wire
        self._clock = clock
        self._link = Link(wire, clock, table.STATUS, on_trouble)
        self._line = Line(TABLE, wire, self._link, clock)
        self._reader = TableReader(self._link)
        self._tile_data = TileData(self._link)
        self._reflectance_mode = head.REFLECTANCE_MODE
        self._filter: Filter | None = None
        self._on_tile: table.Position | None = None
        self._holding = False
        self._hold_after_aiming = False
        self._enter_is_stuck = False
        self._remedies_tried: set[Action] = set()

    def connect(self) -> Identity:
        self._reader = TableReader(self._link)
        self._tile_data = TileData(self._link)
        self._filter, self._holding = None, False
        self._remedies_tried.clear()
        self._line.find()
        self._found_baud = self._wire.baud
        with refusals_as_errors("start"):
            was_held = self.found_paper_held = self._status().paper_held
            self._start_table(was_held)
            identity = self._identify()
            if self._reflectance_mode is table.REFLECTANCE_MODE:
                for request in (table.REFLECTANCE_MODE, table.ONLINE, table.HEAD_UP):
                    self._link.ask(request)
            self._link.ask(head.RESET)
            self._link.ask(head.SET_PARAMETERS)
            self._link.try_to(head.BUTTON_OFF)
            hold_dropped = was_held and not self._status().paper_held
        if hold_dropped:
            self._link.tell("hold-dropped", "Connecting released the paper; it may have moved.")
            self.hold_paper()
        return identity

    def hold_paper(self) -> None:
        self._hold_after_aiming = False
        with refusals_as_errors("hold the paper"):
            for _ in range(_TRIES):
                self._link.ask(table.ONLINE)
                self._link.ask(table.HOLD)
                self._holding = self._status().paper_held
                if self._holding:
                    return
        self._link.tell("quirk", "The table does not confirm that it holds the paper.")

    def calibrate(self) -> Filter:
        self._filter = None
        with refusals_as_errors("calibrate"):
            try:
                fitted = self._calibrate()
            except Refusal as refusal:
                code = refusal.code
                if code.action is not Action.RECALIBRATE and not self._remedy(code):
                    raise
                self._link.tell("calibration", f"Calibrating again, because {code}.")
                fitted = self._calibrate()
            self._tile_data.checked(fitted)
            self._filter = fitted
            self._check_hold()
        return fitted

    def white_tile(self, fitted: Filter) -> WhiteTile | None:
        return self._tile_data.checked(fitted)

    def restore_white_tile(self) -> None:
        self._filter = None
        self._tile_data.restore()

    def read_at(self, x_mm: float, y_mm: float) -> Spectrum:
        point = table.point_at(x_mm, y_mm)
        with refusals_as_errors(f"measure at {point}"):
            try:
                reflectance = self._reader.read(point, self._filter)
            except Refusal as refusal:
                raise self._failed_reading(refusal.code, point) from None
        self._remedies_tried.clear()
        return Spectrum(head.WAVELENGTHS_NM, reflectance)

    def park(self) -> None:
        """Try every step, then raise the first error."""
        self._holding = self._hold_after_aiming = False
        errors = []
        for step in (table.ONLINE, table.HEAD_UP, table.RELEASE, table.HOME):
            try:
                with refusals_as_errors(step.purpose):
                    self._link.ask(step)
            except DeviceError as error:
                errors.append(error)
        if errors:
            raise errors[0]

    def enter_pressed(self) -> bool:
        with refusals_as_errors("read its Enter key"):
            if not self._status().enter_pressed:
                self._enter_is_stuck = False
                return False
            if self._enter_is_stuck:
                return False
            for _ in range(_TRIES):
                if not self._link.try_to(table.CLEAR_ENTER):
                    break
                if not self._status().enter_pressed:
                    return True
        self._enter_is_stuck = True
        self._link.tell("quirk", "The table keeps its Enter key set, so it cannot signal again.")
        return True

    def show_point(self, x_mm: float, y_mm: float) -> None:
        point = table.point_at(x_mm, y_mm)
        with refusals_as_errors(f"move the sight to {point}"):
            sight.show(self._link, point)

    def start_aiming(self) -> None:
        self.enter_pressed()  # an earlier press must not confirm this point
        with refusals_as_errors("hand over its arrow keys"):
            self._check_hold()
            status = sight.hand_over(self._link)
        if self._holding and not status.paper_held:
            self._holding, self._hold_after_aiming = False, True
            self._link.tell("hold-dropped", "Going offline released the paper; it may move.")

    def aimed_point(self) -> tuple[float, float]:
        with refusals_as_errors("tell where the sight is"):
            point = sight.take_back(self._link)
            self._check_hold()
        if self._hold_after_aiming:
            self.hold_paper()
        return point.mm

    def first_contact(self) -> dict[str, str]:
        rates = f"found at {self._found_baud} baud, working at {self._wire.baud} baud"
        self._holding = False
        survey = Survey(self._link, self._clock, self.calibrate)
        try:
            return {"baud rate": rates, **survey.facts()}
        finally:
            with suppress(DeviceError):  # must not cost the facts, or hide the first error
                self.park()

    def _start_table(self, paper_held: bool) -> None:
        self._go_online()
        for request in (table.KEY_REPORTS_OFF, table.NO_HANDSHAKE, table.LIFT_TO_MOVE):
            self._link.try_to(request)
        self._link.try_to(table.HEAD_UP)
        if not paper_held:  # initialising may drop the hold, and a table that holds is running
            self._link.ask(table.INITIALISE)
            self._clock.sleep(_AFTER_INITIALISE_S)
            self._line.find()  # it may have reset the line too
            self._go_online()
        self._line.speed_up()
        self._link.ask(table.RECONNECT_HEAD)

    def _go_online(self) -> None:
        """Go online, first leaving transmission mode if a SpectroScanT refuses in that mode.

        Any other refusal shows again later.
        """
        try:
            self._link.ask(table.ONLINE)
        except Refusal:
            with suppress(Refusal):
                self._link.ask(table.REFLECTANCE_MODE)
                self._link.ask(table.ONLINE)

    def _identify(self) -> Identity:
        model, firmware = self._link.ask_twice(table.MODEL), "unknown"
        with suppress(Refusal):  # ArgyllCMS does without it too
            firmware = self._link.ask_twice(table.FIRMWARE)
        nameplate = identify_head(self._link)
        transmits = model.startswith(table.TRANSMISSION_MODEL)
        self._reflectance_mode = table.REFLECTANCE_MODE if transmits else head.REFLECTANCE_MODE
        versions = f"head {nameplate.firmware}, table {firmware}"
        return Identity(model, str(nameplate.serial), versions, head.STANDARD)

    def _calibrate(self) -> Filter:
        for _ in range(_TRIES):
            self._link.ask(self._reflectance_mode)
            self._link.ask(head.SET_PARAMETERS)
            try:
                self._seat_on_tile()
                self._link.ask(head.CALIBRATE)
            except BaseException:
                with suppress(DeviceError, Refusal):  # must not hide the first error
                    self._link.ask(table.HEAD_UP)
                raise
            self._link.ask(table.HEAD_UP)
            settings = self._link.ask_twice(head.SETTINGS)  # the filter is known only now
            if settings.absolute and settings.filter:
                return settings.filter
            self._link.tell("calibration", "The head's settings were wrong after calibrating.")
        raise InstrumentNeedsAttention(
            "The head cannot tell its filter, or will not measure against absolute white. "
            "Seat the filter cap on the head, and switch the table off and on again."
        )

    def _seat_on_tile(self) -> None:
        """Seat the head on the white tile.

        Only the firmware knows where the tile is, so the head must stop where it did before.
        """
        for _ in range(_TRIES + 1):
            for request in (table.HEAD_UP, table.TO_WHITE_TILE, table.HEAD_DOWN):
                self._link.ask(request)
            try:
                position = self._link.ask_twice(table.POSITION)
            except (Refusal, NoUsableAnswer):
                if self._on_tile is not None:
                    raise
                break
            before, self._on_tile = self._on_tile, position
            if position == before and position.head_down:
                return
            if before is not None and position != before:
                self._link.tell("damaged-digit", "The head did not land on the tile as before.")
        self._link.tell("quirk", "The table does not confirm that the head is on the white tile.")

    def _check_hold(self) -> None:
        if self._holding and not self._status().paper_held:
            self._holding = False
            raise PaperReleased(
                "The table no longer holds the paper, so the sheet may have moved. "
                "Check that it lies flat, then go on."
            )

    def _failed_reading(self, code: Code, point: table.Point) -> InstrumentError:
        if code == codes.OUT_OF_RANGE:
            return OutOfReach(
                f"The sensor cannot reach {point}. Lay the sheet nearer the table's centre.",
                code.number,
            )
        if code == codes.READING_FAILED:
            with suppress(Refusal, NoUsableAnswer):
                cause = self._link.ask_twice(head.LAST_ERROR)
                if cause and cause.action not in (Action.RETRY, Action.WAIT, Action.BUG):
                    code = cause
        may_recalibrate = code.action is Action.RECALIBRATE or self._remedy(code)
        return error_for(code, f"measure at {point}", may_recalibrate=may_recalibrate)

    def _remedy(self, code: Code) -> bool:
        """Apply the code's remedy, unless it has none or no reading has worked since it was."""
        if code.action not in _REMEDIES or code.action in self._remedies_tried:
            return False
        self._remedies_tried.add(code.action)
        self._link.ask(_REMEDIES[code.action])
        return True

    def _status(self) -> table.Status:
        def by_a_press_of_enter(before: table.Status, now: table.Status) -> bool:
            return now in (before, replace(before, enter_pressed=True))

        return self._link.ask_twice(table.STATUS, by_a_press_of_enter)
