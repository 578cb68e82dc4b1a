"""A grid of small cells around marks and an identity code, for instruments that read one spot."""

from collections.abc import Iterator, Sequence
from itertools import cycle

import numpy as np

from devicelab.lab.ink_limits import BLEED_WINDOWS
from devicelab.lab.records import Patch, Run, Sheet
from devicelab.plans.plan import REPEAT_COPIES, legal_inks
from devicelab.rig.layouts.layout import Layout, black_of, short
from devicelab.rig.printer import Raster
from drivers.pages import Page
from targets import both_ends, first_sheet
from targets.both_ends import TOP_TINTS
from targets.code import code_text
from targets.first_sheet import BARS, STRIPES, bar_cells, stripe_cells
from targets.layout import CELL_MM, MOST_MOAT_CELLS, Cell, Grid, scatter, scatter_wet_last
from targets.lettering import Line, Text, cell_names, label
from targets.patches import solids
from targets.render import Artwork

_LONGEST_NAME = 24  # so that the label fits the page


class GridLayout(Layout):
    has_numeric_ids = False

    def __init__(self, page: Page, *, names_cells: bool) -> None:
        """Lay out the largest grid that the page holds.

        `names_cells` leaves some of the width for the column and row names that a person needs.
        """
        width_mm, length_mm = page.size_mm
        self._page, self._names_cells = page, names_cells
        self._largest = Grid.largest_on(width_mm - 2 * CELL_MM * names_cells, length_mm)
        self.capacity = len(self._largest.patch_cells)

    def copies_beside(self, patches: int, least: int) -> int:
        return least

    def place(
        self, patches: Sequence[Patch], copies: Sequence[Patch], rng: np.random.Generator
    ) -> tuple[Grid, dict[Cell, Patch]]:
        targets, colours = [patch.target for patch in patches], len(copies) // REPEAT_COPIES
        if TOP_TINTS in targets:
            grid = both_ends.grid_for(self._largest, len(patches) + len(copies))
            cells, repeat_cells = both_ends.scatter(grid, targets, colours, REPEAT_COPIES, rng)
        elif BARS in targets:
            grid, repeat_cells = self._largest, first_sheet.repeat_cells(colours)
            free = {
                (name, head): iter(cells_of(head))
                for name, cells_of in ((BARS, bar_cells), (STRIPES, stripe_cells))
                for head in range(len(patches[0].device))
            }
            cells = [next(free[each.target, int(np.argmax(each.device))]) for each in patches]
        elif BLEED_WINDOWS in targets:
            grid = self._largest.shrunk_to(len(patches) + len(copies) + MOST_MOAT_CELLS)
            totals = [sum(patch.device) for patch in patches]
            cells, repeat_cells = scatter_wet_last(grid, totals, colours, REPEAT_COPIES, rng)
        else:
            grid = self._largest.shrunk_to(len(patches) + len(copies))
            cells, repeat_cells = scatter(grid, len(patches), colours, REPEAT_COPIES, rng)
        return grid, dict(zip(cells + repeat_cells, [*patches, *copies], strict=True))

    def raster(
        self, lab_name: str, run: Run, sheet: Sheet, pages: Sequence[Sheet], dpi: int
    ) -> Raster:
        patches, settings = sheet.patches.items(), run.settings
        inks = {cell: settings.space.ink_amounts(np.array(patch.device)) for cell, patch in patches}
        new_inks = {int(inks[cell].argmax()) for cell, p in patches if p.target == TOP_TINTS}
        spare = [cell for cell in sheet.grid.patch_cells if cell not in inks]
        flush = solids(legal_inks(settings))[sorted(new_inks)]  # so that the two ends differ more
        artwork = Artwork(
            sheet.grid,
            inks | dict(zip(spare, cycle(flush), strict=False)),
            black_of(settings),
            sheet.code,
            list(self._lettering(lab_name, run, sheet)),
            dpi,
            {cell: patch.tile for cell, patch in patches if patch.tile},
            {cell: patch.window_mm for cell, patch in patches if patch.window_mm},
            [
                stripe
                for cell, patch in patches
                if patch.target == STRIPES
                for stripe in first_sheet.stripes_in(cell, black_of(settings), inks[cell])
            ],
        )
        (width, length), (x, y) = self._page.size_dots(dpi), artwork.centre_dots
        corner, size = (width // 2 - x, length // 2 - y), artwork.size_dots[::-1]
        return Raster(artwork.bands(), size, dpi, self._page, corner, artwork)

    def _lettering(self, lab_name: str, run: Run, sheet: Sheet) -> Iterator[Text | Line]:
        names = run.settings.space.names or ()
        lab, plan, paper = (
            short(x, _LONGEST_NAME) for x in (lab_name, run.request.plan, run.paper)
        )
        inks = " ".join(names) or "as replayed"
        yield from label(
            sheet.grid,
            f"SHEET {sheet.number}   code {code_text(sheet.code)}   devicelab, {lab}",
            f"run {run.number}, plan {plan}, paper {paper}, inks {inks}",
        )
        if self._names_cells:
            yield from cell_names(sheet.grid)
        if any(patch.target == BARS for patch in sheet.patches.values()):
            positions = run.settings.mode.channels
            heads = zip(run.settings.recipe.heads_of(len(names)), names, strict=True)
            yield from first_sheet.lettering(
                [f"head {head + 1}, {positions[head]}: {ink}" for head, ink in heads]
            )
