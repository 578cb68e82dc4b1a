"""Where a JPEG's data ends before its end marker, libjpeg makes up the rest in silence."""

import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import takewhile
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO

_SCAN, _END = b"\xff\xda", b"\xff\xd9"
_MARKER = re.compile(rb"\xff[^\x00\xd0-\xd7\xff]")  # but for restarts, which belong to the data
_LONGEST_SCAN_HEADER_BYTES = 16  # with its marker and four channels (ITU-T T.81, B.2.3)
_READ_AHEAD = bytes(8)  # libjpeg fills its bit buffer from past the last pixel's data.
_COEFFICIENTS = 64
_PIECE_BYTES = 1 << 20


@contextmanager
def checked_jpeg(
    path: Path, data_start: int, channels: int, *, is_progressive: bool
) -> Iterator[Path]:
    """Give a file that fails to decode if the data of this picture ends early.

    A picture of one scan is copied up to the first marker in its data, so that the decoder runs
    out. One of several scans needs its markers, so its scans are counted instead.
    """
    with path.open("rb") as file:
        file.seek(data_start - _LONGEST_SCAN_HEADER_BYTES)
        before = file.read(_LONGEST_SCAN_HEADER_BYTES)
        first, markers = before[before.rindex(_SCAN) :], _markers(file, data_start)
        if is_progressive or first[4] < channels:
            heads = takewhile(lambda head: head[:2] != _END, (head for _, head in markers))
            scans = [first, *(head for head in heads if head[:2] == _SCAN)]
            if sum(map(_coefficients_finished, scans)) < _COEFFICIENTS * channels:
                raise ValueError("it is cut off")
            end = None
        else:
            end = next((place for place, _ in markers), None)
    if end is None:
        yield path
        return
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:  # Windows keeps an open file.
        copy = shutil.copyfile(path, Path(folder, "picture.jpg"))
        with copy.open("r+b") as file:
            file.truncate(file.seek(end))
            file.write(_READ_AHEAD)
        yield copy


def _markers(file: IO[bytes], start: int) -> Iterator[tuple[int, bytes]]:
    """Give the place and the first bytes of each marker from `start` on."""
    while file.seek(start) and (piece := file.read(_PIECE_BYTES + _LONGEST_SCAN_HEADER_BYTES)):
        for at in map(re.Match.start, _MARKER.finditer(piece, 0, _PIECE_BYTES + 1)):
            yield start + at, piece[at : at + _LONGEST_SCAN_HEADER_BYTES]
        start += _PIECE_BYTES


def _coefficients_finished(scan: bytes) -> int:
    """Count the coefficients that get their last bit from this scan."""
    channels = scan[4]
    first, last, bit_positions = scan[5 + 2 * channels : 8 + 2 * channels]
    return 0 if bit_positions & 0x0F else channels * (last - first + 1)
