"""What a TIFF says about its images of ink."""

import json
import logging
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from tifffile import EXTRASAMPLE, PHOTOMETRIC, RESUNIT, TiffFile, TiffPage

from devicelab.core.errors import DevicelabError
from devicelab.core.limits import MAX_INKS
from devicelab.formats.ink_images import Block, InkImage, Layer
from devicelab.formats.tiff_rows import layers_of, reading_tiff

FORMAT_VERSION = 1
DOTS_KEY = "devicelab_dots"
INKS_KEY = "devicelab_inks"
MAX_IMAGES = 1000

_UNITS_AN_INCH: dict[int, float] = {RESUNIT.INCH: 1, RESUNIT.CENTIMETER: 2.54}
_GREY = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE)
_CMYK_INK_SET = 1
_FIRST_PRIVATE_TAG = 32768


@contextmanager
def open_ink_tiff(path: Path) -> Iterator[list[InkImage]]:
    """The file's images, without thumbnails and masks. Their pixels can be read until it closes."""
    with ExitStack() as stack:
        with reading_tiff(str(path)), _refusing_logged_damage():
            images = _images(stack.enter_context(TiffFile(path)), str(path))
        yield images


@contextmanager
def _refusing_logged_damage() -> Iterator[None]:
    """tifffile logs a damaged tag and goes on without it, as if with another resolution."""
    errors: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        tag = re.search(r"TiffTag (\d+)", record.getMessage())
        if record.levelno >= logging.ERROR and not (tag and int(tag[1]) >= _FIRST_PRIVATE_TAG):
            errors.append(f"its tag {tag[1]} is damaged" if tag else "it is cut off or damaged")
        return False

    logger = logging.getLogger("tifffile")
    logger.addFilter(keep)
    try:
        yield
    finally:
        logger.removeFilter(keep)
    if errors:
        raise ValueError(errors[0])


def _images(tiff: TiffFile, name: str) -> list[InkImage]:
    if not tiff.pages:
        raise ValueError("it holds no image")
    first = tiff.pages.first
    shape = _description(first).get("shape", [])
    if shape[1:] == list(first.shape) and len(shape) == 3 and shape[2] <= MAX_INKS:
        return [_image_with_a_page_for_each_row(tiff, name, *shape)]
    pages = [page.aspage() for page in islice(tiff.pages, MAX_IMAGES + 1)]
    if len(pages) > MAX_IMAGES:
        raise DevicelabError(f"{name} holds more than {MAX_IMAGES} images. Split it.")
    pages = [page for page in pages if not (page.is_reduced or page.is_mask)] or [first]
    return [
        _image(page, name if len(pages) == 1 else f"{name}, image {number}")
        for number, page in enumerate(pages, 1)
    ]


def _image_with_a_page_for_each_row(
    tiff: TiffFile, name: str, rows: int, columns: int, channels: int
) -> InkImage:
    """How tifffile stores rows x columns x inks unless it is told that the inks are samples."""
    first = _image(tiff.pages.first, name)

    def blocks() -> Iterator[Block]:
        for row in range(rows):
            with reading_tiff(name):
                page = tiff.pages[row].aspage()
                (layer,) = layers_of(page, name)
                if page.shape != (columns, channels) or layer.largest != first.layers[0].largest:
                    raise ValueError(f"row {row} is unlike the first")
                block = page.asarray().astype("u2" if layer.largest > 255 else "u1")
            yield block.reshape(1, columns, channels)

    layer = Layer(channels, first.layers[0].largest, blocks)
    return replace(first, rows=rows, columns=columns, layers=(layer,))


def _image(page: TiffPage, name: str) -> InkImage:
    record = _record(page, name)
    image = InkImage(
        name,
        page.imagelength,
        page.imagewidth,
        layers=(),
        dpi=_dpi(page),
        full_scale=record.get("full_scale"),
        colours=_colours(page, name),
        is_decoded_job=DOTS_KEY in record,
    )
    if page.samplesperpixel > MAX_INKS:
        raise DevicelabError(
            f"{name} has {page.samplesperpixel} channels, and the limit is {MAX_INKS} inks. "
            "Name an image with a channel for each ink."
        )
    if page.bitspersample not in (1, 8, 16) or page.sampleformat != 1 or page.imagedepth != 1:
        raise DevicelabError(
            f"{name} has samples of {page.bitspersample} bits ({page.dtype}). "
            "Save it as a flat image of unsigned 8- or 16-bit values."
        )
    if page.tags.valueof("Orientation", 1) != 1:
        raise DevicelabError(
            f"{name} is marked as turned or mirrored. Save it with its pixels upright."
        )
    return replace(image, layers=layers_of(page, name))


def _colours(page: TiffPage, name: str) -> str | None:
    if page.photometric not in (*_GREY, PHOTOMETRIC.RGB, PHOTOMETRIC.SEPARATED):
        kind = getattr(page.photometric, "name", page.photometric)
        raise DevicelabError(
            f"{name} holds colours ({kind}), not inks. Name an image with a channel for each ink."
        )
    if page.photometric == PHOTOMETRIC.RGB:
        return "RGB"
    if {EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA}.intersection(page.extrasamples):
        return "colour and transparency"
    is_cmyk = page.tags.valueof("InkSet", _CMYK_INK_SET) == _CMYK_INK_SET
    return "CMYK" if page.photometric == PHOTOMETRIC.SEPARATED and is_cmyk else None


def _dpi(page: TiffPage) -> tuple[float, float] | None:
    across, down = page.resolution
    if page.resolutionunit not in _UNITS_AN_INCH or max(across, down) <= 1:  # 1 is a filler
        return None
    scale = _UNITS_AN_INCH[page.resolutionunit]
    return across * scale, (down if "YResolution" in page.tags else across) * scale


def _description(page: TiffPage) -> dict[str, Any]:
    try:
        description = json.loads(page.description)
    except ValueError:
        return {}
    return description if isinstance(description, dict) else {}


def _record(page: TiffPage, name: str) -> dict[str, Any]:
    """What devicelab keeps in an image's description, checked."""
    record = _description(page)
    version = record.get(DOTS_KEY, record.get(INKS_KEY))
    if version is None:
        return {}
    if version != FORMAT_VERSION:
        raise DevicelabError(
            f"{name} is in version {version} of devicelab's image format, and this devicelab "
            f"reads version {FORMAT_VERSION}. Upgrade devicelab."
        )
    scale = record.get("full_scale", 1)
    if type(scale) not in (int, float) or not 0 < scale <= 1:
        raise DevicelabError(
            f"{name} records a full scale of {scale!r}. Make it above 0 and at most 1."
        )
    return record
