"""Pages that the user prints, in another RIP or with `print`."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from pathlib import Path

import numpy as np

from devicelab.core.limits import MAX_INKS
from devicelab.formats.ink_tiff_writer import write_ink_tiff
from devicelab.lab.records import RunSettings
from devicelab.rig.printer import Raster, SheetPrinter
from devicelab.rig.station import Diagnosis, Station
from drivers.halftone.bands import Values
from drivers.modes import Mode


class ExternalPrinter(SheetPrinter):
    mode = Mode(tuple(str(channel) for channel in range(1, MAX_INKS + 1)), dpi=360)
    job_suffix = ".tif"

    def render(self, raster: Raster, settings: RunSettings, job: Path) -> None:
        space, dpi = settings.space, (raster.dpi, raster.dpi)
        bands, size = _centred(raster)
        write_ink_tiff(job, bands, size, space, settings.recipe, dpi, None)

    def send(self, station: Station, job: Path, title: str, on_start: Callable[[], None]) -> Path:
        on_start()
        return job

    def examine(self, station: Station) -> Iterator[Diagnosis]:
        yield Diagnosis("printer", "Pages are written as TIFF files, for you to print.")


def _centred(raster: Raster) -> tuple[Iterable[Values], tuple[int, int]]:
    """Return the bands and their size, padded so that a centred print puts them in their place."""
    if raster.corner_dots is None:
        return raster.bands, raster.size_dots
    (width, length), (left, top) = raster.page.size_dots(raster.dpi), raster.corner_dots
    rows, columns = raster.size_dots
    spare_rows, spare_columns = length - rows - 2 * top, width - columns - 2 * left
    beside = (max(-spare_columns, 0), max(spare_columns, 0))

    def bands() -> Iterator[Values]:
        inked = (np.pad(band, ((0, 0), beside, (0, 0))) for band in raster.bands)
        first = next(inked)
        bare = [np.zeros_like(first[:1])] * abs(spare_rows)
        yield from chain(bare * (spare_rows < 0), [first], inked, bare * (spare_rows > 0))

    return bands(), (rows + abs(spare_rows), columns + abs(spare_columns))
