"""The ICC's lut16: a curve for each input, a grid, and a curve for each output."""

from dataclasses import dataclass
from itertools import product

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
    """Return every combination of the axes' values, as a grid with the coordinates last."""
    return np.stack(np.meshgrid(*axes, indexing="ij", copy=False), axis=-1)


@dataclass(frozen=True, slots=True, eq=False)
class IccTable:
    """A look-up table of an ICC profile, in which all values run from 0 to 1."""

    before: Floats  # inputs by entries
    grid: Floats  # one axis an input, and the outputs last
    after: Floats  # outputs by entries

    def __call__(self, values: Floats) -> Floats:
        """Look up rows of inputs, as a program that interpolates along each axis would."""
        places = _through(self.before, values) * (len(self.grid) - 1)
        below = np.minimum(places.astype(int), len(self.grid) - 2)
        found = np.zeros((len(values), len(self.after)))
        for corner in product((0, 1), repeat=len(self.before)):
            nodes = below + corner
            shares = (1 - np.abs(places - nodes)).prod(axis=1, keepdims=True)
            found += shares * to_codes(self.grid[*nodes.T]) / FULL
        return _through(self.after, found)


def _through(curves: Floats, values: Floats) -> Floats:
    entries = np.linspace(0, 1, curves.shape[1])
    return np.stack(
        [np.interp(column, entries, curve) for column, curve in zip(values.T, curves, strict=True)],
        axis=1,
    )
