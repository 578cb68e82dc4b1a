"""The table's own messages, those that start with D0."""

import math
import struct
from collections.abc import Callable
from enum import IntEnum

from devicelab.sim.faults import Faults
from devicelab.sim.sensing.state import Status, TableState
from devicelab.sim.table.geometry import Geometry, in_travel
from devicelab.sim.table.head import Head
from devicelab.sim.table.wire import BAUD_RATES, Messages, parse

START_AND_STOP_S = 0.55
SPEED_MM_PER_S = 150.0
LIFT_S = 0.4
TO_TILE_S = 2.7
INITIALISE_S = 6.0
RECONNECT_S = 1.0
TRANSMISSION = 0x10  # among the special bits

_TILE_PLACES = ((0, 1000), (0, 1300))
_SENSOR, _SIGHT = 0, 1
_KEEP_DOWN = 0x01
_NEEDS_ONLINE = {0x00, 0x01, 0x02, 0x03, 0x04, 0x06, 0x07, 0x0A, 0x0B, 0x0C, 0x0D, 0x12, 0x13}
_NEEDS_REFLECTANCE = {0x00, 0x01, 0x02, 0x03, 0x04, 0x05, 0x06, 0x07, 0x10, 0x11}
_CLEARABLE = Status.ENTER | Status.DIGITISING | Status.KEY_REPORTS


class _Result(IntEnum):
    OK = 0x00
    OFFLINE = 0x01
    OUT_OF_RANGE = 0x02
    UNKNOWN_COMMAND = 0x05
    READING_FAILED = 0x07
    NO_TRANSMISSION = 0x08
    IN_TRANSMISSION = 0x0A


class _Refused(Exception):
    def __init__(self, result: _Result) -> None:
        self.result = result


def _check(in_range: bool) -> None:
    if not in_range:
        raise _Refused(_Result.OUT_OF_RANGE)


class Carriage:
    """The table's mechanism, acting on `state`. `let_go` is called when the paper hold drops."""

    def __init__(
        self,
        state: TableState,
        geometry: Geometry,
        head: Head,
        faults: Faults,
        let_go: Callable[[], None],
    ) -> None:
        self._faults = faults
        self._can_transmit = bool(faults.strikes("transmission-mode"))
        self._state = state
        self._geometry = geometry
        self._head = head
        self._let_go = let_go

    def answer(self, message: bytes) -> bytes:
        """Carry out a message, given without its D0, and return the answer.

        A message with no answer of its own is answered as a success.
        """
        messages = self._messages()
        try:
            if message and message[0] not in messages:
                raise _Refused(_Result.UNKNOWN_COMMAND)
            carry_out = parse(message, messages)
            if message[0] in _NEEDS_ONLINE and not self._state.status & Status.ONLINE:
                raise _Refused(_Result.OFFLINE)
            if message[0] in _NEEDS_REFLECTANCE and self._in_transmission:
                raise _Refused(_Result.IN_TRANSMISSION)
            return carry_out() or bytes([0xD1, 0x80, _Result.OK])
        except _Refused as refusal:
            return bytes([0xD1, 0x80, refusal.result])

    @property
    def _in_transmission(self) -> bool:
        return self._can_transmit and bool(self._state.special & TRANSMISSION)

    def _messages(self) -> Messages[bytes | None]:
        state, model = self._state, b"SpectroScanT" if self._can_transmit else b"SpectroScan"
        return {
            0x00: ("BHH", self._move),
            0x01: ("hh", lambda dx, dy: self._move(_SENSOR, state.x + dx, state.y + dy)),
            0x02: ("", lambda: self._move(_SENSOR, 0, 0)),
            0x03: ("", lambda: self._lift(down=False)),
            0x04: ("", lambda: self._lift(down=True)),
            0x05: ("B", lambda ref: self._position(ref, 0, state.x, state.y)),
            0x06: ("B", self._go_to_tile),
            0x07: ("HH", self._move_and_measure),
            0x0A: ("", self._initialise),
            0x0B: ("", self._reconnect),
            0x0C: ("", self._find_zero),
            0x0D: ("B", self._set_mode),
            0x10: ("", lambda: self._switch(on=Status.ONLINE, off=Status.DIGITISING)),
            0x11: ("", lambda: self._switch(off=Status.ONLINE)),
            0x12: ("", lambda: self._switch(on=Status.HELD)),
            0x13: ("", lambda: self._switch(off=Status.HELD)),
            0x14: ("", self._start_digitising),
            0x15: ("B", self._fetch_point),
            0x16: ("", lambda: self._switch(on=Status.KEY_REPORTS)),
            0x17: ("", lambda: self._switch(off=Status.KEY_REPORTS)),
            0x20: ("B", self._set_baud_rate),
            0x21: ("B", self._set_handshake),
            0x22: ("", lambda: bytes([0xD1, 0x82, 0, 0])),
            0x23: ("", lambda: bytes([0xD1, 0x82, state.last_keys, 0])),
            0x24: ("", lambda: bytes([0xD1, 0x83, state.status])),
            0x25: ("B", lambda mask: self._switch(off=mask & int(_CLEARABLE))),
            0x26: ("B", lambda mask: self._set_special(state.special | mask)),
            0x27: ("B", lambda mask: self._set_special(state.special & ~mask)),
            0x28: ("", lambda: bytes([0xD1, 0x83, state.special])),
            0x30: ("", lambda: struct.pack("<2B18s", 0xD1, 0x90, model)),
            0x31: ("", lambda: struct.pack("<2BI", 0xD1, 0x91, 40001)),
            0x32: ("", lambda: struct.pack("<2B8s", 0xD1, 0x92, b"SIM-SCAN")),
            0x33: ("", lambda: struct.pack("<2B3H", 0xD1, 0x93, 1, 3, 2001)),
            0x34: ("", lambda: struct.pack("<2B12s", 0xD1, 0x94, b"SIM 1.0")),
        }

    def _offset(self, reference: int) -> tuple[int, int]:
        _check(reference in (_SENSOR, _SIGHT))
        return reference * self._geometry.sight_x, reference * self._geometry.sight_y

    def _move(self, reference: int, x: int, y: int) -> None:
        state = self._state
        dx, dy = self._offset(reference)
        _check(in_travel(x, y) and in_travel(x - dx, y - dy))
        if not state.special & _KEEP_DOWN:
            self._lift(down=False)
        distance_mm = math.dist((state.x, state.y), (x - dx, y - dy)) / 10
        state.ready_at_s += START_AND_STOP_S + distance_mm / SPEED_MM_PER_S
        state.x, state.y, state.tile_slot = x - dx, y - dy, None

    def _lift(self, *, down: bool) -> None:
        self._state.ready_at_s += LIFT_S * (down != self._state.down)
        self._state.down = down

    def _position(self, reference: int, remaining: int, x: int, y: int) -> bytes:
        dx, dy = self._offset(reference)
        fields = (reference, remaining, x + dx, y + dy, self._state.down)
        return struct.pack("<3B3HB", 0xD1, 0x81, *fields)

    def _go_to_tile(self, slot: int) -> None:
        _check(slot < len(_TILE_PLACES))
        self._lift(down=False)
        self._state.ready_at_s += TO_TILE_S
        self._state.x, self._state.y = _TILE_PLACES[slot]
        self._state.tile_slot = slot

    def _move_and_measure(self, x: int, y: int) -> bytes:
        self._move(_SENSOR, x, y)
        self._lift(down=True)
        measured = self._head.measure()
        self._lift(down=False)
        if not measured:
            raise _Refused(_Result.READING_FAILED)
        return self._head.reading_for_table(tells_validity=not self._faults.lasts("blank-validity"))

    def _initialise(self) -> None:
        self._state.special &= TRANSMISSION  # whether a real table keeps its mode is not known
        self._switch(off=Status.HELD)
        self._find_zero()
        self._reconnect()

    def _reconnect(self) -> None:
        self._state.ready_at_s += RECONNECT_S
        self._head.forget_calibration()

    def _find_zero(self) -> None:
        self._lift(down=False)
        self._state.ready_at_s += INITIALISE_S
        self._state.x, self._state.y, self._state.tile_slot = 0, 0, None

    def _set_mode(self, mode: int) -> None:
        if not self._can_transmit:
            raise _Refused(_Result.NO_TRANSMISSION)
        _check(mode <= 1)
        self._state.special = self._state.special & ~TRANSMISSION | TRANSMISSION * mode

    def _switch(self, *, on: int = 0, off: int = 0) -> None:
        if self._state.status & off & Status.HELD:
            self._let_go()
        self._state.status = self._state.status & ~int(off) | int(on)

    def _start_digitising(self) -> None:
        self._state.digitised = []
        self._switch(on=Status.DIGITISING, off=Status.ONLINE)

    def _fetch_point(self, reference: int) -> bytes:
        points = self._state.digitised
        _check(bool(points))
        answer = self._position(reference, len(points) - 1, *points[-1])
        points.pop()
        return answer

    def _set_baud_rate(self, code: int) -> None:
        _check(code < len(BAUD_RATES))
        self._state.baud_rate = BAUD_RATES[code]

    def _set_handshake(self, code: int) -> None:
        """Check the code and ignore it, since a simulated line never overruns."""
        _check(code <= 2)

    def _set_special(self, bits: int) -> None:
        if bits & ~self._state.special & 0x30 and not self._can_transmit:
            raise _Refused(_Result.NO_TRANSMISSION)
        self._state.special = bits
