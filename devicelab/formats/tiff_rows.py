"""The pixels of one TIFF image from the top down, with no more than a strip in memory."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import chain
from math import prod

import numpy as np
from tifffile import COMPRESSION, PLANARCONFIG, TiffPage

from devicelab.core.errors import DevicelabError
from devicelab.formats.ink_images import Block, Layer, band_rows

MAX_STRIP_BYTES = 300_000_000  # of those that must be expanded at one time


@contextmanager
def reading_tiff(name: str) -> Iterator[None]:
    """A damaged file can make the parser or a codec raise nearly anything."""
    try:
        yield
    except DevicelabError:
        raise
    except OSError as error:
        raise DevicelabError(
            f"Cannot read {name}: {error.strerror or error}. Name a TIFF file."
        ) from error
    except Exception as error:
        raise DevicelabError(
            f"Cannot read {name} as a TIFF: {error}. If it is one, save or copy it again."
        ) from error


def layers_of(page: TiffPage, name: str) -> tuple[Layer, ...]:
    planar = page.planarconfig == PLANARCONFIG.SEPARATE
    planes, channels = (page.samplesperpixel, 1) if planar else (1, page.samplesperpixel)
    down, across = _grid(page)
    segments = list(zip(page.dataoffsets, page.databytecounts, strict=True))
    if not all(isinstance(each, int) for each in (down, across, *page.shape, *chain(*segments))):
        raise ValueError("its sizes are not whole numbers")
    size = page.parent.filehandle.size
    if len(segments) != planes * down * across or not all(
        offset and count and offset + count <= size for offset, count in segments
    ):
        raise DevicelabError(f"{name} is cut off or lacks some pixels. Save or copy it again.")
    largest = 2**page.bitspersample - 1
    stored_plainly = page.compression == COMPRESSION.NONE and page.predictor == page.fillorder == 1
    read = _plain_rows if stored_plainly and largest > 1 and not page.is_tiled else _decoded_rows
    held = prod(page.chunks) * across * planes * (2 if largest > 255 else 1)
    if read is _decoded_rows and held > MAX_STRIP_BYTES:
        raise DevicelabError(
            f"{name} is stored in pieces of {held:,} bytes, and the limit is {MAX_STRIP_BYTES:,}. "
            "Save it with fewer rows a strip, or uncompressed."
        )
    return tuple(
        Layer(channels, largest, partial(read, page, name, plane, channels))
        for plane in range(planes)
    )


def _grid(page: TiffPage) -> tuple[int, int]:
    """How many strips or tiles make one plane, down and across."""
    if page.is_tiled:
        return -(-page.imagelength // page.tilelength), -(-page.imagewidth // page.tilewidth)
    return -(-page.imagelength // page.rowsperstrip), 1


def _plain_rows(page: TiffPage, name: str, plane: int, channels: int) -> Iterator[Block]:
    file, strips = page.parent.filehandle, _grid(page)[0]
    stored = np.dtype(f"{page.parent.byteorder}u{page.bitspersample // 8}")
    row_bytes = page.imagewidth * channels * stored.itemsize
    height = band_rows(page.imagewidth)
    for strip in range(strips):
        index = plane * strips + strip
        rows = min(page.rowsperstrip, page.imagelength - strip * page.rowsperstrip)
        for row in range(0, rows, height):
            block = np.empty((min(height, rows - row), page.imagewidth, channels), stored)
            with reading_tiff(name):
                file.seek(page.dataoffsets[index] + row * row_bytes)
                filled = file.readinto(block.data)  # type: ignore[arg-type]
                if filled < block.nbytes or page.databytecounts[index] < rows * row_bytes:
                    raise ValueError(f"strip {index} is too short")
            yield block.astype(stored.newbyteorder("="), copy=False)


def _decoded_rows(page: TiffPage, name: str, plane: int, channels: int) -> Iterator[Block]:
    down, across = _grid(page)
    height = page.tilelength if page.is_tiled else page.rowsperstrip
    for line in range(down):
        first = (plane * down + line) * across
        rows = min(height, page.imagelength - line * height)
        with reading_tiff(name):
            pieces = [_segment(page, index)[:rows] for index in range(first, first + across)]
            block = pieces[0] if across == 1 else np.concatenate(pieces, axis=1)
            block = block[:, : page.imagewidth]
            if block.shape != (rows, page.imagewidth, channels):
                raise ValueError(f"piece {first} has the wrong size")
        yield block.view(np.uint8) if block.dtype == bool else block


def _segment(page: TiffPage, index: int) -> Block:
    file = page.parent.filehandle
    file.seek(page.dataoffsets[index])
    data = file.read(page.databytecounts[index])
    pixels, _, _ = page.decode(data, index, jpegtables=page.jpegtables)
    assert pixels is not None
    return np.asarray(pixels[0])
