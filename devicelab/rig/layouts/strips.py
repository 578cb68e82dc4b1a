"""Strips of larger patches with spacers, which any instrument and program can read."""

from collections.abc import Sequence

import numpy as np

from devicelab.core.errors import DevicelabError
from devicelab.lab.records import Patch, Run, Sheet
from devicelab.rig.layouts.layout import Layout, black_of, short
from devicelab.rig.printer import Raster
from devicelab.rig.rough_colours import guessed_lab
from drivers.pages import Page
from targets import strips
from targets.both_ends import BOTTOM_TINTS, TOP_TINTS
from targets.layout import Cell, Grid, column_letters

_LONGEST_NAME = 20  # so that the title fits the page
_MOST_STRIPS = 26 * 27  # A to ZZ


class StripLayout(Layout):
    has_numeric_ids = True

    def __init__(self, page: Page) -> None:
        self._page, self._largest = page, strips.largest_grid_on(*page.size_mm)
        self.capacity = self._largest.columns * self._largest.rows
        self.most_sheets = _MOST_STRIPS // self._largest.columns

    def copies_beside(self, patches: int, least: int) -> int:
        """Return how many repeatability patches, `least` or more, make every strip full."""
        grid = strips.grid_for(self._largest, patches + least)
        return grid.columns * grid.rows - patches

    def place(
        self, patches: Sequence[Patch], copies: Sequence[Patch], rng: np.random.Generator
    ) -> tuple[Grid, dict[Cell, Patch]]:
        if not all(patch.is_plain and not patch.window_mm for patch in patches):
            raise DevicelabError(
                "Strips have no place for probes or tiles of dots. Use a plan without them."
            )
        every = [*patches, *copies]
        grid = strips.grid_for(self._largest, len(every))
        shuffled, cells = [every[row] for row in rng.permutation(len(every))], strips.cells_of(grid)
        if any(patch.target == TOP_TINTS for patch in patches):
            shuffled.sort(key=lambda p: (p.target == BOTTOM_TINTS) - (p.target == TOP_TINTS))
            cells.sort(key=lambda cell: cell.row)
        return grid, dict(zip(cells, shuffled, strict=True))

    def raster(
        self, lab_name: str, run: Run, sheet: Sheet, pages: Sequence[Sheet], dpi: int
    ) -> Raster:
        device = np.array([patch.device for patch in sheet.patches.values()])
        lightness = guessed_lab(run.settings.space, device)[:, 0].tolist()
        title = (
            f"Page {pages.index(sheet) + 1} of {len(pages)}   {sheet.title}   devicelab, "
            f"{short(lab_name, _LONGEST_NAME)}, paper {short(run.paper, _LONGEST_NAME)}"
        )
        page = strips.StripPage(
            sheet.grid,
            _first_strip(sheet, pages),
            dict(zip(sheet.patches, device, strict=True)),
            dict(zip(sheet.patches, lightness, strict=True)),
            black_of(run.settings),
            title,
        )
        return Raster(page.bands(), page.size_px, strips.PIXELS_AN_INCH, self._page)


def location_of(cell: Cell, sheet: Sheet, pages: Sequence[Sheet]) -> str:
    """Return a cell's place in the chart, such as C14. The letters go on from page to page."""
    strip = _first_strip(sheet, pages) + cell.column + sheet.grid.columns // 2
    return column_letters(strip) + sheet.grid.row_name(cell.row)


def _first_strip(sheet: Sheet, pages: Sequence[Sheet]) -> int:
    return sum(each.grid.columns for each in pages[: pages.index(sheet)])
