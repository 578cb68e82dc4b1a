"""A raster as a PDF page, for the printers that take one."""

from pathlib import Path

from devicelab.core.device_space import DeviceSpace
from devicelab.formats.page_pdf import write_page_pdf
from devicelab.rig.printer import Raster

POINTS_AN_INCH = 72


def box_pt(raster: Raster) -> tuple[float, float, float, float]:
    """Return the raster's left, top, width and height. With no place of its own it is centred."""
    (rows, columns), (width, length) = raster.size_dots, raster.page.size_dots(raster.dpi)
    left, top = raster.corner_dots or ((width - columns) // 2, (length - rows) // 2)
    scale = POINTS_AN_INCH / raster.dpi
    return left * scale, top * scale, columns * scale, rows * scale


def write_pdf(raster: Raster, space: DeviceSpace, path: Path) -> None:
    page_pt = raster.page.width_pt, raster.page.length_pt
    write_page_pdf(path, raster.bands, raster.size_dots, space, page_pt, box_pt(raster))
