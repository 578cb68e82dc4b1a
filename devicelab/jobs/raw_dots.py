"""Dots that come ready made: checked, and never changed."""

from collections.abc import Iterable, Iterator

import numpy as np

from devicelab.core.advice import option
from devicelab.core.errors import DevicelabError
from devicelab.formats.ink_images import Block
from drivers.escp2.printers import Printer
from drivers.halftone.bands import Dots
from drivers.halftone.limits import FloodGauge, InkLimits


def checked_codes(bands: Iterable[Block], name: str, printer: Printer) -> Iterator[Dots]:
    highest = 2**printer.dot_mode.bits - 1
    y = 0
    for band in bands:
        if band.max() > highest:
            row, x, head = np.argwhere(band > highest)[0].tolist()
            why = ", as it has one dot size" if highest == 1 else ""
            has_more = highest == 1 and printer.experimental_dot_mode is not None
            raise DevicelabError(
                f"{name} has the value {band[row, x, head]} at x = {x}, y = {y + row} for head "
                f"{printer.mode.channels[head]}, and at {printer.mode.name} the {printer.title} "
                f"takes dot codes from 0 to {highest}{why}. To halftone an image, leave out "
                f"{option('dots')}."
                + (f" For codes up to 3, there is {option('variable_dots')}." if has_more else "")
            )
        y += len(band)
        yield band.astype(np.uint8, copy=False)


def unflooded(
    bands: Iterable[Dots], name: str, columns: int, printer: Printer, limits: InkLimits
) -> Iterator[Dots]:
    gauge = FloodGauge(columns, printer.dot_volumes, limits, printer.mode)
    for band in bands:
        if flood := gauge.first_flood(band):
            whose = (
                "all inks" if flood.head is None else f"head {printer.mode.channels[flood.head]}"
            )
            raise DevicelabError(
                f"{name} would flood the paper: near x = {flood.x}, y = {flood.y} the dots of "
                f"{whose} pass the ink limit of {100 * flood.limit:g} %. Use less ink, raise the "
                f"limit, or add {option('flood')} to send them anyway."
            )
        yield band


def below_top_margin(bands: Iterable[Dots], name: str, printer: Printer) -> Iterator[Dots]:
    """Drop the top margin of a decoded page, whose rows count from the paper's edge."""
    rows = printer.top_margin_dots
    for band in bands:
        if band[:rows].any():
            raise DevicelabError(
                f"{name} has dots in its first {printer.top_margin_dots} rows, where the "
                f"{printer.title} cannot print. Name the printer that it was decoded for."
            )
        yield band[rows:]
        rows = max(0, rows - len(band))
