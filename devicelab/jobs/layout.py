"""How large a picture prints and where, from what the user asks."""

from dataclasses import dataclass

from devicelab.core.advice import option
from devicelab.core.errors import DevicelabError
from devicelab.formats.ink_images import InkImage
from devicelab.jobs.placement import size_in_dots
from devicelab.jobs.sources import Warn
from drivers.pages import Length, PrintArea


@dataclass(frozen=True, slots=True)
class SizeAndPlace:
    """The size and place asked for a picture. Given a width and a height, it fits within both."""

    paper_size: str | None = None  # as `page_named` takes it
    width: Length | None = None
    height: Length | None = None
    fit: bool = False  # as large as the page takes
    dpi: float | None = None
    left: Length | None = None  # both from the margins
    top: Length | None = None
    centre: bool = False  # on the paper, wherever `left` and `top` do not say


def laid_out(
    image: InkImage, layout: SizeAndPlace, area: PrintArea, warn: Warn, *, may_shrink: bool
) -> tuple[tuple[int, int], tuple[int, int]]:
    """Return the image's rows and columns in dots, and its left and top on the paper.

    The image keeps its shape.
    """
    left = layout.left.dots(area.across_dpi) if layout.left else 0
    top = layout.top.dots(area.dpi) if layout.top else 0
    room = len(area.rows) - top, len(area.columns) - left
    if layout.width or layout.height:
        bounds = (layout.height, area.dpi), (layout.width, area.across_dpi)
        size = _within(
            image, area, *(max(1, each.dots(dpi)) if each else None for each, dpi in bounds)
        )
    elif layout.fit and min(room) > 0:
        size = _within(image, area, *room)
    else:
        size = size_in_dots(image, layout.dpi, area)
    if size[0] > room[0] or size[1] > room[1]:
        own = _size_text(size, area)
        is_asked = layout.width or layout.height or layout.dpi
        if is_asked or not may_shrink or min(room) <= 0:
            raise DevicelabError(
                f"{image.name} would print at {own}, and there is room for "
                f"{_size_text((max(room[0], 0), max(room[1], 0)), area)}. Use {option('fit')} or a "
                f"smaller {option('width')}, move it, or choose larger paper with "
                f"{option('paper_size')}."
            )
        warn(f"{image.name} has a size of {own}, and is shrunk to fit the page.")
        size = _within(image, area, *room)
    width, length = area.page_dots
    if layout.centre and layout.left is None:
        left = _centred(size[1], width, area.columns.start, room[1])
    if layout.centre and layout.top is None:
        top = _centred(size[0], length, area.rows.start, room[0])
    return size, (area.columns.start + left, area.rows.start + top)


def millimetres(dots: int, dpi: int) -> float:
    return round(dots / dpi * 25.4, 1)


def _size_text(size: tuple[int, int], area: PrintArea) -> str:
    return f"{millimetres(size[1], area.across_dpi):g} x {millimetres(size[0], area.dpi):g} mm"


def _within(
    image: InkImage, area: PrintArea, rows: int | None, columns: int | None
) -> tuple[int, int]:
    across, down = image.dpi or (1, 1)  # pixels need not be square
    height, width = image.rows / down, image.columns / across * (area.across_dpi / area.dpi)
    scale = min(most / own for most, own in ((rows, height), (columns, width)) if most)
    return max(1, round(height * scale)), max(1, round(width * scale))


def _centred(size: int, paper: int, margin: int, room: int) -> int:
    return min(max((paper - size) // 2 - margin, 0), room - size)
