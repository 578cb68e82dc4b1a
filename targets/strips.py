"""A plain chart for other programs and instruments: strips of patches that run down the page.

The sizes are those that a hand-held strip reader needs. A table or a spot reader can use them too.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from math import ceil
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from targets.layout import Cell, Grid, column_letters
from targets.patches import Inks
from targets.render import FULL_INK

PIXELS_AN_INCH = 180  # a whole fraction of the printers' own, so that no edge is blurred

_PX_PER_MM = PIXELS_AN_INCH / 25.4
_STRIP_PX, _PATCH_PX, _SPACER_PX = 57, 71, 7  # 8, 10 and 1 mm
_STEP_PX = _PATCH_PX + _SPACER_PX
_LEFT_PX = 50  # for the numbers of the steps
_TITLE_TOP_PX, _LETTERS_TOP_PX, _TEXT_PX = 42, 80, 22
_TOP_PX = 184  # a strip reader starts on 10 mm of bare paper
_SIDE_MARGINS_MM, _END_MARGINS_MM = 6.6, 18.0
_MOST_STEPS = 23  # a strip reader's ruler is no longer
_BAND_ROWS = 64
_PAPER, _BLACK = 0, 1

Box: TypeAlias = tuple[int, int, int, int]  # left, top, right and bottom, in pixels


def largest_grid_on(page_width_mm: float, page_length_mm: float) -> Grid:
    """Return the largest grid that fits the page, in which a column is a strip."""
    strips = ((page_width_mm - _SIDE_MARGINS_MM) * _PX_PER_MM - _LEFT_PX) // _STRIP_PX
    steps = ((page_length_mm - _END_MARGINS_MM) * _PX_PER_MM - _TOP_PX - _SPACER_PX) // _STEP_PX
    return Grid(_odd_below(strips), _odd_below(min(steps, _MOST_STEPS)))


def grid_for(largest: Grid, patch_count: int) -> Grid:
    """Return the grid of the fewest whole strips, an odd number, that hold so many patches."""
    return Grid(ceil(patch_count / largest.rows) | 1, largest.rows)


def cells_of(grid: Grid) -> list[Cell]:
    """Return the grid's cells, strip by strip."""
    columns, rows = (range(-(count // 2), count // 2 + 1) for count in (grid.columns, grid.rows))
    return [Cell(*place) for place in product(columns, rows)]


def box_px(grid: Grid, cell: Cell) -> Box:
    left = _LEFT_PX + (cell.column + grid.columns // 2) * _STRIP_PX
    top = _TOP_PX + (cell.row + grid.rows // 2) * _STEP_PX + _SPACER_PX
    return left, top, left + _STRIP_PX, top + _PATCH_PX


def _odd_below(count: float) -> int:
    return (int(count) - 1) | 1


@dataclass(frozen=True)
class StripPage:
    grid: Grid
    first_strip: int  # from 0: the strips' letters go on from page to page
    patches: Mapping[Cell, Inks]  # one for every cell
    lightness: Mapping[Cell, float]  # a guess at each patch's L*
    black: Inks
    title: str

    @property
    def size_px(self) -> tuple[int, int]:
        """The page's rows and columns of pixels."""
        right = max(_LEFT_PX + self.grid.columns * _STRIP_PX, self._title_width_px())
        return _TOP_PX + self.grid.rows * _STEP_PX + _SPACER_PX, right

    def bands(self) -> Iterator[NDArray[np.uint16]]:
        """Yield the page in bands of rows by columns by inks, top to bottom."""
        inks = np.array([np.zeros_like(self.black), self.black, *self.patches.values()])
        palette = np.round(inks * FULL_INK).astype(np.uint16)
        page = np.where(self._lettering(), _BLACK, _PAPER)
        for entry, cell in enumerate(self.patches, _BLACK + 1):
            left, top, right, bottom = box_px(self.grid, cell)
            page[top:bottom, left:right] = entry
            page[top - _SPACER_PX : top, left:right] = self._spacer(cell, -1)
            page[bottom : bottom + _SPACER_PX, left:right] = self._spacer(cell, +1)
        for top in range(0, len(page), _BAND_ROWS):
            yield palette[page[top : top + _BAND_ROWS]]

    def _spacer(self, cell: Cell, step: int) -> int:
        """Choose black or paper for a spacer, whichever differs more from both its neighbours.

        A strip reader finds a patch by its edges.
        """
        beside = self.lightness.get(Cell(cell.column, cell.row + step), 100.0)
        return _BLACK if self.lightness[cell] + beside > 110 else _PAPER

    def _letters(self, cell: Cell) -> str:
        return column_letters(self.first_strip + cell.column + self.grid.columns // 2)

    def _texts(self) -> Iterator[tuple[Sequence[int], str, str]]:
        """Yield each text's place, the point of the text that lies there, and its words."""
        yield (_LEFT_PX, _TITLE_TOP_PX), "la", self.title
        cells = cells_of(self.grid)
        for cell in cells[:: self.grid.rows]:
            yield (
                (box_px(self.grid, cell)[0] + _STRIP_PX // 2, _LETTERS_TOP_PX),
                "ma",
                self._letters(cell),
            )
        for cell in cells[: self.grid.rows]:
            middle = box_px(self.grid, cell)[1] + _PATCH_PX // 2
            yield (_LEFT_PX - _SPACER_PX, middle), "rm", self.grid.row_name(cell.row)

    def _title_width_px(self) -> int:
        from PIL import ImageFont

        return _LEFT_PX + ceil(ImageFont.load_default(_TEXT_PX).getlength(self.title))

    def _lettering(self) -> NDArray[np.bool_]:
        from PIL import Image, ImageDraw, ImageFont

        picture = Image.new("L", self.size_px[::-1])
        draw, font = ImageDraw.Draw(picture), ImageFont.load_default(_TEXT_PX)
        for (x, y), anchor, words in self._texts():
            draw.text((x, y), words, fill=255, font=font, anchor=anchor)
        return np.asarray(picture) > 110
