"""Serpentine error diffusion with the weights of Floyd and Steinberg (1976).

Two changes to the threshold make it fit for measuring. Neither touches the error, so the mean
coverage stays exact.

- With a fixed threshold, a flat area settles on a mean error that depends on its level. Building
  that up leaves a gap at the start of a light patch, and shedding it spills ink into the next.
  Here each level has the threshold at which its mean error is zero.
- Near coverages such as 1/2 and 1/3, plain diffusion locks into one of several lattices, chosen by
  what came before, and inks of equal value get the same dots. Seeded noise on the threshold, its
  own for each ink, gives every level one texture.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drivers.errors import DeviceError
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

_ONE_DOT = 1 << 24  # fixed point: the same dots on every machine
_NOISE_DOTS = 0.25  # either way
_NOISE_STARTS = 1 << 16  # each row reads the noise table from one of this many places
_LANES = 6  # channels that the kernel carries along a row together

# Coverage, and the threshold that leaves no mean error; mirrored above 1/2. To find them for
# another noise, diffuse a flat area and subtract its mean error from the threshold used.
_BALANCED_THRESHOLDS = (
    (0.0, 0.285),
    (0.001, 0.306),
    (0.003, 0.321),
    (0.01, 0.340),
    (0.02, 0.352),
    (0.05, 0.375),
    (0.1, 0.388),
    (0.2, 0.408),
    (0.25, 0.420),
    (0.35, 0.455),
    (0.5, 0.5),
)


class FloydSteinberg:
    """A halftoner for one page, band after band, that uses large dots only."""

    def __init__(self, columns: int, channels: int, *, full_scale: float, seed: int = 0) -> None:
        check_page(columns, channels, full_scale)
        self.settings: dict[str, Any] = {"name": "floyd", "noise": _NOISE_DOTS}
        self._diffusion = _Diffusion(columns, channels, _coverages(full_scale), seed)

    def dots(self, band: Values) -> Dots:
        return self._diffusion.marks(band, LARGE_DOT)


class Multilevel:
    """Each value mixes the two dot sizes whose volumes lie either side of it, no dot being one."""

    def __init__(
        self,
        columns: int,
        channels: int,
        dot_volumes: Sequence[float],
        *,
        full_scale: float,
        seed: int = 0,
    ) -> None:
        check_page(columns, channels, full_scale)
        if len(dot_volumes) != 3 or not 0 < dot_volumes[0] <= dot_volumes[1] <= dot_volumes[2] == 1:
            raise DeviceError(f"Three dot volumes must rise to 1, and {dot_volumes} do not.")
        self.settings: dict[str, Any] = {
            "name": "multilevel",
            "noise": _NOISE_DOTS,
            "dot_volumes": list(dot_volumes),
        }
        # Of codes with one volume, the highest is used.
        code_of = {volume: code for code, volume in enumerate([0, *dot_volumes])}
        volumes, coverage = np.array(list(code_of)), _coverages(full_scale)
        lower = np.searchsorted(volumes[1:-1], coverage, side="right")
        share = (coverage - volumes[lower]) / np.diff(volumes)[lower]
        self._diffusion = _Diffusion(columns, channels, share, seed)
        self._steps_at: list[int] = (np.flatnonzero(np.diff(lower)) + 1).tolist()
        self._codes = None if len(code_of) == 4 else np.array(list(code_of.values()), np.uint8)

    def dots(self, band: Values) -> Dots:
        sizes = self._diffusion.marks(band, 1)
        for value in self._steps_at:
            sizes += (band >= value).view(np.uint8)
        return sizes if self._codes is None else self._codes[sizes]


class _Diffusion:
    """Marks, for each 16-bit value, the share of positions that `shares` gives for it."""

    def __init__(self, columns: int, channels: int, shares: NDArray[np.float64], seed: int) -> None:
        self._columns, self._channels = columns, channels
        self._lanes = -(-channels // _LANES) * _LANES
        self._levels = _level_table(shares)
        self._draws = Draws(seed)
        size, amplitude = columns * self._lanes, round(_NOISE_DOTS * _ONE_DOT)
        self._noise = self._draws.below(2 * amplitude + 1, size + _NOISE_STARTS) - amplitude
        self._errors = np.zeros(size + 2 * self._lanes, np.int32)  # a spare column at each end
        self._wanted = np.empty(size, np.int32)
        self._rows_done = 0

    def marks(self, band: Values, mark: int) -> Dots:
        values = checked(band, self._columns, self._channels)
        if self._lanes > self._channels:
            values = np.pad(values, [(0, 0), (0, 0), (0, self._lanes - self._channels)])
        marks = np.empty(values.shape, np.uint8)
        rows, columns, lanes = values.shape
        starts = self._draws.below(_NOISE_STARTS, rows)
        tables, state = (self._levels, self._noise, starts), (self._errors, self._wanted)
        _diffuse(values, self._rows_done, rows, columns, lanes, *tables, *state, mark, marks)
        self._rows_done += rows
        return marks[:, :, : self._channels]


def _coverages(full_scale: float) -> NDArray[np.float64]:
    return np.arange(LARGEST_VALUE + 1, dtype=np.float64) / LARGEST_VALUE * full_scale


def _level_table(coverage: NDArray[np.float64]) -> Integers:
    """Return the coverage and the threshold of each 16-bit value."""
    knots, thresholds = np.transpose(_BALANCED_THRESHOLDS)
    lower_half = np.interp(np.minimum(coverage, 1 - coverage), knots, thresholds)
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
    levels: Integers,
    noise: Integers,
    noise_starts: Integers,
    errors: Integers,
    wanted: Integers,
    mark: int,
    marks: Dots,
) -> None:
    """Halftone the rows into `marks` by error diffusion.

    `errors` holds those of the last row, from index `lanes` on. Only the walk along a row is
    serial; the loops around it run as vector code. Each np.int32 stops numba from widening to 64
    bits.
    """
    size = columns * lanes

    def decide(first: int, at: int, last_error: np.int32) -> np.int32:
        level = 2 * values[first + at]
        total = np.int32(np.int32(levels[level] + wanted[at]) + (np.int32(7 * last_error + 8) >> 4))
        is_dot = total > np.int32(levels[level + 1] + errors[lanes + at])
        error = np.int32(total - _ONE_DOT) if is_dot else total
        errors[lanes + at], wanted[at] = error, total
        return error

    for row in range(rows):
        first, noise_start = row * size, noise_starts[row]
        rightward = (first_row + row) % 2 == 0
        behind, ahead = (0, 2 * lanes) if rightward else (2 * lanes, 0)
        for at in range(size):  # the row above ran the other way
            above = 3 * errors[behind + at] + 5 * errors[lanes + at] + errors[ahead + at]
            wanted[at] = np.int32(above + 8) >> 4
        for at in range(size):  # parked where its error will go, which saves the walk a register
            errors[lanes + at] = noise[noise_start + at]
        for lane in range(0, lanes, _LANES):
            at, step = (lane, lanes) if rightward else (size - lanes + lane, -lanes)
            a = b = c = d = e = f = np.int32(0)  # six errors in registers, none waiting for another
            for _ in range(columns):
                a, b = decide(first, at, a), decide(first, at + 1, b)
                c, d = decide(first, at + 2, c), decide(first, at + 3, d)
                e, f = decide(first, at + 4, e), decide(first, at + 5, f)
                at += step
        for at in range(size):
            marks[first + at] = mark if wanted[at] != errors[lanes + at] else 0
