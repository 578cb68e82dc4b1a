"""A TIFF holds a spectral cube as samples, as pages, or as an array that tifffile saved."""

import html
import json
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from math import prod
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO

import numpy as np
from tifffile import EXTRASAMPLE, PHOTOMETRIC, PLANARCONFIG, TiffPage

from devicelab.core.advice import option
from devicelab.core.arrays import Floats
from devicelab.core.limits import MAX_INKS
from devicelab.formats.ink_tiff import dpi_of
from devicelab.formats.pictures import wavelengths
from devicelab.formats.pictures.cubes import Cube, band_counts
from devicelab.formats.pictures.envi import Header
from devicelab.formats.pictures.picture import Hints, HoldsInks
from devicelab.formats.pictures.signatures import envi_header_of
from devicelab.formats.tiff_rows import is_plain, layers_of

_GREY = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE)
_WAVELENGTHS_TAG = 65000  # of the University of Eastern Finland's spectral TIFF
_LABELS_IN_XML = (
    r'<Channel\b[^>]*\sEmissionWavelength="([^"]*)"',  # OME
    r'<Channel\b[^>]*\sName="([^"]*)"',
    r'(?i)<Item name="(?:central_)?wavelength(?:_um|_nm)?"[^>]*>([^<]*)<',  # GDAL
    r'<Item name="DESCRIPTION"[^>]*>([^<]*)<',
)
_LONGEST_TEXT = 200_000
_USUAL_INKS = 7  # at most


def tiff_cube(
    path: Path, all_pages: Sequence[TiffPage], hints: Hints, stack: ExitStack
) -> Cube | None:
    """Return the cube in a TIFF, or None for an ordinary picture."""
    alike = defaultdict(list)
    for page in all_pages:  # a cube may come after an RGB view of it
        alike[page.shape, page.dtype].append(page)
    pages = max(alike.values(), key=len)
    first = pages[0]
    shape, axis = _shape(pages)
    if shape is None or first.dtype is None:
        return None
    counts = band_counts(shape, hints.band_axis if axis is None else axis)
    stated = next(
        (w for w in _statements(path, all_pages[0], pages, counts) if w is not None), None
    )
    if stated is None and not hints.wavelengths:
        # An image of inks may well be 16 or 36 pixels high.
        is_like_inks = first.dtype.kind == "u" and counts[0] <= _USUAL_INKS
        may_be_bands = not is_like_inks and any(n in wavelengths.USUAL_RANGES_NM for n in counts)
        if not may_be_bands and first is not all_pages[0]:  # a picture, and then its masks
            return None
        if not may_be_bands and min(counts[:2]) <= MAX_INKS:
            raise HoldsInks(
                f"{path} has {min(counts[:2])} channels and no wavelengths, so they are taken as "
                f"inks, which need no separating. If they are bands, give {option('wavelengths')}."
            )

    def opened() -> tuple[IO[bytes], int]:
        layers = [layer for page in pages for layer in layers_of(page, str(path))]
        start = first.dataoffsets[0]
        if all(
            is_plain(page)
            and page.is_contiguous
            and page.dataoffsets[0] == start + at * page.nbytes
            for at, page in enumerate(pages)
        ):
            return stack.enter_context(path.open("rb")), start
        scratch = stack.enter_context(TemporaryFile())  # noqa: SIM115
        for layer in layers:
            for block in layer.blocks():
                scratch.write(np.ascontiguousarray(block, dtype).view(np.uint8).data)
        return scratch, 0

    dtype = first.dtype.newbyteorder(first.parent.byteorder)
    packed = dtype.kind == "u" and first.bitspersample < 8 * dtype.itemsize
    no_data = first.tags.valueof("GDAL_NODATA")
    return Cube(
        str(path),
        shape,
        dtype,
        opened,
        band_axis=axis,
        wavelengths=stated,
        white_value=2**first.bitspersample - 1 if packed else None,
        no_data_value=None if no_data is None else float(no_data),
        gains=_gdal_values(first, "scale", 1.0),
        offsets=_gdal_values(first, "offset", 0.0),
        dpi=dpi_of(first),
    )


def _gdal_values(page: TiffPage, role: str, usual: float) -> Floats | float:
    """Return GDAL's scale or offset of each band. It leaves out those that change nothing."""
    items = re.findall(
        rf'<Item [^>]*sample="(\d+)" role="{role}">([^<]*)<', page.tags.valueof("GDAL_METADATA", "")
    )
    if not items:
        return usual
    values = np.full(page.samplesperpixel, usual)
    for band, value in items:
        values[int(band)] = float(value)
    return values


def _shape(pages: Sequence[TiffPage]) -> tuple[tuple[int, ...] | None, int | None]:
    """Return the cube's shape as it is stored, and its axis of bands if the structure tells."""
    first = pages[0]
    is_planar = first.planarconfig == PLANARCONFIG.SEPARATE
    if first.photometric in _GREY and first.samplesperpixel == 1:
        saved = first.shaped_description and json.loads(first.shaped_description).get("shape")
        if len(pages) == 1 and not (saved and len(saved) == 3 and saved[-1] > MAX_INKS):
            return None, None
        return (len(pages), *first.shape), 2 if len(pages) == 1 else None
    if first.photometric in _GREY:
        has_alpha = first.extrasamples[:1] in ((EXTRASAMPLE.ASSOCALPHA,), (EXTRASAMPLE.UNASSALPHA,))
        is_picture = has_alpha and first.samplesperpixel == 2
        return (None, None) if is_picture else (first.shape, 0 if is_planar else 2)
    if first.photometric == PHOTOMETRIC.RGB and first.samplesperpixel > MAX_INKS:  # as GDAL may
        return first.shape, 0 if is_planar else 2
    # tifffile calls any array RGB whose first size is 3 or 4.
    if first.photometric == PHOTOMETRIC.RGB and first.shaped_description:
        saved = tuple(json.loads(first.shaped_description).get("shape", ()))
        is_whole = len(saved) == 3 and prod(saved) == len(pages) * first.size
        is_told = "wave" in f"{first.description}{first.description1}".lower()
        if is_whole and is_planar and (is_told or saved[2] in (31, 36)):
            return saved, 2
    return None, None


def _statements(
    path: Path, lead: TiffPage, pages: Sequence[TiffPage], counts: Sequence[int]
) -> Iterator[Floats | None]:
    """Collect what each usual place has to say of the wavelengths."""
    texts = [
        str(tag.value)[:_LONGEST_TEXT]
        for page in dict.fromkeys([lead, pages[0]])
        for tag in page.tags.values()
        if tag.name in ("ImageDescription", "GDAL_METADATA")
    ]
    for text in texts:
        with suppress(ValueError):
            yield wavelengths.in_record({"record": json.loads(text)}, counts)
        for pattern in _LABELS_IN_XML:
            yield wavelengths.in_labels(map(html.unescape, re.findall(pattern, text)))
    yield wavelengths.in_labels(page.tags.valueof("PageName", "") for page in pages)
    yield wavelengths.in_labels(page.description for page in pages)
    yield wavelengths.in_labels((lead.parent.imagej_metadata or {}).get("Labels", ()))
    if np.ndim(listed := lead.tags.valueof(_WAVELENGTHS_TAG)) == 1:
        yield wavelengths.in_labels(listed)
    for text in texts:
        if not text.startswith(('{"', "<")):
            yield wavelengths.in_description(text, counts)
    if header := envi_header_of(path):
        yield Header(header).wavelengths()
