"""How many dots of each size each head put on a page, and where."""

from dataclasses import dataclass

import numpy as np

from drivers.escp2.strips import Strip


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
        self._first: dict[int, Strip] = {}  # the strips where each head's dots start and end
        self._last: dict[int, Strip] = {}

    def count(self, strip: Strip) -> Strip:
        if strip.dots is not None:
            largest = strip.dots.max(axis=0).T.copy().max(axis=1)
            for code in range(1, int(largest.max()) + 1):
                found = (strip.dots == code).view(np.uint8)
                self._by_column[code - 1] += found.sum(axis=0, dtype=np.uint8)  # under 256 rows
            for head in np.flatnonzero(largest).tolist():
                self._first.setdefault(head, strip)
                self._last[head] = strip
        return strip

    def heads(self) -> list[HeadDots]:
        return [self._head_dots(head, name) for head, name in enumerate(self._heads)]

    def _head_dots(self, head: int, name: str) -> HeadDots:
        if head not in self._first:
            return HeadDots(name, 0, 0, 0, None, None)
        by_column = self._by_column[:, :, head]
        small, medium, large = by_column.sum(axis=1).tolist()
        xs = np.flatnonzero(by_column.any(axis=0)).tolist()
        y = _inked_rows(self._first[head], head)[0], _inked_rows(self._last[head], head)[-1]
        return HeadDots(name, small, medium, large, (xs[0], xs[-1]), y)


def _inked_rows(strip: Strip, head: int) -> list[int]:
    assert strip.dots is not None
    return [strip.y + row for row in np.flatnonzero(strip.dots[:, :, head].any(axis=1)).tolist()]
