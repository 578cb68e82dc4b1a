"""The instrument's four sets of codes: what each means, and our policy for it."""

from dataclasses import dataclass
from enum import Enum, auto


class Action(Enum):
    RETRY = auto()
    WAIT = auto()
    RECALIBRATE = auto()
    RECONNECT_HEAD = auto()  # these three go on to recalibrate
    RESET_HEAD = auto()
    SELECT_REFLECTANCE = auto()
    OFFLINE = auto()
    OPERATOR = auto()
    BUG = auto()
    SERVICE = auto()


@dataclass(frozen=True, slots=True)
class Code:
    source: str
    number: int
    meaning: str
    action: Action
    cure: str = ""  # what a person can do, where the action's usual advice does not fit

    def __str__(self) -> str:
        return f"{self.meaning} ({self.source} code {self.number:#04x})"


class Refusal(Exception):
    """The instrument answered with a code that is not success."""

    def __init__(self, code: Code) -> None:
        super().__init__(str(code))
        self.code = code


_Row = tuple[str, Action] | tuple[str, Action, str]
CLEAN_TILE = "Clean the white tile, and check that the head's own tile is in slot 1."

_TABLE: dict[int, _Row] = {
    0x01: ("the table is offline", Action.OFFLINE),
    0x02: ("a value is out of range", Action.BUG),
    0x03: ("writing to flash memory failed", Action.SERVICE),
    0x04: ("the function is protected", Action.BUG),
    0x05: ("the command is unknown", Action.BUG),
    0x06: (
        "the table cannot find the head",
        Action.RECONNECT_HEAD,
        "Check the cable between the head and the table.",
    ),
    0x07: ("the reading failed", Action.RECALIBRATE),
    0x08: ("this table cannot measure transmission", Action.BUG),
    0x09: ("a transmission command came in reflectance mode", Action.BUG),
    0x0A: ("the table is in transmission mode", Action.SELECT_REFLECTANCE),
}

HEAD_SUCCESS = frozenset({0x00, 0x13, 0x33, 0x34})
_HEAD: dict[int, _Row] = {
    0x01: ("the head's memory is faulty", Action.SERVICE),
    0x02: ("the head has a power fault", Action.OPERATOR, "Check the power supply and its cable."),
    0x04: ("the lamp is faulty", Action.SERVICE),
    0x05: ("the head has a hardware fault", Action.SERVICE),
    0x06: ("the filter is not in position", Action.OPERATOR, "Seat the filter cap on the head."),
    0x07: ("the head timed out while sending", Action.RETRY),
    0x08: ("the head's drive is faulty", Action.SERVICE),
    0x09: ("measuring is locked", Action.RESET_HEAD),
    0x0A: ("the input for a density calibration is bad", Action.BUG),
    0x0D: ("the head's EPROM is faulty", Action.SERVICE),
    0x0E: (
        "the signal overflowed, from stray light or a bad white calibration",
        Action.RECALIBRATE,
        "Shade the instrument from bright light, and clean the white tile.",
    ),
    0x10: ("the head's memory has a wrong checksum", Action.SERVICE),
    0x11: ("the head's memory is full", Action.SERVICE),
    0x15: ("the head is busy", Action.WAIT),
    0x32: ("the white calibration is doubtful", Action.RECALIBRATE, CLEAN_TILE),
    0x35: ("the command is for emission mode", Action.BUG),
    0x36: ("the head found a wrong checksum", Action.SERVICE),
    0x37: ("there is no valid reading; the head may be uncalibrated", Action.RECALIBRATE),
    0x38: ("the head's backup is faulty", Action.SERVICE),
    **dict.fromkeys(range(0x39, 0x41), ("programming the head's ROM failed", Action.SERVICE)),
}

_LINE: dict[int, _Row] = {
    0x01: ("a line ended that had no start", Action.RETRY),
    0x02: ("the request had an illegal character", Action.RETRY),
    0x03: ("the request had the wrong length", Action.RETRY),
    0x04: ("the message type is unknown", Action.BUG),
    0x06: ("the message type is missing", Action.BUG),
    0x07: ("a field could not be parsed", Action.BUG),
    0x08: ("the command is not allowed on an emission-only unit", Action.BUG),
    0x10: ("access is denied", Action.BUG),
}

# From bit 0 up, in ArgyllCMS's order. Other sources differ, so the raw value is always shown.
_FLAG_BITS = (
    ("invalid density standard", Action.BUG),
    ("invalid white base", Action.BUG),
    ("invalid illuminant", Action.BUG),
    ("invalid observer", Action.BUG),
    ("invalid peak wavelength", Action.BUG),
    ("invalid spectrum kind", Action.BUG),
    ("invalid colour space", Action.BUG),
    ("invalid character", Action.BUG),
    ("slope out of range", Action.RECALIBRATE),
    ("density out of range", Action.RECALIBRATE),
    ("reflectance out of range", Action.RECALIBRATE),
    ("first colour value out of range", Action.RECALIBRATE),
    ("second colour value out of range", Action.RECALIBRATE),
    ("third colour value out of range", Action.RECALIBRATE),
    ("malformed selector", Action.BUG),
    ("no valid reading or reference", Action.RECALIBRATE),
)


def _look_up(source: str, rows: dict[int, _Row], number: int, otherwise: Action) -> Code:
    return Code(source, number, *rows.get(number, ("an undocumented error", otherwise)))


def table_code(number: int) -> Code:
    return _look_up("table", _TABLE, number, Action.OPERATOR)


def head_code(number: int) -> Code:
    return _look_up("head", _HEAD, number, Action.OPERATOR)


def line_code(number: int) -> Code:
    return _look_up("line", _LINE, number, Action.RETRY)


def flags_code(flags: int) -> Code:
    rows = [row for bit, row in enumerate(_FLAG_BITS) if flags >> bit & 1]
    recalibrate = any(action is Action.RECALIBRATE for _, action in rows)
    meaning = "probably " + ", ".join(text for text, _ in rows)
    return Code("flags", flags, meaning, Action.RECALIBRATE if recalibrate else Action.BUG)


def not_calibrated(number: int) -> Code:
    """Return the code for a success of another kind, given in answer to a white calibration."""
    meaning = "the head did not confirm the white calibration"
    return Code("head", number, meaning, Action.RECALIBRATE, CLEAN_TILE)


OUT_OF_RANGE = table_code(0x02)
READING_FAILED = table_code(0x07)
NOT_VALID = Code("validity", 0x00, "the head marked the reading as not valid", Action.RECALIBRATE)
