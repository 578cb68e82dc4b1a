"""PackBits run-length coding. The count 0x80 has no agreed meaning: never written, never read."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]

_LONGEST_RUN = 128


def pack_lines(lines: Bytes) -> bytes:
    """Compress each line of a lines x bytes array on its own."""
    count, width = lines.shape
    out = np.empty(count * (width + width // _LONGEST_RUN + 1), np.uint8)
    return out[: _pack(np.ascontiguousarray(lines), out)].tobytes()


@njit(cache=True, nogil=True)  # type: ignore[untyped-decorator]
def _pack(lines: Bytes, out: Bytes) -> int:
    width = lines.shape[1]
    size = 0
    for row in range(lines.shape[0]):
        line = lines[row]
        start = 0
        while start < width:
            limit = start + _LONGEST_RUN if start + _LONGEST_RUN < width else width
            end = start + 1
            while end < limit and line[end] == line[start]:
                end += 1
            if end - start >= 3:
                out[size] = 257 - (end - start)
                out[size + 1] = line[start]
                size += 2
            else:
                # A pair is not worth ending a literal for, so look for three alike.
                while end < limit and (
                    end + 2 >= width
                    or (line[end] ^ line[end + 1]) | (line[end] ^ line[end + 2]) != 0
                ):
                    end += 1
                out[size] = end - start - 1
                for index in range(end - start):
                    out[size + 1 + index] = line[start + index]
                size += 1 + end - start
            start = end
    return size


@njit(cache=True, nogil=True)  # type: ignore[untyped-decorator]
def unpack_into(source: Bytes, out: Bytes) -> tuple[int, int, bool]:
    """Expand whole runs until `out` is full or `source` runs dry.

    Returns the bytes read, the bytes written, and whether it stopped at a bad run: a count of
    0x80, or one that would overfill `out`.
    """
    read = written = 0
    while written < out.size and read < source.size:
        count = int(np.int64(source[read]))  # numba keeps int() of a byte unsigned
        literal = count < 0x80
        length = count + 1 if literal else 257 - count
        if count == 0x80 or written + length > out.size:
            return read, written, True
        end = read + 1 + (length if literal else 1)
        if end > source.size:
            break
        if literal:
            for index in range(length):
                out[written + index] = source[read + 1 + index]
        else:
            for index in range(length):
                out[written + index] = source[read + 1]
        read = end
        written += length
    return read, written, False
