"""A table from pixels to inks, whose nodes are separated when a pixel first needs them.

A pixel's inks are a mean of the corners of its simplex, rounded down. So they pass no limit that
the nodes keep, they change continuously, and a grey lies between grey nodes alone.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devicelab.core.arrays import Floats
from drivers.halftone.bands import Values
from drivers.kernels import kernel

_UNKNOWN, _WANTED, _KNOWN = 0, 1, 2
_BITS = 16  # of a place between two nodes
_THREADS = 2
_LEAST_SHARED_PIXELS = 20_000
_SCRATCH_ITEMS = 32  # a cache line more than is used, so that threads share none


class Table:
    def __init__(
        self, axes: Sequence[Floats], inks: int, separate: Callable[[Floats], Values]
    ) -> None:
        """`axes` has each channel's nodes, rising from 0 to 1. `separate` takes rows of those."""
        self._axes, self._separate = axes, separate
        self._shape = tuple(map(len, axes))
        self._states = np.full(self._shape, _UNKNOWN, np.uint8)
        self._strides = np.array(self._states.strides, np.int64)
        self._nodes = np.zeros((self._states.size, inks), np.uint16)
        self._places: dict[int, NDArray[np.int32]] = {}  # by the number of levels

    def __call__(self, pixels: NDArray[Any]) -> Values:
        """From pixels by channels of 8 or 16 bits."""
        pixels = np.ascontiguousarray(pixels)
        out = np.empty((len(pixels), self._nodes.shape[1]), np.uint16)
        if self._look_up(pixels, out):
            wanted = np.flatnonzero(self._states == _WANTED)
            corners = np.unravel_index(wanted, self._shape)
            values = [axis[at] for axis, at in zip(self._axes, corners, strict=True)]
            self._nodes[wanted] = self._separate(np.column_stack(values))
            self._states.flat[wanted] = _KNOWN
            self._look_up(pixels, out)
        return out

    def _look_up(self, pixels: NDArray[Any], out: Values) -> bool:
        """Whether some nodes were missing."""
        levels = np.iinfo(pixels.dtype).max + 1
        if levels not in self._places:
            values = np.linspace(0, 1, levels)
            places = [np.interp(values, axis, range(len(axis))) for axis in self._axes]
            self._places[levels] = np.rint(np.multiply(places, 1 << _BITS)).astype(np.int32)
        grid = self._places[levels], levels, self._strides, self._states, self._nodes

        channels, inks = pixels.shape[1], out.shape[1]

        def part(some: NDArray[Any], into: Values) -> int:
            steps, corners = np.empty((2, _SCRATCH_ITEMS), np.int64)
            return _interpolate(some, len(some), channels, *grid, inks, steps, corners, into)

        if len(pixels) < _LEAST_SHARED_PIXELS:
            return bool(part(pixels, out))
        with ThreadPoolExecutor(_THREADS) as threads:
            parts = np.array_split(pixels, _THREADS), np.array_split(out, _THREADS)
            return any(list(threads.map(part, *parts)))


@kernel
def _interpolate(
    pixels: NDArray[Any],
    count: int,
    channels: int,
    places: NDArray[np.int32],
    levels: int,
    strides: NDArray[np.int64],
    states: NDArray[np.uint8],
    nodes: Values,
    inks: int,
    steps: NDArray[np.int64],
    corners: NDArray[np.int64],
    out: Values,
) -> int:
    missing = 0
    for pixel in range(count):
        node = 0
        for channel in range(channels):
            place = np.int64(places[channel * levels + pixels[pixel * channels + channel]])
            node += (place >> _BITS) * strides[channel]
            # A step is its share of the way above its stride. They are sorted with no branch,
            # which noise in a photograph would keep mispredicting.
            step = (place & ((1 << _BITS) - 1)) << 32 | strides[channel]
            for earlier in range(channel):
                steps[earlier], step = max(steps[earlier], step), min(steps[earlier], step)
            steps[channel] = step
        steps[channels] = 0
        left = 1 << _BITS
        for corner in range(channels + 1):
            share = steps[corner] >> 32
            if left > share and states[node] != _KNOWN:
                states[node], missing = _WANTED, 1
            corners[2 * corner], corners[2 * corner + 1] = node * inks, left - share
            node += (steps[corner] & 0xFFFFFFFF) * (share > 0)
            left = share
        if missing:
            continue
        for ink in range(inks):
            total = 0
            for corner in range(channels + 1):
                total += corners[2 * corner + 1] * nodes[corners[2 * corner] + ink]
            out[pixel * inks + ink] = total >> _BITS
    return missing
