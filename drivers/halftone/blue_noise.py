"""A threshold screen whose dots lie evenly at every level, with no lattice.

The screen is grown on a torus. Each next dot goes into the largest void, as in the last phases of
Ulichney's void-and-cluster method (1993). The first dots are too far apart to crowd each other, so
each of them is the loneliest of some random candidates. Integer arithmetic makes the screen the
same on every machine.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drivers.halftone.bands import (
    LARGE_DOT,
    LARGEST_VALUE,
    Dots,
    Draws,
    Values,
    check_page,
    checked,
)
from drivers.kernels import kernel

Integers = NDArray[np.int32]

_SIDE = 128  # 4.5 mm at 720 dpi
_SIGMA_DOTS = 1.7
_RADIUS_DOTS = 10
_PEAK = 1 << 24
_UNEVENNESS = 1 << 4  # breaks ties, and no more
_SPARSE_DOTS = 192
_CANDIDATES = 48
_TAKEN = 1 << 30  # above the crowding of any free position
_BLOCK = 32  # positions of a row that share one stored minimum


class BlueNoise:
    """Each channel has the screen turned and shifted its own way, so inks overlap by chance."""

    def __init__(self, columns: int, channels: int, *, full_scale: float, seed: int = 0) -> None:
        check_page(columns, channels, full_scale)
        self.settings: dict[str, Any] = {"name": "blue-noise", "side": _SIDE, "sigma": _SIGMA_DOTS}
        self._columns, self._channels = columns, channels
        coverage = (_ranks() + 0.5) / _SIDE**2
        screen = np.minimum(coverage / full_scale * LARGEST_VALUE, LARGEST_VALUE).astype(np.uint16)
        shifts = Draws(seed).below(_SIDE, 2 * channels).reshape(channels, 2).tolist()
        views = [np.rot90(side, turns) for side in (screen, screen.T) for turns in range(4)]
        tiles = [np.roll(views[each % 8], shift, (0, 1)) for each, shift in enumerate(shifts)]
        self._tile = np.ascontiguousarray(np.stack(tiles, axis=2))
        self._rows_done = 0

    def dots(self, band: Values) -> Dots:
        values = checked(band, self._columns, self._channels)
        dots = np.empty(values.shape, np.uint8)
        sizes = self._columns * self._channels, _SIDE * self._channels
        _compare(values, self._rows_done, len(values), *sizes, self._tile, LARGE_DOT, dots)
        self._rows_done += len(values)
        return dots


@cache
def _ranks() -> Integers:
    """The order in which the tile's positions get their dots."""
    y, x = np.ogrid[-_RADIUS_DOTS : _RADIUS_DOTS + 1, -_RADIUS_DOTS : _RADIUS_DOTS + 1]
    bell = np.rint(_PEAK * np.exp(-(x * x + y * y) / (2 * _SIGMA_DOTS**2))).astype(np.int32)
    crowding = Draws(0).below(_UNEVENNESS, _SIDE**2)
    crowding[_sparse_dots()] = np.arange(-_SPARSE_DOTS, 0) * (_PEAK // 16)  # voids, in this order
    blocks = crowding.reshape(-1, _BLOCK).min(axis=1)
    ranks = np.empty((_SIDE, _SIDE), np.int32)
    _fill_voids(bell, crowding, blocks, blocks.reshape(_SIDE, -1).min(axis=1), ranks)
    return ranks


def _sparse_dots() -> Integers:
    """Return the flat positions of the tile's first dots, each placed far from those before."""
    candidates = Draws(1).below(_SIDE, _SPARSE_DOTS * _CANDIDATES * 2).reshape(-1, 2, _CANDIDATES)
    chosen = candidates[:, :, 0].T.copy()
    for count in range(1, _SPARSE_DOTS):
        apart = abs(candidates[count][:, :, None] - chosen[:, None, :count])
        nearest = (np.minimum(apart, _SIDE - apart) ** 2).sum(axis=0).min(axis=1)
        chosen[:, count] = candidates[count][:, nearest.argmax()]
    return np.asarray(chosen[0] * _SIDE + chosen[1])


@kernel
def _fill_voids(
    bell: Integers, crowding: Integers, blocks: Integers, rows: Integers, ranks: Integers
) -> None:
    """Rank the positions by filling the least crowded one in turn.

    `blocks` and `rows` hold the least crowding of each, so that the search is short.
    """
    width, row_blocks = 2 * _RADIUS_DOTS + 1, _SIDE // _BLOCK

    def least(values: Integers, start: int, count: int) -> np.int32:
        found: np.int32 = values[start]
        for index in range(count):
            found = min(found, values[start + index])
        return found

    def place_of(value: np.int32, values: Integers, start: int) -> int:
        while values[start] != value:
            start += 1
        return start

    for rank in range(_SIDE * _SIDE):
        void = least(rows, 0, _SIDE)
        y = place_of(void, rows, 0)
        at = place_of(void, crowding, place_of(void, blocks, y * row_blocks) * _BLOCK)
        ranks[at] = rank
        crowding[at] += _TAKEN
        left = (at - _RADIUS_DOTS) % _SIDE
        inside = min(width, _SIDE - left)
        for line in range(width):
            row = (y + line - _RADIUS_DOTS) % _SIDE
            for index in range(inside):
                crowding[row * _SIDE + left + index] += bell[line * width + index]
            for index in range(inside, width):
                crowding[row * _SIDE + left + index - _SIDE] += bell[line * width + index]
        for line in range(width):
            row = (y + line - _RADIUS_DOTS) % _SIDE
            for column in (left, (left + width - 1) % _SIDE):
                block = row * row_blocks + column // _BLOCK
                blocks[block] = least(crowding, block * _BLOCK, _BLOCK)
            rows[row] = least(blocks, row * row_blocks, row_blocks)


@kernel
def _compare(
    values: Values,
    first_row: int,
    rows: int,
    size: int,
    tile_size: int,
    tile: Values,
    mark: int,
    dots: Dots,
) -> None:
    for row in range(rows):
        line = (first_row + row) % _SIDE * tile_size
        for repeat in range(-(-size // tile_size)):
            start = repeat * tile_size
            at = row * size + start
            for index in range(min(tile_size, size - start)):
                dots[at + index] = mark if values[at + index] > tile[line + index] else 0
