"""The sheet after a new bottle: its tints at both ends, and much of the new ink between them."""

from collections.abc import Sequence

import numpy as np

from targets.layout import Cell, Grid

TOP_TINTS = "top-tints"
BOTTOM_TINTS = "bottom-tints"

_FLUSHING_CELLS = 150


def grid_for(largest: Grid, patch_count: int) -> Grid:
    """Return a wide, short grid with spare cells for these patches.

    The more ink lies between the ends, the more the ends show.
    """
    rows = range(largest.shrunk_to(0).rows, largest.rows, 2)
    grids = (Grid(largest.columns, each) for each in rows)
    wanted = patch_count + _FLUSHING_CELLS
    return next((grid for grid in grids if len(grid.patch_cells) >= wanted), largest)


def scatter(
    grid: Grid, targets: Sequence[str], repeat_colours: int, copies: int, rng: np.random.Generator
) -> tuple[list[Cell], list[Cell]]:
    """Choose cells as `layout.scatter` does, but with the tints at the two ends.

    At each end they are spread over a row's worth of cells.
    """
    count, free = targets.count(TOP_TINTS), grid.patch_cells
    width = max(count, sum(cell.row == free[0].row for cell in free))
    top = (np.arange(count) * width + width // 2) // count
    bottom = len(free) - width + top
    between = np.setdiff1d(np.arange(len(free)), [top, bottom])
    stretches = np.array_split(between, copies)
    repeats = [i for part in stretches for i in rng.choice(part, repeat_colours, replace=False)]
    others = iter(rng.permutation(np.setdiff1d(between, repeats)))
    ends = {TOP_TINTS: iter(top), BOTTOM_TINTS: iter(bottom)}
    return [free[next(ends.get(name, others))] for name in targets], [free[i] for i in repeats]
