"""Strips of patches that run down the page, in the sizes that each strip reader needs."""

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
PX_PER_MM = PIXELS_AN_INCH / 25.4
_NUMBERS_PX = 50  # left of the strips, for the numbers of the steps
_TEXT_PX, _LINE_PX, _GAP_PX = 22, 38, 7
_BAND_ROWS = 64
_PAPER, _BLACK = 0, 1

Box: TypeAlias = tuple[int, int, int, int]  # left, top, right and bottom, in pixels


@dataclass(frozen=True, slots=True)
class StripShape:
    """The sizes of strips, and the paper that must stay bare around them, in pixels."""

    width: int
    patch: int
    spacer: int
    lead: int  # of bare paper before a strip
    trail: int  # and after it, to the end of the page
    most_steps: int
    most_strips: int = 99
    stagger: int = 0  # of every other strip, so that a hand that strays meets an edge
    left: int = 99  # from the paper's edge to the first strip
    right: int = 45  # most drivers leave a quarter of an inch at the sides
    top: int = 90  # and half an inch at the ends
    head: int = 0  # of the picture, above its title

    @property
    def step(self) -> int:
        return self.patch + self.spacer

    @property
    def first_row(self) -> int:
        """Return the picture's row at which the strips begin."""
        return self.head + _LINE_PX + _TEXT_PX + self.lead

    @property
    def corner(self) -> tuple[int, int]:
        """Return the picture's left and top on the paper."""
        return self.left - _NUMBERS_PX, self.top

    def length(self, steps: int) -> int:
        return steps * self.step + self.spacer

    def largest_grid_on(self, page_width_mm: float, page_length_mm: float) -> Grid:
        """Return the largest grid that fits the page, in which a column is a strip."""
        width, length = round(page_width_mm * PX_PER_MM), round(page_length_mm * PX_PER_MM)
        room = length - self.top - self.first_row - self.spacer - self.stagger - self.trail
        strips = (width - self.left - self.right) // self.width
        return Grid(min(strips, self.most_strips), min(room // self.step, self.most_steps))


# Patches of 8 by 10 mm. The ruler spans 240 mm, and its board's clip covers 26 mm of the page.
I1PRO = StripShape(57, 71, 7, lead=82, trail=101, most_steps=21, left=184)
# The same, as wide as an Epson prints, for a chart that the user places on the page.
EXPORTED = StripShape(57, 71, 7, 82, trail=128, most_steps=21, left=73, right=23, top=0, head=42)
# Patches of 14 by 14 mm, since it is guided by eye.
COLORMUNKI = StripShape(99, 99, 7, lead=142, trail=177, most_steps=20, stagger=53)
# Patches of 12.7 by 7.3 mm. It pulls the page through by its edge, and reaches eight strips.
DTP41 = StripShape(90, 52, 14, lead=120, trail=134, most_steps=100, most_strips=8)


def grid_for(largest: Grid, patch_count: int) -> Grid:
    """Return the grid of the fewest whole strips that hold so many patches."""
    return Grid(ceil(patch_count / largest.rows), largest.rows)


def strips_of(grid: Grid) -> list[list[Cell]]:
    """Return the cells of each strip, from left to right and top to bottom."""
    columns, rows = (range(-(n // 2), n - n // 2) for n in (grid.columns, grid.rows))
    return [[Cell(*place) for place in product([column], rows)] for column in columns]


def cells_of(grid: Grid) -> list[Cell]:
    return [cell for strip in strips_of(grid) for cell in strip]


def box_px(grid: Grid, cell: Cell, shape: StripShape = EXPORTED) -> Box:
    """Return a patch's place in the page's picture."""
    strip, step = cell.column + grid.columns // 2, cell.row + grid.rows // 2
    left = _NUMBERS_PX + strip * shape.width
    top = shape.first_row + strip % 2 * shape.stagger + step * shape.step + shape.spacer
    return left, top, left + shape.width, top + shape.patch


@dataclass(frozen=True)
class StripPage:
    shape: StripShape
    grid: Grid
    first_strip: int  # from 0: the strips' letters go on from page to page
    patches: Mapping[Cell, Inks]  # one for every cell
    spacers: Mapping[Cell, Inks]  # above each cell, and above the one past each strip's end
    black: Inks
    title: str
    page_width_mm: float  # a longer title is cut

    @property
    def size_px(self) -> tuple[int, int]:
        """The page's rows and columns of pixels."""
        shape = self.shape
        room = round(self.page_width_mm * PX_PER_MM) - shape.left - shape.right
        width = max(self.grid.columns * shape.width, min(self._title_width_px(), room))
        return shape.first_row + shape.length(self.grid.rows) + shape.stagger, _NUMBERS_PX + width

    def bands(self) -> Iterator[NDArray[np.uint16]]:
        """Yield the page in bands of rows by columns by inks, top to bottom."""
        inks = [np.zeros_like(self.black), self.black]
        page = np.where(self._lettering(), _BLACK, _PAPER)
        for cell, spacer in self.spacers.items():
            left, top, right, bottom = box_px(self.grid, cell, self.shape)
            page[top - self.shape.spacer : top, left:right] = len(inks)
            inks.append(spacer)
            if cell in self.patches:
                page[top:bottom, left:right] = len(inks)
                inks.append(self.patches[cell])
        palette = np.round(np.array(inks) * FULL_INK).astype(np.uint16)
        for top in range(0, len(page), _BAND_ROWS):
            yield palette[page[top : top + _BAND_ROWS]]

    def _texts(self) -> Iterator[tuple[Sequence[int], str, str]]:
        """Yield each text's place, the point of the text that lies there, and its words."""
        shape, strips = self.shape, strips_of(self.grid)
        yield (_NUMBERS_PX, shape.head), "la", self.title
        for number, strip in enumerate(strips, self.first_strip):
            middle = box_px(self.grid, strip[0], shape)[0] + shape.width // 2
            yield (middle, shape.head + _LINE_PX), "ma", column_letters(number)
        for cell in strips[0]:
            middle = box_px(self.grid, cell, shape)[1] + shape.patch // 2
            yield (_NUMBERS_PX - _GAP_PX, middle), "rm", self.grid.row_name(cell.row)

    def _title_width_px(self) -> int:
        from PIL import ImageFont

        return ceil(ImageFont.load_default(_TEXT_PX).getlength(self.title))

    def _lettering(self) -> NDArray[np.bool_]:
        from PIL import Image, ImageDraw, ImageFont

        picture = Image.new("L", self.size_px[::-1])
        draw, font = ImageDraw.Draw(picture), ImageFont.load_default(_TEXT_PX)
        for (x, y), anchor, words in self._texts():
            draw.text((x, y), words, fill=255, font=font, anchor=anchor)
        return np.asarray(picture) > 110
