"""The Spectrolino's own messages, whether or not a table relays them."""

import math
import struct

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.sim.changes import Changes, TileData
from devicelab.sim.sensing.filters import Filter
from devicelab.sim.sensing.photometer import Photometer
from devicelab.sim.sensing.sensor import WHITE_TILE
from devicelab.sim.sensing.state import TableState, from_hex
from devicelab.sim.surface import WAVELENGTHS_NM
from devicelab.sim.table import colour_spaces
from devicelab.sim.table.wire import BAUD_RATES, LineError, LineFault, Messages, require

MEASURE_S = 1.6
CALIBRATE_S = 5.5
RESET_S = 1.0

_NAME = b"Spectrolino"
_SERIAL = 20001
_ABSOLUTE = 0x01
_D50_AND_2_DEGREES = (0x03, 0x00)
_REFLECTANCE = 0x9B
_CONTROL_GROUPS = ((_REFLECTANCE, 0x9C, 0x9D), (0x54, 0x55), (0xA0, 0xA1))
_RATES = dict(zip((*range(0x20, 0x29), 0x98, 0x99), BAUD_RATES, strict=True))
_HANDSHAKES = (0x1E, 0x1F, 0xCF)
_KEEPING_THE_LINE = 0x05
_BUTTON_KEY = 0x0080
_PARAMETER_VALUES = ((0, 1, 2, 3, 8), (0, 1), (0, 1, 2, 3, 8, 0x10, *range(0x18, 0x24)), (0, 1))
_ORDINARY, _WHITE, _CHECKED_WHITE, _EMISSION_DARK = 0x00, 0x01, 0x07, 0x08
_OK, _CALIBRATED, _DOUBTFUL_WHITE, _EMISSION_ONLY, _NO_READING = 0x00, 0x13, 0x32, 0x35, 0x37
_BAD_KIND, _BAD_SPACE, _BAD_SELECTOR, _NOTHING_VALID = 1 << 5, 1 << 6, 1 << 14, 1 << 15
_WHITE_TOLERANCE = 0.1  # it cannot tell less dirt than this from an ageing lamp
_BANDS = len(WAVELENGTHS_NM)


def _ack(flags: int = 0) -> bytes:
    return struct.pack("<BH", 0x1F, flags)


def _floats(spectrum: Floats) -> bytes:
    return spectrum.astype("<f4").tobytes()


class Head:
    """The measuring head, acting on `state`. On a table, the table owns the line's settings."""

    def __init__(
        self, state: TableState, photometer: Photometer, changes: Changes, *, owns_the_line: bool
    ) -> None:
        self._changes = changes
        self._owns_the_line = owns_the_line
        self._state = state
        self._photometer = photometer

    def messages(self) -> Messages[bytes]:
        state = self._state
        return {
            0x00: ("", lambda: bytes([0x0B, *state.parameters, state.detected_filter])),
            0x07: ("", self._news),
            0x08: ("", self._button),
            0x16: ("4B", self._set_parameters),
            0x20: ("", lambda: self._execute(0x09, _ORDINARY)),
            0x22: ("2B", self._execute),
            0x29: ("", lambda: bytes([0x2F, state.error])),
            0x2B: ("", self._identity_and_bands),
            0x33: ("3B", self._switch_button),
            0x4A: ("", self._restore_tile_data),
            0x4D: ("B", self._set_control),
            0x5A: ("3B", self._reset),
            0x5B: ("B", self._control),
            0xB3: ("B", self._tile_data),
            0xB5: ("", self._identity),
            0xB8: ("2B", self._last_spectrum),
            0xBA: ("2B", self._last_colour),
        }

    def measure(self) -> bool:
        state = self._state
        state.ready_at_s += MEASURE_S
        if state.controls[0] != _REFLECTANCE or not self._photometer.measure():
            state.spectrum, state.error = "", _NO_READING
            return False
        state.news, state.error = 0x01, _OK
        return True

    def press_button(self) -> None:
        if self._state.button_on:
            self._state.button_pressed = True
            self.measure()

    def reading_for_table(self, *, tells_validity: bool) -> bytes:
        spectrum, flags = self._reading()
        valid = tells_validity and not flags
        return b"\x10\x09\x00" + _floats(spectrum) + struct.pack("<BH", valid, flags)

    def forget_calibration(self) -> None:
        self._photometer.forget_calibration()

    def _execute(self, constant: int, action: int) -> bytes:
        require(constant == 0x09 and action in (_ORDINARY, _WHITE, _CHECKED_WHITE, _EMISSION_DARK))
        if action == _ORDINARY:
            self.measure()
        elif action == _EMISSION_DARK:
            self._state.error = _EMISSION_ONLY
        elif self._calibrate(checked=action == _CHECKED_WHITE):
            return bytes([0x25, _CALIBRATED])
        return bytes([0x25, self._state.error])

    def _calibrate(self, *, checked: bool) -> bool:
        """Take whatever is in front of the aperture for the white tile."""
        state = self._state
        state.ready_at_s += CALIBRATE_S
        state.detected_filter = self._photometer.filter_code
        tolerance = _WHITE_TOLERANCE if checked else math.inf
        if not self._photometer.calibrate(tolerance=tolerance, tile=self._stored_tile()):
            state.error = _DOUBTFUL_WHITE
            return False
        state.news, state.error = 0x03 if checked else 0x02, _OK
        return True

    def _reading(self) -> tuple[Floats, int]:
        """The last spectrum and its flags. No paper white is ever stored to be relative to."""
        if not self._state.spectrum or self._state.parameters[1] != _ABSOLUTE:
            return np.zeros(_BANDS), _NOTHING_VALID
        return from_hex(self._state.spectrum), 0

    def _conditions(self, flags: int) -> bytes:
        return bytes([not flags, self._state.detected_filter, self._state.parameters[1], 0x02])

    def _last_spectrum(self, constant: int, kind: int) -> bytes:
        require(constant == 0x09)
        spectrum, flags = self._reading()
        if kind == 1 and not flags:
            spectrum = -np.log10(np.maximum(spectrum, 1e-4))
        flags |= _BAD_KIND * (kind > 1)
        tail = self._conditions(flags) + struct.pack("<H", flags)
        return bytes([0xB9, 0x09, kind]) + _floats(spectrum) + tail

    def _last_colour(self, constant: int, space: int) -> bytes:
        require(constant == 0x09)
        spectrum, flags = self._reading()
        flags |= _BAD_SPACE * (space not in colour_spaces.SPACES)
        colour = (0.0, 0.0, 0.0) if flags else colour_spaces.colour_in(space, spectrum)
        tail = self._conditions(flags) + struct.pack("<2BH", *_D50_AND_2_DEGREES, flags)
        return struct.pack("<3B3f", 0xBB, 0x09, space, *colour) + tail

    def _news(self) -> bytes:
        news, self._state.news = self._state.news, 0
        return bytes([0x12, news, 0x09])

    def _button(self) -> bytes:
        pressed, self._state.button_pressed = self._state.button_pressed, False
        return struct.pack("<BBH", 0x13, pressed, _BUTTON_KEY * pressed)

    def _switch_button(self, _: int, off: int, __: int) -> bytes:
        if off > 1:
            return _ack(_BAD_SELECTOR)
        self._state.button_on = not off
        return _ack()

    def _set_parameters(self, *values: int) -> bytes:
        flags = sum(
            (values[bit] not in known) << bit for bit, known in enumerate(_PARAMETER_VALUES)
        )
        if not flags:
            self._state.parameters = list(values)
        return _ack(flags)

    def _set_control(self, control: int) -> bytes:
        if control in _RATES or control in _HANDSHAKES:
            if not self._owns_the_line:
                raise LineError(LineFault.ACCESS_DENIED)
            self._state.baud_rate = _RATES.get(control, self._state.baud_rate)
            return _ack()
        for place, group in enumerate(_CONTROL_GROUPS):
            if control in group:
                self._state.controls[place] = control
                return _ack()
        return _ack(_BAD_SELECTOR)

    def _control(self, control: int) -> bytes:
        for current, group in zip(self._state.controls, _CONTROL_GROUPS, strict=True):
            if control in group:
                return struct.pack("<3BH", 0x5C, control, current, 0)
        return struct.pack("<3BH", 0x5C, control, 0, _BAD_SELECTOR)

    def _reset(self, first: int, second: int, depth: int) -> bytes:
        require((first, second) == (0x01, 0x04) and depth in (0x00, 0x01, _KEEPING_THE_LINE))
        state, fresh = self._state, TableState()
        state.ready_at_s += RESET_S
        state.parameters, state.controls = fresh.parameters, fresh.controls
        state.news, state.error = fresh.news, fresh.error
        state.button_on, state.button_pressed = fresh.button_on, fresh.button_pressed
        if self._owns_the_line and depth != _KEEPING_THE_LINE:
            state.baud_rate = fresh.baud_rate
        self.forget_calibration()
        return _ack()

    def _tile_data(self, filter_code: int) -> bytes:
        require(filter_code in (0, *Filter))
        label = (1, b"USER-TILE") if self._changes.tile_data_excess() else (0, b"SIM-TILE")
        return (
            bytes([0xB4, filter_code]) + _floats(self._stored_tile()) + struct.pack("B18s", *label)
        )

    def _stored_tile(self) -> Floats:
        return np.asarray(WHITE_TILE * (1 + self._changes.tile_data_excess()))

    def _restore_tile_data(self) -> bytes:
        if self._changes.tile_data_excess():
            self._changes.add(lambda: TileData(0.0))
        return _ack()

    def _identity(self) -> bytes:
        return struct.pack("<B18sB8sI12s16x", 0xB6, _NAME, 0x20, b"SIM-HEAD", _SERIAL, b"SIM 1.0")

    def _identity_and_bands(self) -> bytes:
        built = (2001, 3, 1, 12, 0)
        return struct.pack("<B18s7HB3H", 0x31, _NAME, _SERIAL, 100, *built, 0x02, 380, _BANDS, 10)
