"""What happens to a picture's bands of ink on their way to the printer."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np

from devicelab.formats.ink_images import Block, rebanded
from devicelab.lab.curves import Curves
from devicelab.separation.images.views import write_proof
from drivers.halftone.bands import LARGEST_VALUE, Values
from drivers.halftone.limits import Limiter
from drivers.pages import PrintArea

_PREVIEW_DPI = 120  # or near it, since a pixel is a whole number of dots
_PREVIEW_BAND_PIXELS = 4


def limited(bands: Iterable[Values], limiter: Limiter) -> Iterator[Values]:
    for band in bands:
        inks = band.shape[2]
        spare = [(0, 0), (0, 0), (0, limiter.heads - inks)]
        yield limiter.limited(band if inks == limiter.heads else np.pad(band, spare))[:, :, :inks]


def linearized(bands: Iterable[Values], curves: Curves) -> Iterator[Values]:
    levels = np.linspace(0, np.ones(len(curves.tables)), LARGEST_VALUE + 1)
    tables = np.floor(curves.applied(levels).T * LARGEST_VALUE + 1e-6).astype(np.uint16, order="C")
    for band in bands:
        planes = zip(tables, np.moveaxis(band, 2, 0), strict=True)
        yield np.stack([table.take(plane) for table, plane in planes], axis=2)


class PagePreview:
    """The whole sheet as the model expects it."""

    def __init__(self, path: Path, area: PrintArea, proof: Callable[[Values], Block]) -> None:
        self._path, self._area, self._proof = path, area, proof
        self._cell_dots = max(1, round(area.dpi / _PREVIEW_DPI))
        self._parts: list[Block] = []

    def watching(self, bands: Iterable[Values]) -> Iterator[Values]:
        for band in rebanded(bands, _PREVIEW_BAND_PIXELS * self._cell_dots):
            means = band
            for axis in (0, 1):
                starts = np.arange(0, band.shape[axis], self._cell_dots)
                counts = np.diff(starts, append=band.shape[axis]).astype(np.uint32)
                sums = np.add.reduceat(means, starts, axis, np.uint32)
                means = (sums // counts.reshape(-1, *[1] * (2 - axis))).astype(np.uint16)
            self._parts.append(means)
            yield band

    def write(self, corner_dots: tuple[int, int]) -> None:
        inks, cell, area = np.concatenate(self._parts), self._cell_dots, self._area
        width, length = area.page.size_dots(area.dpi)
        sheet = np.empty((-(-length // cell), -(-width // cell), 3), np.uint8)
        sheet[:] = self._proof(np.zeros_like(inks[:1, :1]))
        left, top = (dots // cell for dots in corner_dots)
        sheet[top : top + inks.shape[0], left : left + inks.shape[1]] = self._proof(inks)
        write_proof(self._path, sheet, (area.dpi / cell, area.dpi / cell))
