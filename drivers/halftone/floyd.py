"""Serpentine error diffusion with the weights of Floyd and Steinberg (1976).

Two changes to the threshold make it fit for measuring. Neither touches the error, so the mean
coverage stays exact.

- With a fixed threshold, a flat area settles on a mean error that depends on its level. Building
  that up leaves a gap at the start of a light patch, and shedding it spills ink into the next.
  Here each level has the threshold at which its mean error is zero.
- Near coverages such as 1/2 and 1/3, plain diffusion locks into one of several lattices, chosen by
  what came before, and inks of equal value get the same dots. Seeded noise on the threshold, its
  own for each ink, gives every level one texture.

Where dots are not square, more of the error goes to the neighbours that are nearer on the paper.
"""

from collections.abc import Sequence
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

_ONE_DOT = 1 << 24  # fixed point: the same dots on every machine
_NOISE_DOTS = 0.25  # either way
_NOISE_STARTS = 1 << 16  # each row reads the noise table from one of this many places
_MOST_LANES = 6  # channels that the kernel carries along a row together

# At each coverage, a threshold that leaves no mean error; mirrored above 1/2. To find them for
# other weights or noise, diffuse a flat area and subtract its mean error from the threshold used.
_COVERAGES = (0.0, 0.001, 0.003, 0.01, 0.02, 0.05, 0.1, 0.2, 0.25, 0.35, 0.5)
_THRESHOLDS = (0.285, 0.306, 0.321, 0.340, 0.352, 0.375, 0.388, 0.408, 0.420, 0.455, 0.5)
_NARROW_THRESHOLDS = (0.287, 0.309, 0.327, 0.354, 0.374, 0.402, 0.428, 0.455, 0.465, 0.481, 0.5)
# Sixteenths of the error for the next dot, and for those below: behind, under and ahead.
# The last two sets left the least grain of those tried, for dots of 1:2 and 2:1.
_SQUARE = (7, 3, 5, 1), _THRESHOLDS
_NARROW = (11, 3, 2, 0), _NARROW_THRESHOLDS
_SHORT = (5, 3, 7, 1), _THRESHOLDS


class FloydSteinberg:
    """A halftoner for one page, band after band.

    Without `dot_volumes` it uses large dots only. With them, each value mixes the two sizes whose
    volumes lie either side of it, no dot being one.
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
        self.settings: dict[str, Any] = {"name": "floyd", "noise": _NOISE_DOTS}
        if dot_volumes is not None:
            self.settings |= {"name": "multilevel", "dot_volumes": list(dot_volumes)}
        self._columns, self._channels = columns, channels
        volumes, codes = map(np.array, size_steps(dot_volumes or ONE_SIZE))
        coverage = np.arange(LARGEST_VALUE + 1, dtype=np.float64) / LARGEST_VALUE * full_scale
        lower = np.searchsorted(volumes[1:-1], coverage, side="right")
        shares = (coverage - volumes[lower]) / np.diff(volumes)[lower]
        self._weights, thresholds = _SQUARE if aspect == 1 else _NARROW if aspect > 1 else _SHORT
        self._levels = _level_table(shares, thresholds)
        # The last values that mix the first and the second pair of sizes.
        self._tops: tuple[int, ...] = tuple(np.searchsorted(lower, [1, 2]) - 1)
        self._codes: tuple[int, ...] = tuple(codes.take([1, 2, 3], mode="clip"))
        walks = -(-channels // _MOST_LANES)
        self._walk = tuple(range(_MOST_LANES if walks == 1 else -(-channels // walks)))
        self._lanes = walks * len(self._walk)
        self._draws = Draws(seed)
        size, amplitude = columns * self._lanes, round(_NOISE_DOTS * _ONE_DOT)
        self._noise = self._draws.below(2 * amplitude + 1, size + _NOISE_STARTS) - amplitude
        self._errors = np.zeros(size + 2 * self._lanes, np.int32)  # a spare column at each end
        self._wanted = np.empty(size, np.int32)
        self._rows_done = 0

    def dots(self, band: Values) -> Dots:
        values = checked(band, self._columns, self._channels)
        if self._lanes > self._channels:
            values = np.pad(values, [(0, 0), (0, 0), (0, self._lanes - self._channels)])
        dots = np.empty(values.shape, np.uint8)
        rows, columns, lanes = values.shape
        starts = self._draws.below(_NOISE_STARTS, rows)
        page = (values, self._rows_done, rows, columns, lanes, self._walk, self._weights)
        tables = (self._levels, self._tops, self._codes, self._noise, starts)
        _diffuse(*(page + tables), self._errors, self._wanted, dots)
        self._rows_done += rows
        return dots[:, :, : self._channels]


def _level_table(coverage: NDArray[np.float64], thresholds: Sequence[float]) -> Integers:
    """Return the coverage and the threshold of each 16-bit value."""
    lower_half = np.interp(np.minimum(coverage, 1 - coverage), _COVERAGES, thresholds)
    threshold = np.where(coverage <= 0.5, lower_half, 1 - lower_half)
    # Out of any error's reach: bare paper gets no dot and a solid no hole.
    threshold[coverage == 0] = 64
    threshold[coverage == 1] = -64
    return np.array(np.rint(np.column_stack([coverage, threshold]) * _ONE_DOT), np.int32)


@kernel
def _diffuse(
    values: Values,
    first_row: int,
    rows: int,
    columns: int,
    lanes: int,
    walk: tuple[int, ...],
    weights: tuple[int, ...],
    levels: Integers,
    tops: tuple[int, ...],
    codes: tuple[int, ...],
    noise: Integers,
    noise_starts: Integers,
    errors: Integers,
    wanted: Integers,
    dots: Dots,
) -> None:
    """Halftone the rows into `dots` by error diffusion.

    `errors` holds those of the last row, from index `lanes` on. Only the walk along a row is
    serial, and it carries the four to six lanes of `walk`; the loops around it run as vector code.
    Each np.int32 stops numba from widening to 64 bits.
    """
    size = columns * lanes
    onward, under = np.int32(weights[0]), np.int32(weights[2])
    back, forth = np.int32(weights[1]), np.int32(weights[3])
    first_top, second_top = np.uint16(tops[0]), np.uint16(tops[1])
    small, medium, large = np.uint8(codes[0]), np.uint8(codes[1]), np.uint8(codes[2])

    def decide(first: int, at: int, last_error: np.int32) -> np.int32:
        level = 2 * values[first + at]
        carried = np.int32(onward * last_error + 8) >> 4
        total = np.int32(np.int32(levels[level] + wanted[at]) + carried)
        is_dot = total > np.int32(levels[level + 1] + errors[lanes + at])
        error = np.int32(total - _ONE_DOT) if is_dot else total
        errors[lanes + at], wanted[at] = error, total
        return error

    for row in range(rows):
        first, noise_start = row * size, noise_starts[row]
        rightward = (first_row + row) % 2 == 0
        behind, ahead = (0, 2 * lanes) if rightward else (2 * lanes, 0)
        for at in range(size):  # the row above ran the other way
            above = np.int32(back * errors[behind + at]) + np.int32(under * errors[lanes + at])
            wanted[at] = np.int32(above + np.int32(forth * errors[ahead + at]) + 8) >> 4
        for at in range(size):  # parked where its error will go, which saves the walk a register
            errors[lanes + at] = noise[noise_start + at]
        for lane in range(0, lanes, len(walk)):
            at, step = (lane, lanes) if rightward else (size - lanes + lane, -lanes)
            a = b = c = d = e = f = np.int32(0)  # errors in registers, none waiting for another
            for _ in range(columns):
                a, b = decide(first, at, a), decide(first, at + 1, b)
                c, d = decide(first, at + 2, c), decide(first, at + 3, d)
                if len(walk) > 4:
                    e = decide(first, at + 4, e)
                if len(walk) > 5:
                    f = decide(first, at + 5, f)
                at += step
        for at in range(size):
            value = values[first + at]
            lower = medium if value > second_top else small if value > first_top else np.uint8(0)
            upper = large if value > second_top else medium if value > first_top else small
            dots[first + at] = upper if wanted[at] != errors[lanes + at] else lower
