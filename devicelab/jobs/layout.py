"""How large a picture prints and where, from what the user asks."""

from dataclasses import dataclass

from devicelab.core.errors import DevicelabError
from devicelab.formats.ink_images import InkImage
from devicelab.jobs.placement import size_in_dots
from devicelab.jobs.sources import Warn
from drivers.escp2.printers import DPI, Page
from drivers.pages import PrintArea


@dataclass(frozen=True, slots=True)
class SizeAndPlace:
    """Lengths are in dots. With a width and a height, the picture fits within both."""

    page: Page | None = None
    width: int | None = None
    height: int | None = None
    fit: bool = False  # as large as the page takes
    dpi: float | None = None
    left: int | None = None  # both from the margins
    top: int | None = None
    centre: bool = False  # on the paper, wherever `left` and `top` do not say


def laid_out(
    image: InkImage, layout: SizeAndPlace, area: PrintArea, warn: Warn, *, may_shrink: bool
) -> tuple[tuple[int, int], tuple[int, int]]:
    """Its rows and columns in dots, and its left and top on the paper. It keeps its shape."""
    room = len(area.rows) - (layout.top or 0), len(area.columns) - (layout.left or 0)
    if layout.width or layout.height:
        size = _within(image, layout.height, layout.width)
    elif layout.fit and min(room) > 0:
        size = _within(image, *room)
    else:
        size = size_in_dots(image, layout.dpi)
    if size[0] > room[0] or size[1] > room[1]:
        is_asked = layout.width or layout.height or layout.dpi
        if is_asked or not may_shrink or min(room) <= 0:
            raise DevicelabError(
                f"{image.name} would print at {in_millimetres(size)}, and there is room for "
                f"{in_millimetres((max(room[0], 0), max(room[1], 0)))}. Use --fit or a smaller "
                "--width, move it, or choose larger paper with --paper-size."
            )
        warn(f"{image.name} has a size of {in_millimetres(size)}, and is shrunk to fit the page.")
        size = _within(image, *room)
    left, top = layout.left or 0, layout.top or 0
    if layout.centre and layout.left is None:
        left = _centred(size[1], area.page.width_dots, area.columns.start, room[1])
    if layout.centre and layout.top is None:
        top = _centred(size[0], area.page.length_dots, area.rows.start, room[0])
    return size, (area.columns.start + left, area.rows.start + top)


def millimetres(dots: int) -> float:
    return round(dots / DPI * 25.4, 1)


def in_millimetres(size: tuple[int, int]) -> str:
    return f"{millimetres(size[1]):g} x {millimetres(size[0]):g} mm"


def _within(image: InkImage, rows: int | None, columns: int | None) -> tuple[int, int]:
    across, down = image.dpi or (1, 1)  # pixels need not be square
    height, width = image.rows / down, image.columns / across
    scale = min(most / own for most, own in ((rows, height), (columns, width)) if most)
    return max(1, round(height * scale)), max(1, round(width * scale))


def _centred(size: int, paper: int, margin: int, room: int) -> int:
    return min(max((paper - size) // 2 - margin, 0), room - size)
