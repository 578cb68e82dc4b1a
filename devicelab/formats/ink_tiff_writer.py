"""A separated image as a TIFF: 16 bits, a named channel an ink, and how it is to be printed."""

import json
from collections.abc import Iterable
from dataclasses import asdict
from math import prod
from pathlib import Path
from typing import Any

import tifffile

from devicelab.core.device_space import DeviceSpace
from devicelab.core.files import atomic_write
from devicelab.core.printing import PrintRecipe, StatedPrinting
from devicelab.formats.ink_images import Block, band_rows, rebanded
from devicelab.formats.ink_tiff import CMYK_INK_SET, FORMAT_VERSION, INKS_KEY

_INK_SET, _INK_NAMES, _NUMBER_OF_INKS = 332, 333, 334
_OTHER_INK_SET = 2
_CMYK = ("C", "M", "Y", "K")
_LARGEST_CLASSIC_BYTES = 4_000_000_000


def write_ink_tiff(
    path: Path,
    bands: Iterable[Block],
    size: tuple[int, int],
    space: DeviceSpace,
    printing: StatedPrinting | PrintRecipe,
    dpi: tuple[float, float] | None,
    model: str | None,
) -> None:
    """`size` is rows by columns, and `model` the fingerprint of any that made it.

    It writes all or nothing.
    """
    names, (rows, columns) = space.labels, size
    if isinstance(printing, PrintRecipe):
        printing = StatedPrinting.of(printing, len(space))
    stated = {key: value for key, value in asdict(printing).items() if value is not None}
    record = {INKS_KEY: FORMAT_VERSION, "inks": names, "model": model, **stated}
    height = band_rows(columns)
    is_big = 2 * prod(size) * len(space) > _LARGEST_CLASSIC_BYTES
    with atomic_write(path) as file:
        with tifffile.TiffWriter(file, bigtiff=is_big) as tiff:
            tiff.write(
                (strip.tobytes() for strip in rebanded(bands, height)),
                shape=(rows, columns * len(space)),
                dtype="uint16",
                rowsperstrip=height,
                photometric="miniswhite",
                resolution=dpi,
                description=json.dumps(record),
                software="devicelab",
                metadata=None,
                extratags=[] if space.is_rgb else _ink_tags(names),
            )
        file.flush()
        if len(space) > 1:
            _group_samples(file.name, columns, space)


def _ink_tags(names: tuple[str, ...]) -> list[Any]:
    listed = b"".join(name.encode("ascii", "replace") + b"\0" for name in names)
    return [
        (_INK_SET, "H", 1, CMYK_INK_SET if names == _CMYK else _OTHER_INK_SET, True),
        (_INK_NAMES, "s", 0, listed, True),
        (_NUMBER_OF_INKS, "H", 1, len(names), True),
    ]


def _group_samples(path: str, columns: int, space: DeviceSpace) -> None:
    """Make pixels of a wide grey image's samples. tifffile knows no number of inks but four."""
    meaning = tifffile.PHOTOMETRIC.RGB if space.is_rgb else tifffile.PHOTOMETRIC.SEPARATED
    with tifffile.TiffFile(path, mode="r+") as tiff:
        tags = tiff.pages.first.tags
        tags["ImageWidth"].overwrite(columns)
        tags["SamplesPerPixel"].overwrite(len(space))
        tags["BitsPerSample"].overwrite((16,) * len(space))
        tags["PhotometricInterpretation"].overwrite(meaning)
