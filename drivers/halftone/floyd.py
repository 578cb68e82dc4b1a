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

import numpy as np
from numba import njit
from numpy.typing import NDArray

from drivers.errors import DeviceError

Integers = NDArray[np.int32]

_LARGE_DOT = 3
_LARGEST_VALUE = 65535
_ONE_DOT = 1 << 24  # fixed point: the same dots on every machine
_NOISE_DOTS = 0.25  # either way
_NOISE_STARTS = 1 << 16  # each row reads the noise table from one of this many places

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
    """Halftones one page, band after band. `full_scale` is the coverage of an ink value of 1."""

    def __init__(self, columns: int, channels: int, *, full_scale: float, seed: int = 0) -> None:
        if not 0 < full_scale <= 1:
            raise DeviceError(f"The full scale must be above 0 and at most 1, not {full_scale}.")
        if columns < 1 or channels < 1:
            raise DeviceError(f"Cannot halftone {columns} columns of {channels} channels.")
        self._row_shape = (columns, channels)
        self._levels = _level_table(full_scale)
        self._random = np.random.PCG64(seed % 2**64)  # its raw stream is stable across versions
        amplitude = round(_NOISE_DOTS * _ONE_DOT)
        draws = self._draw(columns * channels + _NOISE_STARTS, below=2 * amplitude + 1)
        self._noise = draws - np.int32(amplitude)
        self._errors = np.zeros((columns + 2) * channels, np.int32)  # a spare column at each end
        self._rows_done = 0

    def dots(self, band: NDArray[np.uint16]) -> NDArray[np.uint8]:
        """Dot codes, 0 or 3, for the next rows x columns x channels."""
        columns, channels = self._row_shape
        if band.dtype != np.uint16 or band.shape[1:] != self._row_shape:
            raise DeviceError(
                f"A band must be uint16 rows x {columns} x {channels}, "
                f"not {band.dtype} {band.shape}."
            )
        values = np.require(band, requirements=["C", "W"]).reshape(len(band), columns * channels)
        dots = np.empty(values.shape, np.uint8)
        starts = self._draw(len(band), below=_NOISE_STARTS)
        _diffuse(values, self._levels, self._noise, starts, self._errors, self._rows_done, dots)
        self._rows_done += len(band)
        return dots.reshape(band.shape)

    def _draw(self, count: int, *, below: int) -> Integers:
        return (self._random.random_raw(count) % np.uint64(below)).astype(np.int32)


def _level_table(full_scale: float) -> Integers:
    """For each 16-bit value, its coverage and its threshold."""
    coverage = np.arange(_LARGEST_VALUE + 1) / _LARGEST_VALUE * full_scale
    knots, thresholds = np.transpose(_BALANCED_THRESHOLDS)
    lower_half = np.interp(np.minimum(coverage, 1 - coverage), knots, thresholds)
    threshold = np.where(coverage <= 0.5, lower_half, 1 - lower_half)
    # Out of any error's reach: bare paper gets no dot and a solid no hole.
    threshold[coverage == 0] = 64
    threshold[coverage == 1] = -64
    return np.array(np.rint(np.column_stack([coverage, threshold]) * _ONE_DOT), np.int32)


@njit(cache=True, nogil=True)  # type: ignore[untyped-decorator]
def _diffuse(
    values: NDArray[np.uint16],
    levels: Integers,
    noise: Integers,
    noise_starts: Integers,
    errors: Integers,
    first_row: int,
    dots: NDArray[np.uint8],
) -> None:
    """Rows are flat, with their channels interleaved. `errors` holds those of the last row."""
    rows, size = values.shape
    channels = (errors.size - size) // 2
    left, here, right = errors, errors[channels:], errors[2 * channels :]
    from_above = np.empty(size, np.int32)
    for row in range(rows):
        rightward = (first_row + row) % 2 == 0
        behind, ahead = (left, right) if rightward else (right, left)
        # The row above ran the other way.
        for index in range(size):
            from_above[index] = (3 * behind[index] + 5 * here[index] + ahead[index] + 8) >> 4
        row_values, row_dots, row_noise = values[row], dots[row], noise[noise_starts[row] :]
        for step in range(size):
            # Unsigned, which spares numba its check for an index from the end.
            at = np.uint64(step if rightward else size - 1 - step)
            value = row_values[at]
            wanted = levels[value, 0] + from_above[at] + ((7 * behind[at] + 8) >> 4)
            dot = wanted > levels[value, 1] + row_noise[at]
            here[at] = wanted - dot * _ONE_DOT
            row_dots[at] = dot * _LARGE_DOT
