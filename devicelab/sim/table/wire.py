"""The instrument's side of the hex dialect: lines in, lines out."""

import re
import struct
from collections.abc import Callable, Mapping
from enum import IntEnum
from typing import TypeVar

BAUD_RATES = (110, 150, 300, 600, 1200, 2400, 4800, 9600, 19200, 28800, 57600)
MAX_LINE_BYTES = 1024  # the rest of a longer line is dropped, and its length is then wrong

Answer = TypeVar("Answer")
# By message type: the struct format of its arguments, and what answers it.
Messages = Mapping[int, tuple[str, Callable[..., Answer]]]


class LineFault(IntEnum):
    NO_START = 0x01
    ILLEGAL_CHARACTER = 0x02
    WRONG_LENGTH = 0x03
    UNKNOWN_TYPE = 0x04
    TYPE_MISSING = 0x06
    BAD_FIELD = 0x07
    ACCESS_DENIED = 0x10


class LineError(Exception):
    def __init__(self, fault: LineFault) -> None:
        self.fault = fault


class LineBuffer:
    def __init__(self) -> None:
        self._started = b""

    def feed(self, data: bytes) -> list[bytes]:
        """The lines that `data` completes, each from its last semicolon and without its end."""
        pieces = (self._started + data.translate(None, b"\x11\x13")).split(b"\n")
        *lines, self._started = (
            piece[max(piece.rfind(b";"), 0) :][:MAX_LINE_BYTES] for piece in pieces
        )
        return [line.removesuffix(b"\r") for line in lines]


def decode(line: bytes) -> bytes:
    if not line.startswith(b";"):
        raise LineError(LineFault.NO_START)
    if not re.fullmatch(rb"[0-9A-F]*", line[1:]):
        raise LineError(LineFault.ILLEGAL_CHARACTER)
    if len(line[1:]) % 2:
        raise LineError(LineFault.WRONG_LENGTH)
    return bytes.fromhex(line[1:].decode())


def encode(answer: bytes) -> bytes:
    return b":" + answer.hex().upper().encode() + b"\r\n"


def parse(message: bytes, messages: Messages[Answer]) -> Callable[[], Answer]:
    """Return a function that carries out and answers the message, or raise LineError."""
    if not message:
        raise LineError(LineFault.TYPE_MISSING)
    if message[0] not in messages:
        raise LineError(LineFault.UNKNOWN_TYPE)
    layout, handler = messages[message[0]]
    if len(message) - 1 != struct.calcsize("<" + layout):
        raise LineError(LineFault.WRONG_LENGTH)
    return lambda: handler(*struct.unpack("<" + layout, message[1:]))


def require(well_formed: bool) -> None:
    if not well_formed:
        raise LineError(LineFault.BAD_FIELD)
