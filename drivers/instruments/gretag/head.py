"""Messages for the Spectrolino head, which are the same with or without a table."""

import math
import struct
from dataclasses import dataclass
from enum import Enum, auto
from typing import Final

from drivers.instruments.abilities import Filter, WhiteTile
from drivers.instruments.gretag import codes
from drivers.instruments.gretag.messages import Request, text, unpack
from drivers.instruments.replies import Damaged

STANDARD = "GMDI"
WAVELENGTHS_NM = tuple(float(nm) for nm in range(380, 731, 10))
BANDS_LAYOUT = f"{4 * len(WAVELENGTHS_NM)}s"
FILTERS = {1: Filter.NONE, 2: Filter.POLARIZER, 3: Filter.D65, 5: Filter.UV_CUT, 6: Filter.CUSTOM}

_ABSOLUTE = 0x01
_PARAMETERS = bytes([0x01, _ABSOLUTE, 0x03, 0x00])  # ANSI T, absolute white, D50, 2 degrees
_WHITE_CALIBRATED = 0x13
_TILE_ORIGINS: Final = ("factory", "user", "none")
_BAUD_CONTROLS = {9600: 0x27, 19200: 0x28, 28800: 0x98, 57600: 0x99}


class News(Enum):
    NOTHING = auto()
    READING = auto()
    CALIBRATION = auto()


@dataclass(frozen=True, slots=True)
class Nameplate:
    name: str
    serial: int
    firmware: str


@dataclass(frozen=True, slots=True)
class HeadSettings:
    absolute: bool  # False: relative to the paper
    filter: Filter | None  # None: undetermined

    def change_since(self, calibrated_with: Filter | None) -> str | None:
        if not self.absolute:
            return "the head has begun to measure relative to the paper"
        if self.filter and calibrated_with and self.filter != calibrated_with:
            return f"the filter has changed from {calibrated_with} to {self.filter}"
        return None


@dataclass(frozen=True, slots=True)
class Reading:
    bands: bytes  # as sent, so that two copies compare digit by digit, even with a NaN
    valid: bool
    flags: int

    @property
    def reflectance(self) -> tuple[float, ...]:
        return struct.unpack(f"<{len(WAVELENGTHS_NM)}f", self.bands)

    @property
    def failure(self) -> codes.Code | None:
        """The code of the reading's failure, if it failed.

        The sources disagree on the order of the flags, so any of them is a misread.
        """
        if self.flags:
            return codes.flags_code(self.flags)
        return None if self.valid else codes.NOT_VALID


def _settings(base: int, filter_number: int) -> HeadSettings:
    if base > 1 or (filter_number and filter_number not in FILTERS):
        raise Damaged(f"its white base is {base:02x} and its filter {filter_number:02x}")
    return HeadSettings(base == _ABSOLUTE, FILTERS.get(filter_number))


def _acknowledged(answer: bytes) -> None:
    # The sources disagree on which commands get a result code in place of flags.
    if len(answer) != 2 or answer[0] != 0x25:
        unpack(answer, b"\x1f\x00\x00")


def _nameplate(answer: bytes) -> Nameplate:
    name, serial, firmware = unpack(answer, b"\xb6", "18s9xI12s16x")
    return Nameplate(text(name), serial, text(firmware))


def _wavelengths_nm(answer: bytes) -> tuple[float, ...]:
    first, count, step = unpack(answer, b"\x31", "33x3H")
    return tuple(float(first + band * step) for band in range(count))


def _current_settings(answer: bytes) -> HeadSettings:
    return _settings(*unpack(answer, b"\x0b", "xB2xB"))


def _calibrated(answer: bytes) -> None:
    (number,) = unpack(answer, b"\x25", "B")
    if number != _WHITE_CALIBRATED:
        raise codes.Refusal(codes.not_calibrated(number))


def _measured(answer: bytes) -> None:
    unpack(answer, b"\x25\x00")


def _last_reading(answer: bytes) -> tuple[Reading, HeadSettings]:
    bands, valid, filter_number, base, fixed, flags = unpack(
        answer, b"\xb9\x09\x00", f"{BANDS_LAYOUT}4BH"
    )
    if fixed != 0x02:
        raise Damaged(f"it has {fixed:02x} where 02 belongs")
    if valid > 1:
        raise Damaged(f"its validity is {valid:02x}")
    return Reading(bands, bool(valid), flags), _settings(base, filter_number)


def _last_error(answer: bytes) -> codes.Code | None:
    (number,) = unpack(answer, b"\x2f", "B2x" if len(answer) == 4 else "B")
    return None if number in codes.HEAD_SUCCESS else codes.head_code(number)


def _news(answer: bytes) -> News:
    what, fixed = unpack(answer, b"\x12", "2B")
    if what > 4 or fixed != 0x09:
        raise Damaged(f"it ends in {what:02x}{fixed:02x}")
    return {0: News.NOTHING, 1: News.READING}.get(what, News.CALIBRATION)


def tile_data(fitted: Filter) -> Request[WhiteTile]:
    number = next(number for number, each in FILTERS.items() if each == fitted)

    def tile(answer: bytes) -> WhiteTile:
        # ArgyllCMS does not look at the filter in the answer, so nobody knows what a head sends.
        *bands, origin, name = unpack(answer, b"\xb4", f"x{len(WAVELENGTHS_NM)}fB18s")
        if origin >= len(_TILE_ORIGINS):
            raise Damaged(f"its origin is {origin:02x}")
        # Empty memory may read as NaN, and two copies with one would never agree.
        reflectance = tuple(band if math.isfinite(band) else 0.0 for band in bands)
        return WhiteTile(text(name), _TILE_ORIGINS[origin], reflectance)

    return Request("tell its white tile's data", bytes([0xB3, number]), 165, tile)


def set_baud_rate(baud: int) -> Request[None]:
    """Return the request that changes a bare head's rate. A table manages its own line to it."""
    message = bytes([0x4D, _BAUD_CONTROLS[baud]])
    return Request(f"change to {baud} baud", message, 3, _acknowledged, 0.5)


RESET = Request("reset the head", b"\x5a\x01\x04\x05", 3, _acknowledged, 18.0)
RESTORE_TILE_DATA = Request("restore its white tile's data", b"\x4a", 3, _acknowledged)
NO_HANDSHAKE = Request("use no handshake", b"\x4d\x1f", 3, _acknowledged)
BUTTON_ON = Request("switch the head's button on", b"\x33\x00\x00\x00", 3, _acknowledged)
BUTTON_OFF = Request("switch the head's button off", b"\x33\x00\x01\x00", 3, _acknowledged)
REFLECTANCE_MODE = Request("measure reflectance", b"\x4d\x9b", 3, _acknowledged)
SET_PARAMETERS = Request("set the head's parameters", b"\x16" + _PARAMETERS, 3, _acknowledged)
SETTINGS = Request("tell its parameters and filter", b"\x00", 6, _current_settings)
NAMEPLATE = Request("identify the head", b"\xb5", 60, _nameplate)
WAVELENGTHS = Request("tell its bands", b"\x2b", 40, _wavelengths_nm)
CALIBRATE = Request("calibrate on white", b"\x22\x09\x07", 2, _calibrated, 12.0, measures=True)
MEASURE = Request("measure", b"\x20", 2, _measured, 12.0, measures=True)
LAST_READING = Request("repeat its last spectrum", b"\xb8\x09\x00", 153, _last_reading)
NEWS = Request("tell what is new", b"\x07", 3, _news)  # asking clears it
LAST_ERROR = Request("tell its last error", b"\x29", 2, _last_error)
