"""Splits a job's bytes into commands, as they arrive. Knows their lengths, not their effects."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from drivers.escp2.errors import JobError
from drivers.escp2.packbits import Bytes, unpack_into

_ESC = 0x1B
_LEAVE_PACKET_MODE = b"\x1b\x01@EJL 1284.4\n@EJL     \n"
_LEAVE_REMOTE_MODE = b"\x1b\0\0\0"
_CONTROLS = {0x00: "NUL", 0x0A: "LF", 0x0C: "FF", 0x0D: "CR"}
_ARGUMENT_BYTES = {
    "ESC 0x00": 0,  # escputil sends these after remote mode
    "ESC @": 0,
    "ESC U": 1,
    "ESC r": 1,
    "ESC $": 2,
    "ESC \\": 2,
    "ESC .": 6,
    "ESC i": 7,
}
_RASTERS = ("ESC i", "ESC .")


@dataclass(frozen=True, slots=True)
class Command:
    offset: int  # of its first byte in the job
    name: str  # such as "CR", "ESC ( v" or "REMOTE SN"
    arguments: bytes = b""
    lines: Bytes | None = None  # the uncompressed lines x bytes of a raster command


class CommandSplitter:
    """The limits bound what a raster command can make it allocate."""

    def __init__(self, *, most_lines: int, most_line_bytes: int) -> None:
        self._most_lines = most_lines
        self._most_line_bytes = most_line_bytes
        self._buffer = b""
        self._start = 0  # of the unread bytes in the buffer
        self._offset = 0  # of the same byte in the job
        self._remote_since: int | None = None
        self._raster: Command | None = None  # one whose data is still arriving
        self._raster_filled = 0
        self._raster_packed = False

    def feed(self, data: bytes) -> Iterator[Command]:
        self._buffer = self._buffer[self._start :] + data
        self._start = 0
        while (command := self._next()) is not None:
            yield command

    def finish(self) -> None:
        unread = len(self._buffer) - self._start
        begun = self._raster.offset if self._raster else self._remote_since
        if begun is not None or unread:
            raise JobError.at(
                self._offset if begun is None else begun,
                f"it is cut off inside this command, after {self._offset + unread} bytes",
            )

    def _next(self) -> Command | None:
        if self._raster is not None:
            return self._fill_raster(self._raster)
        if self._remote_since is not None:
            return self._remote_command()
        if not (first := self._peek(1)):
            return None
        if first[0] == _ESC:
            return self._escape_command()
        if first[0] not in _CONTROLS:
            raise JobError.at(self._offset, f"{first[0]:#04x} starts no ESC/P2 raster command")
        return self._take(_CONTROLS[first[0]], 1, 0)

    def _escape_command(self) -> Command | None:
        start = self._peek(5)
        if len(start) < 2:
            return None
        name = f"ESC {_spelled(start[1])}"
        if name == "ESC (":
            return self._counted_command(start)
        if start[1] == 0x01:
            if not _LEAVE_PACKET_MODE.startswith(self._peek(len(_LEAVE_PACKET_MODE))):
                raise JobError.at(self._offset, "the only EJL command read is leaving packet mode")
            return self._take("EJL", 2, len(_LEAVE_PACKET_MODE) - 2)
        if name not in _ARGUMENT_BYTES:
            raise JobError.at(self._offset, f"{name} is not a command of ESC/P2 raster jobs")
        command = self._take(name, 2, _ARGUMENT_BYTES[name])
        return self._begin_raster(command) if command and name in _RASTERS else command

    def _counted_command(self, start: bytes) -> Command | None:
        if len(start) < 5:
            return None
        command = self._take(f"ESC ( {_spelled(start[2])}", 5, int.from_bytes(start[3:], "little"))
        if command and command.name == "ESC ( R":
            if command.arguments != b"\0REMOTE1":
                raise JobError.at(command.offset, "ESC ( R does not name the mode REMOTE1")
            self._remote_since = command.offset
        return command

    def _remote_command(self) -> Command | None:
        start = self._peek(4)
        if len(start) < 4:
            return None
        if start == _LEAVE_REMOTE_MODE:
            self._remote_since = None
            return self._take("REMOTE END", 4, 0)
        if not start[:2].isalpha():
            raise JobError.at(self._offset, "a remote command does not start with two letters")
        return self._take(f"REMOTE {start[:2].decode()}", 4, int.from_bytes(start[2:], "little"))

    def _begin_raster(self, command: Command) -> Command | None:
        if command.name == "ESC i":
            compression, line_bytes, lines = struct.unpack("<xBxHH", command.arguments)
        else:
            compression, lines, dots = struct.unpack("<BxxBH", command.arguments)
            line_bytes = -(-dots // 8)
        if compression > 1:
            raise JobError.at(command.offset, f"compression {compression} is unknown")
        if lines > self._most_lines:
            raise JobError.at(
                command.offset, f"a pass has {lines} lines, for {self._most_lines} nozzles"
            )
        if line_bytes > self._most_line_bytes:
            raise JobError.at(
                command.offset, f"a line of {line_bytes} bytes is wider than the printer"
            )
        blank = np.zeros((lines, line_bytes), np.uint8)
        self._raster = Command(command.offset, command.name, command.arguments, blank)
        self._raster_filled, self._raster_packed = 0, compression == 1
        return self._fill_raster(self._raster)

    def _fill_raster(self, raster: Command) -> Command | None:
        assert raster.lines is not None
        room = raster.lines.reshape(-1)[self._raster_filled :]
        source = np.frombuffer(self._buffer, np.uint8)[self._start :]
        if self._raster_packed:
            read, written, bad_run = unpack_into(source, room)
            if bad_run:
                raise JobError.at(
                    self._offset + read, "a PackBits run has the count 0x80 or overruns its raster"
                )
        else:
            read = written = min(source.size, room.size)
            room[:read] = source[:read]
        self._advance(read)
        self._raster_filled += written
        if written < room.size:
            return None
        self._raster = None
        return raster

    def _peek(self, count: int) -> bytes:
        return self._buffer[self._start : self._start + count]

    def _take(self, name: str, name_bytes: int, argument_bytes: int) -> Command | None:
        """Consume a command, if all of it has arrived."""
        size = name_bytes + argument_bytes
        if self._start + size > len(self._buffer):
            return None
        command = Command(self._offset, name, self._peek(size)[name_bytes:])
        self._advance(size)
        return command

    def _advance(self, count: int) -> None:
        self._start += count
        self._offset += count


def _spelled(byte: int) -> str:
    return chr(byte) if 0x20 < byte < 0x7F else f"{byte:#04x}"
