"""Bands of dot codes to the bytes of a job."""

import struct
from collections.abc import Iterable, Iterator
from itertools import chain, count, cycle

import numpy as np

from drivers.escp2.errors import JobError
from drivers.escp2.framing import command, header, trailer
from drivers.escp2.packbits import Bytes, pack_rasters
from drivers.escp2.printers import Printer
from drivers.escp2.row_window import STRIP_ROWS, RowWindow
from drivers.escp2.weave import Pass, weave
from drivers.halftone.bands import LARGE_DOT, Dots
from drivers.pages import Page

_PACKBITS = 1
_EJECT = b"\x0c"


def encode_page(
    bands: Iterable[Dots],
    printer: Printer,
    page: Page,
    *,
    left_dots: int = 0,
    top_dots: int | None = None,
    paper_kind: str = "plain",
    bidirectional: bool | None = None,
    black: str | None = None,
) -> Iterator[bytes]:
    """Yield a whole one-page job, as `encode_pages` does."""
    return encode_pages(
        [bands],
        printer,
        page,
        left_dots=left_dots,
        top_dots=top_dots,
        paper_kind=paper_kind,
        bidirectional=bidirectional,
        black=black,
    )


def encode_pages(
    pages: Iterable[Iterable[Dots]],
    printer: Printer,
    page: Page,
    *,
    left_dots: int = 0,
    top_dots: int | None = None,
    paper_kind: str = "plain",
    bidirectional: bool | None = None,
    black: str | None = None,
) -> Iterator[bytes]:
    """Yield a whole job in the printer's dot mode. One bit prints any code but 0 as its one dot.

    On each page, the first band's corner is `left_dots` from the left margin and `top_dots` from
    the paper's top edge, or else at the top margin. Blank parts of bands may overhang the right
    and bottom margins; dots may not. The direction is the printer's usual one unless given.
    The head is switched to "photo" or "matte" `black` only if that is given, as it costs ink.
    The arguments are checked at once, and each band when its turn comes.
    """
    top = printer.top_margin_dots if top_dots is None else top_dots
    both_ways = printer.setup.bidirectional if bidirectional is None else bidirectional
    opening = header(printer, page, paper_kind, bidirectional=both_ways, black=black)
    if left_dots < 0 or top < printer.top_margin_dots:
        raise _outside(printer, page, f"A corner at x = {left_dots}, y = {top} is")
    strips = (_printable_strips(bands, printer, page, left_dots, top) for bands in pages)
    passes = (_passes(each, printer, left_dots, top - printer.top_margin_dots) for each in strips)
    return _job(opening, passes, trailer(printer, page))


def _job(opening: bytes, pages: Iterator[Iterator[bytes]], closing: bytes) -> Iterator[bytes]:
    pending = opening  # nothing goes out until the first dots have passed their checks
    for passes in pages:
        yield pending + next(passes, b"\n")  # a sheet with no dots needs it to be drawn in
        yield from passes
        pending = _EJECT
    yield pending + closing


def _printable_strips(
    bands: Iterable[Dots], printer: Printer, page: Page, left_dots: int, top_dots: int
) -> Iterator[Dots]:
    """Check the bands, trim them to the printable area and cut them into short strips."""
    columns = max(0, printer.printable_columns(page) - left_dots)
    bottom = printer.printable_rows(page).stop
    y, width = top_dots, None
    for band in bands:
        _check_band(band, len(printer.mode.channels), width, y)
        width = band.shape[1]
        rows = max(0, bottom - y)
        if band[rows:].any() or band[:, columns:].any():
            where = f"x = {left_dots} to {left_dots + width - 1}, y = {y} to {y + len(band) - 1}"
            raise _outside(printer, page, f"Some dots of the band at {where} are")
        inside = band[:rows, :columns]
        for start in range(0, len(inside) if inside.size else 0, STRIP_ROWS):
            yield np.ascontiguousarray(inside[start : start + STRIP_ROWS])
        y += len(band)


def _check_band(band: Dots, heads: int, width: int | None, y: int) -> None:
    if band.dtype != np.uint8 or band.ndim != 3 or band.shape[2] != heads:
        problem = f"is {band.dtype} {band.shape}, not uint8 rows x columns x {heads}"
    elif width not in (None, band.shape[1]):
        problem = f"is {band.shape[1]} dots wide, and those before it {width}"
    elif band.max(initial=0) > LARGE_DOT:
        problem = f"holds the value {band.max()}, and dot codes are 0 to {LARGE_DOT}"
    else:
        return
    raise JobError(f"The band at y = {y} {problem}.")


def _outside(printer: Printer, page: Page, subject: str) -> JobError:
    rows = printer.printable_rows(page)
    return JobError(
        f"{subject} outside the printable area of the {printer.title}: on this paper, x = 0 to "
        f"{printer.printable_columns(page) - 1} and y = {rows.start} to {rows.stop - 1}. "
        "Move the image, shrink it or use larger paper."
    )


def _passes(strips: Iterator[Dots], printer: Printer, left_dots: int, top: int) -> Iterator[bytes]:
    """Yield each pass that has dots, with the feed that leads to it."""
    first = next(strips, None)
    if first is None:
        return
    if printer.printer_weaves:
        lines, passes_of = STRIP_ROWS, _row_by_row
    else:
        lines, passes_of = printer.nozzles, _woven
    window = RowWindow(chain([first], strips), printer, lines, columns=first.shape[1], top=top)
    at = -printer.setup.overrun_rows  # where the paper is, from the top margin
    for y, rasters in passes_of(window, printer, left_dots):
        if any(rasters):
            yield b"".join([command("v", "I", y - at), *rasters])
            at = y


def _woven(window: RowWindow, printer: Printer, x: int) -> Iterator[tuple[int, list[bytes]]]:
    for each in weave(nozzles=printer.nozzles, pitch=printer.pitch, passes=printer.passes):
        if (heads := window.lines_of(each)) is None:
            return
        yield each.y, _rasters(heads, x + each.phase, printer)


def _row_by_row(window: RowWindow, printer: Printer, x: int) -> Iterator[tuple[int, list[bytes]]]:
    """Yield each row as a pass of its own. Packing them a strip at a time is only quicker."""
    for top in count(0, STRIP_ROWS):
        if (heads := window.lines_of(Pass(top, 0, STRIP_ROWS))) is None:
            return
        rasters = _rasters(heads.transpose(1, 0, 2).reshape(-1, 1, heads.shape[2]), x, printer)
        for row in range(STRIP_ROWS):
            yield top + row, rasters[row * len(heads) : (row + 1) * len(heads)]


def _rasters(rasters: Bytes, x: int, printer: Printer) -> list[bytes]:
    """Return the commands for rasters x lines x bytes, which belong to the heads in turn.

    Blank lines below and blank bytes beside are left out, and a blank raster gives nothing.
    """
    bits = printer.dot_mode.bits
    inked_lines, inked_bytes = rasters.max(axis=2) > 0, rasters.max(axis=1) > 0
    counts = (rasters.shape[1] - inked_lines[:, ::-1].argmax(axis=1)) * inked_lines.any(axis=1)
    starts = inked_bytes.argmax(axis=1)
    stops = rasters.shape[2] - inked_bytes[:, ::-1].argmax(axis=1)
    xs, widths = (x + starts * 8 // bits * printer.passes).tolist(), (stops - starts).tolist()
    packed = pack_rasters(rasters, counts, starts, stops)
    return [
        b"".join(
            [
                command("$", "I", left),
                struct.pack("<2sBBBHH", b"\x1bi", ink, _PACKBITS, bits, width, lines),
                data,
                b"\r",
            ]
        )
        if lines
        else b""
        for ink, left, width, lines, data in zip(
            cycle(printer.ink_codes), xs, widths, counts.tolist(), packed
        )
    ]
