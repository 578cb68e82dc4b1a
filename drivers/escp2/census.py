"""How many dots of each size each head put on a page, and where."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drivers.escp2.printers import HEADS

_STRIP_ROWS = 32  # few enough to stay in the cache, and for a column's count to fit a byte


@dataclass(frozen=True, slots=True)
class HeadDots:
    head: str
    small: int
    medium: int
    large: int
    x: tuple[int, int] | None  # the first and last inked column, or None if there is no dot
    y: tuple[int, int] | None


def count_dots(dots: NDArray[np.uint8]) -> list[HeadDots]:
    """For one page of rows x columns x HEADS."""
    rows, columns, heads = dots.shape
    by_column = np.zeros((3, columns, heads), np.int32)  # sizes x columns x heads
    strips_of_head: list[list[int]] = [[] for _ in HEADS]
    for start in range(0, rows, _STRIP_ROWS):
        strip = dots[start : start + _STRIP_ROWS]
        largest = strip.max(axis=0).T.copy().max(axis=1)
        for code in range(1, int(largest.max()) + 1):
            by_column[code - 1] += (strip == code).view(np.uint8).sum(axis=0, dtype=np.uint8)
        for head in np.flatnonzero(largest):
            strips_of_head[head].append(start)
    return [
        _head_dots(name, dots[:, :, head], by_column[:, :, head], strips_of_head[head])
        for head, name in enumerate(HEADS)
    ]


def _head_dots(
    name: str, plane: NDArray[np.uint8], by_column: NDArray[np.int32], strips: list[int]
) -> HeadDots:
    if not strips:
        return HeadDots(name, 0, 0, 0, None, None)
    small, medium, large = by_column.sum(axis=1).tolist()
    xs = np.flatnonzero(by_column.any(axis=0))
    top, bottom = (
        start + np.flatnonzero(plane[start : start + _STRIP_ROWS].any(axis=1))
        for start in (strips[0], strips[-1])
    )
    x, y = (int(xs[0]), int(xs[-1])), (int(top[0]), int(bottom[-1]))
    return HeadDots(name, small, medium, large, x, y)
