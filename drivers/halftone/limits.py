"""Ink limits: the last step before the dots, and the check on dots that come ready made."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drivers.errors import DeviceError
from drivers.halftone.bands import LARGEST_VALUE, Dots, Values
from drivers.kernels import kernel
from drivers.modes import Mode

Integers = NDArray[np.int64]

_CELL_DOTS, _CELL_DPI = 16, 720
_WINDOW_CELLS = 3  # 1.7 mm: about as far as wet ink runs together
_HALFTONE_SLACK = 0.03  # by which a window of a halftone made at the limit may pass it


@dataclass(frozen=True, slots=True)
class InkLimits:
    """Limits in ink values, where 1 is one ink at its full scale."""

    total: float
    each: tuple[float, ...]  # for every head, in order

    def __post_init__(self) -> None:
        if not (self.total > 0 and self.each and all(0 <= e <= 1 for e in self.each)):
            raise DeviceError(
                f"Ink limits need a total above 0 and each ink's from 0 to 1, not {self}."
            )


class Limiter:
    """Brings bands of ink under the limits, and counts the pixels that it had to change.

    Each ink is first cut to its own limit. If the sum is still too high, all of that pixel's
    inks are scaled down together. No other pixel is touched.
    """

    def __init__(self, limits: InkLimits) -> None:
        self.pixels, self.heads = 0, len(limits.each)
        self._limits = limits
        self.pixels_reduced = 0
        self._each = tuple(round(each * LARGEST_VALUE) for each in limits.each)
        self._total = int(min(limits.total, self.heads) * LARGEST_VALUE)
        self._peak = np.zeros(1, np.int64)

    @property
    def largest_total(self) -> float:
        """The largest sum of ink values that was seen, before any limiting."""
        return float(self._peak[0]) / LARGEST_VALUE

    @property
    def reduction_text(self) -> str:
        return (
            f"{self.pixels_reduced:,} of {self.pixels:,} dot positions passed an ink limit, and "
            f"their ink was reduced. The largest total was {100 * self.largest_total:.1f} %, and "
            f"its limit is {100 * self._limits.total:g} %."
        )

    def limited(self, band: NDArray[Any]) -> Values:
        """Return a 16-bit copy, within the limits, of rows x columns x heads of 8 or 16 bits."""
        if band.dtype not in (np.uint8, np.uint16) or band.shape[2:] != (self.heads,):
            raise DeviceError(
                f"A band must be uint8 or uint16 rows x columns x {self.heads}, "
                f"not {band.dtype} {band.shape}."
            )
        rows, columns, _ = band.shape
        out = np.empty(band.shape, np.uint16)
        gain = LARGEST_VALUE // np.iinfo(band.dtype).max
        self.pixels += rows * columns
        limits = self._each, self._total
        values = np.ascontiguousarray(band)
        self.pixels_reduced += _limit(values, rows, columns, gain, *limits, self._peak, out)
        return out


@dataclass(frozen=True, slots=True)
class Flood:
    """A window with too much ink. The limit is a share of a large dot at every position."""

    x: int
    y: int
    head: int | None  # None for the sum of all
    limit: float


class FloodGauge:
    """Watches the ink of one page's dots, over small windows that overlap."""

    def __init__(
        self,
        columns: int,
        dot_volumes: Sequence[float],
        limits: InkLimits,
        mode: Mode | None = None,
    ) -> None:
        self._cell_rows, self._cell_columns = (
            max(_CELL_DOTS, _CELL_DOTS * dpi // _CELL_DPI)
            for dpi in ((mode.dpi, mode.across_dpi) if mode else (_CELL_DPI, _CELL_DPI))
        )
        # A halftone errs along a window's edge, which counts for less in a window of more dots.
        self._slack = _HALFTONE_SLACK * _CELL_DOTS / min(self._cell_rows, self._cell_columns)
        self._columns, self._heads = columns, len(limits.each)
        self._limits = np.array([*limits.each, limits.total])
        self._volumes = np.rint(np.multiply([0, *dot_volumes], LARGEST_VALUE)).astype(np.int64)
        cells = -(-columns // self._cell_columns) + _WINDOW_CELLS - 1
        self._cells = np.zeros((_WINDOW_CELLS, cells, self._heads), np.int64)  # the last is filling
        self._y = 0

    def first_flood(self, band: Dots) -> Flood | None:
        """Take the page's next rows x columns x heads dot codes."""
        if band.dtype != np.uint8 or band.shape[1:] != (self._columns, self._heads):
            raise DeviceError(
                f"A band must be uint8 rows x {self._columns} x {self._heads}, "
                f"not {band.dtype} {band.shape}."
            )
        while len(band):
            rows, band = np.split(band, [self._cell_rows - self._y % self._cell_rows])
            rows = np.ascontiguousarray(rows)
            _add_ink(
                rows,
                len(rows),
                self._columns,
                self._cell_columns,
                tuple(range(self._heads)),
                self._volumes,
                self._cells[-1],
            )
            if flood := self._flood():
                return flood
            self._y += len(rows)
            if self._y % self._cell_rows == 0:
                self._cells[:-1], self._cells[-1] = self._cells[1:], 0
        return None

    def _flood(self) -> Flood | None:
        down = self._cells.sum(axis=0)
        starts = len(down) - _WINDOW_CELLS + 1
        inks = np.sum([down[cell : cell + starts] for cell in range(_WINDOW_CELLS)], axis=0)
        full = LARGEST_VALUE * _WINDOW_CELLS**2 * self._cell_rows * self._cell_columns
        amounts = np.column_stack([inks, inks.sum(axis=1)]) / full
        # A limit of 0 keeps a head out of use, and has no slack.
        excess = amounts - self._limits - self._slack * (self._limits > 0)
        cell, which = divmod(int(excess.argmax()), self._heads + 1)
        if excess[cell, which] <= 0:
            return None
        y = max(0, self._y // self._cell_rows - _WINDOW_CELLS + 1) * self._cell_rows
        head = which if which < self._heads else None
        return Flood(cell * self._cell_columns, y, head, float(self._limits[which]))


@kernel
def _limit(
    band: NDArray[Any],
    rows: int,
    columns: int,
    gain: int,
    each: tuple[int, ...],
    total: int,
    peak: Integers,
    out: Values,
) -> int:
    inks = len(each)  # a constant to the compiler, so that the sums run as vector code
    allowed = total + inks // 2  # values that sum to the limit may each have been rounded up
    lowest = each[0]
    for ink in range(inks):
        lowest = min(lowest, each[ink])
    reduced = 0
    for row in range(rows):
        first = row * columns * inks
        highest, heaviest = np.uint16(0), np.int32(0)
        for at in range(first, first + columns * inks):
            value = np.uint16(band[at] * gain)
            out[at], highest = value, max(highest, value)
        for column in range(columns):
            load = np.int32(0)
            for ink in range(inks):
                load = np.int32(load + out[first + column * inks + ink])
            heaviest = max(heaviest, load)
        peak[0] = max(peak[0], heaviest)
        if highest <= lowest and heaviest <= allowed:
            continue
        for at in range(first, first + columns * inks, inks):
            kept, cut = 0, False
            for ink in range(inks):
                cut |= out[at + ink] > each[ink]
                out[at + ink] = min(np.int64(out[at + ink]), np.int64(each[ink]))
                kept += out[at + ink]
            if kept > allowed:
                share = (total << 32) // kept
                for ink in range(inks):
                    out[at + ink] = out[at + ink] * share >> 32
            reduced += cut or kept > allowed
    return reduced


@kernel
def _add_ink(
    dots: Dots,
    rows: int,
    columns: int,
    cell_columns: int,
    heads: tuple[int, ...],
    volumes: Integers,
    cells: Integers,
) -> None:
    inks = len(heads)  # a constant, as in `_limit`
    for row in range(rows):
        for cell in range(-(-columns // cell_columns)):
            for column in range(cell * cell_columns, min(columns, (cell + 1) * cell_columns)):
                for ink in range(inks):
                    code = dots[(row * columns + column) * inks + ink] & 3
                    cells[cell * inks + ink] += volumes[code]
