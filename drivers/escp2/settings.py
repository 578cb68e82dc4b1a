"""What a job's commands have set so far, checked against what the printer can do."""

import struct
from dataclasses import dataclass, replace
from fractions import Fraction

from drivers.escp2.commands import Command
from drivers.escp2.errors import JobError
from drivers.escp2.printers import DotMode, Printer
from drivers.pages import Page

# The forms of each command that matters here, told apart by the size of their arguments.
_LAYOUTS = {
    "ESC ( G": ("B",),
    "ESC ( U": ("B", "BBBH"),
    "ESC ( i": ("B",),
    "ESC ( e": ("xB",),
    "ESC ( D": ("HBB",),
    "ESC ( C": ("H", "I"),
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
_FIRST_UNIT = Fraction(1, 360)


def numbers(command: Command) -> tuple[int, ...]:
    for layout in _LAYOUTS[command.name]:
        if struct.calcsize("<" + layout) == len(command.arguments):
            return struct.unpack("<" + layout, command.arguments)
    raise JobError.at(
        command.offset, f"{command.name} has no form with {len(command.arguments)} bytes"
    )


@dataclass(slots=True)
class JobSettings:
    """A job's settings, which start as they are after `ESC @`. Units are in inches."""

    printer: Printer  # in the mode that the units name, or else the one that it came in
    page_unit: Fraction = _FIRST_UNIT
    vertical_unit: Fraction = _FIRST_UNIT
    horizontal_unit: Fraction = _FIRST_UNIT
    graphics_mode: bool = False
    dot_mode: DotMode | None = None
    printer_weaves: bool = False
    pitches_chosen: bool = False
    page: Page | None = None
    rows: range | None = None  # between the top and bottom margins, from the paper's top edge

    def unit(self, command: Command, parts: int, parts_an_inch: int) -> Fraction:
        if parts == 0 or parts_an_inch == 0:
            problem = f"{command.name} has a unit of {parts}/{parts_an_inch}"
            raise JobError.at(command.offset, problem)
        return Fraction(parts, parts_an_inch)

    def whole_rows(self, command: Command, count: int, unit: Fraction) -> int:
        return self._whole(command, count * self.printer.mode.dpi, unit)

    def whole_columns(self, command: Command, count: int, unit: Fraction) -> int:
        return self._whole(command, count * self.printer.mode.across_dpi, unit)

    def apply(self, command: Command) -> None:
        """Take up a setting. Commands that cannot move or change a dot are passed over."""
        match command.name:
            case "ESC ( G":
                self.graphics_mode = numbers(command)[0] & 1 == 1
                self.dot_mode, self.printer_weaves = None, False
            case "ESC ( U":
                self._set_units(command)
            case "ESC ( i":
                self._set_weave(command)
            case "ESC ( e":
                self._set_dot_size(command)
            case "ESC ( D":
                self._set_pitches(command)
            case "ESC ( c":
                top, bottom = (
                    self.whole_rows(command, each, self.page_unit) for each in numbers(command)
                )
                self.rows = range(top + self.printer.setup.top_lead_rows, bottom)
            case "ESC ( S":
                self._set_page(command)

    def paper(self, command: Command) -> tuple[Page, range]:
        """The page, and the rows between its margins, which may lie beyond the paper."""
        if self.page is None or self.rows is None:
            raise JobError.at(
                command.offset,
                f"{command.name} comes before the paper size (ESC ( S) and margins (ESC ( c)",
            )
        return self.page, self.rows

    def bits_a_dot(self, command: Command) -> int:
        """Return the bits of a dot, or raise unless all is set that a raster needs."""
        for is_set, what in (
            (self.graphics_mode, "graphics mode (ESC ( G)"),
            (self.printer_weaves == self.printer.printer_weaves, "the printer's weave (ESC ( i)"),
            (self.pitches_chosen, "the raster's pitches (ESC ( D)"),
        ):
            if not is_set:
                raise JobError.at(command.offset, f"dots come before {what}")
        if self.dot_mode is None:
            raise JobError.at(command.offset, "dots come before the dot size (ESC ( e)")
        return self.dot_mode.bits

    def _set_weave(self, command: Command) -> None:
        self.printer_weaves = numbers(command)[0] != 0
        if self.printer_weaves != self.printer.printer_weaves:
            weaver = "printer" if self.printer_weaves else "host"
            raise self._foreign(command, f"it leaves the weave to the {weaver}")

    def _set_units(self, command: Command) -> None:
        values = numbers(command)
        *parts, base = values if len(values) > 1 else (*values * 3, 3600)
        self.page_unit, self.vertical_unit, self.horizontal_unit = (
            self.unit(command, each, base) for each in parts
        )
        is_open = not (self.dot_mode or self.pitches_chosen) and self.rows is None
        if is_open and self._named_mode in self.printer.modes:
            self.printer = self.printer.in_mode(self._named_mode)

    @property
    def _named_mode(self) -> str:
        return f"{1 / self.horizontal_unit}x{1 / self.vertical_unit}"

    def _set_dot_size(self, command: Command) -> None:
        (code,) = numbers(command)
        own = self.printer.mode_setups[self.printer.modes.index(self.printer.mode.name)]
        modes = (own.dot_mode, own.experimental_dot_mode)
        known = {mode.code: mode for mode in modes if mode}
        if code not in known:
            codes = " or ".join(f"{each:#04x}" for each in known)
            raise self._foreign(command, f"its dot size is {code:#04x}, not {codes}")
        self.dot_mode = known[code]
        self.printer = replace(self.printer, dot_mode=self.dot_mode)

    def _set_pitches(self, command: Command) -> None:
        base, vertical, horizontal = numbers(command)
        rows = self.unit(command, vertical, base) * self.printer.mode.dpi
        dots = self.unit(command, horizontal, base) * self.printer.mode.across_dpi
        if rows != self.printer.pitch or dots != self.printer.passes:
            raise self._foreign(
                command,
                f"its lines are {rows} rows apart and its dots {dots}, "
                f"not {self.printer.pitch} and {self.printer.passes}",
            )
        self.pitches_chosen = True

    def _set_page(self, command: Command) -> None:
        printer, (width, length) = self.printer, numbers(command)
        page = Page.of_dots(
            self.whole_columns(command, width, self.page_unit),
            self.whole_rows(command, length, self.page_unit) - printer.setup.extra_length_rows,
            printer.mode.dpi,
            printer.mode.across_dpi,
        )
        if not printer.takes(page):
            problem = f"its page is {printer.page_text(page)}, and {printer.page_limits()}"
            raise JobError.at(command.offset, problem)
        self.page = page

    def _whole(self, command: Command, count: int, unit: Fraction) -> int:
        dots, rest = divmod(count * unit.numerator, unit.denominator)
        if rest:
            problem = f"{command.name} leaves the {self.printer.mode.name} dpi grid"
            raise JobError.at(command.offset, problem + self._lacking_mode())
        return dots

    def _foreign(self, command: Command, problem: str) -> JobError:
        return JobError.at(
            command.offset,
            f"{problem}, so it was not made for the {self.printer.title} at "
            f"{self.printer.mode.name} dpi{self._lacking_mode()}",
        )

    def _lacking_mode(self) -> str:
        if self._named_mode in self.printer.modes:
            return ""
        modes = ", ".join(self.printer.modes)
        return f"; its units are those of {self._named_mode}, which is none of the modes {modes}"
