"""tifffile spreads an array of inks over many pages, unless told that the inks are samples.

Each row becomes a page of its own; or, if there are three or four, a plane of one RGB page. Only
the shape in the first page's description tells what the array was.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from tifffile import PHOTOMETRIC, PLANARCONFIG, TiffPage

from devicelab.core.limits import MAX_INKS
from devicelab.formats.ink_images import Block, Layer
from devicelab.formats.tiff_rows import is_plain, layers_of, plain_blocks, reading_tiff


@dataclass(frozen=True, slots=True)
class SpreadArray:
    shape: tuple[int, int, int]  # of each image; a fourth axis in front counts those
    pages_an_image: int


def spread_array(page: TiffPage, shape: Any) -> SpreadArray | None:
    """Return None unless the described `shape` says that such an array starts at this page."""
    if not (isinstance(shape, list) and all(type(each) is int and each > 0 for each in shape)):
        return None
    if len(shape) < 3 or shape[-1] > MAX_INKS:
        return None
    rows, columns, inks = shape[-3:]
    if page.shape == (columns, inks):
        return SpreadArray((rows, columns, inks), rows)
    is_rgb = page.photometric == PHOTOMETRIC.RGB
    if is_rgb and page.planarconfig == PLANARCONFIG.SEPARATE and page.shape == tuple(shape[-3:]):
        return SpreadArray((rows, columns, inks), 1)
    return None


def spread_layer(first: TiffPage, index: int, array: SpreadArray, name: str) -> Layer:
    """Return the pixels of the image that starts at page `index`."""
    indices, largest = range(index, index + array.pages_an_image), 2**first.bitspersample - 1

    def page_at(index: int) -> TiffPage:
        page = first.parent.pages[index].aspage()
        layers_of(page, name)  # refuses a page whose pixels are missing
        if (page.shape, page.dtype) != (first.shape, first.dtype):
            raise ValueError(f"page {index + 1} is unlike the others")
        return page

    def page_by_page() -> Iterator[Block]:
        for each in indices:
            with reading_tiff(name):
                block = page_at(each).asarray().astype("u2" if largest > 255 else "u1")
            yield block.reshape(-1, *array.shape[1:])

    def in_one_piece() -> Iterator[Block]:
        return plain_blocks(first, name, first.dataoffsets[0], array.shape)

    # Parsing a page for each row takes longer than halftoning the row.
    ends = page_at(indices[0]), page_at(indices[-1])
    span = ends[1].dataoffsets[0] - ends[0].dataoffsets[0]
    adjoin = span == (len(indices) - 1) * first.nbytes
    is_whole = adjoin and all(is_plain(page) and page.is_contiguous for page in ends)
    return Layer(array.shape[2], largest, in_one_piece if is_whole else page_by_page)
