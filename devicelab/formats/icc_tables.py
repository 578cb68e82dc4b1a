"""The look-up tables of an ICC profile (ICC.1:2010), for any number of channels.

The LittleCMS that reads pictures takes no more than four.
"""

import struct
from collections.abc import Callable
from dataclasses import dataclass
from math import prod

import numpy as np

from devicelab.core.arrays import Floats

Step = Callable[[Floats], Floats]  # rows of values from 0 to 1

_PARAMETERS = (1, 3, 4, 5, 7)  # of each kind of parametric curve
_ENTRIES = np.linspace(0, 1, 1024)


@dataclass(frozen=True, slots=True, eq=False)
class Table:
    """A tag's table. Bytes that are none raise ValueError, IndexError or `struct.error`."""

    before: list[Step]
    grid: Floats  # one axis an input, and the outputs last
    after: list[Step]

    @classmethod
    def of(cls, tag: bytes) -> "Table":
        if tag[:4] in (b"mft1", b"mft2"):
            return _plain_table(tag)
        if tag[:4] in (b"mAB ", b"mBA "):
            return _staged_table(tag)
        raise ValueError("no table")

    def __call__(self, values: Floats) -> Floats:
        from scipy.ndimage import map_coordinates

        places = (_through(self.before, values).clip(0, 1) * (np.array(self.grid.shape[:-1]) - 1)).T
        planes = np.moveaxis(self.grid, -1, 0)
        found = [map_coordinates(plane, places, order=1, mode="nearest") for plane in planes]
        return _through(self.after, np.column_stack(found))

    def at_nodes(self) -> Floats:
        return _through(self.after, self.grid.reshape(-1, self.grid.shape[-1]))


def _through(steps: list[Step], values: Floats) -> Floats:
    for step in steps:
        values = step(values)
    return values


def _codes(tag: bytes, start: int, width: int, *shape: int) -> Floats:
    if width not in (1, 2) or min(shape) < 1 or start + width * prod(shape) > len(tag):
        raise ValueError("cut short")
    codes = np.frombuffer(tag, f">u{width}", prod(shape), start)
    return np.asarray(codes.reshape(shape) / (256**width - 1))


def _curves(each: list[Floats]) -> Step:
    def step(values: Floats) -> Floats:
        pairs = zip(values.T, each, strict=True)
        return np.column_stack([np.interp(x, np.linspace(0, 1, len(y)), y) for x, y in pairs])

    return step


def _plain_table(tag: bytes) -> Table:
    inputs, outputs, nodes = tag[8:11]
    width, start, entries = 1, 48, (256, 256)
    if tag[:4] == b"mft2":
        width, start, entries = 2, 52, struct.unpack_from(">2H", tag, 48)
    before = _codes(tag, start, width, inputs, entries[0])
    grid = _codes(tag, start + width * before.size, width, *[nodes] * inputs, outputs)
    after = _codes(tag, start + width * (before.size + grid.size), width, outputs, entries[1])
    return Table([_curves(list(before))], grid, [_curves(list(after))])


def _staged_table(tag: bytes) -> Table:
    inputs, outputs = tag[8:10]
    b_curves, matrix, m_curves, grid_at, a_curves = struct.unpack_from(">5I", tag, 12)
    if not grid_at:
        raise ValueError("no grid")
    grid = _codes(tag, grid_at + 20, tag[grid_at + 16], *tag[grid_at : grid_at + inputs], outputs)
    to_colour = tag[:4] == b"mAB "
    colour_side = [_curve_set(tag, m_curves, 3), _matrix(tag, matrix), _curve_set(tag, b_curves, 3)]
    device_side = [_curve_set(tag, a_curves, inputs if to_colour else outputs)]
    if to_colour:
        return Table(device_side, grid, colour_side)
    return Table(colour_side[::-1], grid, device_side)


def _matrix(tag: bytes, start: int) -> Step:
    if not start:
        return lambda values: values
    numbers = np.array(struct.unpack_from(">12i", tag, start)) / 65536
    return lambda values: values @ numbers[:9].reshape(3, 3).T + numbers[9:]


def _curve_set(tag: bytes, start: int, count: int) -> Step:
    if not start:
        return lambda values: values
    each = []
    for _ in range(count):
        curve, length = _curve(tag, start)
        each.append(curve)
        start += length + -length % 4
    return _curves(each)


def _curve(tag: bytes, start: int) -> tuple[Floats, int]:
    """Return a curve's values at even steps, and how many bytes it takes."""
    if tag[start : start + 4] == b"curv":
        (count,) = struct.unpack_from(">I", tag, start + 8)
        if count > 1:
            return _codes(tag, start + 12, 2, count), 12 + 2 * count
        gamma = struct.unpack_from(">H", tag, start + 12)[0] / 256 if count else 1
        return _ENTRIES**gamma, 12 + 2 * count
    if tag[start : start + 4] != b"para":
        raise ValueError("no curve")
    (kind,) = struct.unpack_from(">H", tag, start + 8)
    given = np.array(struct.unpack_from(f">{_PARAMETERS[kind]}i", tag, start + 12)) / 65536
    gamma, a, b, c, d, e, f = np.append(given, [1.0, 0, 0, 0, 0, 0][len(given) - 1 :])
    with np.errstate(all="ignore"):
        power = np.maximum(a * _ENTRIES + b, 0) ** gamma
    curve = power + c if kind < 3 else np.where(d <= _ENTRIES, power + e, c * _ENTRIES + f)
    return np.nan_to_num(curve).clip(0, 1), 12 + 4 * len(given)
