from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from targets.code import black_cells, code_of, new_code
from targets.layout import CODE_CELLS, Cell, Grid, reading_order, scatter
from targets.lettering import label
from targets.render import Artwork

PAGES_MM = [(215.9, 279.4), (210, 297)]


@pytest.mark.parametrize(("width_mm", "length_mm"), PAGES_MM)
def test_a_full_sheet_stays_within_reach_and_clear_of_the_papers_ends(width_mm, length_mm):
    grid = Grid.largest_on(width_mm, length_mm)
    x_mm, y_mm = np.abs([cell.centre_mm for cell in grid.patch_cells]).max(axis=0)
    assert len(grid.patch_cells) >= 900
    assert x_mm <= 202 / 2 and y_mm <= 284 / 2
    assert length_mm / 2 - (y_mm + 3.5) >= 15
    assert width_mm / 2 - (x_mm + 3.5) >= 25.4 / 8


@given(st.integers(1, 880))
def test_every_patch_gets_a_free_cell_of_its_own(count):
    grid = Grid.largest_on(*PAGES_MM[0]).shrunk_to(count + 21)
    cells, repeats = scatter(grid, count, 7, 3, np.random.default_rng(count))
    blocks = [set(CODE_CELLS), *(mark.block() for mark in grid.marks), set(cells), set(repeats)]
    assert len(set(cells)) == count and len(set(repeats)) == 21
    assert not any(one & other for one, other in combinations(blocks, 2))
    assert repeats[0].row <= repeats[7].row <= repeats[14].row > repeats[0].row


def test_the_head_goes_back_and_forth_without_jumps():
    cells = sorted((Cell(x, y) for x in range(-2, 3) for y in range(-3, 4)), key=reading_order)
    assert np.abs(np.diff(cells, axis=0)).sum(axis=1).max() == 1


def test_codes_read_back_and_stay_apart():
    codes = []
    for _ in range(200):
        codes.append(new_code(codes, np.random.default_rng(0)))
    assert [code_of(black_cells(code)) for code in codes] == codes
    assert min((one ^ other).bit_count() for one, other in combinations(codes, 2)) >= 4


def test_the_artwork_has_each_thing_at_its_place_and_size():
    black, lettering = np.array([1.0, 0.0]), label(Grid(15, 17), "SHEET 1", "run 1")
    artwork = Artwork(Grid(15, 17), {Cell(4, -1): np.array([0.2, 0.6])}, black, 1, lettering, 254)
    picture = np.concatenate(list(artwork.bands()))  # ten dots a millimetre
    x, y = artwork.centre_dots
    assert picture.shape == (*artwork.size_dots[::-1], 2)

    rows, columns = np.nonzero(picture[..., 1])
    assert (columns.min() - x, columns.max() - x) == (245, 314)
    assert (rows.min() - y, rows.max() - y) == (-105, -36)
    assert picture[y - 70, x + 280].tolist() == [13107, 39321]
    assert np.count_nonzero(picture[y, x - 170 : x + 170, 0]) == 210  # the centre mark
    assert np.count_nonzero(picture[y + 490, x - 100 : x + 100, 0]) == 100  # the turn mark
    assert picture[y - 420, x - 140, 0] and not picture[y - 420, x - 70, 0]  # code 1
    assert picture[:90, :, 0].any()  # the label
