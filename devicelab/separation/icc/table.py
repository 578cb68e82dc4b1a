"""The ICC's lut16: a curve for each input, a grid, and a curve for each output."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from devicelab.core.arrays import Floats

FULL = 65535
STRAIGHT = np.array([0.0, 1.0])

# In version 2, L* 100 is 0xFF00, and an a* or b* of 0 is 0x8000.
_LAB_OFFSET = np.array([0.0, 128.0, 128.0])
_LAB_SCALE = np.array([0xFF00 / 100, 256, 256]) / FULL


def encode_lab(lab: Floats) -> Floats:
    return np.asarray((lab + _LAB_OFFSET) * _LAB_SCALE)


def decode_lab(encoded: Floats) -> Floats:
    return np.asarray(encoded / _LAB_SCALE - _LAB_OFFSET)


def to_codes(values: Floats) -> NDArray[np.uint16]:
    return np.rint(np.clip(values, 0, 1) * FULL).astype(">u2")


def mesh(axes: list[Floats]) -> Floats:
    """Every combination, as a grid with the coordinates last."""
    return np.stack(np.meshgrid(*axes, indexing="ij", copy=False), axis=-1)


@dataclass(frozen=True, slots=True, eq=False)
class Table:
    """All values are 0 to 1."""

    before: Floats  # inputs by entries
    grid: Floats  # one axis an input, and the outputs last
    after: Floats  # outputs by entries

    def __call__(self, values: Floats) -> Floats:
        """What a program that interpolates along each axis makes of rows of inputs."""
        from scipy.ndimage import map_coordinates

        places = _through(self.before, values).T * (len(self.grid) - 1)
        planes = np.moveaxis(to_codes(self.grid) / FULL, -1, 0)
        found = [map_coordinates(plane, places, order=1, mode="nearest") for plane in planes]
        return _through(self.after, np.stack(found, axis=1))


def _through(curves: Floats, values: Floats) -> Floats:
    entries = np.linspace(0, 1, curves.shape[1])
    return np.stack(
        [np.interp(column, entries, curve) for column, curve in zip(values.T, curves, strict=True)],
        axis=1,
    )
