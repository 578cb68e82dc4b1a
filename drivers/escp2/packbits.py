"""PackBits run-length coding. The count 0x80 has no agreed meaning: never written, never read."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from drivers.kernels import kernel

Bytes = NDArray[np.uint8]
Integers = NDArray[np.int64]

_LONGEST_RUN = 128
_SHORTEST_RUN = 3  # a pair is not worth ending a literal for
_COPY_BYTES = 64  # a copy of one size needs no branch; the next write covers its excess


def pack_rasters(
    rasters: Bytes, counts: Integers, starts: Integers, stops: Integers
) -> list[bytes]:
    """Compress `rasters[i, :counts[i], starts[i]:stops[i]]` for each i, each line on its own."""
    number, lines, width = rasters.shape
    boxes = np.column_stack([counts, starts, stops]).astype(np.int64).clip(0, [lines, width, width])
    out = np.empty(number * lines * (width + width // _LONGEST_RUN + 1) + _COPY_BYTES, np.uint8)
    padded = np.empty(_SHORTEST_RUN + width + _COPY_BYTES, np.int16)
    cuts, ends = np.empty(width + 2, np.int32), np.zeros(number + 1, np.int64)
    _pack(np.ascontiguousarray(rasters), number, lines, width, boxes, padded, cuts, out, ends)
    packed = out.data
    return [bytes(packed[start:end]) for start, end in pairwise(ends.tolist())]


def unpack_into(source: Bytes, out: Bytes) -> tuple[int, int, bool]:
    """Expand whole runs until `out` is full or `source` runs dry.

    Returns the bytes read, the bytes written, and whether it stopped at a bad run: a count of
    0x80, or one that would overfill `out`.
    """
    done = np.empty(2, np.int64)
    bad_run = _unpack(source, source.size, out, out.size, done)
    return int(done[0]), int(done[1]), bool(bad_run)


@kernel
def _pack(
    rasters: Bytes,
    number: int,
    lines: int,
    line_bytes: int,
    boxes: Integers,
    padded: NDArray[np.int16],
    cuts: NDArray[np.int32],
    out: Bytes,
    ends: Integers,
) -> None:
    """Compress the rasters with PackBits into `out`.

    Halftones defeat branch prediction, so each line is first cut into pieces without branches.
    """
    first = _SHORTEST_RUN  # where a line starts in `padded`

    def three_alike(at: int) -> bool:
        return bool((padded[at] == padded[at + 1]) & (padded[at] == padded[at + 2]))

    def cut_line(source: int, width: int) -> int:
        for index in range(first):  # values that no byte has
            padded[index] = padded[first + width + index] = -1 - index
        for index in range(width):
            padded[first + index] = rasters[source + index]
        for index in range(width):
            at = first + index
            cuts[index] = (padded[at] != padded[at - 1]) & (three_alike(at) | three_alike(index))
        cuts[0], pieces = first, 1
        for index in range(1, width):  # from marks to a list of places, in place
            marked = cuts[index]
            cuts[pieces] = first + index
            pieces += marked
        cuts[pieces] = first + width
        return pieces

    def write_piece(start: int, end: int, size: int) -> int:
        is_run = three_alike(start)
        while start < end:
            length = min(end - start, _LONGEST_RUN)
            out[size] = (1 - length) & 0xFF if is_run else length - 1
            stored = 1 if is_run else length
            for block in range(0, stored, _COPY_BYTES):
                for index in range(_COPY_BYTES):
                    out[size + 1 + block + index] = padded[start + block + index]
            size += 1 + stored
            start += length
        return size

    size = 0
    for raster in range(number):
        count, left, right = boxes[3 * raster], boxes[3 * raster + 1], boxes[3 * raster + 2]
        for line in range(count if left < right else 0):
            pieces = cut_line((raster * lines + line) * line_bytes + left, right - left)
            for piece in range(pieces):
                size = write_piece(int(cuts[piece]), int(cuts[piece + 1]), size)
        ends[raster + 1] = size


@kernel
def _unpack(source: Bytes, source_size: int, out: Bytes, out_size: int, done: Integers) -> int:
    read = written = bad_run = 0
    while written < out_size and read < source_size:
        count = int(np.int64(source[read]))  # numba keeps int() of a byte unsigned
        literal = count < 0x80
        length = count + 1 if literal else 257 - count
        if count == 0x80 or written + length > out_size:
            bad_run = 1
            break
        end = read + 1 + (length if literal else 1)
        if end > source_size:
            break
        if literal:
            for index in range(length):
                out[written + index] = source[read + 1 + index]
        else:
            repeated = source[read + 1]
            for index in range(length):
                out[written + index] = repeated
        read = end
        written += length
    done[0], done[1] = read, written
    return bad_run
