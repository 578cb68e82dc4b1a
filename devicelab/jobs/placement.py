"""Where an image goes on the paper, judged from its header."""

from dataclasses import dataclass

from devicelab.core.advice import option
from devicelab.core.errors import DevicelabError
from devicelab.formats.ink_images import InkImage
from drivers.escp2.printers import Printer
from drivers.modes import Mode
from drivers.pages import PAGES, Page, PrintArea, size_text

LEAST_DPI, MOST_DPI = 1, 5760

_DPI_SLACK = 0.002  # 720 dpi is often stored as 283 or 283.46 pixels a centimetre


@dataclass(frozen=True, slots=True)
class Placement:
    page: Page
    left_dots: int  # from the left margin
    top_dots: int  # from the paper's top edge


def own_page(image: InkImage, printer: Printer) -> Page:
    """Return the paper size of a decoded job, or Letter for any other image."""
    if not image.is_decoded_job:
        return PAGES["letter"]
    width = image.columns + printer.left_margin_dots + printer.right_margin_dots
    return Page.of_dots(width, image.rows, printer.mode.dpi, printer.mode.across_dpi)


def size_in_dots(image: InkImage, dpi: float | None, grid: Mode | PrintArea) -> tuple[int, int]:
    """Return the image's rows and columns in dots, at `dpi` or else at its own resolution.

    An image that has none is taken at the grid's coarser one, so that its pixels stay square.
    """
    usual = min(grid.dpi, grid.across_dpi)
    across, down = (dpi, dpi) if dpi else image.dpi or (usual, usual)
    if not (LEAST_DPI <= across <= MOST_DPI and LEAST_DPI <= down <= MOST_DPI):
        raise DevicelabError(
            f"{image.name} has {across:g} x {down:g} dpi, and the limits are {LEAST_DPI} and "
            f"{MOST_DPI}. Give its resolution with {option('dpi')}."
        )
    return _dots(image.rows, down, grid.dpi), _dots(image.columns, across, grid.across_dpi)


def has_a_pixel_a_dot(image: InkImage, mode: Mode) -> bool:
    return all(map(_is_near, image.dpi or (), (mode.across_dpi, mode.dpi)))


def check_fit(image: InkImage, size: tuple[int, int], printer: Printer, place: Placement) -> None:
    rows, columns = size
    room_across = printer.printable_columns(place.page) - place.left_dots
    room_down = printer.printable_rows(place.page).stop - place.top_dots
    if columns > room_across or rows > room_down:
        dpi = printer.mode.dpi, printer.mode.across_dpi
        room = max(room_across, 0), max(room_down, 0)
        raise DevicelabError(
            f"{image.name} would print at {size_text(columns, rows, *dpi)}, and on paper of "
            f"{printer.page_text(place.page)} the {printer.title} has room for "
            f"{size_text(*room, *dpi)}. "
            f"Shrink or crop it, or choose larger paper with {option('paper_size')}."
        )


def _dots(pixels: int, dpi: float, printer_dpi: int) -> int:
    return pixels if _is_near(dpi, printer_dpi) else max(1, round(pixels * printer_dpi / dpi))


def _is_near(dpi: float, printer_dpi: int) -> bool:
    return abs(dpi / printer_dpi - 1) < _DPI_SLACK
