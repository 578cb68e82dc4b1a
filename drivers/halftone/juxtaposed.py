"""Discrete lines laid side by side, as in Babaei and Hersch (2016).

With a slope of rise/run, the position (x, y) lies on the thinnest discrete line numbered
rise * x - run * y. A screen element is `period` such lines, and so period/run rows high. Each
colorant takes as many of them in a row as its area asks for. A superscreen shares that count
between several short elements, which gives more levels with no coarser lines.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from math import gcd
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drivers.errors import DeviceError
from drivers.halftone.bands import LARGE_DOT, LARGEST_VALUE, Dots, Values, check_page, checked
from drivers.halftone.blue_noise import BlueNoise
from drivers.kernels import kernel

Integers = NDArray[np.int64]

_MOST_INKS = 32
_BITS = 32  # of the fraction of a line
_AREA_SLACK = 0.002  # areas from a file are rounded


@dataclass(frozen=True, slots=True)
class LineScreen:
    """By default the paper's: a slope of 4/7 and periods of 46/7 and 45/7, for 92 levels."""

    rise: int = 4
    run: int = 7
    periods: tuple[int, ...] = (46, 45)  # thinnest lines in each element of the superscreen

    def __post_init__(self) -> None:
        sound = min(self.rise, self.run, *self.periods) > 0 and gcd(self.rise, self.run) == 1
        if not (sound and 0 < sum(self.periods) <= LARGEST_VALUE):
            raise DeviceError(f"{self} needs a slope in lowest terms and periods of 1 or more.")

    def order(self) -> Integers:
        """For each line of the superscreen, its turn as the area grows: the elements alternate."""
        depth = np.concatenate([(np.arange(period) + 0.5) / period for period in self.periods])
        return depth.argsort(kind="stable").argsort().astype(np.int64)


PAPER_SCREEN = LineScreen()


class JuxtaposedInks:
    """Takes plain ink planes. Each ink is a colorant whose area is its coverage.

    They lie side by side in channel order, and the rest is paper. Where coverages sum to more
    than 1, the excess wraps round onto the first lines: each ink keeps its coverage, and they
    overlap as little as can be.
    """

    def __init__(
        self, columns: int, channels: int, *, full_scale: float, screen: LineScreen = PAPER_SCREEN
    ) -> None:
        check_page(columns, channels, full_scale)
        self.settings = _settings(screen)
        colorants = [[channel] for channel in range(channels)]
        self._lines = _Lines(columns, colorants, channels, screen, full_scale, fills=False)

    def dots(self, band: Values) -> Dots:
        return self._lines.dots(band)


class JuxtaposedColorants:
    """Takes the areas of `colorants`, which sum to 1 and never overlap.

    A colorant is a set of ink numbers below `inks`, and the empty set is paper. Its inks have a
    value of 1, so below a full scale of 1 the blue-noise screen thins their dots within the lines.
    """

    def __init__(
        self,
        columns: int,
        colorants: Sequence[Collection[int]],
        inks: int,
        *,
        full_scale: float,
        seed: int = 0,
        screen: LineScreen = PAPER_SCREEN,
    ) -> None:
        check_page(columns, min(len(colorants), inks), full_scale)
        self.settings = _settings(screen) | {"colorants": [sorted(each) for each in colorants]}
        self._lines = _Lines(columns, colorants, inks, screen, 1, fills=True)
        self._thinning = None
        if full_scale < 1:
            self._thinning = BlueNoise(columns, inks, full_scale=full_scale, seed=seed)
            self.settings["thinning"] = self._thinning.settings

    def dots(self, band: Values) -> Dots:
        """Rows x columns x inks, from rows x columns x colorants."""
        dots = self._lines.dots(band)
        if self._thinning is None:
            return dots
        return self._thinning.dots(dots * np.uint16(LARGEST_VALUE // LARGE_DOT))


def _settings(screen: LineScreen) -> dict[str, Any]:
    return {"name": "juxtaposed", "slope": [screen.rise, screen.run], "periods": [*screen.periods]}


class _Lines:
    """With `fills`, the areas must sum to 1, and every line goes to exactly one colorant."""

    def __init__(
        self,
        columns: int,
        colorants: Sequence[Collection[int]],
        inks: int,
        screen: LineScreen,
        scale: float,
        *,
        fills: bool,
    ) -> None:
        if inks > _MOST_INKS or not all(0 <= ink < inks for each in colorants for ink in each):
            raise DeviceError(
                f"Colorants must be sets of ink numbers from 0 to {min(inks, _MOST_INKS) - 1}."
            )
        self._masks = np.array([sum(1 << ink for ink in set(each)) for each in colorants], np.int64)
        self._columns, self._inks, self._screen, self._fills = columns, inks, screen, fills
        self._order = screen.order()
        self._lines_a_value = scale * len(self._order) / LARGEST_VALUE
        self._rows_done = 0

    def dots(self, band: Values) -> Dots:
        areas = checked(band, self._columns, len(self._masks))
        if self._fills:
            self._check_sums(areas)
        rows, columns, count = areas.shape
        y, x = np.ogrid[self._rows_done : self._rows_done + rows, :columns]
        turns = self._order[(self._screen.rise * x - self._screen.run * y) % len(self._order)]
        dots = np.empty((rows, columns, self._inks), np.uint8)
        scale = round(self._lines_a_value * 2**_BITS)
        sizes = rows * columns, count, self._inks, len(self._order)
        scratch = np.empty(count, np.int64), np.empty(count, np.int64)
        _lay(areas, turns, self._masks, *sizes, scale, self._fills, *scratch, LARGE_DOT, dots)
        self._rows_done += rows
        return dots

    def _check_sums(self, areas: Values) -> None:
        sums = np.einsum("ijk->ij", areas, dtype=np.int64) / LARGEST_VALUE
        wrong = np.argwhere(abs(sums - 1) > _AREA_SLACK)
        if len(wrong):
            y, x = wrong[0].tolist()
            raise DeviceError(
                f"The colorant areas at x = {x}, y = {self._rows_done + y} sum to "
                f"{sums[y, x]:.4f}, not 1. Give the rest to a colorant with no ink."
            )


@kernel
def _lay(
    areas: Values,
    turns: Integers,
    masks: Integers,
    pixels: int,
    colorants: int,
    inks: int,
    period: int,
    scale: int,
    fills: int,
    lines: Integers,
    rests: Integers,
    mark: int,
    dots: Dots,
) -> None:
    """Lines are shared out by largest remainder, so no colorant is a whole level off."""
    for pixel in range(pixels):
        first = pixel * colorants
        changed = pixel == 0
        for each in range(colorants if pixel else 0):
            changed |= areas[first + each] != areas[first + each - colorants]
        if changed:
            total = 0
            for each in range(colorants):
                total += areas[first + each]
            pixel_scale = (period << _BITS) // total if fills else scale
            spare = (total * pixel_scale + (1 << _BITS - 1)) >> _BITS
            for each in range(colorants):
                exact = areas[first + each] * pixel_scale
                lines[each], rests[each] = exact >> _BITS, exact & (1 << _BITS) - 1
                spare -= lines[each]
            for each in range(colorants):
                ahead = 0
                for other in range(colorants):
                    ahead += rests[other] + (other < each) > rests[each]
                lines[each] += ahead < spare
        turn, mask = turns[pixel], 0  # counted from the start of each colorant's lines
        for each in range(colorants):
            mask |= masks[each] * (turn < lines[each])
            turn -= lines[each]
            turn += period * (turn < 0)
        for ink in range(inks):
            dots[pixel * inks + ink] = mark * (mask >> ink & 1)
