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

STRIP_ROWS = 48

_STRIPS_A_BYTE = 4


@dataclass(frozen=True, slots=True, eq=False)
class Strip:
    y: int  # from the paper's top edge
    rows: int  # STRIP_ROWS, but for a page's last
    dots: NDArray[np.uint8] | None  # rows x columns x heads, or None where no raster reached


@dataclass(frozen=True, slots=True, eq=False)
class DecodedPage:
    rows: int  # the paper's
    columns: int  # the printable ones
    printer: Printer  # in the mode and dot sizes of this page
    strips: Iterator[Strip]  # from top to bottom; they are gone once the next page is drawn

    @property
    def mode(self) -> Mode:
        return self.printer.mode


def read_pages(
    chunks: Iterable[bytes], printer: Printer, *, one_bit_code: int = 1
) -> Iterator[DecodedPage]:
    """Decode a job into its pages. Where one head hits a position twice, the larger dot is kept."""
    reader = JobReader(printer)
    events = _events(chunks, reader)
    for first in events:
        assert reader.page is not None
        used = reader.printer
        shape = used.size_dots(reader.page)[1], used.printable_columns(reader.page)
        strips = _strips(chain([first], events), used, *shape, one_bit_code)
        yield DecodedPage(*shape, used, strips)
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
    # The head may span an inch of the page, so a byte holds the same position of four strips.
    wet: dict[int, NDArray[np.uint8]] = {}
    reached: set[int] = set()  # the numbers of the strips with a raster
    shape = STRIP_ROWS, columns, len(printer.mode.channels)
    # The paper only moves forward, so no later raster starts this far above an earlier one.
    reach = max(printer.head_offsets) + printer.pitch
    top = 0
    for event in events:
        while top < rows and (isinstance(event, PageEnd) or top + STRIP_ROWS + reach <= event.y):
            height, dots = min(STRIP_ROWS, rows - top), None
            group, place = divmod(top // STRIP_ROWS, _STRIPS_A_BYTE)
            if top // STRIP_ROWS in reached:
                dots = wet[group][:height] >> np.uint8(2 * place)
                dots &= np.uint8(3)
            wet.pop(group - 1, None)
            yield Strip(top, height, dots)
            top += STRIP_ROWS
        if isinstance(event, PageEnd):
            return
        codes = event.codes if event.bits == 2 else np.minimum(event.codes, one_bit_code)
        reached.update(_paint(wet, event, codes, shape))


def _paint(
    wet: dict[int, NDArray[np.uint8]],
    raster: Raster,
    codes: NDArray[np.uint8],
    strip_shape: tuple[int, ...],
) -> Iterator[int]:
    """Lay the codes, and yield the number of each strip that they reach."""
    y = raster.y
    while len(codes):
        number, row = divmod(y, STRIP_ROWS)
        group, place = divmod(number, _STRIPS_A_BYTE)
        if group not in wet:
            wet[group] = np.zeros(strip_shape, np.uint8)
        lines = wet[group][row :: raster.y_step, raster.x :: raster.x_step, raster.head]
        under = lines[: len(codes), : codes.shape[1]]
        old = under.copy()
        new = old & (0xFF ^ 3 << 2 * place) | codes[: len(under)] << 2 * place
        under[:] = np.maximum(old, new, out=new)
        codes, y = codes[len(under) :], y + len(under) * raster.y_step
        yield number
