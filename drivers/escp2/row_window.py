"""The rows that the head can still reach, packed as they will be sent."""

from collections.abc import Iterator

import numpy as np

from drivers.escp2.packbits import Bytes
from drivers.escp2.printers import Printer
from drivers.escp2.weave import Pass
from drivers.kernels import kernel

STRIP_ROWS = 64


class RowWindow:
    """A ring of rows, filled from strips of at most STRIP_ROWS x columns x heads dot codes.

    A pass has at most `lines`. `top` is the first strip's row, counted from the top margin.
    """

    def __init__(
        self, strips: Iterator[Bytes], printer: Printer, lines: int, *, columns: int, top: int
    ) -> None:
        self._strips = strips
        heads = len(printer.mode.channels)
        self._bits = printer.dot_mode.bits
        self._top = self._end = top  # the end is the first row that has not arrived
        # A head that lands high is sent each row that much later.
        offsets = np.array(printer.head_offsets)[:, None]
        self._reach = printer.pitch * np.arange(lines) - offsets  # heads x lines
        self._capacity = lines * printer.pitch + int(offsets.max()) + STRIP_ROWS
        line_bytes = -(-columns * self._bits // (8 * printer.passes))
        # One more row stays blank, for nozzles above or below the image.
        self._ring = np.zeros((printer.passes, heads, self._capacity + 1, line_bytes), np.uint8)
        self._heads = np.arange(heads)[:, None]
        self._padded = np.zeros((line_bytes + 1) * 8 * printer.passes * heads, np.uint8)
        self._merged = np.zeros_like(self._padded)

    def lines_of(self, head_pass: Pass) -> Bytes | None:
        """The pass's heads x lines x bytes, or None if it starts below the last row."""
        rows = head_pass.y + self._reach[:, : head_pass.lines]
        lowest = rows.max()
        while self._end <= lowest and (strip := next(self._strips, None)) is not None:
            self._add(strip)
        if rows.min() >= self._end:
            return None
        slots = np.where((rows >= self._top) & (rows < self._end), rows % self._capacity, -1)
        lines: Bytes = self._ring[head_pass.phase, self._heads, slots]
        return lines

    def _add(self, strip: Bytes) -> None:
        phases, heads, _, line_bytes = self._ring.shape
        shape = (len(strip), strip[0].size, phases * heads, self._capacity, line_bytes)
        _pack_dots(strip, *shape, self._bits, self._end, self._padded, self._merged, self._ring)
        self._end += len(strip)


@kernel
def _pack_dots(
    strip: Bytes,
    rows: int,
    row_size: int,
    lanes: int,
    capacity: int,
    line_bytes: int,
    bits: int,
    first_row: int,
    padded: Bytes,
    merged: Bytes,
    ring: Bytes,
) -> None:
    """Deal each row's codes into its lanes, one for each phase and head, `bits` to a dot."""
    stride = lanes * (4 if bits == 2 else 8)  # between the first dots of a lane's bytes
    for row in range(rows):
        for index in range(row_size):
            code = strip[row * row_size + index]
            padded[index] = code if bits == 2 else min(code, np.uint8(1))
        # Merging four dots at every position wastes three in four, but runs as vector code.
        for index in range(line_bytes * stride):
            a, b = padded[index], padded[index + lanes]
            c, d = padded[index + 2 * lanes], padded[index + 3 * lanes]
            if bits == 2:
                merged[index] = a << 6 | b << 4 | c << 2 | d
            else:
                merged[index] = a << 3 | b << 2 | c << 1 | d
        for lane in range(lanes):
            line = (lane * (capacity + 1) + (first_row + row) % capacity) * line_bytes
            for index in range(line_bytes):
                at = index * stride + lane
                if bits == 2:
                    ring[line + index] = merged[at]
                else:
                    ring[line + index] = merged[at] << 4 | merged[at + 4 * lanes]
