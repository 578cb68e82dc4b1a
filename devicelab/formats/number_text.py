"""Many numbers to or from text at once, several times faster than one by one."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from devicelab.core.arrays import Floats

_ROWS_AT_ONCE = 4096
_LARGEST_COUNT = 2**31  # of the last decimal; numbers past this are formatted one by one
_CELLS_AT_ONCE = 40_000  # so that they stay in the cache
_MOST_CHARACTERS = 15  # a double holds so many digits exactly


def number_rows(values: Floats, decimals: int, separator: str) -> list[str]:
    """Each row of finite `values`, with a fixed count of decimals and never a negative zero."""
    rows: list[str] = []
    for start in range(0, len(values), _ROWS_AT_ONCE):
        counts = np.rint(values[start : start + _ROWS_AT_ONCE] * 10**decimals) + 0.0
        if np.abs(counts).max() < _LARGEST_COUNT:
            rows += _digit_rows(counts, decimals, separator)
        else:
            template = separator.join([f"%.{decimals}f"] * values.shape[1])
            rows += (template % tuple(row) for row in counts / 10**decimals)
    return rows


def number_texts(values: Floats, decimals: int) -> tuple[str, ...]:
    """A text column of `Measurements`, from one finite number a patch."""
    return tuple(number_rows(values[:, None], decimals, " "))


def plain_numbers(rows: Sequence[str], separator: str, columns: Sequence[int]) -> Floats | None:
    """Rows by columns; or None unless all those cells are as plain as -12.5 or 0,25.

    Every row has as many cells. The values are exactly those that `float` gives.
    """
    width = rows[0].count(separator) + 1
    parts, step = [], _CELLS_AT_ONCE // width + 1
    for start in range(0, len(rows), step):
        text = separator.join([" " * _MOST_CHARACTERS, *rows[start : start + step], ""])
        codes = np.frombuffer(text.encode(errors="replace"), np.uint8)
        edges = np.flatnonzero(codes == ord(separator))
        ends, spans = (e.reshape(-1, width).take(columns, 1) for e in (edges[1:], np.diff(edges)))
        if spans.max() > _MOST_CHARACTERS + 1:
            return None
        if (values := _parsed(codes, ends, (spans - 1).astype(np.uint8))) is None:
            return None
        parts.append(values)
    return np.vstack(parts)


def _parsed(
    codes: NDArray[np.uint8], ends: NDArray[np.intp], lengths: NDArray[np.uint8]
) -> Floats | None:
    """All cells together, character by character, lined up at their ends."""
    counts = np.zeros(ends.shape)  # of the last decimal
    digits, points, decimals = (np.zeros(ends.shape, np.uint8) for _ in range(3))
    earliest = ends - _MOST_CHARACTERS
    for left in range(int(lengths.max()), 0, -1):
        code = codes[_MOST_CHARACTERS - left :].take(earliest) * (lengths >= left)
        digit = code - np.uint8(ord("0"))
        is_digit = digit < 10
        counts *= is_digit * np.uint8(9) + np.uint8(1)
        counts += digit * is_digit
        digits += is_digit
        decimals += is_digit * points
        points += (code == ord(".")) | (code == ord(","))
    is_negative = codes[ends - lengths] == ord("-")
    if not digits.all() or points.max() > 1 or (digits + points + is_negative != lengths).any():
        return None
    values = counts / (10.0 ** np.arange(_MOST_CHARACTERS))[decimals]
    return np.negative(values, out=values, where=is_negative)


def _digit_rows(counts: Floats, decimals: int, separator: str) -> list[str]:
    """Lay each number out in a cell of fixed width, with zero bytes where it is shorter."""
    left = np.abs(counts).astype(np.uint32)
    digits = max(len(str(left.max())), decimals + 1)
    cells = np.zeros((*counts.shape, digits + 3), np.uint8)
    cells[..., 0] = (counts < 0) * np.uint8(ord("-"))
    for place in range(digits):
        tens = left // 10
        digit = (left - 10 * tens).astype(np.uint8) + np.uint8(ord("0"))
        cells[..., -2 - place - (place >= decimals)] = digit * (left > 0 if place > decimals else 1)
        left = tens
    cells[..., -2 - decimals] = ord(".") if decimals else 0
    cells[..., -1] = ord(separator)
    cells[:, -1, -1] = ord("\n")
    return cells.tobytes().translate(None, b"\0").decode().splitlines()
