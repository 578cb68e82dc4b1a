"""The commands before and after a job's dots, byte for byte as Gutenprint sends them."""

import struct
from collections.abc import Iterable

from drivers.escp2.errors import JobError
from drivers.escp2.printers import Printer, RemoteCommand
from drivers.pages import Page, page_named

LEAVE_PACKET_MODE = b"\0\0\0\x1b\x01@EJL 1284.4\n@EJL     \n"
RESET = b"\x1b@"

_CUSTOM_SIZE = 99
_SIZE_CODES = {
    "a4": 0,
    "letter": 1,
    "legal": 2,
    "4x6in": 10,
    "5x7in": 28,
    "8x10in": 12,
    "super-b": 61,
    "a3": 62,
    "tabloid": 64,
}


def command(letter: str, layout: str, *values: int | bytes) -> bytes:
    """An `ESC (` command whose arguments are packed by a `struct` layout."""
    return _counted(b"\x1b(" + letter.encode("ascii"), struct.pack("<" + layout, *values))


def remote(commands: Iterable[tuple[bytes, bytes]]) -> bytes:
    """A reset, and a visit to remote mode for commands of two letters and their arguments."""
    body = b"".join(_counted(letters, arguments) for letters, arguments in commands)
    return RESET + command("R", "B7s", 0, b"REMOTE1") + body + b"\x1b\0\0\0"


def header(
    printer: Printer, page: Page, paper_kind: str, *, bidirectional: bool, black: str | None = None
) -> bytes:
    """Return all that comes before the dots. The black is switched only if it is given."""
    dpi, across_dpi = printer.mode.dpi, printer.mode.across_dpi
    if not printer.takes(page):
        raise JobError(
            f"Cannot print a page of {printer.page_text(page)}: {printer.page_limits()}."
        )
    kind, setup = printer.paper_kind(paper_kind), printer.setup
    switch = () if black is None else (printer.black_switch(black),)
    unit = setup.unit_base // dpi
    line_step = printer.pitch * setup.raster_base // dpi
    dot_step = printer.passes * setup.raster_base // across_dpi
    rows = printer.printable_rows(page)
    top = rows.start - setup.overrun_rows - setup.top_lead_rows
    bottom = rows.stop + setup.slack_rows + setup.overrun_rows
    width, length = printer.size_dots(page)
    length += setup.extra_length_rows
    return b"".join(
        [
            LEAVE_PACKET_MODE + RESET if printer.packet_mode else b"",
            _remote(setup.opening + kind.commands + switch, page, printer),
            command("G", "B", 1),  # graphics mode
            command("U", "BBBH", unit, unit, setup.unit_base // across_dpi, setup.unit_base),
            command("K", "BB", 0, 2) if setup.states_colour else b"",
            command("i", "B", printer.printer_weaves),
            b"\x1bU" + bytes([not bidirectional]),
            command("s", "B", 2) if setup.slow_carriage and not bidirectional else b"",
            command("e", "BB", 0, printer.dot_mode.code),
            command("D", "HBB", setup.raster_base, line_step, dot_step),
            command("C", "I", length),
            command("c", "iI" if setup.long_margins else "hH", top, bottom),
            command("S", "II", width * dpi // across_dpi, length),
            b"" if kind.method is None else command("m", "B", kind.method),
        ]
    )


def trailer(printer: Printer, page: Page) -> bytes:
    return _remote(printer.setup.closing, page, printer)


def _remote(commands: Iterable[RemoteCommand], page: Page, printer: Printer) -> bytes:
    dpi = printer.in_mode(None).mode.dpi
    codes = {page_named(name, dpi).size_dots(dpi): code for name, code in _SIZE_CODES.items()}
    size = bytes([codes.get(page.size_dots(dpi), _CUSTOM_SIZE)])
    return remote(
        (each.letters, each.arguments + (size if each.takes_size else b"")) for each in commands
    )


def _counted(name: bytes, arguments: bytes) -> bytes:
    return name + struct.pack("<H", len(arguments)) + arguments
