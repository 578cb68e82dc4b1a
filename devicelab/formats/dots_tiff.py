"""Dot codes are written as a TIFF, with an image for each page and a channel for each head."""

import json
import zlib
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

import tifffile

from devicelab.core.files import atomic_write
from devicelab.formats.ink_tiff import DOTS_KEY, FORMAT_VERSION
from drivers.escp2.strips import STRIP_ROWS, DecodedPage


def write_dots_tiff(path: Path, pages: Iterable[DecodedPage], *, big: bool = False) -> None:
    """If `pages` raises, `path` is left as it was. A file of 4 GB or more must be `big`."""
    with atomic_write(path) as file, tifffile.TiffWriter(file, bigtiff=big) as tiff:
        for page in pages:
            heads = len(page.mode.channels)
            tiff.write(
                _compressed_strips(page),
                shape=(page.rows, page.columns, heads) if heads > 1 else (page.rows, page.columns),
                dtype="uint8",
                rowsperstrip=STRIP_ROWS,
                photometric="minisblack",
                planarconfig="contig" if heads > 1 else None,
                compression="zlib",
                resolution=(page.mode.across_dpi, page.mode.dpi),
                resolutionunit="inch",
                description=json.dumps({DOTS_KEY: FORMAT_VERSION, "heads": page.mode.channels}),
                software="devicelab",
                metadata=None,  # or tifffile.imread would give the first page alone
            )


def _compressed_strips(page: DecodedPage) -> Iterator[bytes]:
    for strip in page.strips:
        if strip.dots is None:
            yield _blank(strip.rows * page.columns * len(page.mode.channels))
        else:
            yield zlib.compress(strip.dots.data, 1)


@cache
def _blank(size: int) -> bytes:
    return zlib.compress(bytes(size))
