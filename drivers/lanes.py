"""Sixteen floats that a kernel treats as one number, so that it works on 16 pixels at once.

In a kernel, an element of an array from `lanes` adds, multiplies and compares like a float, and
mixes with floats. A comparison gives a mask, which takes `&`, `|` and `~`. A variable that will
hold lanes starts from `spread`. `kernel_types` compiles that and the functions after it to vector
instructions, and `benchmarks/lanes_speed.py` shows what that gains.
"""

from math import prod
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

WIDTH = 16
DTYPE = np.dtype([("lanes", np.float32, WIDTH)])

Lanes: TypeAlias = Any
Mask: TypeAlias = Any
LaneArray: TypeAlias = Any


def lanes(*shape: int) -> LaneArray:
    """Return an array of zeros, aligned as vector instructions need it."""
    size = prod(shape) * DTYPE.itemsize
    memory = np.zeros(size + DTYPE.itemsize, np.uint8)
    start = -memory.ctypes.data % DTYPE.itemsize
    return memory[start : start + size].view(DTYPE).reshape(shape)


def floats(array: LaneArray) -> NDArray[np.float32]:
    """Return a float32 view of the same memory, with a last axis 16 times as long."""
    return np.asarray(array.view(np.float32))


class Sixteen(np.ndarray[Any, np.dtype[np.float32]]):
    """An element in Python. As with a float, `a += b` leaves other names for `a` alone."""

    def _makes_a_new_one(self, other: Any) -> Any:
        return NotImplemented

    __iadd__ = __isub__ = __imul__ = __itruediv__ = _makes_a_new_one


def spread(number: Lanes) -> Lanes:
    """Return the number in every lane."""
    return np.full(WIDTH, number, np.float32).view(Sixteen)


def choose(mask: Mask, where_true: Lanes, elsewhere: Lanes) -> Lanes:
    return spread(np.where(mask, where_true, elsewhere))


def anywhere(mask: Mask) -> bool:
    return bool(mask.any())


def least(a: Lanes, b: Lanes) -> Lanes:
    """Return the smaller value in each lane, or `b` if either is not a number."""
    return choose(a < b, a, b)


def most(a: Lanes, b: Lanes) -> Lanes:
    """Return the larger value in each lane, or `b` if either is not a number."""
    return choose(a > b, a, b)


def square_root(a: Lanes) -> Lanes:
    return np.sqrt(a)


def whole(a: Lanes) -> Lanes:
    """Return each lane without its fraction."""
    return np.trunc(a)


def look_up(table: Any, places: Lanes) -> Lanes:
    """The float32 at each place, which must be in the table."""
    return spread([table[int(place)] for place in places])
