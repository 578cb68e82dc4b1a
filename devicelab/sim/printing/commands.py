"""Cuts the stream that reaches the printer into whole commands, of jobs and of queries alike."""

import struct
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
from numpy.typing import NDArray

from drivers.kernels import compiled

LEAVE_PACKETS = b"\0\0\0\x1b\x01@EJL 1284.4\n@EJL     \n"
ENTER_PACKETS = b"\0\0\0\x1b\x01@EJL 1284.4\n@EJL\n@EJL\n"
MOST_RASTER_BYTES = 1 << 20  # no head has room for more
_RASTER_HEADER = 9


class Kind(Enum):
    LEAVE_PACKETS = auto()
    ENTER_PACKETS = auto()
    PACKET = auto()
    ASK_IDENTITY = auto()
    RESET = auto()
    ENTER_REMOTE = auto()
    REMOTE = auto()
    LEAVE_REMOTE = auto()
    SETTING = auto()
    PRINT = auto()  # a feed or a raster: it needs paper
    EJECT = auto()
    PADDING = auto()
    NONSENSE = auto()


@dataclass(frozen=True, slots=True)
class Command:
    kind: Kind
    data: bytes


_MODES = {LEAVE_PACKETS: Kind.LEAVE_PACKETS, ENTER_PACKETS: Kind.ENTER_PACKETS}
_WORDS = {
    **_MODES,
    b"\x1b\x01@EJL ID\r\n": Kind.ASK_IDENTITY,
    b"\x1b(R\x08\0\0REMOTE1": Kind.ENTER_REMOTE,
    b"\x1b@": Kind.RESET,
    b"\x1b\0": Kind.PADDING,
    b"\x0c": Kind.EJECT,
    b"\r": Kind.SETTING,
    b"\n": Kind.SETTING,
}
_FIXED_SIZES = {b"\x1bU": 3, b"\x1b$": 4, b"\x1b\\": 4}
_FEEDS = (b"\x1b(v", b"\x1b(V")
_LONGEST_WORD = len(LEAVE_PACKETS)

Found = tuple[Kind, int] | None  # with its size, or None until that is known


@compiled
def _skip_runs(data: NDArray[np.uint8], at: int, wanted: int) -> tuple[int, int]:
    """Return the place past the PackBits runs that begin in `data`, and the bytes still wanted."""
    while wanted > 0 and at < len(data):
        count = int(np.int64(data[at]))  # signed, or numba would wrap
        wanted -= count + 1 if count < 128 else 257 - count
        at += count + 2 if count < 128 else 2
    return at, wanted


class Splitter:
    def __init__(self) -> None:
        self._unread = bytearray()
        self._in_remote_mode = False
        self._runs: tuple[int, int] | None = None  # how far a raster has been followed

    def add(self, data: bytes) -> None:
        self._unread += data

    def give_back(self, most: int) -> int:
        """Forget up to that many of the last unread bytes, and say how many."""
        count = min(most, len(self._unread))
        del self._unread[len(self._unread) - count :]
        self._runs = None
        return count

    def peek(self, *, in_packet_mode: bool) -> Command | None:
        start = bytes(self._unread[:_LONGEST_WORD])
        if any(mode.startswith(start) and mode != start for mode in _MODES):
            return None
        if start in _MODES:
            return Command(_MODES[start], start)
        if in_packet_mode:
            found = _packet(start)
        else:
            found = _remote(start) if self._in_remote_mode else self._ordinary(start)
        kind, size = found or (Kind.NONSENSE, len(self._unread) + 1)
        # A host that died in mid-command must not cost the next one its job.
        if (fresh := self._unread.find(LEAVE_PACKETS, 1, size + _LONGEST_WORD - 1)) > 0:
            kind, size = Kind.NONSENSE, fresh
        return Command(kind, bytes(self._unread[:size])) if size <= len(self._unread) else None

    def take(self, command: Command) -> None:
        del self._unread[: len(command.data)]
        self._runs = None
        self._in_remote_mode = command.kind in (Kind.ENTER_REMOTE, Kind.REMOTE)

    def _ordinary(self, start: bytes) -> Found:
        for word, kind in _WORDS.items():
            if start.startswith(word):
                return kind, len(word)
            if word.startswith(start):
                return None
        if start[:2] in _FIXED_SIZES:
            return Kind.SETTING, _FIXED_SIZES[start[:2]]
        if start[:2] == b"\x1b(":
            kind = Kind.PRINT if start[:3] in _FEEDS else Kind.SETTING
            return (kind, 5 + int.from_bytes(start[3:5], "little")) if len(start) >= 5 else None
        if start[:2] == b"\x1bi":
            return self._raster(start) if len(start) >= _RASTER_HEADER else None
        return Kind.PADDING if start[0] == 0 else Kind.NONSENSE, 1

    def _raster(self, start: bytes) -> Found:
        compressed, line_bytes, lines = struct.unpack_from("<3xBxHH", start)
        if line_bytes * lines > MOST_RASTER_BYTES:
            return Kind.NONSENSE, _RASTER_HEADER
        if not compressed:
            return Kind.PRINT, _RASTER_HEADER + line_bytes * lines
        at, wanted = self._runs or (_RASTER_HEADER, line_bytes * lines)
        self._runs = at, wanted = _skip_runs(np.frombuffer(self._unread, np.uint8), at, wanted)
        return (Kind.PRINT, at) if wanted <= 0 else None


def _remote(start: bytes) -> Found:
    if len(start) < 4:
        return None
    if start[:4] == b"\x1b\0\0\0":
        return Kind.LEAVE_REMOTE, 4
    if not start[:2].isalpha():
        return Kind.NONSENSE, 1
    return Kind.REMOTE, 4 + int.from_bytes(start[2:4], "little")


def _packet(start: bytes) -> Found:
    if len(start) < 4:
        return None
    size = int.from_bytes(start[2:4], "big")
    return (Kind.PACKET, size) if 6 <= size <= 512 else (Kind.NONSENSE, 1)
