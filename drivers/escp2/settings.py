"""What a job's commands have set so far, checked against what the printer can do."""

import struct
from dataclasses import dataclass
from fractions import Fraction

from drivers.escp2.commands import Command
from drivers.escp2.errors import JobError
from drivers.escp2.printers import DPI, Page, Printer

# The forms of each command that matters here, told apart by the size of their arguments.
_LAYOUTS = {
    "ESC ( G": ("B",),
    "ESC ( U": ("B", "BBBH"),
    "ESC ( i": ("B",),
    "ESC ( e": ("xB",),
    "ESC ( D": ("HBB",),
    "ESC ( c": ("hH", "iI"),
    "ESC ( S": ("II",),
    "ESC ( v": ("H", "i"),
    "ESC ( V": ("H", "i"),
    "ESC ( $": ("I",),
    "ESC ( /": ("i",),
    "ESC ( \\": ("Hh",),
    "ESC $": ("H",),
    "ESC \\": ("h",),
}


def numbers(command: Command) -> tuple[int, ...]:
    for layout in _LAYOUTS[command.name]:
        if struct.calcsize("<" + layout) == len(command.arguments):
            return struct.unpack("<" + layout, command.arguments)
    raise JobError.at(
        command.offset, f"{command.name} has no form with {len(command.arguments)} bytes"
    )


def unit(command: Command, parts: int, parts_an_inch: int) -> Fraction:
    """A unit of length, in dots."""
    if parts == 0 or parts_an_inch == 0:
        raise JobError.at(command.offset, f"{command.name} has a unit of {parts}/{parts_an_inch}")
    return Fraction(parts * DPI, parts_an_inch)


def whole_dots(command: Command, length: Fraction) -> int:
    if length.denominator != 1:
        raise JobError.at(command.offset, f"{command.name} leaves the {DPI} dpi grid")
    return length.numerator


@dataclass(slots=True)
class Settings:
    """As after `ESC @`. Units are in dots."""

    printer: Printer
    page_unit: Fraction = Fraction(DPI, 360)
    vertical_unit: Fraction = Fraction(DPI, 360)
    horizontal_unit: Fraction = Fraction(DPI, 360)
    graphics_mode: bool = False
    dot_size_chosen: bool = False
    pitches_chosen: bool = False
    page: Page | None = None
    rows: range | None = None  # between the top and bottom margins, from the paper's top edge

    def apply(self, command: Command) -> None:
        """Take up a setting. Commands that cannot move or change a dot are passed over."""
        match command.name:
            case "ESC ( G":
                self.graphics_mode = numbers(command)[0] & 1 == 1
                self.dot_size_chosen = False
            case "ESC ( U":
                self._set_units(command)
            case "ESC ( i":
                if numbers(command)[0] != 0:
                    raise self._foreign(command, "it leaves the weave to the printer")
            case "ESC ( e":
                self._set_dot_size(command)
            case "ESC ( D":
                self._set_pitches(command)
            case "ESC ( c":
                self.rows = range(*self._page_lengths(command))
            case "ESC ( S":
                self._set_page(command)

    def paper(self, command: Command) -> tuple[Page, range]:
        """The page and the rows on it that the head may print."""
        if self.page is None or self.rows is None:
            raise JobError.at(
                command.offset,
                f"{command.name} comes before the paper size (ESC ( S) and margins (ESC ( c)",
            )
        return self.page, range(self.rows.start, min(self.rows.stop, self.page.length_dots))

    def require_raster_mode(self, command: Command) -> None:
        for is_set, what in (
            (self.graphics_mode, "graphics mode (ESC ( G)"),
            (self.dot_size_chosen, "the dot size (ESC ( e)"),
            (self.pitches_chosen, "the raster's pitches (ESC ( D)"),
        ):
            if not is_set:
                raise JobError.at(command.offset, f"dots come before {what}")

    def _set_units(self, command: Command) -> None:
        values = numbers(command)
        *parts, base = values if len(values) > 1 else (*values * 3, 3600)
        self.page_unit, self.vertical_unit, self.horizontal_unit = (
            unit(command, each, base) for each in parts
        )

    def _set_dot_size(self, command: Command) -> None:
        (code,) = numbers(command)
        if code != self.printer.dot_size_code:
            raise self._foreign(
                command, f"its dot size is {code:#04x}, not {self.printer.dot_size_code:#04x}"
            )
        self.dot_size_chosen = True

    def _set_pitches(self, command: Command) -> None:
        base, vertical, horizontal = numbers(command)
        rows, dots = unit(command, vertical, base), unit(command, horizontal, base)
        if rows != self.printer.pitch or dots != self.printer.passes:
            raise self._foreign(
                command,
                f"its lines are {rows} rows apart and its dots {dots}, "
                f"not {self.printer.pitch} and {self.printer.passes}",
            )
        self.pitches_chosen = True

    def _set_page(self, command: Command) -> None:
        page = Page(*self._page_lengths(command))
        if not self.printer.takes(page):
            raise JobError.at(
                command.offset,
                f"its page is {page.width_dots} x {page.length_dots} dots, "
                f"and {self.printer.page_limits()}",
            )
        self.page = page

    def _page_lengths(self, command: Command) -> list[int]:
        return [whole_dots(command, value * self.page_unit) for value in numbers(command)]

    def _foreign(self, command: Command, problem: str) -> JobError:
        return JobError.at(
            command.offset,
            f"{problem}, so it was not made for the {self.printer.title} at {DPI} dpi",
        )
