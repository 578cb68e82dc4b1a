"""An MF45 that speaks Datacolor's protocol of 1995. A real one may not."""

import re

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.sim.hand.handheld import Handheld
from devicelab.sim.instrument import Surroundings
from devicelab.sim.seeds import stream
from devicelab.sim.sensing.photometer import View
from devicelab.sim.sensing.sensor import WHITE_TILE
from devicelab.sim.sensing.state import TableState, from_hex, to_hex

READING_S = 1.4
STRAY_LIGHT = 0.004  # which a black calibration takes out
MOST_PERCENT = 150.0

_REFUSED = b"?"
_MAX_LINE_BYTES = 64
_FRAME = re.compile(rb"(.{4})([0-9A-F]{4}|\*{4}):", re.DOTALL)
_VALUE = re.compile(rb"\d{3}\.\d{3}")
_CALIBRATION, _MEASUREMENT = 9, 12  # the places of faults in the status, from 1
_UNSUPPORTED = {b"G": 13, b"A": 14, b"F": 15}
_LEAST_WHITE = 0.3  # less light than this fails a white calibration, and more a black one


class MF45(Handheld):
    APERTURE_RADIUS_MM = 1.4
    POWER_ON_BAUD_RATE = 19200
    GREETING = b"\xfc"

    def __init__(self, around: Surroundings) -> None:
        super().__init__(around)
        self._started = b""
        # The document shows gaps between values, and a driver for real units expects commas.
        self._separator = str(stream(around.settings.seed, "separator").choice([" ", ","]))

    def requests(self, data: bytes) -> list[bytes]:
        pieces = (self._started + data).split(b"\n")
        *lines, self._started = (piece[-_MAX_LINE_BYTES:] for piece in pieces)
        return [line.removesuffix(b"\r") for line in lines]

    def with_damaged_request(self, request: bytes, chance: np.random.Generator) -> bytes | None:
        return _with_other_digit(request, 1, chance) if re.match(rb"M\d", request) else None

    def with_damaged_spectrum(self, answer: bytes, chance: np.random.Generator) -> bytes | None:
        values = list(_VALUE.finditer(answer))
        if not values:
            return None
        return _with_other_digit(answer, values[chance.integers(8, 29)].start() + 1, chance)

    def _answer(self, request: bytes, state: TableState) -> bytes:
        frame = _FRAME.fullmatch(request)
        if frame is None or frame[2] not in (_checksum(frame[1]), b"****"):
            return _REFUSED  # which is also the answer to a sync
        command = frame[1]
        if re.fullmatch(rb"M[1-9]@ ", command):
            return self._measure(state, int(command[1:2]))
        if re.fullmatch(rb"B\d[RT] ", command):
            done = command[2:3] == b"R" and self._calibrate_black(state)
            return self._reply(state, None if done else _CALIBRATION)
        if re.fullmatch(rb"W\d[RT] ", command):
            done = command[2:3] == b"R" and self._calibrate_white(state)
            return self._reply(state, None if done else _CALIBRATION, WHITE_TILE)
        if command[:1] in _UNSUPPORTED:
            return self._reply(state, _UNSUPPORTED[command[:1]])
        return _REFUSED

    def _measure(self, state: TableState, readings: int) -> bytes:
        state.ready_at_s += READING_S * readings
        if not self._photometer(state).measure(flashes=readings):
            return self._reply(state, _MEASUREMENT, np.zeros_like(WHITE_TILE))
        return self._reply(state, None, from_hex(state.spectrum))

    def _calibrate_black(self, state: TableState) -> bool:
        """Take whatever is in view for black, unless it is plainly light."""
        state.ready_at_s += 2 * READING_S
        self._photometer(state).forget_calibration()
        seen = super()._view(state).spectrum + STRAY_LIGHT
        state.black = to_hex(seen) if seen.mean() < _LEAST_WHITE else ""
        return bool(state.black)

    def _calibrate_white(self, state: TableState) -> bool:
        """Take whatever is in view for the tile, unless it is plainly dark."""
        state.ready_at_s += 2 * READING_S
        photometer = self._photometer(state)
        photometer.forget_calibration()
        if not state.black or self._view(state).spectrum.mean() < _LEAST_WHITE:
            return False
        return photometer.calibrate(tolerance=np.inf)

    def _view(self, state: TableState) -> View:
        view = super()._view(state)
        return View(view.spectrum + STRAY_LIGHT - from_hex(state.black), view.of_sheet)

    def _reply(self, state: TableState, fault: int | None, spectrum: Floats | None = None) -> bytes:
        stage = "R" if state.calibrated_at_s is not None else "B" if state.black else "x"
        text = f"EN{stage}000xxxxxxxxxm1.00"
        if fault:
            text = text[: fault - 1] + "E" + text[fault:]
        if spectrum is not None:
            percent = np.pad(np.clip(100 * spectrum, 0, MOST_PERCENT), 2, "edge")  # 360 to 750 nm
            rows = [[f"{value:07.3f}" for value in row] for row in percent.reshape(8, 5)]
            text += "\r\n" + "".join(self._separator.join(row) + "\r\n" for row in rows)
        return b"*" + text.encode() + _checksum(text.encode()) + b":\r\n"


def _checksum(text: bytes) -> bytes:
    return b"%04X" % (sum(text) & 0xFFFF)


def _with_other_digit(line: bytes, place: int, chance: np.random.Generator) -> bytes:
    digit = (int(line[place : place + 1]) + int(chance.integers(1, 10))) % 10
    return line[:place] + b"%d" % digit + line[place + 1 :]
