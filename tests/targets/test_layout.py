import numpy as np
import pytest

from targets.layout import MOST_MOAT_CELLS, Cell, Grid, reading_order, scatter_wet_last


@pytest.mark.parametrize("count", [150, 770])
def test_ink_that_may_bleed_has_neighbours_like_itself_or_none(count):
    rng, grid = np.random.default_rng(0), Grid(29, 35).shrunk_to(count + 21 + MOST_MOAT_CELLS)
    totals = rng.uniform(0, 3.25, count)
    cells, repeats = scatter_wet_last(grid, totals.tolist(), 7, 3, rng)
    assert len({*cells, *repeats}) == count + 21 and {*cells, *repeats} <= {*grid.patch_cells}
    ink = dict(zip(cells, totals, strict=True)) | dict.fromkeys([*repeats, *grid.nozzle_cells], 0)
    for (column, row), total in ink.items():
        around = [ink.get((column + x, row + y), 9) for x in (-1, 0, 1) for y in (-1, 0, 1)]
        assert total < 2.4 or min(around) > 1.7


def test_no_two_cells_of_a_lane_tie_in_reading_order():
    cells = [Cell(column=column, row=row) for column in range(4) for row in range(4)]
    assert len({reading_order(cell, 3) for cell in cells}) == len(cells)
