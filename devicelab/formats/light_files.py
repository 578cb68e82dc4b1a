"""A measured illuminant is two columns of wavelength and power, or one spectrum in CGATS."""

import re
from pathlib import Path

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.errors import DevicelabError
from devicelab.formats.data_table import error_at, excerpt
from devicelab.formats.spectra import is_spectral_field
from devicelab.formats.text import open_binary, read_text, split_lines

_MOST_BYTES = 1_000_000
_NEEDED_NM = (420, 680)
_NOISE = 0.05  # of the peak, by which a dark band may fall below 0
_NUMBER = r"[-+]?(?:\d+(?:[.,]\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_PAIR = re.compile(rf'\s*"?(\d{{3,4}}(?:[.,]\d+)??)"?\s*[\s,;]\s*"?({_NUMBER})"?[\s,;]*')
_STARTS_AS_PAIR = re.compile(r'\s*"?\d{3,4}\b')
_CURE = "Give a wavelength in nm and a power on each line, or one spectrum in a CGATS or .sp file."


def read_light(path: Path) -> tuple[Floats, Floats]:
    """Return rising wavelengths in nm and the power at each, scaled to a peak of 1."""
    with open_binary(path) as file:
        if path.stat().st_size > _MOST_BYTES:
            raise DevicelabError(f"{path} is over 1 MB, too large for a light. {_CURE}")
        lines = split_lines(str(path), read_text(str(path), file))
    text = "\n".join(lines)
    pairs = _table(path, text) if "BEGIN_DATA_FORMAT" in text else _columns(path, lines)
    try:
        numbers = sorted([float(cell.replace(",", ".")) for cell in pair] for pair in pairs)
    except ValueError as error:
        raise DevicelabError(f"{path} has a power that is not a number. {_CURE}") from error
    if not numbers:
        raise DevicelabError(f"{path} holds no light's spectrum. {_CURE}")
    nm, power = np.array(numbers).T
    if nm[0] > _NEEDED_NM[0] or nm[-1] < _NEEDED_NM[1]:
        raise DevicelabError(
            f"The light in {path} runs from {nm[0]:g} to {nm[-1]:g} nm, and colour needs at least "
            f"{_NEEDED_NM[0]} to {_NEEDED_NM[1]}. Export the whole spectrum."
        )
    if (np.diff(nm) == 0).any():
        raise DevicelabError(f"{path} has {nm[np.diff(nm).argmin()]:g} nm twice. Keep one light.")
    if not (0 < power.max() < np.inf and power.min() >= -_NOISE * power.max()):
        raise DevicelabError(f"The power in {path} is negative, endless or all 0. {_CURE}")
    return nm, np.maximum(power, 0) / power.max()


def _columns(path: Path, lines: list[str]) -> list[tuple[str, ...]]:
    pairs = []
    for number, line in enumerate(lines, 1):
        if pair := _PAIR.fullmatch(line):
            pairs.append(pair.groups())
        elif _STARTS_AS_PAIR.match(line) and pairs:
            raise error_at(str(path), number, f"{excerpt(line)} is not two numbers. {_CURE}")
    return pairs


def _table(path: Path, text: str) -> list[tuple[str, ...]]:
    parts = re.search(
        r"BEGIN_DATA_FORMAT(.*?)END_DATA_FORMAT.*?BEGIN_DATA(.*?)END_DATA", text, re.S
    )
    fields, cells = (re.findall(r'"[^"]*"|\S+', parts[at] if parts else "") for at in (1, 2))
    if len(fields) != len(cells):
        raise DevicelabError(f"{path} does not hold exactly one row. {_CURE}")
    bands = (re.search(r"\d+(?:[.,]\d+)?", field) for field in fields)
    return [
        (band[0], cell)
        for field, band, cell in zip(fields, bands, cells, strict=True)
        if band and is_spectral_field(field)
    ]
