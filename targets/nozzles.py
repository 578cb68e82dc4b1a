"""A pattern that shows one dead nozzle to an aperture that is far wider than its line.

The same nozzles print every `period_rows` rows. A bank's cells hold a few lines in that period,
each cell one row lower than the last. So they look alike but share the nozzles out between them,
and a dead nozzle makes one of them paler. Inks that a spectrum tells apart share a bank, which
gives each more cells and fewer nozzles to a cell. Each of them also has a cell of its own, which
shows what the loss of that ink would look like.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from math import ceil

import numpy as np
from numpy.typing import NDArray

from targets.layout import NOZZLE_CELLS, Cell, Grid
from targets.render import LARGE_DOT, MM_PER_INCH, Artwork, DotGrid

# Black would shade its neighbours, so it has the last cells to itself. The other inks follow in
# threes, since light inks look like dark ones. Their own cells lie between.
_BLACK_CELLS = 5
_INKS_A_BANK = 3
_FEWEST_OWN_CELLS = 5  # printed sheets depend on it; more inks than that get smaller banks
_OWN_LINE_ROWS = 4  # from line to line, in the cell of one ink
# Less of a cell's ink is lost in its mottle. Where one nozzle gives less, a few count as one.
_LEAST_SEEN_SHARE, _LEAST_SEEN_SHARE_OF_BLACK = 0.075, 0.055

Point = tuple[float, float]


@dataclass(frozen=True, slots=True)
class Bank:
    """Cells that look alike while all nozzles fire."""

    heads: range
    spots_mm: tuple[Point, ...]
    own_spots_mm: tuple[Point, ...]  # of each head alone; none where the cells have just one ink
    nozzle_share: float  # what one nozzle gives to a cell, of the ink where it is alone


@dataclass(frozen=True, slots=True)
class NozzlePattern:
    period_rows: int
    nozzles: int  # that take turns in those rows
    dot_step: int  # odd, so that a line's dots come from both of two horizontal passes

    def drawn_on(
        self, bands: Iterable[NDArray[np.uint8]], grid: DotGrid
    ) -> Iterator[NDArray[np.uint8]]:
        """Add the pattern to the artwork's halftoned bands."""
        lines, top = list(self._lines(grid)), 0
        for band in bands:
            for head, rows, columns in lines:
                here = rows[(rows >= top) & (rows < top + len(band))]
                band[here - top, columns, grid.heads[head]] = LARGE_DOT
            top += len(band)
            yield band

    def banks(self, grid: Grid, inks: int, dpi: float) -> Iterator[Bank]:
        """Yield each bank of heads with the spots at which to read it.

        The aperture is moved with the lines, so that its rim cuts them alike in every cell.
        """
        mm_per_row = MM_PER_INCH / dpi
        for heads, cells, line_rows in self._banks(grid, inks):
            spots_mm = []
            for shift, cell in enumerate(cells):
                x_mm, y_mm = cell.centre_mm
                lines_down = round((y_mm / mm_per_row - shift) / line_rows)
                spots_mm.append((x_mm, (shift + lines_down * line_rows) * mm_per_row))
            own_mm = tuple(_own_cell(grid, inks, head).centre_mm for head in heads if head)
            least = _LEAST_SEEN_SHARE if own_mm else _LEAST_SEEN_SHARE_OF_BLACK
            as_one = ceil(least * self.nozzles / line_rows)
            share = (_OWN_LINE_ROWS if own_mm else line_rows) * as_one / self.nozzles
            yield Bank(heads, tuple(spots_mm), own_mm, share)

    def coverages(self, artwork: Artwork) -> dict[Cell, NDArray[np.float64]]:
        """Return the share of dot positions that each head fills in each of the pattern's cells."""
        inks = len(artwork.black)
        found = {cell: np.zeros(inks) for cell in artwork.grid.nozzle_cells}
        for heads, cells, line_rows in self._banks(artwork.grid, inks):
            for head in heads:
                if head:
                    found[_own_cell(artwork.grid, inks, head)][head] = 1 / _OWN_LINE_ROWS
                for cell in cells:
                    found[cell][head] = 1 / line_rows
        return {cell: lines / self.dot_step for cell, lines in found.items()}

    def _banks(self, grid: Grid, inks: int) -> Iterator[tuple[range, tuple[Cell, ...], float]]:
        """Yield each bank's heads, their cells, and the mean count of rows from line to line."""
        shared = _shared_cells(inks)
        size = shared // ceil((NOZZLE_CELLS - _BLACK_CELLS - shared) / _INKS_A_BANK)
        banks = [(range(1), grid.nozzle_cells[-_BLACK_CELLS:])]
        for number, first in enumerate(range(1, inks, _INKS_A_BANK)):
            heads = range(first, min(first + _INKS_A_BANK, inks))
            banks.append((heads, grid.nozzle_cells[number * size : (number + 1) * size]))
        for heads, cells in banks:
            yield heads, cells, self.period_rows / ceil(self.period_rows / len(cells))

    def _lines(self, grid: DotGrid) -> Iterator[tuple[int, NDArray[np.intp], slice]]:
        """Yield, for each head in each of its cells, the head and the rows and columns it inks."""
        artwork, inks = grid.artwork, len(grid.heads)
        for heads, cells, line_rows in self._banks(artwork.grid, inks):
            firsts = np.arange(0, self.period_rows - 0.5, line_rows)
            for place, head in enumerate(heads):
                if head:
                    x0, y0, x1, y1 = grid.box_dots(_own_cell(artwork.grid, inks, head))
                    yield head, np.arange(y0, y1, _OWN_LINE_ROWS), slice(x0, x1, self.dot_step)
                inked = (np.rint(firsts) + round(place * line_rows / len(heads))) % self.period_rows
                for shift, cell in enumerate(cells):
                    x0, y0, x1, y1 = grid.box_dots(cell)
                    rows = np.arange(y0, y1)
                    in_period = (rows - artwork.centre_dots[1] - shift) % self.period_rows
                    yield head, rows[np.isin(in_period, inked)], slice(x0, x1, self.dot_step)


def quarters(grid: Grid, inks: int, nozzles: int) -> Iterator[Bank]:
    """Yield the banks of a sheet whose record names no pattern.

    Each ink has four cells, and each cell has every fourth row.
    """
    for head in range(inks):
        cells = grid.nozzle_cells[::-1][4 * head : 4 * head + 4]
        yield Bank(range(head, head + 1), tuple(cell.centre_mm for cell in cells), (), 4 / nozzles)


def _shared_cells(inks: int) -> int:
    """Return how many nozzle cells are left for the banks of colours."""
    return NOZZLE_CELLS - _BLACK_CELLS - max(inks - 1, _FEWEST_OWN_CELLS)


def _own_cell(grid: Grid, inks: int, head: int) -> Cell:
    return grid.nozzle_cells[_shared_cells(inks) + head - 1]
