"""How many dots of each size each head put on a page, and where."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from drivers.escp2.strips import Strip
from drivers.kernels import kernel


@dataclass(frozen=True, slots=True)
class HeadDots:
    head: str
    small: int
    medium: int
    large: int
    x: tuple[int, int] | None  # the first and last inked column, or None if there is no dot
    y: tuple[int, int] | None


class Census:
    """A count of the dots of one page, whose strips come from top to bottom."""

    def __init__(self, columns: int, heads: tuple[str, ...]) -> None:
        self._heads = heads
        self._by_column = np.zeros((3, columns, len(heads)), np.int32)  # sizes x columns x heads
        self._rows: dict[int, tuple[int, int]] = {}  # the first and last inked one of each head

    def count(self, strip: Strip) -> Strip:
        if strip.dots is not None:
            rows, columns, heads = strip.dots.shape
            inked = np.zeros((rows, heads), np.uint8)
            _count(strip.dots, rows, columns, heads, self._by_column, inked)
            for head in np.flatnonzero(inked.any(axis=0)).tolist():
                ys = (strip.y + np.flatnonzero(inked[:, head])).tolist()
                self._rows[head] = self._rows.get(head, ys)[0], ys[-1]
        return strip

    def heads(self) -> list[HeadDots]:
        return [self._head_dots(head, name) for head, name in enumerate(self._heads)]

    def _head_dots(self, head: int, name: str) -> HeadDots:
        if head not in self._rows:
            return HeadDots(name, 0, 0, 0, None, None)
        by_column = self._by_column[:, :, head]
        small, medium, large = by_column.sum(axis=1).tolist()
        xs = np.flatnonzero(by_column.any(axis=0)).tolist()
        return HeadDots(name, small, medium, large, (xs[0], xs[-1]), self._rows[head])


@kernel
def _count(
    dots: NDArray[np.uint8],
    rows: int,
    columns: int,
    heads: int,
    by_column: NDArray[np.int32],
    inked: NDArray[np.uint8],
) -> None:
    size = columns * heads
    for row in range(rows):
        for code in range(3):
            for at in range(size):
                by_column[code * size + at] += dots[row * size + at] == code + 1
        for head in range(heads):
            for column in range(columns):
                if dots[row * size + column * heads + head]:
                    inked[row * heads + head] = 1
                    break
