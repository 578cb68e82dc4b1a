"""Strips of larger patches with spacers, in the shape that a strip reader needs."""

from collections.abc import Sequence

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.device_space import DeviceSpace
from devicelab.core.errors import DevicelabError
from devicelab.lab.records import Patch, Run, RunSettings, Sheet
from devicelab.plans.plan import legal_inks
from devicelab.plans.rough_colours import guessed_lab
from devicelab.rig.layouts.layout import Layout, black_of, short
from devicelab.rig.printer import Raster
from drivers.pages import PAGES, Page
from targets import strips
from targets.both_ends import BOTTOM_TINTS, TOP_TINTS
from targets.contrast import contrasting_order
from targets.layout import Cell, Grid, column_letters
from targets.strips import PX_PER_MM, StripShape

_LONGEST_NAME = 20  # so that the title fits the page
_MOST_STRIPS = 26 * 27  # A to ZZ


class StripLayout(Layout):
    has_numeric_ids = True
    has_marks = False

    def __init__(
        self,
        page: Page,
        shape: StripShape = strips.EXPORTED,
        space: DeviceSpace | None = None,
        *,
        is_its_own_code: bool = False,
    ) -> None:
        """Lay strips of that shape on the page. Given their space, patches are put in contrast."""
        self.shape, self._page, self._space = shape, page, space
        self.is_its_own_code = is_its_own_code
        self._largest = shape.largest_grid_on(*page.size_mm)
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
        cells = strips.cells_of(grid)
        shuffled = sorted((every[row] for row in rng.permutation(len(every))), key=_end_of)
        at = dict(zip(sorted(cells, key=lambda cell: cell.row), shuffled, strict=True))
        placed = [at[cell] for cell in cells]
        if self._space:
            lab = guessed_lab(self._space, np.array([patch.device for patch in placed]))
            order = contrasting_order(lab, grid.rows, list(map(_end_of, placed)))
            placed = [placed[row] for row in order]
        return grid, dict(zip(cells, placed, strict=True))

    def raster(
        self, lab_name: str, run: Run, sheet: Sheet, pages: Sequence[Sheet], dpi: int
    ) -> Raster:
        shape, space = self.shape, run.settings.space
        inks = {c: space.ink_amounts(np.array(p.device)) for c, p in sheet.patches.items()}
        title = (
            f"Page {pages.index(sheet) + 1} of {len(pages)}   {sheet.title}   "
            f"strips of {self.strip_mm(sheet):.0f} mm   devicelab, "
            f"{short(lab_name, _LONGEST_NAME)}, paper {short(run.paper, _LONGEST_NAME)}"
        )
        page = strips.StripPage(
            shape,
            sheet.grid,
            _first_strip(sheet, pages),
            inks,
            _spacers(sheet.grid, inks, run.settings),
            black_of(run.settings),
            title,
            self._page.size_mm[0],
        )
        corner = None if shape is strips.EXPORTED else shape.corner
        return Raster(page.bands(), page.size_px, strips.PIXELS_AN_INCH, self._page, corner)

    def strip_mm(self, sheet: Sheet) -> float:
        return self.shape.length(sheet.grid.rows) / PX_PER_MM

    def path_mm(self, sheet: Sheet, cells: Sequence[Cell]) -> list[tuple[float, float]]:
        """Return where a swipe over these cells starts and ends, from the page's centre."""
        shape, (x, y) = self.shape, self.shape.corner
        (left, top, right, _), (*_, bottom) = (
            strips.box_px(sheet.grid, cell, shape) for cell in (cells[0], cells[-1])
        )
        (width_mm, length_mm), bare = self._page.size_mm, shape.spacer + shape.lead * 2 // 3
        x_mm = (x + (left + right) / 2) / PX_PER_MM - width_mm / 2
        return [
            (x_mm, (y + row) / PX_PER_MM - length_mm / 2) for row in (top - bare, bottom + bare)
        ]


def chart_layout(settings: RunSettings) -> StripLayout:
    """Return the layout of a chart for other programs. A driver leaves wider margins."""
    shape = strips.I1PRO if settings.space.is_rgb else strips.EXPORTED
    return StripLayout(PAGES[settings.page], shape, settings.space)


def strip_name(column: int, sheet: Sheet, pages: Sequence[Sheet]) -> str:
    """Return the letters of a strip. They go on from page to page."""
    return column_letters(_first_strip(sheet, pages) + column + sheet.grid.columns // 2)


def location_of(cell: Cell, sheet: Sheet, pages: Sequence[Sheet]) -> str:
    """Return a cell's place in the chart, such as C14."""
    return strip_name(cell.column, sheet, pages) + sheet.grid.row_name(cell.row)


def _first_strip(sheet: Sheet, pages: Sequence[Sheet]) -> int:
    return sum(each.grid.columns for each in pages[: pages.index(sheet)])


def _end_of(patch: Patch) -> int:
    """Return -1 for a patch that belongs at the top of the page, 1 for the bottom, or else 0."""
    return (patch.target == BOTTOM_TINTS) - (patch.target == TOP_TINTS)


def _spacers(grid: Grid, inks: dict[Cell, Floats], settings: RunSettings) -> dict[Cell, Floats]:
    """Choose each spacer to differ most from both its neighbours: paper, black or a solid.

    A strip reader finds a patch by its edges.
    """
    space, bare = settings.space, np.zeros(len(settings.space))

    def rough(amounts: Sequence[Floats]) -> Floats:
        return guessed_lab(space, space.ink_amounts(np.array(amounts)))

    choices = [bare, black_of(settings), *np.diag(legal_inks(settings).solids)]
    spacers: dict[Cell, Floats] = {}
    for strip in strips.strips_of(grid):
        along = rough([bare, *(inks[cell] for cell in strip), bare])
        apart = np.linalg.norm(along[:, None] - rough(choices), axis=2)
        best = np.minimum(apart[:-1], apart[1:]).argmax(axis=1)
        past = Cell(strip[-1].column, strip[-1].row + 1)
        spacers |= {cell: choices[row] for cell, row in zip([*strip, past], best, strict=True)}
    return spacers
