"""What a TIFF says about its images of ink."""

import json
import logging
import re
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, replace
from math import inf
from pathlib import Path
from typing import Any

from tifffile import PHOTOMETRIC, RESUNIT, TiffFile, TiffPage

from devicelab.core.errors import DevicelabError
from devicelab.core.limits import MAX_INKS
from devicelab.core.printing import StatedPrinting
from devicelab.formats.ink_images import Extra, InkImage, alpha_among
from devicelab.formats.tiff_arrays import spread_array, spread_layer
from devicelab.formats.tiff_rows import layers_of, reading_tiff

FORMAT_VERSION = 1
DOTS_KEY = "devicelab_dots"
INKS_KEY = "devicelab_inks"
MAX_IMAGES = 1000
CMYK_INK_SET = 1

_UNITS_AN_INCH: dict[int, float] = {RESUNIT.INCH: 1, RESUNIT.CENTIMETER: 2.54}
_GREY = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE)
_FIRST_PRIVATE_TAG = 32768
_CMYK_INKS = 4
_RECORDED_TYPES = {
    **dict.fromkeys(("printer", "mode", "paper", "paper_kind", "black"), str),
    **dict.fromkeys(("halftone", "halftone_settings"), str),
    **dict.fromkeys(("bidirectional", "variable_dots"), bool),
}
_SHORT_NAMES = {
    "black": "K",
    "cyan": "C",
    "magenta": "M",
    "yellow": "Y",
    "lightcyan": "LC",
    "lightmagenta": "LM",
    "lightblack": "LK",
    "lightlightblack": "LLK",
    "photoblack": "PK",
    "matteblack": "MK",
    "gloss": "GO",
    "glossoptimizer": "GO",
    "green": "G",
    "orange": "O",
    "red": "R",
    "blue": "B",
    "violet": "V",
}


@contextmanager
def open_ink_tiff(path: Path) -> Iterator[list[InkImage]]:
    """The file's images, without thumbnails and masks. Their pixels can be read until it closes."""
    with ExitStack() as stack:
        with reading_tiff(str(path)), refusing_logged_damage():
            images = _images(stack.enter_context(TiffFile(path)), str(path))
        yield images


@contextmanager
def refusing_logged_damage(private_tags: Collection[int] = ()) -> Iterator[None]:
    """tifffile logs a damaged tag and goes on without it, as if with another resolution.

    Of the tags that are no part of the standard, only `private_tags` matter.
    """
    errors: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        tag = re.search(r"TiffTag (\d+)", record.getMessage())
        matters = not tag or int(tag[1]) < _FIRST_PRIVATE_TAG or int(tag[1]) in private_tags
        if record.levelno >= logging.ERROR and matters:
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
    images: list[InkImage] = []
    index, description = 0, {}
    while index < len(tiff.pages):
        page = tiff.pages[index].aspage()
        if page.description:  # tifffile describes a whole array in its first page
            description = description_of(page)
        array = spread_array(page, description.get("shape"))
        check_nothing_hidden(page, description, name)
        if len(images) == MAX_IMAGES:
            raise DevicelabError(f"{name} holds more than {MAX_IMAGES} images. Split it.")
        its_name = f"{name}, image {len(images) + 1}" if images else name
        if array:
            if index + array.pages_an_image > len(tiff.pages):
                raise ValueError("it has fewer rows than its description says")
            image, (rows, columns, _) = _image(page, description, its_name), array.shape
            layer = spread_layer(page, index, array, its_name)
            images.append(replace(image, rows=rows, columns=columns, layers=(layer,), extras=()))
        elif not (page.is_reduced or page.is_mask) or len(tiff.pages) == 1:
            images.append(_image(page, description, its_name))
        index += array.pages_an_image if array else 1
    if not images:
        raise ValueError("it holds no image")
    return images


def check_nothing_hidden(page: TiffPage, description: dict[str, Any], name: str) -> None:
    """tifffile and ImageJ can save a stack with a header for its first image alone."""
    stated = re.search(r"^images=(\d{1,9})$", page.description, re.MULTILINE)
    lacks_headers = page.is_imagej and stated and int(stated[1]) > len(page.parent.pages)
    if lacks_headers or description.get("truncated"):
        raise DevicelabError(
            f"{name} is a stack of images with only one header. Save it as an ordinary TIFF."
        )


def _image(page: TiffPage, description: dict[str, Any], name: str) -> InkImage:
    record = _record(description, name)
    extras = extras_of(page)
    inks = page.samplesperpixel - len(extras)
    image = InkImage(
        name,
        page.imagelength,
        page.imagewidth,
        layers=(),
        dpi=dpi_of(page),
        printing=_printing({} if DOTS_KEY in record else record, inks, name),
        colours=_colours(page, extras, name),
        is_bare_array="shape" in description,
        is_decoded_job=DOTS_KEY in record,
        inks=_ink_names(page, record, inks),
        model=model if isinstance(model := record.get("model"), str) else None,
        extras=extras,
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


def extras_of(page: TiffPage) -> tuple[Extra, ...]:
    """The last samples of a grey or separated image that are no inks.

    tifffile marks inks as extra too, past the first or the fourth, so the mark alone is not enough.
    """
    marked = [Extra(each) if each in list(Extra) else Extra.OTHER for each in page.extrasamples]
    description, names = description_of(page), page.tags.valueof("InkNames")
    if {DOTS_KEY, INKS_KEY} & description.keys():
        return ()
    inks = page.tags.valueof("NumberOfInks") or (names and len(str(names).split("\0")))
    if not inks and is_cmyk(page):
        inks = _CMYK_INKS
    elif not inks and page.photometric == PHOTOMETRIC.SEPARATED:
        alpha = alpha_among(marked)
        inks = alpha is not None and page.samplesperpixel - len(marked) + alpha
    elif not inks:
        is_picture = page.samplesperpixel == 2 and "shape" not in description
        inks = is_picture and page.photometric in _GREY and marked == [Extra.OTHER]
    count = min(page.samplesperpixel - inks, len(marked)) if inks else 0
    return tuple(marked[-count:]) if count > 0 else ()


def _ink_names(page: TiffPage, record: dict[str, Any], inks: int) -> tuple[str, ...] | None:
    """None unless each channel has a name of its own."""
    names = record.get("inks")
    if not isinstance(names, list):
        names = str(page.tags.valueof("InkNames", "")).split("\0")
        names = [_SHORT_NAMES.get(re.sub(r"[\W_]", "", name.lower()), name) for name in names]
    names = [str(name).strip().upper() for name in names]
    is_whole = all(names) and len(set(names)) == len(names) == inks
    is_numbered = any(re.search(r"_\d+$", name) for name in names)  # fields such as 6CLR_1
    return tuple(names) if is_whole and not is_numbered else None


def _colours(page: TiffPage, extras: tuple[Extra, ...], name: str) -> str | None:
    if page.photometric not in (*_GREY, PHOTOMETRIC.RGB, PHOTOMETRIC.SEPARATED):
        kind = getattr(page.photometric, "name", page.photometric)
        raise DevicelabError(
            f"{name} holds colours ({kind}), not inks. Name an image with a channel for each ink."
        )
    if page.photometric == PHOTOMETRIC.RGB:
        return "RGB"
    if not extras and alpha_among(page.extrasamples) is not None:
        return "colour and transparency"
    return "CMYK" if is_cmyk(page) else None


def is_cmyk(page: TiffPage) -> bool:
    is_cmyk_set = page.tags.valueof("InkSet", CMYK_INK_SET) == CMYK_INK_SET
    return bool(page.photometric == PHOTOMETRIC.SEPARATED and is_cmyk_set)


def dpi_of(page: TiffPage) -> tuple[float, float] | None:
    across, down = page.resolution
    if page.resolutionunit not in _UNITS_AN_INCH or max(across, down) <= 1:  # 1 is a filler
        return None
    scale = _UNITS_AN_INCH[page.resolutionunit]
    return across * scale, (down if "YResolution" in page.tags else across) * scale


def description_of(page: TiffPage) -> dict[str, Any]:
    try:
        description = json.loads(page.description)
    except ValueError:
        return {}
    return description if isinstance(description, dict) else {}


def _record(record: dict[str, Any], name: str) -> dict[str, Any]:
    """What devicelab keeps in an image's description."""
    version = record.get(DOTS_KEY, record.get(INKS_KEY))
    if version is None:
        return {}
    if version != FORMAT_VERSION:
        raise DevicelabError(
            f"{name} is in version {version} of devicelab's image format, and this devicelab "
            f"reads version {FORMAT_VERSION}. Upgrade devicelab."
        )
    return record


def _printing(record: dict[str, Any], inks: int, name: str) -> StatedPrinting:
    told = {key: record[key] for key in asdict(StatedPrinting()) if record.get(key) is not None}
    if not _is_amount(scale := told.get("full_scale", 1), 1):
        raise DevicelabError(
            f"{name} records a full scale of {scale!r}. Make it above 0 and at most 1."
        )
    each = told.get("ink_limits", [1] * inks)
    heads, held = told.get("heads", [*range(inks)]), told.get("held", [])
    is_sound = {key: isinstance(told[key], _RECORDED_TYPES.get(key, object)) for key in told} | {
        "total_limit": _is_amount(told.get("total_limit", 1), inf),
        "ink_limits": isinstance(each, list)
        and len(each) == inks
        and all(_is_amount(limit, 1) for limit in each),
        "heads": _are_heads(heads) and len(heads) == inks,
        "held": isinstance(held, list)
        and all(isinstance(pair, list) and len(pair) == 2 for pair in held)
        and _are_heads([head for head, _ in held])
        and all(value == 0 or _is_amount(value, 1) for _, value in held),
    }
    if wrong := next((key for key, sound in is_sound.items() if not sound), None):
        raise DevicelabError(
            f"The description of {name} has {told[wrong]!r:.60} as its {wrong}, which cannot be. "
            "Separate the picture again."
        )
    return StatedPrinting(**{key: _frozen(value) for key, value in told.items()})


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def _are_heads(heads: Any) -> bool:
    is_list = isinstance(heads, list) and all(type(head) is int and head >= 0 for head in heads)
    return is_list and len(set(heads)) == len(heads)


def _is_amount(value: Any, most: float) -> bool:
    return type(value) in (int, float) and bool(0 < value <= most)
