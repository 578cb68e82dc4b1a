"""PNG and JPEG: what the pixels mean is read here, and libvips decodes them a band at a time."""

import logging
import os
import struct
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
from PIL import ExifTags, Image
from PIL.JpegImagePlugin import JpegImageFile

from devicelab.core.errors import DevicelabError
from devicelab.formats.ink_images import Block, band_rows
from devicelab.formats.pictures.colour_spaces import named_profile, profile_of_png
from devicelab.formats.pictures.jpeg_ends import checked_jpeg
from devicelab.formats.pictures.picture import Kind, Picture, on_paper
from devicelab.formats.pictures.turning import UPRIGHT, upright

_JPEG_KINDS = {"L": Kind.GREY, "RGB": Kind.RGB, "CMYK": Kind.CMYK}
_PNG_CHUNKS = (b"IHDR", b"iCCP", b"sRGB", b"gAMA", b"cHRM", b"cICP", b"pHYs", b"eXIf")
_PNG_COLOUR_BIT = 2
_LARGEST_CHUNK_BYTES = 100_000_000
_INCHES_A_METRE = 1 / 0.0254
_ADOBE_RGB_MARK = "R03"  # of cameras, which embed no profile (DCF 2.0)
_unremarked = partial(warnings.catch_warnings, action="ignore")  # Exif fields that we do not use


def read_jpeg(path: Path) -> Picture:
    # Image.open would refuse a large image by a limit of its own.
    with _reading(path, "JPEG"), _unremarked(), path.open("rb") as file:
        image = JpegImageFile(file)
        data_start = file.tell()  # Pillow stops just past the header of the first scan.
        exif, profile = image.getexif(), image.info.get("icc_profile")
        has_interop = ExifTags.IFD.Interop in exif.get_ifd(ExifTags.IFD.Exif)
        marks = exif.get_ifd(ExifTags.IFD.Interop) if has_interop else {}
        if not profile and marks.get(ExifTags.Interop.InteropIndex) == _ADOBE_RGB_MARK:
            profile = named_profile("adobe-rgb")
        states_dpi = image.info.get("jfif_unit") or ExifTags.Base.XResolution in exif
        across, down = map(float, image.info.get("dpi", (0, 0))) if states_dpi else (0, 0)
        orientation = exif.get(ExifTags.Base.Orientation, UPRIGHT)

    dpi = (across, down) if across > 1 and down > 1 else None
    kind, channels = _JPEG_KINDS[image.mode], len(image.getbands())
    is_progressive = "progressive" in image.info

    def blocks() -> Iterator[Block]:
        with (
            _reading(path, "JPEG"),
            checked_jpeg(path, data_start, channels, is_progressive=is_progressive) as checked,
        ):
            yield from _bands(checked, "jpegload_source", kind)

    return upright(Picture(str(path), kind, *image.size[::-1], blocks, dpi, profile), orientation)


def read_png(path: Path) -> Picture:
    with _reading(path, "PNG"), _unremarked():
        chunks = _png_chunks(path)
        columns, rows, _, colour_type = struct.unpack_from(">IIBB", chunks[b"IHDR"])
        kind = Kind.RGB if colour_type & _PNG_COLOUR_BIT else Kind.GREY
        across, down, is_metric = struct.unpack(">IIB", chunks.get(b"pHYs", bytes(9)))
        profile = profile_of_png(chunks, str(path))
        exif = Image.Exif()
        exif.load(chunks.get(b"eXIf", b""))
        orientation = exif.get(ExifTags.Base.Orientation, UPRIGHT)

    def blocks() -> Iterator[Block]:
        with _reading(path, "PNG"):
            yield from _bands(path, "pngload_source", kind)

    has_dpi = is_metric and min(across, down) > _INCHES_A_METRE
    dpi = (round(across / _INCHES_A_METRE, 1), round(down / _INCHES_A_METRE, 1))
    picture = Picture(str(path), kind, rows, columns, blocks, dpi if has_dpi else None, profile)
    return upright(picture, orientation)


@contextmanager
def _reading(path: Path, what: str) -> Iterator[None]:
    """A damaged file can make a codec raise nearly anything."""
    try:
        yield
    except DevicelabError:
        raise
    except Exception as error:
        raise DevicelabError(
            f"Cannot read {path} as a {what}: {error}. Save or copy it again."
        ) from error


def _bands(path: Path, loader: str, kind: Kind) -> Iterator[Block]:
    import pyvips

    logging.getLogger("pyvips").setLevel(logging.ERROR)  # It remarks on quirks that do no harm.
    try:
        source = pyvips.Source.new_from_file(os.fsencode(path))
        image = pyvips.Operation.call(loader, source, access="sequential", fail_on="error")
        region, height = pyvips.Region.new(image), band_rows(image.width)
        sample = np.uint16 if image.format == "ushort" else np.uint8
        has_alpha = kind is not Kind.CMYK and image.bands in (2, 4)
        for row in range(0, image.height, height):
            fetched = region.fetch(0, row, image.width, min(height, image.height - row))
            band = np.frombuffer(fetched, sample).reshape(-1, image.width, image.bands)
            white = np.iinfo(sample).max
            yield on_paper(band[:, :, :-1], band[:, :, -1:], white) if has_alpha else band
    except pyvips.Error as error:
        if "memory" in error.detail.lower():  # libvips has one class for all errors
            raise DevicelabError(
                f"{path} is too large for this computer's memory. Save it as a TIFF, or with no "
                "progressive scans or interlacing, so that it can be read in bands."
            ) from error
        raise ValueError("its pixels are cut off or damaged") from error


def _png_chunks(path: Path) -> dict[bytes, bytes]:
    """Read the chunks that say what the pixels mean. Pillow refuses a profile of over 1 MB."""
    chunks = {}
    with path.open("rb") as file:
        file.seek(8)
        while len(head := file.read(8)) == 8 and head[4:] != b"IEND":
            size, name = struct.unpack(">I4s", head)
            if name in _PNG_CHUNKS and size < _LARGEST_CHUNK_BYTES:
                chunks[name] = file.read(size)
                if file.read(4) != struct.pack(">I", zlib.crc32(name + chunks[name])):
                    raise ValueError(f"its chunk {name.decode()} is damaged")
            else:
                file.seek(size + 4, 1)
    if b"IHDR" not in chunks:
        raise ValueError("it has no header")
    return chunks
