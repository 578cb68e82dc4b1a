"""The pixels of one TIFF image are read from the top down, with at most a strip in memory."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import chain
from math import prod

import numpy as np
from tifffile import COMPRESSION, PLANARCONFIG, TiffPage

from devicelab.core.errors import DevicelabError
from devicelab.formats.ink_images import Block, Layer, band_rows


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
    if is_plain(page):
        read, held = _plain_rows, 0
    else:
        read, held = _decoded_rows, prod(page.chunks) * across * (2 if largest > 255 else 1)
    return tuple(
        Layer(channels, largest, partial(read, page, name, plane, channels), held)
        for plane in range(planes)
    )


def is_plain(page: TiffPage) -> bool:
    """Tell whether the page's strips hold whole values, row after row, with no coding."""
    uncoded = page.compression == COMPRESSION.NONE and page.predictor == page.fillorder == 1
    return uncoded and page.bitspersample in (8, 16, 32, 64) and not page.is_tiled


def plain_blocks(
    page: TiffPage, name: str, offset: int, shape: tuple[int, int, int]
) -> Iterator[Block]:
    """Read rows x columns x channels of the page's type, from `offset` in its file."""
    file, (rows, columns, channels) = page.parent.filehandle, shape
    stored = np.dtype(page.dtype).newbyteorder(page.parent.byteorder)
    height = band_rows(columns)
    for row in range(0, rows, height):
        block = np.empty((min(height, rows - row), columns, channels), stored)
        with reading_tiff(name):
            file.seek(offset + row * block[0].nbytes)
            if file.readinto(block.data) < block.nbytes:  # type: ignore[arg-type]
                raise ValueError("it is cut off")
        yield block.astype(stored.newbyteorder("="), copy=False)


def _grid(page: TiffPage) -> tuple[int, int]:
    """Count the strips or tiles that make one plane, down and across."""
    if page.is_tiled:
        return -(-page.imagelength // page.tilelength), -(-page.imagewidth // page.tilewidth)
    return -(-page.imagelength // page.rowsperstrip), 1


def _plain_rows(page: TiffPage, name: str, plane: int, channels: int) -> Iterator[Block]:
    strips = _grid(page)[0]
    for strip in range(strips):
        index = plane * strips + strip
        rows = min(page.rowsperstrip, page.imagelength - strip * page.rowsperstrip)
        shape = rows, page.imagewidth, channels
        with reading_tiff(name):
            if page.databytecounts[index] < prod(shape) * page.bitspersample // 8:
                raise ValueError(f"strip {index} is too short")
        yield from plain_blocks(page, name, page.dataoffsets[index], shape)


def _decoded_rows(page: TiffPage, name: str, plane: int, channels: int) -> Iterator[Block]:
    down, across = _grid(page)
    height = page.tilelength if page.is_tiled else page.rowsperstrip
    for line in range(down):
        first = (plane * down + line) * across
        rows = min(height, page.imagelength - line * height)
        with reading_tiff(name):
            block = _side_by_side(page, first, across)[:rows, : page.imagewidth]
            if block.shape != (rows, page.imagewidth, channels):
                raise ValueError(f"piece {first} has the wrong size")
        yield block.view(np.uint8) if block.dtype == bool else block


def _side_by_side(page: TiffPage, first: int, count: int) -> Block:
    """Fill the block tile by tile, as a row of a cube's tiles can take hundreds of megabytes."""
    if not page.is_tiled:
        return _segment(page, first)
    line = np.zeros((page.tilelength, count * page.tilewidth, page.shaped[-1]), page.dtype)
    for at, place in enumerate(np.split(line, count, axis=1)):
        tile = _segment(page, first + at)
        place[: len(tile), : tile.shape[1]] = tile  # some writers crop those at the edges
    return line


def _segment(page: TiffPage, index: int) -> Block:
    file = page.parent.filehandle
    file.seek(page.dataoffsets[index])
    data = file.read(page.databytecounts[index])
    pixels, _, _ = page.decode(data, index, jpegtables=page.jpegtables)
    assert pixels is not None
    return np.asarray(pixels[0])
