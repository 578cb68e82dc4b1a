"""A job's pages as strips of dot codes, so that memory does not grow with the page."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from drivers.escp2.errors import JobError
from drivers.escp2.printers import Printer
from drivers.escp2.reader import JobReader, PageEnd, Raster
from drivers.modes import Mode

STRIP_ROWS = 96


@dataclass(frozen=True, slots=True, eq=False)
class Strip:
    y: int  # from the paper's top edge
    rows: int  # STRIP_ROWS, but for a page's last
    dots: NDArray[np.uint8] | None  # rows x columns x heads, or None where no raster reached


@dataclass(frozen=True, slots=True, eq=False)
class DecodedPage:
    rows: int  # the paper's
    columns: int  # the printable ones
    mode: Mode
    strips: Iterator[Strip]  # from top to bottom; they are gone once the next page is drawn


def read_pages(
    chunks: Iterable[bytes], printer: Printer, *, one_bit_code: int = 1
) -> Iterator[DecodedPage]:
    """Decode a job into its pages. Where one head hits a position twice, the larger dot is kept."""
    reader = JobReader(printer)
    events = _events(chunks, reader)
    for first in events:
        assert reader.page is not None
        shape = printer.size_dots(reader.page)[1], printer.printable_columns(reader.page)
        strips = _strips(chain([first], events), printer, *shape, one_bit_code)
        yield DecodedPage(*shape, printer.mode, strips)
        for _ in strips:
            pass


def _events(chunks: Iterable[bytes], reader: JobReader) -> Iterator[Raster | PageEnd]:
    size, last = 0, None
    for chunk in chunks:
        size += len(chunk)
        for last in reader.events(chunk):
            yield last
    reader.finish()
    if isinstance(last, Raster):
        raise JobError.at(size, "it is cut off before the end of its page")


def _strips(
    events: Iterator[Raster | PageEnd], printer: Printer, rows: int, columns: int, one_bit_code: int
) -> Iterator[Strip]:
    wet: dict[int, NDArray[np.uint8]] = {}  # by first row
    # The paper only moves forward, so no later raster starts this far above an earlier one.
    reach = max(printer.head_offsets) + printer.pitch
    top = 0
    for event in events:
        while top < rows and (isinstance(event, PageEnd) or top + STRIP_ROWS + reach <= event.y):
            height, dots = min(STRIP_ROWS, rows - top), wet.pop(top, None)
            yield Strip(top, height, None if dots is None else dots[:height])
            top += STRIP_ROWS
        if isinstance(event, PageEnd):
            return
        codes = event.codes if event.bits == 2 else np.minimum(event.codes, one_bit_code)
        _paint(wet, event, codes, (STRIP_ROWS, columns, len(printer.mode.channels)))


def _paint(
    wet: dict[int, NDArray[np.uint8]],
    raster: Raster,
    codes: NDArray[np.uint8],
    strip_shape: tuple[int, ...],
) -> None:
    y = raster.y
    while len(codes):
        top = y - y % STRIP_ROWS
        if top not in wet:
            wet[top] = np.zeros(strip_shape, np.uint8)
        reached = wet[top][y - top :: raster.y_step, raster.x :: raster.x_step, raster.head]
        under = reached[: len(codes), : codes.shape[1]]
        np.maximum(under, codes[: len(under)], out=under)
        codes, y = codes[len(under) :], y + len(under) * raster.y_step
