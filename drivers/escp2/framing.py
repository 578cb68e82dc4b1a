"""The commands before and after a job's dots, byte for byte as Gutenprint sends them."""

import struct
from collections.abc import Iterable

from drivers.escp2.errors import JobError
from drivers.escp2.printers import DPI, Page, Printer, RemoteCommand

_LEAVE_PACKET_MODE = b"\0\0\0\x1b\x01@EJL 1284.4\n@EJL     \n"
_RESET = b"\x1b@"
_RASTER_BASE = 14400
_BOTTOM_SLACK_ROWS = 10  # keeps the last printable row clear of the line that ejects the sheet


def command(letter: str, layout: str, *values: int | bytes) -> bytes:
    """An `ESC (` command whose arguments are packed by a `struct` layout."""
    return _counted(b"\x1b(" + letter.encode("ascii"), struct.pack("<" + layout, *values))


def header(printer: Printer, page: Page, paper_kind: str) -> bytes:
    if not printer.takes(page):
        raise JobError(
            f"Cannot print a page of {page.width_dots} x {page.length_dots} dots: "
            f"{printer.page_limits()}."
        )
    if paper_kind not in printer.paper_kinds:
        raise JobError(
            f"The {printer.title} has no paper kind {paper_kind!r}. "
            f"Choose from: {', '.join(printer.paper_kinds)}."
        )
    setup = printer.setup
    unit, step = setup.unit_base // DPI, _RASTER_BASE // DPI
    rows = printer.printable_rows(page)
    return b"".join(
        [
            _LEAVE_PACKET_MODE + _RESET,
            _remote(setup.opening + dict(setup.paper_commands)[paper_kind]),
            command("G", "B", 1),  # graphics mode
            command("U", "BBBH", unit, unit, unit, setup.unit_base),
            command("i", "B", 0),  # the host weaves
            setup.carriage,
            command("e", "BB", 0, printer.dot_size_code),
            command("D", "HBB", _RASTER_BASE, printer.pitch * step, printer.passes * step),
            command("C", "I", page.length_dots),
            command("c", "hH", rows.start, rows.stop + _BOTTOM_SLACK_ROWS),
            command("S", "II", page.width_dots, page.length_dots),
        ]
    )


def trailer(printer: Printer) -> bytes:
    return _remote(printer.setup.closing)


def _remote(commands: Iterable[RemoteCommand]) -> bytes:
    body = b"".join(_counted(each.letters, each.arguments) for each in commands)
    return _RESET + command("R", "B7s", 0, b"REMOTE1") + body + b"\x1b\0\0\0"


def _counted(name: bytes, arguments: bytes) -> bytes:
    return name + struct.pack("<H", len(arguments)) + arguments
