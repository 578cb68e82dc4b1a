"""Flushing one channel, so that a new bottle's ink, or the other black, reaches the nozzles."""

import numpy as np

from devicelab.core.advice import option
from devicelab.core.errors import DevicelabError
from devicelab.lab.facts import BlackLoaded, Purged
from devicelab.lab.records import RunSettings
from devicelab.plans.plan import legal_inks
from devicelab.rig.catalogue import printer_of
from devicelab.rig.printer import Raster
from devicelab.rig.printers.escp2 import Escp2Printer
from devicelab.rig.station import Station
from drivers.pages import PAGES
from targets.render import FULL_INK

_MARGIN_INCHES = 0.75
_BAND_ROWS = 128


def purge(station: Station, settings: RunSettings, head: int, pages: int) -> None:
    """Print pages of the ink alone, as heavily as the paper takes it."""
    if settings.space.is_rgb:
        raise DevicelabError("A driver prints no ink alone. Flush it from the printer's own panel.")
    log, ink = station.log, settings.space.labels[head]
    printer = printer_of(settings.recipe, station.rig)
    job = log.lab.output_path(f"jobs/purge-{ink}{printer.job_suffix}")
    printer.render(_flood(settings, head), settings, job)
    black = settings.recipe.black
    named = f"the {black} black" if black and ink == "K" else ink  # the paper has chosen which
    for page in range(1, pages + 1):
        title = f"page {page} of {pages} to flush {named}"
        written = printer.send(station, job, title, lambda: None)
        station.journal.add_fact(Purged(head=head, ink=ink, paper=settings.recipe.paper))
        if written:
            log.say(f"Send {written} to the printer unchanged.")
    if written != job:
        job.unlink()


def switch_black(station: Station, settings: RunSettings, *, is_done: bool) -> str:
    """Have the head take the paper's black, or record that it has, and say what was done."""
    printer, black = printer_of(settings.recipe, station.rig), settings.recipe.black
    if not (isinstance(printer, Escp2Printer) and printer.shares_black_head and black):
        raise DevicelabError("This printer has no head that takes two blacks, so none to switch.")
    written = None
    if not is_done:
        if not printer.described.switches_black:
            raise DevicelabError(
                f"A job cannot switch the {printer.described.title}. Switch it to {black} black at "
                f"the printer, and then add {option('done')}."
            )
        job = station.log.lab.output_path(f"jobs/switch-to-{black}{printer.job_suffix}")
        printer.render(_flood(settings, 0, most_bands=1), settings, job, switch_to=black)
        written = printer.transmit(station, job, f"the switch to {black} black", lambda: None)
    station.journal.add_fact(fact := BlackLoaded(black=black))
    return (
        f"Send {written} to the printer unchanged, before any other job." if written else str(fact)
    )


def _flood(settings: RunSettings, head: int, most_bands: int | None = None) -> Raster:
    page, dpi = PAGES[settings.page], settings.mode.dpi
    margin = round(_MARGIN_INCHES * dpi)
    columns, rows = (dots - 2 * margin for dots in page.size_dots(dpi))
    band = np.zeros((_BAND_ROWS, columns, len(settings.space)), np.uint16)
    bands = most_bands or rows // _BAND_ROWS
    band[..., head] = round(legal_inks(settings).solids[head] * FULL_INK)
    return Raster([band] * bands, (bands * _BAND_ROWS, columns), dpi, page, (margin, margin))
