"""Patches that repeat two by two dots, with no halftone.

A tile names the colorant of each dot, row by row, as in 0-3-3-1: 0 is paper and 1 the first ink.
"""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from targets.render import LARGE_DOT, Box, DotGrid


def tile_dots(tile: str, box: Box, heads: int) -> NDArray[np.uint8]:
    """Return the tile's dot codes within `box` of the page, as rows by columns by heads."""
    left, top, right, bottom = box
    period = np.where(_colorants(tile)[..., None] == np.arange(1, heads + 1), LARGE_DOT, 0)
    return period.astype(np.uint8)[np.arange(top, bottom) % 2][:, np.arange(left, right) % 2]


def with_tiles(bands: Iterable[NDArray[np.uint8]], grid: DotGrid) -> Iterator[NDArray[np.uint8]]:
    """Put the artwork's tiles in place of the dots that its halftoned bands have there."""
    boxes = [(grid.box_dots(cell), tile) for cell, tile in grid.artwork.tiles.items()]
    heads = list(grid.heads)
    top = 0
    for band in bands:
        for (x0, y0, x1, y1), tile in boxes:
            y0, y1 = max(y0, top), min(y1, top + len(band))
            if y0 < y1:
                dots = tile_dots(tile, (x0, y0, x1, y1), len(heads))
                band[y0 - top : y1 - top, x0:x1, heads] = dots
        top += len(band)
        yield band


def _colorants(tile: str) -> NDArray[np.intp]:
    return np.array([int(number) for number in tile.split("-")], np.intp).reshape(2, 2)
