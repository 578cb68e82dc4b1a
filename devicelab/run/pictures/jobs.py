"""From an image of a lab's inks to a job, and to a proof of its page."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from devicelab.core.files import atomic_write
from devicelab.formats.ink_images import Block, rebanded
from devicelab.jobs.encoding import ahead
from devicelab.jobs.placement import Placement
from devicelab.lab.curves import Curves
from devicelab.lab.recipes import printer_of
from devicelab.lab.records import Settings
from devicelab.lab.rig import Rig
from devicelab.run.printing.recipes import halftoning
from devicelab.separation.images.views import write_proof
from drivers.escp2.printers import DPI, HEADS
from drivers.escp2.writer import encode_page
from drivers.halftone.bands import LARGEST_VALUE, Values
from drivers.halftone.limits import Limiter

_PREVIEW_CELL_DOTS = 6
_PREVIEW_BAND_ROWS = 4 * _PREVIEW_CELL_DOTS


def limited(bands: Iterable[Values], limiter: Limiter) -> Iterator[Values]:
    for band in bands:
        inks = band.shape[2]
        spare = [(0, 0), (0, 0), (0, len(HEADS) - inks)]
        yield limiter.limited(band if inks == len(HEADS) else np.pad(band, spare))[:, :, :inks]


def linearized(bands: Iterable[Values], curves: Curves) -> Iterator[Values]:
    levels = np.linspace(0, np.ones(len(curves.tables)), LARGEST_VALUE + 1)
    tables = np.floor(curves.applied(levels).T * LARGEST_VALUE + 1e-6).astype(np.uint16, order="C")
    for band in bands:
        planes = zip(tables, np.moveaxis(band, 2, 0), strict=True)
        yield np.stack([table.take(plane) for table, plane in planes], axis=2)


def write_job(
    path: Path,
    bands: Iterable[Values],
    columns: int,
    place: Placement,
    settings: Settings,
    rig: Rig,
) -> int:
    """Separating, halftoning and packing each have a thread. Returns the job's size in bytes."""
    recipe = settings.recipe
    dots = halftoning(recipe, rig, columns, len(settings.space), 0)
    with ThreadPoolExecutor(1) as separating, ThreadPoolExecutor(1) as screening:
        chunks = encode_page(
            ahead(screening, map(dots, ahead(separating, bands))),
            printer_of(recipe, rig),
            place.page,
            left_dots=place.left_dots,
            top_dots=place.top_dots,
            paper_kind=settings.paper_kind,
            bidirectional=recipe.bidirectional,
        )
        with atomic_write(path) as file:
            return sum(map(file.write, chunks))


class PagePreview:
    """The whole sheet as the model expects it."""

    def __init__(self, path: Path, proof: Callable[[Values], Block]) -> None:
        self._path, self._proof = path, proof
        self._parts: list[Block] = []

    def watching(self, bands: Iterable[Values]) -> Iterator[Values]:
        for band in rebanded(bands, _PREVIEW_BAND_ROWS):
            means = band
            for axis in (0, 1):
                starts = np.arange(0, band.shape[axis], _PREVIEW_CELL_DOTS)
                counts = np.diff(starts, append=band.shape[axis]).astype(np.uint32)
                sums = np.add.reduceat(means, starts, axis, np.uint32)
                means = (sums // counts.reshape(-1, *[1] * (2 - axis))).astype(np.uint16)
            self._parts.append(means)
            yield band

    def write(self, place: Placement, left_margin_dots: int) -> None:
        inks, cell, page = np.concatenate(self._parts), _PREVIEW_CELL_DOTS, place.page
        sheet = np.empty((-(-page.length_dots // cell), -(-page.width_dots // cell), 3), np.uint8)
        sheet[:] = self._proof(np.zeros_like(inks[:1, :1]))
        top, left = place.top_dots // cell, (left_margin_dots + place.left_dots) // cell
        sheet[top : top + inks.shape[0], left : left + inks.shape[1]] = self._proof(inks)
        write_proof(self._path, sheet, (DPI / cell, DPI / cell))
