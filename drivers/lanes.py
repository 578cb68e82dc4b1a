"""Sixteen floats that a kernel treats as one number, so that it works on 16 pixels at once.

In a kernel, an element of an array from `lanes` adds, multiplies and compares like a float, and
mixes with floats. A comparison gives a mask, which takes `&`, `|` and `~`. The functions marked
below exist only there: `lanes_code` gives them their meaning.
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
    """Zeros, aligned as vector instructions need them."""
    size = prod(shape) * DTYPE.itemsize
    memory = np.zeros(size + DTYPE.itemsize, np.uint8)
    start = -memory.ctypes.data % DTYPE.itemsize
    return memory[start : start + size].view(DTYPE).reshape(shape)


def floats(array: LaneArray) -> NDArray[np.float32]:
    """The same memory, with a last axis 16 times as long."""
    return np.asarray(array.view(np.float32))


def _in_kernels(meaning: str) -> Any:
    def function(*arguments: Any) -> Any:
        raise TypeError(f"Only a kernel can ask for {meaning}")

    return function


spread = _in_kernels("(number): the number in every lane")
choose = _in_kernels("(mask, a, b): a where the mask holds, and b elsewhere")
anywhere = _in_kernels("(mask): whether it holds in any lane")
least = _in_kernels("(a, b): the smaller, or b if either is not a number")
most = _in_kernels("(a, b): the larger, or b if either is not a number")
square_root = _in_kernels("(a): its square root")
whole = _in_kernels("(a): a without its fraction")
look_up = _in_kernels("(table, place): the float32 at each place, which must be in the table")
shifted = _in_kernels("(array, count): the array without its first elements")
