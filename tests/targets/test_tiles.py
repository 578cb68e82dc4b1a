import numpy as np

from targets.layout import Cell, Grid
from targets.render import Artwork, DotGrid
from targets.tiles import with_tiles


def test_a_tile_repeats_over_its_cell_alone_whatever_the_bands():
    cell = Cell(3, 3)
    artwork = Artwork(Grid(15, 17), {}, np.ones(3), 1, [], 100, tiles={cell: "0-3-1-1"})
    page = np.ones((*artwork.size_dots[::-1], 3), np.uint8)
    dots = np.vstack(
        list(with_tiles(np.array_split(page, 77), DotGrid(artwork, 1, range(page.shape[2]))))
    )
    left, top, right, bottom = artwork.box_dots(cell)
    inside = dots[top + top % 2 : bottom, left + left % 2 : right]
    assert inside[:2, :2].tolist() == [[[0, 0, 0], [0, 0, 3]], [[3, 0, 0], [3, 0, 0]]]
    assert (inside[2:] == inside[:-2]).all() and (inside[:, 2:] == inside[:, :-2]).all()
    assert (dots != 1).any(axis=2).sum() == (right - left) * (bottom - top)
