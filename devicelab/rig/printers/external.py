"""Pages that the user prints, in another RIP or with `print`."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import chain
from pathlib import Path

import numpy as np

from devicelab.core.limits import MAX_INKS
from devicelab.formats.ink_tiff_writer import write_ink_tiff
from devicelab.lab.records import RunSettings
from devicelab.rig.printer import Raster, SheetPrinter
from devicelab.rig.printers.pdf_pages import write_pdf
from devicelab.rig.sections import PaperSection
from devicelab.rig.station import Diagnosis, Station
from drivers.halftone.bands import Values
from drivers.modes import Mode
from drivers.transports.driver_queue import Queue


class ExternalPrinter(SheetPrinter):
    mode = Mode(tuple(str(channel) for channel in range(1, MAX_INKS + 1)), dpi=360)
    job_suffix, other_suffixes = ".tif", (".pdf",)
    takes_rgb = True

    def render(self, raster: Raster, settings: RunSettings, job: Path) -> None:
        space, dpi = settings.space, (raster.dpi, raster.dpi)
        if job.suffix.lower() == ".pdf":
            write_pdf(raster, space, job)
            return
        bands, size = _centred(raster)
        values = map(np.invert, bands) if space.is_rgb else bands
        write_ink_tiff(job, values, size, space, settings.recipe, dpi, None)

    def driver_settings(
        self, paper: PaperSection, open_queue: Callable[[], Queue]
    ) -> Mapping[str, str] | None:
        return paper.options or None

    def send(self, station: Station, job: Path, title: str, on_start: Callable[[], None]) -> Path:
        on_start()
        return job

    def examine(self, station: Station) -> Iterator[Diagnosis]:
        yield Diagnosis("printer", "Pages are written as TIFF and PDF files, for you to print.")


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
