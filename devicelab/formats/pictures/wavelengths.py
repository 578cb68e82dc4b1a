"""People state the wavelengths of a cube's bands in many ways, and this module reads them."""

import re
from collections.abc import Iterable, Sequence
from itertools import chain, islice, zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from devicelab.core.advice import option
from devicelab.core.arrays import Floats
from devicelab.core.errors import DevicelabError
from drivers.text import decode_text

CURE = f"Give them with {option('wavelengths')}, such as 400:700:10."
# Counts of bands that have one usual meaning, the two commonest first.
USUAL_RANGES_NM = {
    31: (400, 700),
    36: (380, 730),
    16: (400, 700),
    33: (400, 720),
    41: (380, 780),
    61: (400, 700),
    81: (380, 780),
    301: (400, 700),
    401: (380, 780),
}

_NUMBER = r"\d+(?:\.\d*)?(?:e[-+]?\d+)?|\.\d+"
_UNIT = r"(?:nm|[uµμ]m|nanomet\w+|micro\w+)"
_KEY = r"(?:\w*wave[ _]?lengths?\w*|waves?|wls?|wvl|lambdas?|bands?|band_cent\w+|nm)"
_RANGE = re.compile(
    rf"(?<![\d.])({_NUMBER})\s*{_UNIT}?\s*(?:-|\u2013|:|\.\.|to)\s*({_NUMBER})\s*{_UNIT}?"
    rf"(?:[\s,]*(?::|/|@|by|every|in steps of|steps?(?: of)?|in|at)\s*({_NUMBER}))?",
    re.IGNORECASE,
)
_LIST = re.compile(
    rf"(?<![\d.])(?:(?:{_NUMBER})(?![\d.])\s*{_UNIT}?[\s,;\"']*){{3,}}", re.IGNORECASE
)
_LARGEST_FILE_BYTES = 100_000
_MOST_TRIES = 100


def is_key(name: str) -> bool:
    """Tell whether a field or an array of this name would hold wavelengths."""
    return bool(re.fullmatch(rf"{_KEY}(?: ?[(\[]{_UNIT}[)\]])?", name.strip(), re.IGNORECASE))


def given(text: str, counts: Sequence[int]) -> Floats:
    """Read the option's value, which is a range, a list, or a file that holds a list."""
    is_literal = re.fullmatch(rf"(?:[\d\s.,;:/-]|{_UNIT}|to)+", text, re.IGNORECASE)
    found = in_text(text, counts) if is_literal else _in_file(Path(text), counts)
    if found is None:
        raise DevicelabError(
            f"{option('wavelengths')} holds no range or list of wavelengths. {CURE}"
        )
    return found


def in_text(text: str, counts: Sequence[int]) -> Floats | None:
    """Read the first list or range in the text. A range with no step has one of `counts` bands."""
    listed, span = _LIST.search(text), _RANGE.search(text)
    if listed and not (span and span.start() <= listed.start()):
        return numbers(re.findall(_NUMBER, listed[0], re.IGNORECASE))
    if span is None:
        return None
    first, last = float(span[1]), float(span[2])
    if span[3]:
        step, last = sorted([float(span[3]), last])  # MATLAB puts the step in the middle
        count = round(abs(last - first) / step) + 1 if step else 0
        return np.linspace(first, last, count) if 1 < count < 100_000 else None
    steps = [abs(last - first) / max(count - 1, 1) for count in counts]
    even = [count for count, step in zip(counts, steps, strict=True) if step in (1, 2, 5, 10, 20)]
    return np.linspace(first, last, (even or counts)[0])


def in_description(text: str, counts: Sequence[int]) -> Floats | None:
    """Find the wavelengths in free text, which must name them or give their unit."""
    keys = re.finditer(rf"\b{_KEY}\b[^\d\n]{{0,20}}\s*(?=\d)", text, re.IGNORECASE)
    starts = [key.end() for key in islice(keys, _MOST_TRIES)]
    for found in islice(chain(_LIST.finditer(text), _RANGE.finditer(text)), _MOST_TRIES):
        has_unit = re.search(_UNIT, found[0], re.IGNORECASE)
        if has_unit or found.start() in starts or found[0].strip() == text.strip("[]{}() \r\n"):
            values = in_text(found[0], counts)
            if values is not None and is_light(values):
                return values
    return None


def in_record(record: Any, counts: Sequence[int]) -> Floats | None:
    """Find the wavelengths in parsed JSON, at any depth."""
    if not isinstance(record, dict):
        return None
    for key, value in record.items():
        found = in_record(value, counts)
        if is_key(key) and isinstance(value, list | str):
            found = in_labels(value) if isinstance(value, list) else in_text(value, counts)
        if found is not None and is_light(found):  # "bands" may only count them
            return found
    return None


def in_labels(labels: Iterable[Any]) -> Floats | None:
    """Read names of bands such as "Band 3 (420 nm)". Return None unless each has a wavelength."""
    found = []
    for label in map(str, labels):
        with_unit = re.findall(rf"({_NUMBER})[ _]*{_UNIT}", label, re.IGNORECASE)
        plausible = [n for n in re.findall(_NUMBER, label) if not 3 <= float(n) < 200]
        if not (with_unit or plausible):
            return None
        found.append((with_unit or plausible)[-1])
    values = numbers(found)
    return values if len(set(values)) == len(values) > 2 else None


def is_light(values: Floats) -> bool:
    return bool(150 < in_nanometres(values).min() < 3000 and in_nanometres(values).max() < 30_000)


def numbers(texts: Iterable[str]) -> Floats:
    return np.array([float(text) for text in texts])


def in_nanometres(values: Floats) -> Floats:
    """Light that can be seen is told by its size in metres, micrometres and ångströms too."""
    middle = float(np.median(values))
    factor = 1e9 if middle < 1e-3 else 1e3 if middle < 30 else 0.1 if values.min() > 2000 else 1
    return np.round(values * factor, 3)


def _in_file(path: Path, counts: Sequence[int]) -> Floats | None:
    """Read the wavelengths from an array, a column of a table, or a text."""
    if not path.is_file() or path.stat().st_size > _LARGEST_FILE_BYTES:
        raise DevicelabError(f"{str(path)!r} is no range, list or file of wavelengths. {CURE}")
    data = path.read_bytes()
    if data.startswith(b"\x93NUMPY"):
        return _saved_array(path)
    try:
        text = decode_text(data)
    except UnicodeError as error:
        raise DevicelabError(f"Cannot read wavelengths from {path}: {error}. {CURE}") from error
    rows = (re.split(r"[\s,;\"']+", line.strip(" \t\"'")) for line in text.splitlines())
    for column in zip_longest(*rows, fillvalue=""):
        values = numbers(cell for cell in column if re.fullmatch(_NUMBER, cell, re.IGNORECASE))
        if len(set(values)) == len(values) > 2 and len(values) in counts and is_light(values):
            return values
    return in_description(text, counts)


def _saved_array(path: Path) -> Floats:
    try:
        return np.asarray(np.load(path), np.float64).ravel()
    except (ValueError, TypeError, EOFError, MemoryError) as error:
        raise DevicelabError(f"Cannot read wavelengths from {path}: {error}. {CURE}") from error
