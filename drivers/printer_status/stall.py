"""Why a printer is not printing, in words for its operator."""

from dataclasses import dataclass
from typing import Literal

StallKind = Literal[
    "paper-out", "paper-jam", "ink-out", "cover-open", "printer-stalled", "short-write"
]


@dataclass(frozen=True, slots=True)
class Stall:
    """A reason that the printer is not printing.

    Every kind needs a person at the printer, except short-write, which is only news.
    """

    kind: StallKind
    text: str


PAPER_OUT = Stall(
    "paper-out", "The printer is out of paper. Load a sheet and press its paper button."
)
PAPER_JAM = Stall(
    "paper-jam", "Paper is jammed in the printer. Take it out and press the paper button."
)
INK_OUT = Stall(
    "ink-out", "The printer is out of an ink. Replace or refill the cartridge that it points to."
)
COVER_OPEN = Stall("cover-open", "The printer's cover is open. Close it.")


def stalled(text: str) -> Stall:
    """A stall that has no kind of its own."""
    return Stall("printer-stalled", text)


_PAPER_EMPTY_BIT = 0x20
_SELECTED_BIT = 0x10
_NO_ERROR_BIT = 0x08


def port_problem(port_status: int | None) -> Stall | None:
    """Return the problem that the USB printer class's status byte shows, if any.

    The byte has one bit for all errors but an empty tray and being off line.
    """
    if port_status is None:
        return None
    if port_status & _PAPER_EMPTY_BIT:
        return PAPER_OUT
    if not port_status & _NO_ERROR_BIT:
        return stalled(
            "The printer reports an error. Look for a jam, an empty cartridge or an open cover."
        )
    if not port_status & _SELECTED_BIT:
        return stalled("The printer is off line. Put it back on line.")
    return None
