"""Many numbers as text at once, several times faster than formatting each."""

import numpy as np

from devicelab.core.arrays import Floats

_ROWS_AT_ONCE = 4096
_LARGEST_COUNT = 2**31  # of the last decimal; numbers past this are formatted one by one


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
