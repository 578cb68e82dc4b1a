"""Where marks, code and patches lie on a sheet.

A sheet is a grid of square cells, centred on the page. Cells and millimetres both count from the
page's centre: x to the right across the page, y down its long side.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

CELL_MM = 7.0

# Patch centres stay where the table reaches them on a sheet that is laid 8 mm off and turned.
_REACH_MM = (202.0, 284.0)
_SIDE_MARGIN_MM = 3.3
_END_MARGIN_MM = 15.0  # the paper feed is not accurate nearer to the ends
_WET_SHARE = 0.55  # of the most ink on a sheet of probes; a patch with less is taken to be safe
_SMALLEST_GRID = (15, 17)


class Cell(NamedTuple):
    column: int
    row: int

    @property
    def centre_mm(self) -> tuple[float, float]:
        return self.column * CELL_MM, self.row * CELL_MM


@dataclass(frozen=True, slots=True)
class Mark:
    """A black square in a block of bare cells."""

    cell: Cell
    side_mm: float
    block_cells: int

    def block(self) -> set[Cell]:
        reach = range(-(self.block_cells // 2), self.block_cells // 2 + 1)
        return {Cell(self.cell.column + x, self.cell.row + y) for x, y in product(reach, reach)}


# These are the same on every sheet, so the table can read them before it knows which sheet it has.
CENTRE_MARK = Mark(Cell(0, 0), side_mm=21.0, block_cells=5)
KEY_CELL = Cell(-2, -2)  # black, while its three mirror images are bare
TURN_MARK = Mark(Cell(0, 7), side_mm=10.0, block_cells=3)
NOZZLE_CELLS = 24
MOST_MOAT_CELLS = 32  # bare, between wet patches and what follows them; more than a row
CODE_CELLS = tuple(Cell(column, row) for row in range(-6, -2) for column in range(-2, 3))


@dataclass(frozen=True)
class Grid:
    columns: int  # both odd, so that a cell lies on the centre
    rows: int

    @classmethod
    def largest_on(cls, page_width_mm: float, page_length_mm: float) -> "Grid":
        def cells(printable_mm: float, reach_mm: float) -> int:
            count = int(min(printable_mm, reach_mm + CELL_MM) // CELL_MM)
            return count - 1 + count % 2

        return cls(
            cells(page_width_mm - 2 * _SIDE_MARGIN_MM, _REACH_MM[0]),
            cells(page_length_mm - 2 * _END_MARGIN_MM, _REACH_MM[1]),
        )

    def shrunk_to(self, patch_count: int) -> "Grid":
        """The smallest nearly square grid within this one that holds so many patches."""
        grid = Grid(*_SMALLEST_GRID)
        while len(grid.patch_cells) < patch_count and grid != self:
            if grid.columns < self.columns and (grid.columns < grid.rows or grid.rows == self.rows):
                grid = Grid(grid.columns + 2, grid.rows)
            else:
                grid = Grid(grid.columns, grid.rows + 2)
        return grid

    @property
    def size_mm(self) -> tuple[float, float]:
        return self.columns * CELL_MM, self.rows * CELL_MM

    @property
    def corner_marks(self) -> tuple[Mark, ...]:
        x, y = self.columns // 2 - 1, self.rows // 2 - 1
        corners = (Cell(x, y), Cell(-x, y), Cell(-x, -y), Cell(x, -y))
        return tuple(Mark(cell, TURN_MARK.side_mm, TURN_MARK.block_cells) for cell in corners)

    @property
    def marks(self) -> tuple[Mark, ...]:
        return (CENTRE_MARK, TURN_MARK, *self.corner_marks)

    @cached_property
    def patch_cells(self) -> tuple[Cell, ...]:
        """The cells for patches, row by row."""
        return self._free_cells[:-NOZZLE_CELLS]

    @property
    def nozzle_cells(self) -> tuple[Cell, ...]:
        """The cells for the nozzle pattern, which are the last to be printed."""
        return self._free_cells[-NOZZLE_CELLS:]

    def column_name(self, column: int) -> str:
        return column_letters(column + self.columns // 2)

    def row_name(self, row: int) -> str:
        return str(row + self.rows // 2 + 1)

    def name_of(self, cell: Cell) -> str:
        return self.column_name(cell.column) + self.row_name(cell.row)

    @cached_property
    def _free_cells(self) -> tuple[Cell, ...]:
        taken = set(CODE_CELLS).union(*(mark.block() for mark in self.marks))
        columns = range(-(self.columns // 2), self.columns // 2 + 1)
        rows = range(-(self.rows // 2), self.rows // 2 + 1)
        return tuple(cell for y in rows for x in columns if (cell := Cell(x, y)) not in taken)


def scatter(
    grid: Grid, patch_count: int, repeat_colours: int, copies: int, rng: "np.random.Generator"
) -> tuple[list[Cell], list[Cell]]:
    """Return shuffled cells for the patches, and for the repeatability patches, copy by copy.

    Each copy has its own stretch of the sheet, so that a change down the page shows.
    """
    cells = grid.patch_cells
    stretches = np.array_split(np.arange(len(cells)), copies)
    repeats = [i for part in stretches for i in rng.choice(part, repeat_colours, replace=False)]
    others = rng.choice(np.setdiff1d(np.arange(len(cells)), repeats), patch_count, replace=False)
    return [cells[i] for i in others], [cells[i] for i in repeats]


def scatter_wet_last(
    grid: Grid,
    totals: Sequence[float],
    repeat_colours: int,
    copies: int,
    rng: "np.random.Generator",
) -> tuple[list[Cell], list[Cell]]:
    """Choose cells as `scatter` does, but with the patches that may bleed last, in order of ink.

    Each of those has neighbours like itself, so ink can run only into a patch that is about to
    bleed anyway, and no roller carries it onto others. A bare moat follows them, and then the last
    repeatability patches and the nozzle pattern.
    """
    # Only a stable sort orders equal totals alike on every processor.
    cells, order = grid.patch_cells, np.argsort(totals, kind="stable")
    wet = order[np.sort(totals) > _WET_SHARE * max(totals)]
    last_copies = len(cells) - repeat_colours
    first_wet = last_copies - MOST_MOAT_CELLS - len(wet)
    stretches = np.array_split(np.arange(first_wet), copies - 1)
    repeats = [i for part in stretches for i in rng.choice(part, repeat_colours, replace=False)]
    places = np.empty(len(totals), np.intp)
    places[wet] = first_wet + np.arange(len(wet))
    dry = order[: len(totals) - len(wet)]
    places[dry] = rng.choice(np.setdiff1d(np.arange(first_wet), repeats), len(dry), replace=False)
    return [cells[i] for i in places], [*(cells[i] for i in repeats), *cells[last_copies:]]


def column_letters(place: int) -> str:
    """Return the letters of a column: A to Z from 0, then AA, as in a spreadsheet."""
    before, last = divmod(place, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)


def reading_order(cell: Cell, lane_columns: int = 1) -> tuple[int, ...]:
    """Return a key that sorts back and forth along the sheet's long side, the table's fast axis.

    Wider lanes give a shorter way among few cells.
    """
    lane = cell.column // lane_columns
    return lane, -cell.row if lane % 2 else cell.row, cell.column
