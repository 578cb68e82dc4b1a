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
from drivers.kernels import helper, kernel

_UNKNOWN, _WANTED, _KNOWN = 0, 1, 2
_BITS = 16  # of a place between two nodes
_THREADS = 2
_LEAST_SHARED_PIXELS = 20_000
_STRIDE_BITS = 32


class ColourTable:
    def __init__(
        self, axes: Sequence[Floats], inks: int, separate: Callable[[Floats], Values]
    ) -> None:
        """Start an empty table.

        `axes` has nodes from 0 to 1 for up to four channels. `separate` takes rows of those.
        """
        self._axes, self._separate = axes, separate
        self._shape = tuple(map(len, axes))
        self._states = np.full(self._shape, _UNKNOWN, np.uint8)
        self._strides = np.array(self._states.strides, np.int64)
        self._nodes = np.zeros((self._states.size, inks), np.uint16)
        self._places: dict[int, NDArray[np.int32]] = {}  # by the number of levels

    def __call__(self, pixels: NDArray[Any]) -> Values:
        """Return the inks for `pixels`, which is pixels by channels of 8 or 16 bits."""
        inks, missed = self._looked_up(pixels)
        if len(missed):
            wanted = np.flatnonzero(self._states == _WANTED)
            corners = np.unravel_index(wanted, self._shape)
            values = [axis[at] for axis, at in zip(self._axes, corners, strict=True)]
            self._nodes[wanted] = self._separate(np.column_stack(values))
            self._states.flat[wanted] = _KNOWN
            inks[missed] = self._looked_up(pixels.take(missed, axis=0))[0]
        return inks

    def _looked_up(self, pixels: NDArray[Any]) -> tuple[Values, NDArray[np.intp]]:
        """The inks, and the pixels for which a node is missing."""
        levels = np.iinfo(pixels.dtype).max + 1
        if levels not in self._places:
            values = np.linspace(0, 1, levels)
            places = [np.interp(values, axis, range(len(axis))) for axis in self._axes]
            self._places[levels] = np.rint(np.multiply(places, 1 << _BITS)).astype(np.int32)
        grid = self._places[levels], levels, self._strides, self._states, self._nodes
        pixels, inks = np.ascontiguousarray(pixels), self._nodes.shape[1]
        whole = pixels, np.empty((len(pixels), inks), np.uint16), np.empty(len(pixels), np.uint8)

        def part(some: NDArray[Any], out: Values, missed: NDArray[np.uint8]) -> None:
            _interpolate(some, len(some), some.shape[1], *grid, inks, out, missed)

        if len(pixels) < _LEAST_SHARED_PIXELS:
            part(*whole)
        else:
            with ThreadPoolExecutor(_THREADS) as threads:
                list(threads.map(part, *(np.array_split(each, _THREADS) for each in whole)))
        return whole[1], np.flatnonzero(whole[2].view(bool))


@helper
def _step(place: int, stride: int) -> tuple[int, int]:
    """Return the offset of the node below, and the step to the next node.

    The step packs the share of the way into the bits above its stride.
    """
    share = place & ((1 << _BITS) - 1)
    return (place >> _BITS) * stride, share << _STRIDE_BITS | stride * (share > 0)


@helper
def _is_missing(states: NDArray[np.uint8], node: int, weight: int) -> bool:
    if states[node] == _KNOWN or weight == 0:
        return False
    states[node] = _WANTED
    return True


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
    out: Values,
    missed: NDArray[np.uint8],
) -> None:
    """Interpolate each pixel's inks within its simplex, and mark the pixels that lack a node.

    It is written out for four channels, so that a simplex stays in registers.
    """
    mask = (1 << _STRIDE_BITS) - 1
    for pixel in range(count):
        n0 = a = b = c = d = 0
        for channel in range(channels):
            place = places[channel * levels + pixels[pixel * channels + channel]]
            offset, step = _step(place, strides[channel])
            n0 += offset
            # Sorted with no branch, which noise in a photograph would keep mispredicting.
            a, step = max(a, step), min(a, step)
            b, step = max(b, step), min(b, step)
            c, d = max(c, step), max(d, min(c, step))
        n1 = n0 + (a & mask)
        n2 = n1 + (b & mask)
        n3 = n2 + (c & mask)
        n4 = n3 + (d & mask)
        a, b, c, d = a >> _STRIDE_BITS, b >> _STRIDE_BITS, c >> _STRIDE_BITS, d >> _STRIDE_BITS
        w0, w1, w2, w3, w4 = (1 << _BITS) - a, a - b, b - c, c - d, d
        missed[pixel] = (
            _is_missing(states, n0, w0)
            | _is_missing(states, n1, w1)
            | _is_missing(states, n2, w2)
            | _is_missing(states, n3, w3)
            | _is_missing(states, n4, w4)
        )
        for ink in range(inks):
            total = w0 * nodes[n0 * inks + ink] + w1 * nodes[n1 * inks + ink]
            total += w2 * nodes[n2 * inks + ink] + w3 * nodes[n3 * inks + ink]
            out[pixel * inks + ink] = total + w4 * nodes[n4 * inks + ink] >> _BITS
