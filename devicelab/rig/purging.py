"""Flushing one channel, so that a new bottle's ink reaches the nozzles."""

import numpy as np

from devicelab.lab.facts import Purged
from devicelab.lab.records import RunSettings
from devicelab.plans.plan import legal_inks
from devicelab.rig.catalogue import printer_of
from devicelab.rig.printer import Raster
from devicelab.rig.station import Station
from drivers.pages import PAGES
from targets.render import FULL_INK

_MARGIN_INCHES = 0.75
_BAND_ROWS = 128


def purge(station: Station, settings: RunSettings, head: int, pages: int) -> None:
    """Print pages of the ink alone, as heavily as the paper takes it."""
    log, ink = station.log, station.rig.printer.inks[head]
    printer = printer_of(settings.recipe, station.rig)
    job = log.lab.output_path(f"jobs/purge-{ink}{printer.job_suffix}")
    printer.render(_flood(settings, head), settings, job)
    for page in range(1, pages + 1):
        written = printer.send(station, job, f"page {page} of {pages} to flush {ink}", lambda: None)
        station.journal.add_fact(Purged(head=head, ink=ink, paper=settings.recipe.paper))
        if written:
            log.say(f"Send {written} to the printer unchanged.")
    if written != job:
        job.unlink()


def _flood(settings: RunSettings, head: int) -> Raster:
    page, dpi = PAGES[settings.page], settings.mode.dpi
    margin = round(_MARGIN_INCHES * dpi)
    columns, rows = (dots - 2 * margin for dots in page.size_dots(dpi))
    band, bands = (
        np.zeros((_BAND_ROWS, columns, len(settings.space)), np.uint16),
        rows // _BAND_ROWS,
    )
    band[..., head] = round(legal_inks(settings).solids[head] * FULL_INK)
    return Raster([band] * bands, (bands * _BAND_ROWS, columns), dpi, page, (margin, margin))
