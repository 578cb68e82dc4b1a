"""Messages for the SpectroScan table."""

import struct
from dataclasses import dataclass
from enum import IntEnum

from drivers.instruments.errors import OutOfReach
from drivers.instruments.gretag import head
from drivers.instruments.gretag.messages import Request, text, unpack
from drivers.instruments.replies import Damaged

STEPS_PER_MM = 10
TRAVEL_MM = (310.0, 230.0)
TRANSMISSION_MODEL = "SpectroScanT"
# In the order of their codes. There is no 38400.
BAUD_RATES = (110, 150, 300, 600, 1200, 2400, 4800, 9600, 19200, 28800, 57600)

_MOVE_S = 10.0
_START_S = 18.0


class Part(IntEnum):
    """What a position refers to. The firmware knows the offset between the two."""

    SENSOR = 0
    SIGHT = 1


@dataclass(frozen=True, slots=True)
class Point:
    x_steps: int
    y_steps: int

    @property
    def mm(self) -> tuple[float, float]:
        return self.x_steps / STEPS_PER_MM, self.y_steps / STEPS_PER_MM

    def steps_from(self, other: "Point") -> int:
        return max(abs(self.x_steps - other.x_steps), abs(self.y_steps - other.y_steps))

    def __str__(self) -> str:
        return "x {:.1f} mm, y {:.1f} mm".format(*self.mm)


@dataclass(frozen=True, slots=True)
class Position:
    point: Point
    head_down: bool


@dataclass(frozen=True, slots=True)
class Status:
    enter_pressed: bool
    paper_held: bool
    online: bool


def point_at(x_mm: float, y_mm: float) -> Point:
    width_mm, height_mm = TRAVEL_MM
    half_step_mm = 0.5 / STEPS_PER_MM
    if not (
        -half_step_mm < x_mm < width_mm + half_step_mm
        and -half_step_mm < y_mm < height_mm + half_step_mm
    ):
        raise OutOfReach(
            f"The point x {x_mm:.1f} mm, y {y_mm:.1f} mm is outside the table's travel of "
            f"{width_mm:g} x {height_mm:g} mm. Lay the sheet nearer the table's centre."
        )
    return Point(round(x_mm * STEPS_PER_MM), round(y_mm * STEPS_PER_MM))


def _done(answer: bytes) -> None:
    unpack(answer, b"\xd1\x80\x00")


def _command(purpose: str, code: bytes, timeout_s: float = 6.0) -> Request[None]:
    return Request(purpose, b"\xd0" + code, 3, _done, timeout_s)


def _status(answer: bytes) -> Status:
    (bits,) = unpack(answer, b"\xd1\x83", "B")
    return Status(
        enter_pressed=bool(bits & 0x01), paper_held=bool(bits & 0x80), online=bool(bits & 0x10)
    )


def _position_of(part: Part) -> Request[Position]:
    def position(answer: bytes) -> Position:
        x_steps, y_steps, z = unpack(answer, bytes([0xD1, 0x81, part]), "2x2HB")
        if z > 1:
            raise Damaged(f"its head height is {z:02x}")
        return Position(Point(x_steps, y_steps), head_down=bool(z))

    purpose = f"tell the {part.name.lower()}'s position"
    return Request(purpose, bytes([0xD0, 0x05, part]), 10, position)


def _model(answer: bytes) -> str:
    return text(*unpack(answer, b"\xd1\x90", "18s"))


def _firmware(answer: bytes) -> str:
    return text(*unpack(answer, b"\xd1\x94", "12s"))


def _reading(answer: bytes) -> head.Reading:
    bands, valid, flags = unpack(answer, b"\x10\x09\x00", f"{head.BANDS_LAYOUT}BH")
    return head.Reading(bands, valid == 1, flags)


def measure_at(point: Point) -> Request[head.Reading]:
    """Move the sensor to a point, lower the head, measure and lift it."""
    message = b"\xd0\x07" + struct.pack("<2H", point.x_steps, point.y_steps)
    return Request(f"measure at {point}", message, 150, _reading, _MOVE_S, measures=True)


def move(part: Part, point: Point) -> Request[None]:
    code = struct.pack("<2B2H", 0x00, part, point.x_steps, point.y_steps)
    return _command(f"move the {part.name.lower()} to {point}", code, _MOVE_S)


def set_baud_rate(baud: int) -> Request[None]:
    return _command(f"change to {baud} baud", bytes([0x20, BAUD_RATES.index(baud)]), 0.5)


HOME = _command("go home", b"\x02", _MOVE_S)
HEAD_UP = _command("lift the head", b"\x03", _MOVE_S)
HEAD_DOWN = _command("lower the head", b"\x04", _MOVE_S)
TO_WHITE_TILE = _command("go to the white tile", b"\x06\x00", _MOVE_S)
INITIALISE = _command("initialise", b"\x0a", _START_S)
RECONNECT_HEAD = _command("connect to the head", b"\x0b", _START_S)
REFLECTANCE_MODE = _command("measure reflectance", b"\x0d\x00", _START_S)
ONLINE = _command("go online", b"\x10")
OFFLINE = _command("go offline", b"\x11")
HOLD = _command("hold the paper", b"\x12")
RELEASE = _command("release the paper", b"\x13")
KEY_REPORTS_OFF = _command("stop reporting keys", b"\x17")
NO_HANDSHAKE = _command("use no handshake", b"\x21\x00")
CLEAR_ENTER = _command("forget the Enter key", b"\x25\x01")
LIFT_TO_MOVE = _command("lift the head whenever it moves", b"\x27\x01")
POSITION = _position_of(Part.SENSOR)
SIGHT_POSITION = _position_of(Part.SIGHT)
STATUS = Request("tell its status", b"\xd0\x24", 3, _status)
MODEL = Request("tell its model", b"\xd0\x30", 20, _model)
FIRMWARE = Request("tell its firmware", b"\xd0\x34", 14, _firmware)
