"""A separated image as a TIFF: 16 bits, a named channel an ink, and how it is to be printed."""

import json
from collections.abc import Iterable
from math import prod
from pathlib import Path
from typing import Any

import tifffile

from devicelab.core.device_space import DeviceSpace
from devicelab.core.files import atomic_write
from devicelab.core.printing import PrintRecipe, screening_in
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
    recipe: PrintRecipe | str | None,
    dpi: tuple[float, float] | None,
    model: str | None,
) -> None:
    """`size` is rows by columns, and `model` the fingerprint of any that made it.

    A `recipe` in words is that of a lab's export. It writes all or nothing.
    """
    names, shape = space.labels, (*size, len(space))
    record = {INKS_KEY: FORMAT_VERSION, "inks": names, "model": model, **_printing(recipe)}
    height = band_rows(size[1])
    is_big = 2 * prod(shape) > _LARGEST_CLASSIC_BYTES
    with atomic_write(path) as file, tifffile.TiffWriter(file, bigtiff=is_big) as tiff:
        tiff.write(
            (strip.tobytes() for strip in rebanded(bands, height)),
            shape=shape if len(space) > 1 else size,
            dtype="uint16",
            rowsperstrip=height,
            planarconfig="contig" if len(space) > 1 else None,
            resolution=dpi,
            description=json.dumps(record),
            software="devicelab",
            metadata=None,
            **_meaning(space, names),
        )


def _printing(recipe: PrintRecipe | str | None) -> dict[str, Any]:
    if isinstance(recipe, PrintRecipe):
        return {key: getattr(recipe, key) for key in ("full_scale", "halftone", "paper")}
    # No paper, which would promise channels in head order: a file may have changed their order.
    stated = screening_in(recipe or "")
    return {"full_scale": stated[1], "halftone": stated[0]} if stated else {}


def _meaning(space: DeviceSpace, names: tuple[str, ...]) -> dict[str, Any]:
    if space.is_rgb:
        return {"photometric": "rgb"}
    listed = b"".join(name.encode("ascii", "replace") + b"\0" for name in names)
    return {
        # tifffile writes no separated image of fewer than four inks.
        "photometric": "separated" if len(names) >= len(_CMYK) else "miniswhite",
        "extratags": [
            (_INK_SET, "H", 1, CMYK_INK_SET if names == _CMYK else _OTHER_INK_SET, True),
            (_INK_NAMES, "s", 0, listed, True),
            (_NUMBER_OF_INKS, "H", 1, len(names), True),
        ],
    }
