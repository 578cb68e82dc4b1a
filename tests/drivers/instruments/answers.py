"""Answers written out from the protocol's layouts, and ArgyllCMS's captures."""

import struct
from itertools import count

from tests.outside import shared_file

OK = ":D18000"
ACK = ":1F0000"


def bands(level):
    return struct.pack("<36f", *[level] * 36).hex().upper()


def measured(level, end="010000"):
    return f":100900{bands(level)}{end}"


def repeated(level, end="010101020000"):
    return f":B90900{bands(level)}{end}"


def tile_data(origin=0, name=b"TILE 4711"):
    return f":B401{bands(0.875)}{origin:02X}{name.ljust(18).hex().upper()}"


def position(x_steps, y_steps, down=False, sight=False):
    return f":D181{sight:02X}0000" + struct.pack("<HHB", x_steps, y_steps, down).hex().upper()


def with_digit(line, index, digit):
    return line[:index] + digit + line[index + 1 :]


def on_line(number, change):
    """Change one line, counting requests and answers alike."""
    lines = count()
    return lambda line: change(line) if next(lines) == number else line


def captured(name):
    """The (request, answer) pairs of a capture."""
    text = shared_file(f"protocols/{name}-wire.txt").read_text()
    lines = [line[2:] for line in text.splitlines() if not line.startswith("#")]
    return list(zip(lines[::2], lines[1::2], strict=True))
