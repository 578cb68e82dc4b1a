"""An array as a kernel sees it.

Numba's own arrays wrap a negative index round, which keeps loops from running as vector code.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from drivers.lanes import DTYPE, Sixteen


class Pointer:
    """Compiled code takes its address. The methods give Python the same meaning."""

    def __init__(self, array: NDArray[Any]) -> None:
        if not array.flags.c_contiguous:
            raise ValueError("A kernel takes only C-contiguous arrays.")
        self.array, self.address = array, array.ctypes.data

    def __getitem__(self, at: int) -> Any:
        """Return an element. A number is Python's, since numba too widens it for arithmetic."""
        rest = self._from(at)
        return rest["lanes"][0].copy().view(Sixteen) if rest.dtype == DTYPE else rest.item(0)

    def __setitem__(self, at: int, value: Any) -> None:
        rest = self._from(at)
        rest = rest["lanes"] if rest.dtype == DTYPE else rest
        rest[0] = np.asarray(value).astype(rest.dtype)

    def _from(self, at: int) -> NDArray[Any]:
        if at < 0:
            raise IndexError(f"A kernel takes no negative index, such as {at}.")
        return self.array.reshape(-1)[at:]


def shifted(pointer: Any, count: int) -> Any:
    """The array without its first elements."""
    return Pointer(pointer._from(count))
