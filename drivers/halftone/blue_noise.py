"""A threshold screen whose dots lie evenly at every level, with no lattice.

The screen is grown on a torus. Each next dot goes into the largest void, as in the last phases of
Ulichney's void-and-cluster method (1993). The first dots are too far apart to crowd each other, so
each of them is the loneliest of some random candidates. Integer arithmetic makes the screen the
same on every machine.
"""

from collections.abc import Sequence
from functools import cache
from itertools import cycle, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drivers.halftone.bands import (
    LARGEST_VALUE,
    Dots,
    Draws,
    Values,
    check_page,
    checked,
)
from drivers.halftone.dot_sizes import ONE_SIZE, size_steps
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
    """Each channel has the screen turned and shifted its own way, so inks overlap by chance.

    Without `dot_volumes` it uses large dots only. With them, the screen fills with each size in
    turn, the smallest first.
    """

    def __init__(
        self,
        columns: int,
        channels: int,
        dot_volumes: Sequence[float] | None,
        full_scale: float,
        seed: int,
        aspect: float,
    ) -> None:
        check_page(columns, channels, full_scale)
        self.settings: dict[str, Any] = {"name": "blue-noise", "side": _SIDE, "sigma": _SIGMA_DOTS}
        if dot_volumes is not None:
            self.settings["dot_volumes"] = list(dot_volumes)
        self._columns, self._channels = columns, channels
        shares = (_ranks(aspect) + 0.5) / _SIDE**2
        shifts = Draws(seed).below(_SIDE, 2 * channels).reshape(channels, 2).tolist()
        views = [np.rot90(side, turns) for side in (shares, shares.T) for turns in range(4)]
        if aspect != 1:  # a quarter turn would stretch the screen the wrong way
            views = [shares, shares[::-1], shares[:, ::-1], shares[::-1, ::-1]]
        tiles = [np.roll(view, shift, (0, 1)) for shift, view in zip(shifts, cycle(views))]
        tile = np.ascontiguousarray(np.stack(tiles, axis=2))
        volumes, codes = size_steps(dot_volumes or ONE_SIZE)
        values = [
            (lower + tile * (upper - lower)) / full_scale * LARGEST_VALUE
            for lower, upper in pairwise(volumes)
        ]
        self._tiles = np.minimum(values, LARGEST_VALUE).astype(np.uint16)  # one for each size
        self._codes = tuple(codes[1:])
        self._rows_done = 0

    def dots(self, band: Values) -> Dots:
        values = checked(band, self._columns, self._channels)
        dots = np.zeros(values.shape, np.uint8)
        sizes = self._columns * self._channels, _SIDE * self._channels
        for tile, code in zip(self._tiles, self._codes, strict=True):
            _compare(values, self._rows_done, len(values), *sizes, tile, code, dots)
        self._rows_done += len(values)
        return dots


@cache
def _ranks(aspect: float) -> Integers:
    """The order in which the tile's positions get their dots. Crowding is as on the paper."""
    y, x = np.ogrid[-_RADIUS_DOTS : _RADIUS_DOTS + 1, -_RADIUS_DOTS : _RADIUS_DOTS + 1]
    apart = x * x / aspect + y * y * aspect
    bell = np.rint(_PEAK * np.exp(-apart / (2 * _SIGMA_DOTS**2))).astype(np.int32)
    crowding = Draws(0).below(_UNEVENNESS, _SIDE**2)
    crowding[_sparse_dots(aspect)] = np.arange(-_SPARSE_DOTS, 0) * (_PEAK // 16)  # voids, in order
    blocks = crowding.reshape(-1, _BLOCK).min(axis=1)
    ranks = np.empty((_SIDE, _SIDE), np.int32)
    _fill_voids(bell, crowding, blocks, blocks.reshape(_SIDE, -1).min(axis=1), ranks)
    return ranks


def _sparse_dots(aspect: float) -> Integers:
    """Return the flat positions of the tile's first dots, each placed far from those before."""
    candidates = Draws(1).below(_SIDE, _SPARSE_DOTS * _CANDIDATES * 2).reshape(-1, 2, _CANDIDATES)
    chosen = candidates[:, :, 0].T.copy()
    for count in range(1, _SPARSE_DOTS):
        apart = abs(candidates[count][:, :, None] - chosen[:, None, :count])
        down, across = np.minimum(apart, _SIDE - apart) ** 2
        nearest = (down * aspect + across / aspect).min(axis=1)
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
                found = mark if values[at + index] > tile[line + index] else 0
                dots[at + index] = max(dots[at + index], np.uint8(found))
