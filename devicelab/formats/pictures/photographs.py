"""The codecs of PNG and JPEG give a whole image, so these are decoded when first read."""

import io
import logging
import struct
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import imagecodecs
import numpy as np
from PIL import ExifTags, Image
from PIL.JpegImagePlugin import JpegImageFile

from devicelab.core.errors import DevicelabError
from devicelab.formats.ink_images import Block, band_rows
from devicelab.formats.pictures.colour_spaces import named_profile, profile_of_png
from devicelab.formats.pictures.picture import Kind, Picture, on_paper
from devicelab.formats.pictures.turning import UPRIGHT, upright

_JPEG_KINDS = {"L": Kind.GREY, "RGB": Kind.RGB, "CMYK": Kind.CMYK}
_JPEG_SCAN, _JPEG_END = b"\xff\xda", b"\xff\xd9"
_JPEG_READ_AHEAD = bytes(8)  # libjpeg fills its bit buffer from past the last pixel's data.
_JPEG_COEFFICIENTS = 64
_PNG_CHUNKS = (b"IHDR", b"iCCP", b"sRGB", b"gAMA", b"cHRM", b"cICP", b"pHYs", b"eXIf")
_PNG_COLOUR_BIT = 2
_LARGEST_CHUNK_BYTES = 100_000_000
_INCHES_A_METRE = 1 / 0.0254
_ADOBE_RGB_MARK = "R03"  # of cameras, which embed no profile (DCF 2.0)


def read_jpeg(path: Path) -> Picture:
    # Image.open would refuse a large image by a limit of its own.
    with _reading(path, "JPEG"), JpegImageFile(path) as image:
        exif, profile = image.getexif(), image.info.get("icc_profile")
        has_interop = ExifTags.IFD.Interop in exif.get_ifd(ExifTags.IFD.Exif)
        marks = exif.get_ifd(ExifTags.IFD.Interop) if has_interop else {}
        if not profile and marks.get(ExifTags.Interop.InteropIndex) == _ADOBE_RGB_MARK:
            profile = named_profile("adobe-rgb")
        states_dpi = image.info.get("jfif_unit") or ExifTags.Base.XResolution in exif
        across, down = map(float, image.info.get("dpi", (0, 0))) if states_dpi else (0, 0)
        orientation = exif.get(ExifTags.Base.Orientation, UPRIGHT)

    def decode() -> Block:
        with _reading(path, "JPEG"):
            return _jpeg_pixels(path.read_bytes())

    dpi = (across, down) if across > 1 and down > 1 else None
    kind = _JPEG_KINDS[image.mode]
    picture = Picture(str(path), kind, *image.size[::-1], _banded(decode, kind), dpi, profile)
    return upright(picture, orientation)


def _jpeg_pixels(content: bytes) -> Block:
    """Where the data ends before its end marker, libjpeg makes up the rest in silence.

    So a picture of one scan is decoded without that marker, and Pillow reports what is missing.
    One of several scans needs the marker, so its scans are counted instead.
    """
    with JpegImageFile(file := io.BytesIO(content)) as image:
        start = content.rfind(_JPEG_SCAN, 0, file.tell())  # A thumbnail may come before it.
    if (end := content.find(_JPEG_END, start)) > 0:
        scans = content[start:end].split(_JPEG_SCAN)[1:]
        if len(scans) == 1 and "progressive" not in image.info:
            content = content[:end] + _JPEG_READ_AHEAD
        elif sum(map(_coefficients_finished, scans)) < _JPEG_COEFFICIENTS * len(image.getbands()):
            raise ValueError("image file is truncated")
    with JpegImageFile(io.BytesIO(content)) as image:
        return np.asarray(image)


def _coefficients_finished(scan: bytes) -> int:
    """Count the coefficients that get their last bit from this scan (ITU-T T.81, B.2.3)."""
    channels = scan[2]
    first, last, bit_positions = scan[3 + 2 * channels : 6 + 2 * channels]
    return 0 if bit_positions & 0x0F else channels * (last - first + 1)


def read_png(path: Path) -> Picture:
    with _reading(path, "PNG"):
        chunks = _png_chunks(path)
        columns, rows, _, colour_type = struct.unpack_from(">IIBB", chunks[b"IHDR"])
        kind = Kind.RGB if colour_type & _PNG_COLOUR_BIT else Kind.GREY
        across, down, is_metric = struct.unpack(">IIB", chunks.get(b"pHYs", bytes(9)))
        profile = profile_of_png(chunks, str(path))
        exif = Image.Exif()
        exif.load(chunks.get(b"eXIf", b""))
        orientation = exif.get(ExifTags.Base.Orientation, UPRIGHT)

    def decode() -> Block:
        # libpng remarks on interlacing and on chunks that are judged here.
        logging.getLogger("imagecodecs").setLevel(logging.ERROR)
        with _reading(path, "PNG"):  # Pillow would cut 16-bit RGB to 8
            return np.asarray(imagecodecs.png_decode(path.read_bytes()))

    has_dpi = is_metric and min(across, down) > _INCHES_A_METRE
    dpi = (round(across / _INCHES_A_METRE, 1), round(down / _INCHES_A_METRE, 1))
    blocks = _banded(decode, kind)
    picture = Picture(str(path), kind, rows, columns, blocks, dpi if has_dpi else None, profile)
    return upright(picture, orientation)


@contextmanager
def _reading(path: Path, what: str) -> Iterator[None]:
    """A damaged file can make a codec raise nearly anything."""
    try:
        with warnings.catch_warnings(action="ignore"):  # of Exif fields that we do not use
            yield
    except DevicelabError:
        raise
    except MemoryError as error:
        raise DevicelabError(
            f"{path} is too large for this computer's memory. Save it as a TIFF, which is read "
            "in bands."
        ) from error
    except Exception as error:
        raise DevicelabError(
            f"Cannot read {path} as a {what}: {error}. Save or copy it again."
        ) from error


def _banded(decode: Callable[[], Block], kind: Kind) -> Callable[[], Iterator[Block]]:
    decoded = cache(decode)

    def blocks() -> Iterator[Block]:
        pixels = np.atleast_3d(decoded())
        height = band_rows(pixels.shape[1])
        has_alpha = kind is not Kind.CMYK and pixels.shape[2] in (2, 4)
        for row in range(0, len(pixels), height):
            band = pixels[row : row + height]
            white = np.iinfo(band.dtype).max
            yield on_paper(band[:, :, :-1], band[:, :, -1:], white) if has_alpha else band

    return blocks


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
