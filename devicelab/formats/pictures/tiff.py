"""Pictures in a TIFF: RGB, grey, palette, Lab and CMYK, read a strip at a time."""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, TiffFile, TiffPage

from devicelab.core.advice import option
from devicelab.core.errors import DevicelabError
from devicelab.formats.ink_images import (
    Block,
    alpha_among,
    band_rows,
    check_pixels,
    ignored_text,
    rebanded,
)
from devicelab.formats.ink_tiff import (
    DOTS_KEY,
    INKS_KEY,
    check_nothing_hidden,
    description_of,
    dpi_of,
    extras_of,
    is_cmyk,
    refusing_logged_damage,
)
from devicelab.formats.pictures.cubes import spectral_picture
from devicelab.formats.pictures.picture import Hints, HoldsInks, Kind, Picture, Tell, on_paper
from devicelab.formats.pictures.tiff_cubes import tiff_cube
from devicelab.formats.pictures.tiff_lab import lab_of_samples, with_signs_checked
from devicelab.formats.pictures.turning import UPRIGHT, upright
from devicelab.formats.tiff_rows import layers_of, reading_tiff

# The kind of each, and its channels before any extra ones.
_KINDS: dict[int, tuple[Kind, int]] = {
    PHOTOMETRIC.MINISWHITE: (Kind.GREY, 1),
    PHOTOMETRIC.MINISBLACK: (Kind.GREY, 1),
    PHOTOMETRIC.RGB: (Kind.RGB, 3),
    PHOTOMETRIC.PALETTE: (Kind.RGB, 1),
    PHOTOMETRIC.SEPARATED: (Kind.CMYK, 4),
    PHOTOMETRIC.CIELAB: (Kind.LAB, 3),
    PHOTOMETRIC.ICCLAB: (Kind.LAB, 3),
}
_TAGS_OF_COLOUR = (34675, 42112, 42113, 50839, 65000)  # ICC, GDAL twice, ImageJ, wavelengths
_LAB_WHITE = np.array([100, 0, 0], np.float32)
_BRIGHTEST_MEAN = 2  # of a band of floats whose white is 1


def read_tiff(path: Path, hints: Hints, tell: Tell, stack: ExitStack) -> Picture:
    name = str(path)
    with reading_tiff(name), refusing_logged_damage(_TAGS_OF_COLOUR):
        tiff = stack.enter_context(TiffFile(path))
        pages = [page.aspage() for page in tiff.pages]
        pages = [page for page in pages if not (page.is_reduced or page.is_mask)] or pages
        if not pages:
            raise ValueError("it holds no image")
        description = description_of(pages[0])
        if {DOTS_KEY, INKS_KEY} & description.keys():
            raise _separated(name)
        check_nothing_hidden(pages[0], description, name)
        is_grey_and_mask = pages[0].samplesperpixel == 2 and extras_of(pages[0])
        cube = None if is_grey_and_mask else tiff_cube(path, pages, hints, stack)
        orientation = pages[0].tags.valueof("Orientation", UPRIGHT)
        picture = spectral_picture(cube, hints, tell) if cube else _picture(pages[0], name, hints)
    if picture.kind is Kind.LAB:
        picture = with_signs_checked(picture, pages[0], tell)
    if not cube and (
        ignored := ignored_text(name, pages[0].samplesperpixel, pages[0].extrasamples)
    ):
        tell(ignored)
    if len(pages) > 1 and not cube:
        tell(f"{name} holds {len(pages)} images, and only the first is used.")
    return upright(picture, orientation)


def _separated(name: str) -> HoldsInks:
    return HoldsInks(
        f"{name} is separated already: its channels are inks. The commands `print` and "
        "`job encode` take it as it is."
    )


def _picture(page: TiffPage, name: str, hints: Hints) -> Picture:
    check_pixels(name, page.imagelength, page.imagewidth)
    is_jpeg = page.photometric == PHOTOMETRIC.YCBCR and page.compression == COMPRESSION.JPEG
    photometric = PHOTOMETRIC.RGB if is_jpeg else page.photometric
    kind, channels = _KINDS.get(photometric, (None, 0))
    extras = page.extrasamples
    alpha = alpha_among(extras)
    if kind is Kind.CMYK and not (
        is_cmyk(page) and page.samplesperpixel == 4 + len(extras_of(page))
    ):
        raise _separated(name)
    if kind is None or page.samplesperpixel < channels or page.imagedepth != 1:
        what = getattr(page.photometric, "name", page.photometric)
        raise DevicelabError(
            f"{name} has {page.samplesperpixel} channels of the kind {what}. Save it as RGB, "
            "grey, Lab or CMYK."
        )
    _check_samples(page, kind, name, hints)
    layers = layers_of(page, name)
    profile = page.tags.valueof("InterColorProfile")
    colour_map = _colour_map(page) if photometric == PHOTOMETRIC.PALETTE else None
    is_premultiplied = alpha is not None and extras[alpha] == EXTRASAMPLE.ASSOCALPHA

    def blocks() -> Iterator[Block]:
        streams = [rebanded(layer.blocks(), band_rows(page.imagewidth)) for layer in layers]
        for parts in zip(*streams, strict=True):
            stored = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=2)
            if kind is Kind.LAB:
                colour = lab_of_samples(stored[:, :, :3], photometric)
            elif colour_map is not None:
                colour = colour_map.take(stored[:, :, 0], axis=0, mode="clip")
            else:
                colour = _whole_range(stored[:, :, :channels], page, name, hints.white_value)
            colour = ~colour if photometric == PHOTOMETRIC.MINISWHITE else colour
            if alpha is not None:
                at = stored.shape[2] - len(extras) + alpha
                cover = _whole_range(stored[:, :, at : at + 1], page, name, None)
                paper = _paper(kind, colour)
                colour = on_paper(colour, cover, paper, premultiplied=is_premultiplied)
            yield colour

    size = page.imagelength, page.imagewidth
    return Picture(name, kind, *size, blocks, dpi_of(page), profile and bytes(profile))


def _check_samples(page: TiffPage, kind: Kind, name: str, hints: Hints) -> None:
    sort = page.dtype.kind if page.dtype and isinstance(page.bitspersample, int) else "none"
    if kind is Kind.LAB:
        is_known = sort == "f" or (sort in "ui" and page.bitspersample in (8, 16))
    else:
        is_known = sort in "buf" or (sort == "i" and hints.white_value is not None)
    if not is_known:
        raise DevicelabError(
            f"{name} has samples of {page.bitspersample} bits ({page.dtype}). Save it with "
            "unsigned 8- or 16-bit values."
        )


def _colour_map(page: TiffPage) -> Block:
    colours = np.asarray(page.colormap, np.uint16).reshape(3, -1).T
    return colours if colours.max() > 255 else colours * 257  # some write 8-bit values


def _paper(kind: Kind, colour: Block) -> Block | float:
    return (
        _LAB_WHITE if kind is Kind.LAB else 0 if kind is Kind.CMYK else np.iinfo(colour.dtype).max
    )


def _whole_range(stored: Block, page: TiffPage, name: str, white: float | None) -> Block:
    if stored.dtype.kind == "u" and page.bitspersample in (8, 16) and not white:
        return stored
    white = white or (1 if stored.dtype.kind == "f" else 2**page.bitspersample - 1)
    values = stored.astype(np.float32) / np.float32(white)
    if not values.mean() <= _BRIGHTEST_MEAN:
        raise DevicelabError(
            f"{name} has values that are not numbers, or far above its white of {white:g}. "
            f"{option('white_value')} gives the stored value of white. If it is Lab, save it "
            "marked as CIELab."
        )
    return np.asarray(np.rint(np.clip(values, 0, 1) * 65535), np.uint16)
