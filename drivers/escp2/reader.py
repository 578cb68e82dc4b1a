"""A job's bytes back to dots, placed from its commands alone.

It shares only the printer's description with the writer, so that each can check the other.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drivers.escp2.commands import Command, CommandSplitter
from drivers.escp2.errors import JobError
from drivers.escp2.printers import Printer
from drivers.escp2.settings import JobSettings, numbers
from drivers.pages import Page

__all__ = ["OLD_RASTER", "JobError", "JobReader", "PageEnd", "Raster"]

OLD_RASTER = "the raster command ESC . of older printers, such as the Stylus Photo EX"
_LARGE_DOT = 3
_BYTES = np.arange(256, dtype=np.uint8)[:, None]
# By bits a dot: a byte's dot codes as one word, the leftmost (its highest bits) first in memory.
_CODES_OF_BYTE: dict[int, NDArray[Any]] = {
    1: (np.unpackbits(_BYTES, axis=1) * np.uint8(_LARGE_DOT)).view(np.uint64),
    2: (_BYTES >> np.array([6, 4, 2, 0], np.uint8) & np.uint8(3)).view(np.uint32),
}


@dataclass(frozen=True, slots=True, eq=False)
class Raster:
    """One ink of one pass: `codes[j, i]` lands at x + i * x_step, y + j * y_step.

    Positions are where the ink lands, with the head's offset applied. All of it is on the
    printable area; blank padding past the margins has been cut off.
    """

    head: int  # an index into the mode's channels
    x: int  # dots from the left margin
    y: int  # rows from the paper's top edge
    x_step: int
    y_step: int
    codes: NDArray[np.uint8]  # lines x dots; 0 none, 1 small, 2 medium, 3 large
    bits: int = 2  # with 1, the mode's only dot is given as a large one


@dataclass(frozen=True, slots=True)
class PageEnd:
    page: Page


class JobReader:
    """Reads a job in pieces of any size. After a `JobError` it refuses all further bytes.

    The job's units name its mode, in whose dots all positions are.
    """

    def __init__(self, printer: Printer) -> None:
        self.page: Page | None = None  # the size declared last
        self.printer = printer  # in the mode and dot sizes of the latest event
        self.black: str | None = None  # what the job has switched to
        self._given = printer
        widest_line = max(
            each.size_dots(printer.largest_page)[0] // each.passes
            for each in map(printer.in_mode, printer.modes)
        )
        self._splitter = CommandSplitter(
            most_lines=printer.nozzles, most_line_bytes=-(-widest_line * 2 // 8)
        )
        self._settings = JobSettings(printer)
        self._x = 0
        self._fed = 0  # rows below the top margin
        self._page_begun = False
        self._line_fed = False
        self._error: JobError | None = None

    def feed(self, data: bytes) -> list[Raster | PageEnd]:
        return list(self.events(data))

    def events(self, data: bytes) -> Iterator[Raster | PageEnd]:
        """Yield the events of `feed` one at a time, so that `page` is the page that each is on."""
        if self._error:
            raise self._error
        try:
            for command in self._splitter.feed(data):
                if event := self._obey(command):
                    yield event
        except JobError as error:
            self._error = error
            raise

    def finish(self) -> None:
        """Raise if the bytes so far end inside a command."""
        if self._error:
            raise self._error
        self._splitter.finish()

    def _obey(self, command: Command) -> Raster | PageEnd | None:
        if self._line_fed and command.name != "FF":
            # Its distance is a text setting, so the rows after it could not be placed.
            raise JobError.at(command.offset, "a line feed is not followed by the end of the page")
        self._line_fed = command.name == "LF"
        match command.name:
            case "ESC i":
                return self._print(command)
            case "ESC .":
                raise JobError.at(command.offset, f"it has {OLD_RASTER}")
            case "FF":
                return self._eject(command)
            case "CR":
                self._x = 0
            case "ESC ( v" | "ESC ( V":
                self._feed_paper(command)
            case "ESC ( $" | "ESC $" | "ESC ( /" | "ESC \\" | "ESC ( \\":
                self._move_head(command)
            case "ESC @" | "ESC ( G" | "ESC ( S" | "ESC ( c" if self._page_begun:
                raise JobError.at(command.offset, f"{command.name} comes in the middle of a page")
            case "ESC @":
                self._settings, self._x = JobSettings(self._given), 0
            case _:
                self._note_black(command)
                self._settings.apply(command)
                self.page = self._settings.page or self.page
        return None

    def _note_black(self, command: Command) -> None:
        for black, switch in self._given.setup.black_switches:
            name = f"REMOTE {switch.letters.decode()}"
            if (command.name, command.arguments) == (name, switch.arguments):
                self.black = black

    def _feed_paper(self, command: Command) -> None:
        settings = self._settings
        page, rows = settings.paper(command)
        distance = settings.whole_rows(command, numbers(command)[0], settings.vertical_unit)
        fed = distance if command.name == "ESC ( V" else self._fed + distance
        if fed < self._fed:
            raise JobError.at(command.offset, f"it feeds the paper {self._fed - fed} rows backward")
        # A head that lands high prints the paper's last rows from beyond them.
        end = min(
            rows.stop, settings.printer.size_dots(page)[1] + max(settings.printer.head_offsets)
        )
        if rows.start + fed > end:
            raise JobError.at(
                command.offset,
                f"it feeds to row {rows.start + fed}, past the bottom margin at {end}",
            )
        self._fed, self._page_begun = fed, True

    def _move_head(self, command: Command) -> None:
        *own_dpi, count = numbers(command)
        step = (
            self._settings.unit(command, 1, own_dpi[0])
            if own_dpi
            else self._settings.horizontal_unit
        )
        origin = 0 if command.name.endswith("$") else self._x
        self._x = origin + self._settings.whole_columns(command, count, step)
        if self._x < 0:
            raise JobError.at(command.offset, "it moves the head past the left margin")

    def _print(self, command: Command) -> Raster | None:
        assert command.lines is not None
        mode_bits = self._settings.bits_a_dot(command)
        self.printer = self._settings.printer
        ink_code, _, bits = command.arguments[:3]
        if ink_code not in self.printer.ink_codes:
            raise JobError.at(command.offset, f"no head has the ink code {ink_code:#04x}")
        if bits != mode_bits:
            raise JobError.at(
                command.offset, f"its dot size takes {mode_bits} bits a dot, not {bits}"
            )
        codes = _CODES_OF_BYTE[bits].take(command.lines).view(np.uint8)
        raster = self._placed(command, self.printer.ink_codes.index(ink_code), codes, bits)
        self._x += codes.shape[1] * self.printer.passes
        self._page_begun = True
        return raster if raster.codes.size else None

    def _placed(self, command: Command, head: int, codes: NDArray[np.uint8], bits: int) -> Raster:
        page, rows = self._settings.paper(command)
        x, y = self._x, rows.start + self._fed - self.printer.head_offsets[head]
        x_step, y_step = self.printer.passes, self.printer.pitch
        above = len(range(y, self.printer.top_margin_dots, y_step))
        lines = len(range(y, min(rows.stop, self.printer.size_dots(page)[1]), y_step))
        dots = len(range(x, self.printer.printable_columns(page), x_step))
        for outside, where in (
            (codes[:above], "above the top margin"),
            (codes[lines:], "below the bottom margin"),
            (codes[:, dots:], "past the right margin"),
        ):
            if outside.size and outside.any():
                raise JobError.at(command.offset, f"it puts dots {where}")
        return Raster(head, x, y + above * y_step, x_step, y_step, codes[above:lines, :dots], bits)

    def _eject(self, command: Command) -> PageEnd:
        page, _ = self._settings.paper(command)
        self.printer = self._settings.printer
        self._x, self._fed, self._page_begun = 0, 0, False
        return PageEnd(page)
