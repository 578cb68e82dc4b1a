"""Datacolor's protocol of 1995, as a codec. That an MF45 speaks it is unverified.

The source is Datacolor International 1995, "Spectrophotometer Communications Protocol", which
names the Microflash family but not the MF45. Every byte that the MF45 driver sends or
understands is defined here, so another dialect replaces this module alone.
"""

import re
from dataclasses import dataclass
from enum import Enum, auto

from drivers.instruments.abilities import Filter
from drivers.instruments.replies import Damaged, Garbled

# The document gives no rate. Drivers of sibling instruments use the first.
BAUD_RATES = (19200, 9600, 4800, 2400, 1200, 38400, 57600)
WAVELENGTHS_NM = tuple(float(nm) for nm in range(360, 751, 10))
SWITCHED_ON = b"\xfc"
MAX_REPLY_BYTES = 1024  # a spectrum takes about 360
OWN_MODEL = "Microflash"

_END = b":\r\n"
_REFUSED = b"?"
_STATUS_LENGTH = 20
_SPECTRUM_LENGTH = 330  # at the least
_REPLY = re.compile(rb"\*([ -~]{20})([ -~\r\n]*)([0-9A-Fa-f]{4}):\r\n\Z")
_FRAME = re.compile(rb"[^*]*?(?:\?|:\r\n)|.*?:\r\n", re.DOTALL)
_VALUE = r"[ ,\t]*([-0-9]?[0-9]{1,2}\.[0-9]{3})"
_VALUE_LINE = re.compile(_VALUE * 5 + r"[ ,\t]*")
_MODELS = {"x": "SF500", "s": "SF600", "m": OWN_MODEL, "r": "Dataflash 100", "a": "Dataflash 300"}
_UV_CUTS = ("001", "002", "003")  # at 400, 420 and 460 nm


class Refused(Exception):
    """The instrument did not take the command. That is also its answer to a sync."""


class Remedy(Enum):
    """The remedies for a fault, in rising order of gravity."""

    NONE = auto()  # a part that was not asked for is missing
    RECALIBRATE = auto()
    OPERATOR = auto()
    SERVICE = auto()


@dataclass(frozen=True, slots=True)
class Fault:
    meaning: str
    remedy: Remedy
    position: int  # in the status string, from 1
    letter: str

    def __str__(self) -> str:
        return f"{self.meaning} (status {self.letter!r} at position {self.position})"


@dataclass(frozen=True, slots=True)
class Setup:
    """What must not change between a calibration and its readings."""

    specular: str
    aperture: str
    filter: Filter


@dataclass(frozen=True, slots=True)
class Reply:
    setup: Setup
    calibrated: bool  # for reflection, white included
    faults: tuple[Fault, ...]  # the gravest first
    model: str
    firmware: str
    reflectance: tuple[float, ...]  # at WAVELENGTHS_NM, padding included; empty if none came


@dataclass(frozen=True, slots=True)
class Command:
    purpose: str  # completes "asked to ..."
    line: bytes
    reply_length: int
    gives_spectrum: bool = False
    timeout_s: float = 15.0


def _part_faults(part: str) -> dict[str, tuple[str, Remedy]]:
    return {
        "E": (f"the {part} cannot be set", Remedy.NONE),
        "T": (f"the {part} did not move in time", Remedy.OPERATOR),
    }


# By position and letter. "x" is good everywhere; "" stands for any letter that is not listed.
_FAULTS: dict[int, dict[str, tuple[str, Remedy]]] = {
    9: {"": ("the calibration failed", Remedy.RECALIBRATE)},
    10: {"": ("the firmware has not loaded the sensor's data", Remedy.SERVICE)},
    11: {
        "2": ("the sample viewer is in use", Remedy.OPERATOR),
        "3": ("the sample viewer's position is unknown", Remedy.OPERATOR),
        "4": ("the sample viewer's sensor is faulty", Remedy.SERVICE),
    },
    12: {
        "F": ("the lamp gives too little light", Remedy.RECALIBRATE),
        "T": ("repeated readings disagree", Remedy.RECALIBRATE),
        "": ("the measurement failed", Remedy.RECALIBRATE),
    },
    13: _part_faults("specular port"),
    14: _part_faults("aperture"),
    15: _part_faults("filter"),
}
# The commands that set a number of three digits.
_NUMBERS = {
    "F": "set the UV filter",
    "I": "set the pause between flashes",
    "J": "set the spread allowed between flashes",
    "K": "set the least reference signal",
    "L": "set the least reference energy",
}
_FORMS = {
    r"M[1-9]@ ": "measure",
    r"B[1-9][RT] ": "calibrate on black",
    r"W[1-9][RT][ B]": "calibrate on white",
    r"A[NSU]  ": "set the aperture",
    r"G[IE]  ": "set the specular port",
    **{letter + "[0-9]{3}": purpose for letter, purpose in _NUMBERS.items()},
}


def checksum(data: bytes) -> bytes:
    return b"%04X" % (sum(data) & 0xFFFF)


def command(code: str) -> Command:
    """Frame a documented command. No other can be built: it might overwrite a calibration."""
    for form, purpose in _FORMS.items():
        if re.fullmatch(form, code):
            data, gives_spectrum = code.encode("ascii"), code[0] in "MW"
            length = 1 + _STATUS_LENGTH + gives_spectrum * _SPECTRUM_LENGTH + 4 + len(_END)
            return Command(purpose, data + checksum(data) + _END, length, gives_spectrum)
    raise ValueError(f"{code!r} is not a command of Datacolor's protocol")


SYNC = Command("get in step", _END, len(_REFUSED), timeout_s=6.0)
MEASURE = command("M1@ ")
# The document's RESET would come first, but the page with its syntax is lost.
CALIBRATIONS = {"black trap": command("B2R "), "white tile": command("W2R ")}


def split_reply(buffer: bytes) -> tuple[bytes | None, bytes]:
    """Return the first reply (None while it is arriving) and the bytes left.

    Noise with no end is cut off as a reply too, which bounds the buffer.
    """
    match = _FRAME.match(buffer, 0, MAX_REPLY_BYTES)
    if match is None and len(buffer) < MAX_REPLY_BYTES:
        return None, buffer
    end = match.end() if match else MAX_REPLY_BYTES
    return buffer[:end], buffer[end:]


def read_reply(frame: bytes, asked: Command) -> Reply:
    """Return what a reply says, dropping noise before it, or raise Refused or Garbled."""
    if frame.endswith(_REFUSED) and b"*" not in frame:
        raise Refused
    match = _REPLY.search(frame)
    if match is None:
        raise Garbled("it is not a status and a checksum")
    status, data, given = match.groups()
    # The document does not say whether line ends count.
    if given.upper() not in (checksum(status + data), checksum(status + _without_ends(data))):
        raise Damaged("its checksum is wrong")
    reply = _reply(status.decode("ascii"), _reflectance(data.decode("ascii")))
    if reply.reflectance and not asked.gives_spectrum:
        raise Garbled("it has a spectrum that was not asked for")
    failed = not reply.calibrated or any(fault.remedy is not Remedy.NONE for fault in reply.faults)
    if asked.gives_spectrum and not reply.reflectance and not failed:
        raise Garbled("it has no spectrum")
    return reply


def unpadded_bands(reflectance: tuple[float, ...]) -> range:
    """Return the bands that hold real values, not padding.

    An instrument with a shorter range repeats its first and last real values to fill the block.
    Neighbours can also be equal by chance, so one spectrum may show too few bands.
    """
    steps = [i for i in range(len(reflectance) - 1) if reflectance[i] != reflectance[i + 1]]
    return range(steps[0], steps[-1] + 2) if steps else range(0)


def _without_ends(data: bytes) -> bytes:
    return data.replace(b"\r\n", b"")


def _reflectance(data: str) -> tuple[float, ...]:
    values: list[float] = []
    for line in filter(None, data.split("\r\n")):
        match = _VALUE_LINE.fullmatch(line)
        if match is None:
            raise Garbled("a line of its spectrum is not five numbers")
        values += [round(float(percent) / 100, 5) for percent in match.groups()]
    if len(values) not in (0, len(WAVELENGTHS_NM)):
        raise Garbled(f"its spectrum has {len(values)} values, not {len(WAVELENGTHS_NM)}")
    return tuple(values)


def _reply(status: str, reflectance: tuple[float, ...]) -> Reply:
    return Reply(
        Setup(specular=status[0], aperture=status[1], filter=_filter(status[3:6])),
        calibrated=status[2] not in "BT",
        faults=_faults(status),
        model=_MODELS.get(status[15], f"model {status[15]!r}"),
        firmware=status[16:].strip(),
        reflectance=reflectance,
    )


def _filter(number: str) -> Filter:
    if number in ("000", "xxx"):
        return Filter.NONE
    return Filter.UV_CUT if number in _UV_CUTS else Filter.CUSTOM


def _faults(status: str) -> tuple[Fault, ...]:
    faults = []
    for position, rows in _FAULTS.items():
        letter = status[position - 1]
        if letter != "x" and (row := rows.get(letter) or rows.get("")):
            faults.append(Fault(*row, position, letter))
    return tuple(sorted(faults, key=lambda fault: -fault.remedy.value))
