"""Flushing one channel, so that a new bottle's ink reaches the nozzles."""

from collections.abc import Iterator

import numpy as np

from devicelab.lab.recipes import printer_of
from devicelab.lab.records import Settings
from devicelab.lab.rig import Rig
from devicelab.lab.supplies import PURGED
from devicelab.run.plans.plan import legal_inks
from devicelab.run.printing.recipes import halftoning
from devicelab.run.printing.sending import ready_printer
from devicelab.run.work import Station
from drivers.escp2.printers import DPI, PAGES
from drivers.escp2.writer import encode_page
from drivers.transports.file import FileTransport
from targets.render import FULL_INK

_MARGIN_DOTS = 3 * DPI // 4
_BAND_ROWS = 128


def purge(station: Station, settings: Settings, head: int, pages: int) -> None:
    """Print pages of the ink alone, as heavily as the paper takes it."""
    ink = station.rig.printer.inks[head]
    job = list(_flood(settings, station.rig, head))

    for page in range(1, pages + 1):
        station.watcher.say(f"Flushing {ink}: page {page} of {pages}.")
        with ready_printer(station) as printer:
            printer.send(f"purge-{ink}", job)
        station.journal.add_fact(PURGED, head=head, ink=ink, paper=settings.recipe.paper)
        if isinstance(printer, FileTransport):
            station.watcher.say(f"Send {printer.written[-1]} to the printer unchanged.")


def _flood(settings: Settings, rig: Rig, head: int) -> Iterator[bytes]:
    recipe, page = settings.recipe, PAGES[settings.page]
    printer, inks = printer_of(recipe, rig), len(settings.space)
    columns, rows = (dots - 2 * _MARGIN_DOTS for dots in (page.width_dots, page.length_dots))
    levels = np.zeros((_BAND_ROWS, columns, inks), np.uint16)
    levels[..., head] = round(legal_inks(settings).solids[head] * FULL_INK)
    band = halftoning(recipe, rig, columns, inks, seed=0)(levels)  # nobody measures its seams
    return encode_page(
        (band for _ in range(rows // _BAND_ROWS)),
        printer,
        page,
        left_dots=_MARGIN_DOTS - printer.left_margin_dots,
        top_dots=_MARGIN_DOTS,
        paper_kind=settings.paper_kind,
        bidirectional=recipe.bidirectional,
    )
