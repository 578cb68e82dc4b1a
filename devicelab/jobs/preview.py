"""A picture of one page of a job, to check placement and inks. It is no proof of colour."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageColor

from devicelab.core.advice import option
from devicelab.core.errors import DevicelabError
from devicelab.core.files import atomic_write
from devicelab.jobs.reading import no_such_page, open_job
from devicelab.jobs.sources import Warn
from drivers.escp2.printers import Printer
from drivers.escp2.strips import STRIP_ROWS, DecodedPage
from drivers.halftone.bands import LARGE_DOT
from targets.preview import INK_COLOURS

MAX_PICTURE_PIXELS = 50_000_000

_DOT_GAIN = 2  # a dot covers about this many positions
_LARGEST_CELL_DOTS = 12


def preview_resolutions(printer: Printer) -> list[int]:
    """Return the resolutions at which a pixel is whole dots, and a strip is whole pixels."""
    modes = [each.mode for each in printer.mode_setups]
    coarsest, cells = modes[0].dpi, range(_LARGEST_CELL_DOTS, 0, -1)
    return [
        coarsest // cell
        for cell in cells
        if coarsest % cell == 0
        and not any(STRIP_ROWS % (cell * mode.dpi // coarsest) for mode in modes)
    ]


def write_preview(
    path: Path, output: Path, printer: Printer, *, number: int, dpi: int, inks: Sequence[str]
) -> None:
    """Write page `number`, from 1, as a PNG. `inks` has a name or a colour for each head."""
    colours = np.array([_colour(ink) for ink in inks], np.float32)
    seen = 0
    with open_job(path, printer, one_bit_code=LARGE_DOT) as pages:
        for seen, page in enumerate(pages, 1):
            if seen == number:
                picture = _picture(page, dpi, colours)
                break
        else:
            raise no_such_page(path, printer, seen)
    with atomic_write(output) as file:
        picture.save(file, "PNG", dpi=(dpi, dpi))


def drawable(inks: Sequence[str], warn: Warn) -> tuple[str, ...]:
    """Return a lab's inks, with grey for those whose names tell no colour."""
    if unknown := [ink for ink in inks if ink not in INK_COLOURS]:
        warn(
            f"The preview has no colour for {', '.join(unknown)}, and uses grey. See "
            f"{option('inks')}."
        )
    return tuple("grey" if ink in unknown else ink for ink in inks)


def _colour(ink: str) -> tuple[int, ...]:
    try:
        return ImageColor.getrgb(INK_COLOURS.get(ink.upper(), ink))[:3]
    except ValueError:
        raise DevicelabError(
            f"The preview has no colour for the ink {ink!r}. Choose from "
            f"{', '.join(INK_COLOURS)}, or give one such as #ff7a00."
        ) from None


def _picture(page: DecodedPage, dpi: int, colours: NDArray[np.float32]) -> Image.Image:
    printer, down, across = page.printer, page.mode.dpi // dpi, page.mode.across_dpi // dpi
    margins = printer.left_margin_dots, printer.right_margin_dots
    size = -(-(page.columns + sum(margins)) // across), -(-page.rows // down)
    if size[0] * size[1] > MAX_PICTURE_PIXELS:
        raise DevicelabError(
            f"The picture would have {size[0]} x {size[1]} pixels, and the limit is "
            f"{MAX_PICTURE_PIXELS:,}. Choose a lower {option('dpi')}."
        )
    # A finer mode makes the same solid with fewer dots a position.
    coarse, own = (each.paper_kind("plain").amounts for each in (printer.in_mode(None), printer))
    volumes = [volume * coarse.solid / own.solid for volume in printer.dot_volumes]
    picture = Image.new("RGB", size, "white")
    for strip in page.strips:
        if strip.dots is not None:
            ink = _ink_in_cells(strip.dots, down, across, volumes, margins[0], size[0])
            picture.paste(Image.fromarray(_mixed(ink, colours)), (0, strip.y // down))
    return picture


def _ink_in_cells(
    dots: NDArray[np.uint8], down: int, across: int, volumes: Sequence[float], left: int, width: int
) -> NDArray[np.float32]:
    """Return the coverage in `width` cells of each row of cells. The dots start at `left`."""
    rows, columns, heads = dots.shape
    ink = np.zeros((-(-rows // down), width, heads), np.float32)
    counts = np.zeros((width * across, heads), np.uint8)
    for row, cells in enumerate(ink):
        for code, volume in enumerate(volumes, 1):
            found = (dots[row * down : (row + 1) * down] == code).view(np.uint8)
            found.sum(axis=0, dtype=np.uint8, out=counts[left : left + columns])
            for column in range(across):
                cells += counts[column::across] * np.float32(volume / (down * across))
    return np.minimum(ink, 1)


def _mixed(ink: NDArray[np.float32], colours: NDArray[np.float32]) -> NDArray[np.uint8]:
    """Mix the inks into RGB pixels. Each ink filters the light where it lies."""
    covered = 1 - (1 - ink) ** _DOT_GAIN
    light = np.full((3, *ink.shape[:2]), 255, np.float32)
    for head, colour in enumerate(colours):
        light *= 1 - covered[:, :, head] * (1 - colour / 255)[:, None, None]
    return np.ascontiguousarray(np.rint(light).transpose(1, 2, 0), np.uint8)
