"""Dot codes are written as a TIFF, with an image for each page and a channel for each head."""

import json
import zlib
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

import tifffile

from devicelab.core.files import atomic_write
from devicelab.formats.ink_tiff import DOTS_KEY, FORMAT_VERSION
from drivers.escp2.printers import DPI, HEADS
from drivers.escp2.strips import STRIP_ROWS, DecodedPage


def write_dots_tiff(path: Path, pages: Iterable[DecodedPage], *, big: bool = False) -> None:
    """If `pages` raises, `path` is left as it was. A file of 4 GB or more must be `big`."""
    description = json.dumps({DOTS_KEY: FORMAT_VERSION, "heads": list(HEADS)})
    with atomic_write(path) as file, tifffile.TiffWriter(file, bigtiff=big) as tiff:
        for page in pages:
            tiff.write(
                _compressed_strips(page),
                shape=(page.rows, page.columns, len(HEADS)),
                dtype="uint8",
                rowsperstrip=STRIP_ROWS,
                photometric="minisblack",
                planarconfig="contig",
                compression="zlib",
                resolution=(DPI, DPI),
                resolutionunit="inch",
                description=description,
                software="devicelab",
                metadata=None,  # or tifffile.imread would give the first page alone
            )


def _compressed_strips(page: DecodedPage) -> Iterator[bytes]:
    for strip in page.strips:
        if strip.dots is None:
            yield _blank(strip.rows * page.columns * len(HEADS))
        else:
            yield zlib.compress(strip.dots.data, 1)


@cache
def _blank(size: int) -> bytes:
    return zlib.compress(bytes(size))
