"""What every halftoner takes and gives."""

import numpy as np
from numpy.typing import NDArray

from drivers.errors import DeviceError

Values = NDArray[np.uint16]  # rows x columns x channels
Dots = NDArray[np.uint8]  # the same; 0 none, 1 small, 2 medium, 3 large

LARGEST_VALUE = 65535
LARGE_DOT = 3


def check_page(columns: int, channels: int, full_scale: float) -> None:
    if not 0 < full_scale <= 1:
        raise DeviceError(f"The full scale must be above 0 and at most 1, not {full_scale}.")
    if columns < 1 or channels < 1:
        raise DeviceError(f"Cannot halftone {columns} columns of {channels} channels.")


def checked(band: Values, columns: int, channels: int) -> Values:
    """Check the band's type and shape, and return it contiguous, as a kernel needs it."""
    if band.dtype != np.uint16 or band.shape[1:] != (columns, channels):
        raise DeviceError(
            f"A band must be uint16 rows x {columns} x {channels}, not {band.dtype} {band.shape}."
        )
    return np.ascontiguousarray(band)


class Draws:
    """Seeded whole numbers that are the same on every machine and with every numpy."""

    def __init__(self, seed: int) -> None:
        self._stream = np.random.PCG64(seed % 2**64)

    def below(self, limit: int, count: int) -> NDArray[np.int32]:
        return (self._stream.random_raw(count) % np.uint64(limit)).astype(np.int32)
