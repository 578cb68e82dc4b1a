"""A sheet as ink planes, in bands."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from targets.code import black_cells
from targets.layout import CELL_MM, KEY_CELL, Cell, Grid
from targets.patches import Inks

FULL_INK = 65535

_MM_PER_INCH = 25.4
_LABEL_STRIP_MM = 10.0
_LABEL_TEXT_MM = 3.2
_BAND_ROWS = 128


@dataclass(frozen=True)
class Artwork:
    """All that is printed on a sheet: the grid, and a strip above it for the label."""

    grid: Grid
    patches: Mapping[Cell, Inks]
    black: Inks  # the ink values of marks, code and label
    code: int
    label: str
    dpi: float

    @property
    def centre_dots(self) -> tuple[int, int]:
        """Where in the picture the page's centre lies."""
        width_mm, height_mm = self.grid.size_mm
        return self._dots(width_mm / 2), self._dots(height_mm / 2 + _LABEL_STRIP_MM)

    @property
    def size_dots(self) -> tuple[int, int]:
        x, y = self.centre_dots
        return 2 * x, y + self._dots(self.grid.size_mm[1] / 2)

    def bands(self) -> Iterator[NDArray[np.uint16]]:
        """Rows by columns by inks, top to bottom."""
        width, height = self.size_dots
        label = self._label_mask()
        for top in range(0, height, _BAND_ROWS):
            band = np.zeros((min(_BAND_ROWS, height - top), width, len(self.black)), np.uint16)
            for x0, y0, x1, y1, levels in self._squares:
                if y0 < top + len(band) and y1 > top:
                    band[max(y0 - top, 0) : y1 - top, x0:x1] = np.tile(levels, (x1 - x0, 1))
            letters = label[top : top + len(band)]
            band[: len(letters)][letters] = _levels(self.black)
            yield band

    @cached_property
    def _squares(self) -> list[tuple[int, int, int, int, NDArray[np.uint16]]]:
        squares = [(cell, CELL_MM, inks) for cell, inks in self.patches.items()]
        squares += [(cell, CELL_MM, self.black) for cell in (KEY_CELL, *black_cells(self.code))]
        squares += [(mark.cell, mark.side_mm, self.black) for mark in self.grid.marks]
        return [
            (*self._corner(cell, -side_mm / 2), *self._corner(cell, side_mm / 2), _levels(inks))
            for cell, side_mm, inks in squares
        ]

    def _corner(self, cell: Cell, offset_mm: float) -> tuple[int, int]:
        (x_mm, y_mm), (x, y) = cell.centre_mm, self.centre_dots
        return x + self._dots(x_mm + offset_mm), y + self._dots(y_mm + offset_mm)

    def _dots(self, mm: float) -> int:
        return round(mm * self.dpi / _MM_PER_INCH)

    def _label_mask(self) -> NDArray[np.bool_]:
        from PIL import Image, ImageDraw, ImageFont

        strip = Image.new("L", (self.size_dots[0], self._dots(_LABEL_STRIP_MM - 1)))
        font = ImageFont.load_default(self._dots(_LABEL_TEXT_MM))
        ImageDraw.Draw(strip).multiline_text((0, 0), self.label, fill=255, font=font)
        return np.asarray(strip) > 110


def _levels(inks: Inks) -> NDArray[np.uint16]:
    return np.round(inks * FULL_INK).astype(np.uint16)
