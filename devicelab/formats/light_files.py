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
_NEEDED_NM, _SEEN_NM = (420, 680), (360, 830)
_NOISE = 0.05  # of the peak, by which a dark band may fall below 0
_WIDEST_STEP_NM = 25
_NUMBER = re.compile(r"([-+]?(?:\d+(?:[.,]\d*)?|\.\d+)(?:[eE][-+]?\d+)?)(?: ?nm)?")
# The first that a line has parts its cells. A comma comes last, as it may be a decimal mark.
_SEPARATORS = (r";", r"\t", r",\s|(?<=\"),|,(?=\")", r"(?<=\S) +(?!nm)", r",")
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
            f"{_NEEDED_NM[0]} to {_NEEDED_NM[1]}. Export the whole spectrum, in nm."
        )
    if (np.diff(nm) == 0).any():
        raise DevicelabError(f"{path} has {nm[np.diff(nm).argmin()]:g} nm twice. Keep one light.")
    steps = np.diff(nm.clip(*_NEEDED_NM))
    if steps.max() > _WIDEST_STEP_NM:
        low, high = nm[steps.argmax() :][:2]
        raise DevicelabError(
            f"The light in {path} has nothing between {low:g} and {high:g} nm. Export the whole "
            f"spectrum, in steps of {_WIDEST_STEP_NM} nm or less."
        )
    if not (0 < power.max() < np.inf and power.min() >= -_NOISE * power.max()):
        raise DevicelabError(f"The power in {path} is negative, endless or all 0. {_CURE}")
    return nm, np.maximum(power, 0) / power.max()


def _columns(path: Path, lines: list[str]) -> list[tuple[str, ...]]:
    """Return the pairs of numbers. Titles may stand before and after them, but not among them."""
    rows = [(at, cells) for at, line in enumerate(lines) if (cells := _cells(line))]
    numbers = {at: [_NUMBER.fullmatch(cell) for cell in cells] for at, cells in rows}
    pairs = [at for at, found in numbers.items() if len(found) == 2 and all(found)]
    for at, found in numbers.items():
        is_band = found[0] and _SEEN_NM[0] <= float(found[0][1].replace(",", ".")) <= _SEEN_NM[1]
        is_data = is_band or (pairs and pairs[0] < at < pairs[-1])
        if is_data and not (len(found) == 2 and all(found)):
            raise error_at(str(path), at + 1, f"{excerpt(lines[at])} is not two numbers. {_CURE}")
    return [tuple(each[1] for each in numbers[at] if each) for at in pairs]


def _cells(line: str) -> list[str]:
    line = line.partition("#")[0].strip()
    separator = next((each for each in _SEPARATORS if re.search(each, line)), ",")
    return [text for cell in re.split(separator, line) if (text := cell.strip(' ",'))]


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
