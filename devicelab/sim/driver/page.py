"""A sheet that the driver printed. Its dots are worked out only where they are looked at."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from devicelab.core.arrays import Floats
from devicelab.core.files import atomic_write
from devicelab.sim.driver.separation import INKS, dithered, separated
from devicelab.sim.storage import reading
from devicelab.sim.surface import Drops

_WHITE = 255


@dataclass(frozen=True, eq=False)
class DriverPage:
    rgb: NDArray[np.uint8]  # rows by columns by 3
    top: float  # in dots, like the next two
    left: float
    pixel: float
    density: float  # of the ink; 0 for a replay, whose three heads get the values undithered

    def write(self, path: Path) -> None:
        with atomic_write(path) as file:
            place = [self.top, self.left, self.pixel, self.density]
            np.savez_compressed(file, rgb=self.rgb, place=place)

    @classmethod
    def read(cls, path: Path) -> "DriverPage":
        with reading(path), path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            return cls(arrays["rgb"], *arrays["place"].tolist())

    def extent(self) -> tuple[int, int, int, int] | None:
        inked = np.asarray((self.rgb < _WHITE).any(axis=2))
        if not inked.any():
            return None
        rows, columns = (np.flatnonzero(inked.any(axis=axis)) for axis in (1, 0))
        pixels = np.array([rows[0], columns[0], rows[-1] + 1, columns[-1] + 1])
        top, left, bottom, right = (pixels * self.pixel + [self.top, self.left] * 2).astype(int)
        return top, left, bottom, right

    def amounts(self, rgb: NDArray[np.uint8]) -> Floats:
        """Return each head's ink for these values, with the heads on the last axis."""
        if self.density:
            return separated(rgb / _WHITE, self.density)
        return np.pad(1 - rgb / _WHITE, [(0, 0)] * (rgb.ndim - 1) + [(0, len(INKS) - 3)])

    def drops(self, top: int, left: int, size: int) -> Drops:
        (rows, row_of), (columns, column_of) = (
            np.unique(
                (np.arange(start, start + size) + 0.5 - edge) // self.pixel, return_inverse=True
            )
            for start, edge in ((top, self.top), (left, self.left))
        )
        y, x = rows.astype(int)[:, None], columns.astype(int)
        height, width, _ = self.rgb.shape
        rgb = self.rgb[y.clip(0, height - 1), x.clip(0, width - 1)]
        rgb[(y < 0) | (y >= height) | (x < 0) | (x >= width)] = _WHITE
        amounts = np.moveaxis(self.amounts(rgb), 2, 0).astype(np.float32)
        amounts = amounts.take(row_of, axis=1).take(column_of, axis=2)
        return np.asarray(dithered(amounts, top, left) if self.density else amounts, np.float32)
