"""A sheet as ink planes, in bands."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from targets.code import black_cells
from targets.layout import CELL_MM, KEY_CELL, Cell, Grid
from targets.lettering import TOP_STRIP_MM, Line, Text
from targets.patches import Inks

FULL_INK = 65535
LARGE_DOT = 3  # the dot code

MM_PER_INCH = 25.4
_BAND_ROWS = 128

Box = tuple[int, int, int, int]  # left, top, right and bottom, in dots


@dataclass(frozen=True)
class Artwork:
    """All that is printed on a sheet: the grid, a strip above it, and any strip beside it."""

    grid: Grid
    patches: Mapping[Cell, Inks]
    black: Inks  # the ink values of marks, code and lettering
    code: int
    lettering: Sequence[Text | Line]
    dpi: float
    tiles: Mapping[Cell, str] = field(default_factory=dict)  # `tiles.with_tiles` draws them
    windows_mm: Mapping[Cell, float] = field(default_factory=dict)  # bare squares in patches
    stripes: Sequence[tuple[Line, Inks]] = ()  # drawn over the patches

    @cached_property
    def centre_dots(self) -> tuple[int, int]:
        """Where in the picture the page's centre lies."""
        width_mm, height_mm = self.grid.size_mm
        left_mm = min([-width_mm / 2, *(each.x_mm for each in self.lettering)])
        return self._dots(-left_mm), self._dots(height_mm / 2 + TOP_STRIP_MM)

    @property
    def size_dots(self) -> tuple[int, int]:
        (x, y), (width_mm, height_mm) = self.centre_dots, self.grid.size_mm
        return x + self._dots(width_mm / 2), y + self._dots(height_mm / 2)

    def bands(self) -> Iterator[NDArray[np.uint16]]:
        """Yield the picture in bands of rows by columns by inks, top to bottom."""
        width, height = self.size_dots
        boxes, black = list(self._boxes()), _levels(self.black)
        stamps = [self._stamp(each) for each in self.lettering if isinstance(each, Text)]
        for top in range(0, height, _BAND_ROWS):
            band = np.zeros((min(_BAND_ROWS, height - top), width, len(black)), np.uint16)
            for (x0, y0, x1, y1), levels in boxes:
                if y0 < top + len(band) and y1 > top:
                    band[max(y0 - top, 0) : y1 - top, x0:x1] = np.tile(levels, (x1 - x0, 1))
            for rows, columns in stamps:
                here = (rows >= top) & (rows < top + len(band)) & (columns < width)
                band[rows[here] - top, columns[here]] = black
            yield band

    def box_dots(self, cell: Cell, side_mm: float = CELL_MM) -> Box:
        (x_mm, y_mm), half_mm = cell.centre_mm, side_mm / 2
        return *self._at(x_mm - half_mm, y_mm - half_mm), *self._at(x_mm + half_mm, y_mm + half_mm)

    def _boxes(self) -> Iterator[tuple[Box, NDArray[np.uint16]]]:
        black = _levels(self.black)
        for cell, inks in self.patches.items():
            yield self.box_dots(cell), _levels(inks)
        for cell, side_mm in self.windows_mm.items():
            yield self.box_dots(cell, side_mm), np.zeros_like(black)
        for cell in (KEY_CELL, *black_cells(self.code)):
            yield self.box_dots(cell), black
        for mark in self.grid.marks:
            yield self.box_dots(mark.cell, mark.side_mm), black
        lines = [(each, self.black) for each in self.lettering if isinstance(each, Line)]
        for line, inks in [*self.stripes, *lines]:
            far = self._at(line.x_mm + line.width_mm, line.y_mm + line.height_mm)
            yield (*self._at(line.x_mm, line.y_mm), *far), _levels(inks)

    def _stamp(self, text: Text) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The rows and columns that a text inks."""
        from PIL import Image, ImageDraw, ImageFont

        size = self._dots(text.size_mm)
        font = ImageFont.load_default(size)
        picture = Image.new("L", (int(font.getlength(text.words)) + 1, 2 * size))
        ImageDraw.Draw(picture).text((0, 0), text.words, fill=255, font=font)
        rows, columns = np.nonzero(np.asarray(picture) > 110)
        x, y = self._at(text.x_mm, text.y_mm)
        return rows + y, columns + x

    def _at(self, x_mm: float, y_mm: float) -> tuple[int, int]:
        x, y = self.centre_dots
        return x + self._dots(x_mm), y + self._dots(y_mm)

    def _dots(self, mm: float) -> int:
        return round(mm * self.dpi / MM_PER_INCH)


def _levels(inks: Inks) -> NDArray[np.uint16]:
    return np.round(inks * FULL_INK).astype(np.uint16)


@dataclass(frozen=True, slots=True)
class DotGrid:
    """An artwork as a printer's dots have it, for patterns that choose each dot themselves."""

    artwork: Artwork
    across: float  # the printer's columns for each of the artwork's
    heads: Sequence[int]  # of each ink

    def box_dots(self, cell: Cell) -> Box:
        left, top, right, bottom = self.artwork.box_dots(cell)
        return round(left * self.across), top, round(right * self.across), bottom
