"""A job's commands in words. It needs no printer, so it also shows jobs that ours would refuse."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from drivers.escp2.commands import Command, CommandSplitter
from drivers.escp2.errors import JobError
from drivers.escp2.packbits import Bytes
from drivers.escp2.settings import numbers

_MOST_LINES, _MOST_LINE_BYTES = 1024, 16384
_SHOWN_BYTES = 16
# What Epson usually means by these ink codes. Any other is shown as its number.
_USUAL_INKS = {
    **{0x00: "K", 0x01: "M", 0x02: "C", 0x04: "Y", 0x40: "PK"},
    **{0x10: "LK", 0x30: "LLK", 0x11: "LM", 0x12: "LC"},
    **{0x07: "R", 0x08: "B", 0x09: "GO", 0x0A: "O", 0x0B: "G"},
}
_BLACKS = {b"\0\x31": "photo", b"\0\x51": "matte"}

_MEANINGS = {
    "NUL": "nothing",
    "ESC 0x00": "nothing",
    "CR": "back to the left margin",
    "LF": "line feed",
    "FF": "eject the sheet",
    "EJL": "leave packet mode",
    "ESC @": "reset",
    "ESC r": "ink of the next ESC .",
    "ESC ( r": "ink of the next ESC .",
    "ESC ( R": "enter remote mode",
    "ESC ( G": "graphics mode",
    "ESC ( K": "black only (1) or colour (2)",
    "ESC ( s": "carriage speed",
    "ESC ( m": "print method",
    "REMOTE END": "leave remote mode",
    "REMOTE SN": "feed sequence, feed adjustment or suction",
    "REMOTE PP": "paper path",
    "REMOTE PH": "paper thickness",
    "REMOTE EX": "sheets or roll",
    "REMOTE MI": "kind and size of paper",
    "REMOTE IK": "choice of ink",
    "REMOTE LD": "reload the stored defaults",
    "REMOTE JE": "end of the job",
    "REMOTE ST": "status reports",
    "REMOTE NC": "nozzle check",
    "REMOTE CH": "head cleaning",
}
# By command and count of numbers.
_WITH_NUMBERS = {
    ("ESC ( U", 1): "every unit is {}/3600 in",
    ("ESC ( U", 4): "units: page {0}/{3}, vertical {1}/{3}, horizontal {2}/{3} in",
    ("ESC ( e", 1): "dot size {:#04x}",
    ("ESC ( D", 3): "lines {1}/{0} in apart, dots {2}/{0} in",
    ("ESC ( C", 1): "page length {}",
    ("ESC ( c", 2): "top margin at {}, bottom margin at {}",
    ("ESC ( S", 2): "paper {} x {}",
    ("ESC ( v", 1): "feed {}",
    ("ESC ( V", 1): "feed to {}",
    ("ESC ( $", 1): "go to x = {}",
    ("ESC $", 1): "go to x = {}",
    ("ESC ( /", 1): "move x by {}",
    ("ESC \\", 1): "move x by {}",
    ("ESC ( \\", 2): "move x by {1}/{0} in",
}
_NUMBERED = {name for name, _ in _WITH_NUMBERS}


@dataclass(frozen=True, slots=True)
class Entry:
    offset: int
    command: str
    arguments: str  # in hex; the first few of a long list
    meaning: str


def split_any_job(chunks: Iterable[bytes]) -> Iterator[Command]:
    """Yield commands up to the place where the job is broken, if it is, and then raise."""
    splitter = CommandSplitter(most_lines=_MOST_LINES, most_line_bytes=_MOST_LINE_BYTES)
    for chunk in chunks:
        yield from splitter.feed(chunk)
    splitter.finish()


def list_job(chunks: Iterable[bytes]) -> Iterator[Entry]:
    for command in split_any_job(chunks):
        shown = command.arguments[:_SHOWN_BYTES].hex(" ")
        more = " ..." if len(command.arguments) > _SHOWN_BYTES else ""
        yield Entry(command.offset, command.name, shown + more, _meaning(command))


def _meaning(command: Command) -> str:
    if command.lines is not None:
        return _raster(command, command.lines)
    if command.name == "ESC U":
        return "print in one direction" if command.arguments[0] & 1 else "print in both directions"
    if command.name == "ESC ( i":
        return "the printer weaves" if any(command.arguments) else "the host weaves"
    if command.name == "REMOTE IK" and command.arguments in _BLACKS:
        return f"switch to {_BLACKS[command.arguments]} black"
    if command.name not in _NUMBERED:
        return _MEANINGS.get(command.name, "unknown")
    try:
        values = numbers(command)
    except JobError:
        return "unknown form"
    return _WITH_NUMBERS[command.name, len(values)].format(*values)


def _raster(command: Command, lines: Bytes) -> str:
    head, bits = "the chosen ink", 1
    if command.name == "ESC i":
        ink_code, _, bits = command.arguments[:3]
        head = _USUAL_INKS.get(ink_code, f"ink {ink_code:#04x}")
    if bits not in (1, 2):
        return f"raster of {head} with {bits} bits a dot"
    inked = int(np.bitwise_count(lines if bits == 1 else (lines | lines >> 1) & 0x55).sum())
    size = f"{len(lines)} x {lines.shape[1] * 8 // bits}"
    return f"raster of {head}: {size} positions of {bits} bit{'s' * (bits - 1)}, {inked} inked"
