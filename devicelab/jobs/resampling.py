"""An image's pixels onto the printer's grid.

A pixel larger than a dot is repeated, so that a patch keeps its exact values up to its edge.
Pixels smaller than a dot are averaged, so that the ink is kept.
"""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from devicelab.formats.ink_images import Block, band_rows

Indices = NDArray[np.int64]


def resampled(
    bands: Iterable[Block], pixels: tuple[int, int], dots: tuple[int, int]
) -> Iterator[Block]:
    """Both sizes are rows by columns."""
    starts, stops = _spans(pixels[0], dots[0])
    across = _spans(pixels[1], dots[1])
    held: list[Block] = []  # the rows from `top` on, which a later dot may still need
    top = done = 0
    height = band_rows(dots[1])
    for band in bands:
        band = band if pixels[1] == dots[1] else _gathered(band, *across, axis=1)
        rows = np.concatenate([*held, band])
        ready = int(np.searchsorted(stops, top + len(rows), side="right"))
        for first in range(done, ready, height):
            part = slice(first, min(first + height, ready))
            yield _gathered(rows, starts[part] - top, stops[part] - top, axis=0)
        needed = int(starts[ready]) if ready < len(starts) else top + len(rows)
        held, top, done = [rows[needed - top :]], needed, ready


def _spans(pixels: int, dots: int) -> tuple[Indices, Indices]:
    """For each dot, its first pixel and the one after its last."""
    if dots >= pixels:
        nearest = (2 * np.arange(dots) + 1) * pixels // (2 * dots)
        return nearest, nearest + 1
    edges = (2 * np.arange(dots + 1) * pixels + dots) // (2 * dots)
    return edges[:-1], edges[1:]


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
