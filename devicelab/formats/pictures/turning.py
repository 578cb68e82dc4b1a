"""An image that comes in bands is rotated and mirrored, through a scratch file if it is large."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain
from tempfile import SpooledTemporaryFile
from typing import IO, Protocol, TypeVar

import numpy as np

from devicelab.formats.ink_images import Block, InkImage, band_rows, rebanded
from devicelab.formats.pictures.picture import Picture

# Orientations are numbered as in TIFF and Exif.
UPRIGHT, TRANSPOSED = 1, 5
CLOCKWISE = {0: UPRIGHT, 90: 6, 180: 3, 270: 8}

# What rights each: reverse the stored rows, reverse the stored columns, then swap the two.
_STEPS = {
    2: (False, True, False),
    3: (True, True, False),
    4: (True, False, False),
    5: (False, False, True),
    6: (True, False, True),
    7: (True, True, True),
    8: (False, True, True),
}
_SLAB_BYTES = 32_000_000

Image = TypeVar("Image", Picture, InkImage)


class _Sized(Protocol):
    @property
    def rows(self) -> int: ...

    @property
    def columns(self) -> int: ...


def upright(picture: Picture, orientation: int) -> Picture:
    """A number that is no orientation, as cameras write for "unknown", changes nothing."""
    if orientation not in _STEPS:
        return picture

    def blocks() -> Iterator[Block]:
        return _turned(picture.blocks(), picture, orientation)

    return replace(_resized(picture, orientation), blocks=blocks)


def upright_inks(image: InkImage, orientation: int) -> InkImage:
    if orientation not in _STEPS:
        return image
    layers = (
        replace(layer, blocks=lambda at=layer: _turned(at.blocks(), image, orientation))  # type: ignore[misc]
        for layer in image.layers
    )
    return replace(_resized(image, orientation), layers=tuple(layers))


def _resized(image: Image, orientation: int) -> Image:
    if not _STEPS[orientation][2]:
        return image
    return replace(image, rows=image.columns, columns=image.rows, dpi=image.dpi and image.dpi[::-1])


def _turned(blocks: Iterable[Block], stored: _Sized, orientation: int) -> Iterator[Block]:
    reverse_rows, reverse_columns, swap = _STEPS[orientation]
    source = iter(blocks)
    first = next(source)
    places = []  # of each turned slab: its offset and its shape
    with SpooledTemporaryFile(_SLAB_BYTES) as file:
        for slab in rebanded(chain([first], source), max(1, _SLAB_BYTES // first[0].nbytes)):
            # A pixel as one item moves several times as fast as its samples would.
            pixels = np.ascontiguousarray(slab).view(f"V{first[0, 0].nbytes}")[:, :, 0]
            pixels = pixels[:: -1 if reverse_rows else 1, :: -1 if reverse_columns else 1]
            pixels = np.ascontiguousarray(pixels.T if swap else pixels)
            places.append((file.tell(), (*pixels.shape, first.shape[2])))
            file.write(pixels.view(np.uint8).data)
        places = places[::-1] if reverse_rows else places
        if swap:
            pieces = (_rows(file, *place, first, band_rows(stored.rows)) for place in places)
            yield from (np.concatenate(parts, axis=1) for parts in zip(*pieces, strict=True))
        else:
            for place in places:
                yield from _rows(file, *place, first, band_rows(stored.columns))


def _rows(
    file: IO[bytes], offset: int, shape: tuple[int, ...], like: Block, height: int
) -> Iterator[Block]:
    row_bytes = shape[1] * shape[2] * like.itemsize
    for row in range(0, shape[0], height):
        file.seek(offset + row * row_bytes)
        data = file.read(min(height, shape[0] - row) * row_bytes)
        yield np.frombuffer(data, like.dtype).reshape(-1, *shape[1:])
