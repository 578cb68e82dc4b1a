"""Bands of dot codes to the bytes of a job."""

import struct
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np
from numba import njit
from numpy.typing import NDArray

from drivers.escp2.errors import JobError
from drivers.escp2.framing import command, header, trailer
from drivers.escp2.packbits import Bytes, pack_lines
from drivers.escp2.printers import HEADS, Page, Printer
from drivers.escp2.weave import Pass, weave

Dots = NDArray[np.uint8]  # rows x columns x heads; 0 none, 1 small, 2 medium, 3 large

_INK_CODES = (0x00, 0x02, 0x01, 0x04, 0x12, 0x11)  # in the order of HEADS
_HEAD_COUNT = len(HEADS)
_PACKBITS = 1
_BITS_A_DOT = 2
_DOTS_A_BYTE = 4
_LARGE_DOT = 3
_STRIP_ROWS = 64
_EJECT = b"\x0c"


def encode_page(
    bands: Iterable[Dots],
    printer: Printer,
    page: Page,
    *,
    left_dots: int = 0,
    top_dots: int = 0,
    paper_kind: str = "plain",
) -> Iterator[bytes]:
    """Yield a whole one-page job.

    The first band's corner is `left_dots` from the left margin and `top_dots` from the paper's
    top edge. Blank parts of bands may overhang the right and bottom margins; dots may not.
    The arguments are checked at once, and each band when its turn comes.
    """
    opening = header(printer, page, paper_kind)
    if left_dots < 0 or top_dots < printer.top_margin_dots:
        raise _outside(printer, page, f"A corner at x = {left_dots}, y = {top_dots} is")
    strips = _printable_strips(bands, printer, page, left_dots, top_dots)
    passes = _passes(strips, printer, left_dots, top_dots - printer.top_margin_dots)
    return _job(opening, passes, trailer(printer))


def _job(opening: bytes, passes: Iterator[bytes], closing: bytes) -> Iterator[bytes]:
    # Nothing goes out until the first dots have passed their checks. A sheet with no dots
    # needs a line feed to be drawn in.
    yield opening + next(passes, b"\n")
    yield from passes
    yield _EJECT + closing


def _printable_strips(
    bands: Iterable[Dots], printer: Printer, page: Page, left_dots: int, top_dots: int
) -> Iterator[Dots]:
    """Check the bands, trim them to the printable area and cut them into short strips."""
    columns = max(0, printer.printable_columns(page) - left_dots)
    bottom = printer.printable_rows(page).stop
    y, width = top_dots, None
    for band in bands:
        _check_band(band, width, y)
        width = band.shape[1]
        rows = max(0, bottom - y)
        if band[rows:].any() or band[:, columns:].any():
            where = f"x = {left_dots} to {left_dots + width - 1}, y = {y} to {y + len(band) - 1}"
            raise _outside(printer, page, f"Some dots of the band at {where} are")
        inside = band[:rows, :columns]
        for start in range(0, len(inside) if inside.size else 0, _STRIP_ROWS):
            yield np.ascontiguousarray(inside[start : start + _STRIP_ROWS])
        y += len(band)


def _check_band(band: Dots, width: int | None, y: int) -> None:
    if band.dtype != np.uint8 or band.ndim != 3 or band.shape[2] != len(HEADS):
        problem = f"is {band.dtype} {band.shape}, not uint8 rows x columns x {len(HEADS)}"
    elif width not in (None, band.shape[1]):
        problem = f"is {band.shape[1]} dots wide, and those before it {width}"
    elif band.max(initial=0) > _LARGE_DOT:
        problem = f"holds the value {band.max()}, and dot codes are 0 to {_LARGE_DOT}"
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
    window = _RowWindow(chain([first], strips), printer, columns=first.shape[1], top=top)
    fed = 0
    for each in weave(nozzles=printer.nozzles, pitch=printer.pitch, passes=printer.passes):
        heads = window.lines_of(each)
        if heads is None:
            return
        rasters = b"".join(
            _raster(code, lines, left_dots + each.phase, printer.passes)
            for code, lines in zip(_INK_CODES, heads, strict=True)
        )
        if rasters:
            yield command("v", "I", each.y - fed) + rasters
            fed = each.y


def _raster(ink_code: int, lines: Bytes, x: int, x_step: int) -> bytes:
    """One ink of one pass, without the blank lines below it and blank bytes beside it."""
    inked_lines = np.flatnonzero(lines.max(axis=1))
    if inked_lines.size == 0:
        return b""
    inked_bytes = np.flatnonzero(lines.max(axis=0))
    first, last = int(inked_bytes[0]), int(inked_bytes[-1])
    lines = lines[: inked_lines[-1] + 1, first : last + 1]
    count, width = lines.shape
    return (
        command("$", "I", x + first * _DOTS_A_BYTE * x_step)
        + struct.pack("<2sBBBHH", b"\x1bi", ink_code, _PACKBITS, _BITS_A_DOT, width, count)
        + pack_lines(lines)
        + b"\r"
    )


class _RowWindow:
    """The rows that the head can still reach, packed as they will be sent, in a ring."""

    def __init__(self, strips: Iterator[Dots], printer: Printer, *, columns: int, top: int) -> None:
        self._strips = strips
        self._pitch = printer.pitch
        self._end = top  # the first row that has not arrived; the ring starts out blank
        self._capacity = printer.nozzles * printer.pitch + _STRIP_ROWS
        line_bytes = -(-columns // (printer.passes * _DOTS_A_BYTE))
        self._ring = np.zeros((printer.passes, len(HEADS), self._capacity, line_bytes), np.uint8)

    def lines_of(self, head_pass: Pass) -> Bytes | None:
        """The pass's heads x lines x bytes, or None if it starts below the last row."""
        rows = head_pass.y + self._pitch * np.arange(head_pass.lines)
        while self._end <= rows[-1] and (strip := next(self._strips, None)) is not None:
            _pack_dots(strip.reshape(len(strip), -1), self._ring, self._end)
            self._end += len(strip)
        rows = rows[rows < self._end]
        if rows.size == 0:
            return None
        lines: Bytes = self._ring[head_pass.phase].take(rows % self._capacity, axis=1)
        return lines


@njit(cache=True, nogil=True)  # type: ignore[untyped-decorator]
def _pack_dots(strip: Bytes, ring: Bytes, first_row: int) -> None:
    """Deal rows x (columns * heads) codes into phases x heads x rows x bytes, four to a byte."""
    phases, _, capacity, line_bytes = ring.shape
    step = phases * _HEAD_COUNT  # between two dots that share a byte
    padded = np.zeros(line_bytes * _DOTS_A_BYTE * step, np.uint8)
    merged = np.zeros(padded.size, np.uint8)
    second, third, fourth = padded[step:], padded[2 * step :], padded[3 * step :]
    for row in range(strip.shape[0]):
        for index in range(strip.shape[1]):
            padded[index] = strip[row, index]
        # Merging at every position wastes three in four, but runs as vector code.
        for index in range(fourth.size):
            merged[index] = (
                padded[index] << 6 | second[index] << 4 | third[index] << 2 | fourth[index]
            )
        for lane in range(step):
            line = ring[lane // _HEAD_COUNT, lane % _HEAD_COUNT, (first_row + row) % capacity]
            for index in range(line_bytes):
                line[index] = merged[index * _DOTS_A_BYTE * step + lane]
