"""An image's pixels onto the printer's grid.

A pixel larger than a dot is repeated, so that a patch keeps its exact values up to its edge.
Pixels smaller than a dot are averaged, so that the ink is kept. In a photograph, any pixel above
half a dot is blended into its neighbour instead, as whole pixels would put steps into its lines.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from math import prod

import numpy as np
from numpy.typing import NDArray

from devicelab.formats.ink_images import Block, band_rows, rebanded
from drivers.kernels import kernel

Indices = NDArray[np.int64]

_BLEND_BITS = 12
_WIDEST_BLEND_DOTS = 10  # a pixel at 72 dpi; larger ones are meant to be seen, as in a chart


@dataclass(frozen=True, slots=True)
class _Spans:
    """For each dot along one axis, its first pixel and the one after its last."""

    starts: Indices
    stops: Indices
    shares: Indices | None = None  # of the last pixel in a blend; None for a mean

    def part(self, dots: slice, first_pixel: int) -> "_Spans":
        shares = None if self.shares is None else self.shares[dots]
        return _Spans(self.starts[dots] - first_pixel, self.stops[dots] - first_pixel, shares)

    def applied(self, block: Block, axis: int) -> Block:
        if self.shares is None:
            return _gathered(block, self.starts, self.stops, axis=axis)
        block, shape = np.ascontiguousarray(block), list(block.shape)
        shape[axis] = len(self.starts)
        out = np.empty(shape, block.dtype)
        sizes = prod(shape[:axis]), block.shape[axis], shape[axis], prod(shape[axis + 1 :])
        _blend(block, *sizes, self.starts, self.stops, self.shares, out)
        return out


def resampled(
    bands: Iterable[Block], pixels: tuple[int, int], dots: tuple[int, int], *, smooth: bool = False
) -> Iterator[Block]:
    """Yield the bands resampled from the size `pixels` to `dots`. Both are rows by columns."""
    down, across = (_spans(*sizes, smooth) for sizes in zip(pixels, dots, strict=True))
    held: list[Block] = []  # the rows from `top` on, which a later dot may still need
    top = done = 0
    height = band_rows(dots[1])
    for band in rebanded(bands, band_rows(max(pixels[1], dots[1]))):
        band = band if pixels[1] == dots[1] else across.applied(band, 1)
        rows = np.concatenate([*held, band])
        ready = int(np.searchsorted(down.stops, top + len(rows), side="right"))
        for first in range(done, ready, height):
            yield down.part(slice(first, min(first + height, ready)), top).applied(rows, 0)
        needed = int(down.starts[ready]) if ready < dots[0] else top + len(rows)
        held, top, done = [rows[needed - top :]], needed, ready


def _spans(pixels: int, dots: int, smooth: bool) -> _Spans:
    if smooth and pixels != dots and pixels < 2 * dots:
        places = np.clip((np.arange(dots) + 0.5) * pixels / dots - 0.5, 0, pixels - 1)
        starts, steepness = places.astype(np.int64), max(1, dots / pixels / _WIDEST_BLEND_DOTS)
        shares = np.clip((places - starts - 0.5) * steepness + 0.5, 0, 1) * (1 << _BLEND_BITS)
        return _Spans(starts, np.minimum(starts + 2, pixels), np.rint(shares).astype(np.int64))
    if dots >= pixels:
        nearest = (2 * np.arange(dots) + 1) * pixels // (2 * dots)
        return _Spans(nearest, nearest + 1)
    edges = (2 * np.arange(dots + 1) * pixels + dots) // (2 * dots)
    return _Spans(edges[:-1], edges[1:])


@kernel
def _blend(
    block: Block,
    lines: int,
    pixels: int,
    dots: int,
    values: int,
    starts: Indices,
    stops: Indices,
    shares: Indices,
    out: Block,
) -> None:
    """Blend two pixels for each dot, rounding down so as to pass no limit that they keep."""
    for line in range(lines):
        for dot in range(dots):
            first = (line * pixels + starts[dot]) * values
            last = (line * pixels + stops[dot] - 1) * values
            at, share = (line * dots + dot) * values, np.int32(shares[dot])
            for value in range(values):
                base = np.int32(block[first + value])
                rise = np.int32(np.int32(block[last + value] - base) * share)
                out[at + value] = base + (rise >> _BLEND_BITS)


def _gathered(block: Block, starts: Indices, stops: Indices, *, axis: int) -> Block:
    counts = stops - starts
    if counts.max() == 1:
        return block.take(starts, axis)
    shape = [-1 if each == axis else 1 for each in range(block.ndim)]
    sums = block.take(starts, axis).astype(np.float32)
    for step in range(1, int(counts.max())):
        sums += block.take(starts + step, axis, mode="clip") * (step < counts).reshape(shape)
    gain = np.iinfo(np.uint16).max // np.iinfo(block.dtype).max  # a mean needs the finer steps
    sums *= (gain / counts).astype(np.float32).reshape(shape)
    return np.asarray(np.rint(sums), np.uint16)
