"""Discrete lines laid side by side, as in Babaei and Hersch (2016).

With a slope of rise/run, the position (x, y) lies on the thinnest discrete line numbered
rise * x - run * y. A screen element is `period` such lines, and so period/run rows high. Each
colorant takes as many of them in a row as its area asks for. A superscreen shares that count
between several short elements, which gives more levels with no coarser lines.
"""

from dataclasses import dataclass
from math import gcd
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drivers.errors import DeviceError
from drivers.halftone.bands import LARGE_DOT, LARGEST_VALUE, Dots, Values, check_page, checked
from drivers.kernels import kernel

Integers = NDArray[np.int64]

_BITS = 32  # of the fraction of a line


@dataclass(frozen=True, slots=True)
class LineScreen:
    """A screen of lines.

    The default is that of Babaei and Hersch: a slope of 4/7 and periods of 46/7 and 45/7, for 92
    levels.
    """

    rise: int = 4
    run: int = 7
    periods: tuple[int, ...] = (46, 45)  # thinnest lines in each element of the superscreen

    def __post_init__(self) -> None:
        sound = min(self.rise, self.run, *self.periods) > 0 and gcd(self.rise, self.run) == 1
        if not (sound and 0 < sum(self.periods) <= LARGEST_VALUE):
            raise DeviceError(f"{self} needs a slope in lowest terms and periods of 1 or more.")

    def order(self) -> Integers:
        """The turn of each line of the superscreen as the area grows. The elements alternate."""
        depth = np.concatenate([(np.arange(period) + 0.5) / period for period in self.periods])
        return depth.argsort(kind="stable").argsort().astype(np.int64)


PAPER_SCREEN = LineScreen()


class JuxtaposedInks:
    """Takes plain ink planes. Each ink is a colorant whose area is its coverage.

    They lie side by side in channel order, and the rest is paper. Where coverages sum to more
    than 1, the excess wraps round onto the first lines: each ink keeps its coverage, and they
    overlap as little as can be. Dots that are not square are grouped into squares, so that the
    lines keep their slope.
    """

    def __init__(
        self,
        columns: int,
        channels: int,
        *,
        full_scale: float,
        screen: LineScreen = PAPER_SCREEN,
        aspect: float = 1,
    ) -> None:
        check_page(columns, channels, full_scale)
        self.settings: dict[str, Any] = {
            "name": "juxtaposed",
            "slope": [screen.rise, screen.run],
            "periods": [*screen.periods],
        }
        self._columns, self._channels, self._screen = columns, channels, screen
        self._order = screen.order()
        self._scale = round(full_scale * len(self._order) / LARGEST_VALUE * 2**_BITS)
        self._square = max(1, round(1 / aspect)), max(1, round(aspect))  # rows and columns
        self._rows_done = 0

    def dots(self, band: Values) -> Dots:
        areas = checked(band, self._columns, self._channels)
        rows, columns, inks = areas.shape
        y, x = np.ogrid[self._rows_done : self._rows_done + rows, :columns]
        y, x = y // self._square[0], x // self._square[1]
        turns = self._order[(self._screen.rise * x - self._screen.run * y) % len(self._order)]
        dots = np.empty(areas.shape, np.uint8)
        scratch = np.empty(inks, np.int64), np.empty(inks, np.int64)
        sizes = rows * columns, inks, len(self._order)
        _lay(areas, turns, *sizes, self._scale, *scratch, LARGE_DOT, dots)
        self._rows_done += rows
        return dots


@kernel
def _lay(
    areas: Values,
    turns: Integers,
    pixels: int,
    inks: int,
    period: int,
    scale: int,
    lines: Integers,
    rests: Integers,
    mark: int,
    dots: Dots,
) -> None:
    """Lay the inks side by side in `dots`.

    Lines are shared out by largest remainder, so no colorant is a whole level off.
    """
    for pixel in range(pixels):
        first = pixel * inks
        changed = pixel == 0
        for each in range(inks if pixel else 0):
            changed |= areas[first + each] != areas[first + each - inks]
        if changed:
            total = 0
            for each in range(inks):
                total += areas[first + each]
            spare = (total * scale + (1 << _BITS - 1)) >> _BITS
            for each in range(inks):
                exact = areas[first + each] * scale
                lines[each], rests[each] = exact >> _BITS, exact & (1 << _BITS) - 1
                spare -= lines[each]
            for each in range(inks):
                ahead = 0
                for other in range(inks):
                    ahead += rests[other] + (other < each) > rests[each]
                lines[each] += ahead < spare
        turn = turns[pixel]  # counted from the start of each ink's lines
        for each in range(inks):
            dots[first + each] = mark * (turn < lines[each])
            turn -= lines[each]
            turn += period * (turn < 0)
