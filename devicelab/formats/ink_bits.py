"""Taplin (2001) stores dots as one byte a pixel, with a bit for each ink, the first ink lowest."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from devicelab.core.errors import DevicelabError
from devicelab.formats.ink_images import Block, InkImage, Layer, band_rows, rebanded


def read_bare_bytes(path: Path, columns: int) -> InkImage:
    """Read the thesis's own kind of file, which holds row after row with no header."""
    size = path.stat().st_size
    if size == 0 or size % columns:
        raise DevicelabError(
            f"{path} has {size} bytes, which make no whole rows of {columns}. Check the width."
        )

    def blocks() -> Iterator[Block]:
        with path.open("rb") as file:
            for start in range(0, size, band_rows(columns) * columns):
                count = min(band_rows(columns) * columns, size - start)
                if len(data := file.read(count)) < count:
                    raise DevicelabError(f"{path} shrank while it was read. Try again.")
                yield np.frombuffer(data, np.uint8).reshape(-1, columns, 1)

    return InkImage(str(path), size // columns, columns, (Layer(1, 255, blocks),))


def split_bits(image: InkImage, inks: int) -> InkImage:
    """Return a channel of 0 and 1 for each of the lowest `inks` bits."""
    layer = image.layers[0]
    if image.channels != 1 or layer.largest != 255:
        raise DevicelabError(
            f"{image.name} does not have one byte a pixel, so it cannot hold a bit for each ink. "
            "Name an 8-bit image of one channel."
        )
    bits_of_byte = (np.arange(256)[:, None] >> np.arange(inks) & 1).astype(np.uint8)

    def blocks() -> Iterator[Block]:
        y = 0
        for block in rebanded(layer.blocks(), band_rows(image.columns)):
            if int(block.max()) >> inks:
                row, x, _ = np.argwhere(block >> inks)[0].tolist()
                raise DevicelabError(
                    f"{image.name} has the value {block[row, x, 0]} at x = {x}, y = {y + row}, and "
                    f"bits for {inks} inks make at most {2**inks - 1}. Name an image of ink bits."
                )
            yield bits_of_byte.take(block[:, :, 0], axis=0)
            y += len(block)

    return replace(image, layers=(Layer(inks, 1, blocks),))
