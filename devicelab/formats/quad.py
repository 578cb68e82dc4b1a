"""QuadToneRIP's curves: for each ink, its amount at 256 greys from white to black."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.errors import DevicelabError
from devicelab.core.files import atomic_write
from devicelab.formats.data_table import error_at, excerpt
from devicelab.formats.text import open_binary, read_text, split_lines

LEVELS = 256

_FULL = 65535
_VERSION = 1
_HEADER = re.compile(r"##\s*QuadToneRIP\b(.*)", re.IGNORECASE)
_TITLE = re.compile(r"#\s*(\w+) curve", re.IGNORECASE)
_RECORD = re.compile(r"# devicelab (\d{1,6}): model (\w+)(?:, full scale (\d\.?\d*))?")
_CURE = "Name a .quad file, as `monochrome` or QuadToneRIP writes it."


@dataclass(frozen=True, slots=True, eq=False)
class Quad:
    inks: tuple[str, ...]
    amounts: Floats  # greys by inks, from 0 to 1; the first grey is white
    model: str | None = None  # the fingerprint of the one that they were made with
    full_scale: float | None = None


def write_quad(quad: Quad, path: Path, notes: tuple[str, ...] = ()) -> None:
    """Write the curves, rounded down so that they keep their limits."""
    lines = [f"## QuadToneRIP {','.join(quad.inks)}"]
    if quad.model:
        scale = "" if quad.full_scale is None else f", full scale {quad.full_scale:.6f}"
        lines.append(f"# devicelab {_VERSION}: model {quad.model}{scale}")
    lines += [f"# {note}" for note in notes]
    for ink, curve in zip(quad.inks, quad.amounts.T, strict=True):
        lines += [f"# {ink} curve", *map(str, np.floor(curve * _FULL + 1e-6).astype(int))]
    with atomic_write(path) as file:
        file.write("\n".join([*lines, ""]).encode())


def read_quad(path: Path) -> Quad:
    with open_binary(path) as file:
        return decode_quad(read_text(str(path), file), str(path))


def decode_quad(text: str, source: str) -> Quad:
    lines = [line.strip() for line in split_lines(source, text)]
    header = next(filter(None, map(_HEADER.fullmatch, lines)), None)
    if header is None:
        raise DevicelabError(f"{source} has no line that begins ## QuadToneRIP. {_CURE}")
    record = next(filter(None, map(_RECORD.match, lines)), None)
    if record and int(record[1]) > _VERSION:
        raise DevicelabError(f"{source} is from a newer devicelab. Upgrade devicelab.")
    values = []
    for number, line in enumerate(lines, 1):
        if not line or line.startswith("#"):
            continue
        if not re.fullmatch(r"[0-9]{1,5}", line) or int(line) > _FULL:
            problem = f"{excerpt(line)} is no whole number from 0 to {_FULL}. {_CURE}"
            raise error_at(source, number, problem)
        values.append(int(line))
    inks = tuple(re.findall(r"\w+", header[1]))
    if len(inks) * LEVELS != len(values):  # some files name their inks only above each curve
        inks = tuple(title[1] for title in map(_TITLE.fullmatch, lines) if title) or inks
    if not values or len(inks) * LEVELS != len(values):
        raise DevicelabError(
            f"{source} has {len(values)} values for {len(inks)} inks, and each ink needs {LEVELS}. "
            "It may be cut short: copy it again."
        )
    if len({ink.upper() for ink in inks}) < len(inks):
        raise DevicelabError(f"{source} names an ink twice: {', '.join(inks)}. Rename one.")
    full_scale = float(record[3]) if record and record[3] else None
    amounts = np.reshape(values, (len(inks), LEVELS)).T / _FULL
    return Quad(inks, amounts, record[2] if record else None, full_scale or None)
