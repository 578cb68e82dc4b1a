"""The ways in which readings end up beside the wrong ink values."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from devicelab.models.model import Indices

_LONGEST_STRIP = 64
_MOST_PAGES = 6
_LARGEST_PAGE = 1500


@dataclass(frozen=True, slots=True)
class Shift:
    by: int  # 0 is no slip

    def source(self, rows: Indices) -> Indices:
        """The rows that hold the colours of these rows' ink values."""
        return rows + self.by


@dataclass(frozen=True, slots=True)
class Mirror:
    """One run of rows, backwards."""

    ends: int  # the sum of its first and its last row

    def source(self, rows: Indices) -> Indices:
        return self.ends - rows


@dataclass(frozen=True, slots=True)
class Strips:
    """A slip in which each strip was read backwards. The last strip may be short."""

    length: int
    count: int  # of all rows

    def source(self, rows: Indices) -> Indices:
        first = rows - rows % self.length
        return np.asarray(first + np.minimum(first + self.length, self.count) - 1 - rows)


@dataclass(frozen=True, slots=True)
class Transposed:
    """Each page was listed in lines of `across` patches, and read in lines of `down`."""

    across: int
    down: int

    def source(self, rows: Indices) -> Indices:
        place = rows % (self.across * self.down)
        return rows - place + place % self.across * self.down + place // self.across


Slip = Shift | Mirror | Strips | Transposed
NO_SLIP = Shift(0)


@dataclass(frozen=True, slots=True)
class Stretch:
    """Rows whose ink values have their colours elsewhere."""

    slip: Slip
    start: int
    stop: int

    def __len__(self) -> int:
        return self.stop - self.start


def sources(stretches: list[Stretch], rows: Indices, count: int) -> Indices:
    """Return the row that holds each row's colour.

    A row whose colour would lie outside the file keeps its own.
    """
    found = rows.copy()
    for stretch in stretches:
        inside = slice(*np.searchsorted(rows, (stretch.start, stretch.stop)))
        found[inside] = stretch.slip.source(rows[inside])
    return np.where((found >= 0) & (found < count), found, rows)


def subtle_slips(count: int) -> Iterator[list[Stretch]]:
    """Yield the slips that can leave a chart in its own order looking smooth."""
    for by in (1, -1, 2, -2, 3, -3):
        for start in range(0, count, -(-count // 12)):
            yield [Stretch(Shift(by), start, count)]
    for length in range(2, min(_LONGEST_STRIP, count) + 1):
        yield [Stretch(Strips(length, count), 0, count)]


def sweeping_slips(count: int) -> Iterator[list[Stretch]]:
    """Yield the slips that may leave too few rows in place to judge the others by."""
    yield [Stretch(Mirror(count - 1), 0, count)]
    for length in range(2, min(_LONGEST_STRIP, count) + 1):
        yield [Stretch(Shift(length), 0, count)]
        yield [Stretch(Shift(-length), 0, count)]
        if count <= _LONGEST_STRIP * length:
            strips, starts = Strips(length, count), range(length, count, 2 * length)
            yield [Stretch(strips, start, start + length) for start in starts]
        yield [Stretch(Transposed(length, max(count // length, 1)), 0, count)]
        yield [Stretch(Transposed(max(count // length, 1), length), 0, count)]
        for down in range(2, _LONGEST_STRIP + 1):
            if count % (length * down) == 0 or count // _MOST_PAGES <= length * down <= count:
                yield [Stretch(Transposed(length, down), 0, count)]
    for page in range(max(count // _MOST_PAGES, 2), min(count // 2, _LARGEST_PAGE) + 1):
        for one, other in combinations(range(0, count - page + 1, page), 2):
            yield [
                Stretch(Shift(other - one), one, one + page),
                Stretch(Shift(one - other), other, other + page),
            ]
