"""What a printer says of itself, and what its codes mean."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from drivers.printer_status.identity import Identity
from drivers.printer_status.stall import (
    COVER_OPEN,
    INK_OUT,
    PAPER_JAM,
    PAPER_OUT,
    Stall,
    port_problem,
    stalled,
)

_STATES = {
    0x00: "error",
    0x01: "self test",
    0x02: "busy",
    0x03: "waiting for data",
    0x04: "idle",
    0x05: "paused",
    0x07: "cleaning",
    0x08: "never filled",
    0x0A: "shutting down",
}
_STOPPED_STATES = {
    0x00: stalled("The printer reports an error and does not say which. Look at its lights."),
    0x05: stalled("The printer is paused. Press its pause button."),
    0x08: stalled("The printer has never been filled with ink. Fill it as its manual says."),
    0x0A: stalled("The printer is shutting down. Switch it on again."),
}
_ERRORS = {
    0x00: stalled("The printer has a fatal error. Switch it off and on."),
    0x01: stalled("The printer is busy with another of its interfaces. Let that job finish."),
    0x02: COVER_OPEN,
    0x04: PAPER_JAM,
    0x05: INK_OUT,
    0x06: PAPER_OUT,
    0x0C: stalled("The printer has the wrong paper, or has it in the wrong tray. Load it again."),
    0x0D: stalled("The printer's paper gap is wrong. Set its thickness lever."),
    0x10: stalled("The printer's waste ink pad is full. Have it replaced."),
    0x12: Stall("paper-jam", "The printer took several sheets at once. Take them out and reload."),
}
_INK_LOW_WARNINGS = range(0x10, 0x20)  # which ink has which code varies between printers


@dataclass(frozen=True, slots=True)
class PrinterStatus:
    """A printer's status, in which whatever the printer did not say is None or empty."""

    identity: Identity | None = None
    state_code: int | None = None
    error_code: int | None = None
    warning_codes: tuple[int, ...] = ()
    # The printer's own estimates, by head. None is a cartridge that is missing or unreadable.
    ink_percent: Mapping[str, int | None] = field(default_factory=dict)
    port_status: int | None = None

    @property
    def state(self) -> str | None:
        if self.state_code is None:
            return None
        return _STATES.get(self.state_code, f"state {self.state_code:#04x}")

    @property
    def warnings(self) -> tuple[str, ...]:
        words = (
            "ink low" if code in _INK_LOW_WARNINGS else f"warning {code:#04x}"
            for code in self.warning_codes
        )
        return tuple(dict.fromkeys(words))

    @property
    def problem(self) -> Stall | None:
        """The stall that keeps the printer from printing, if any.

        An ink level of 0 is no stall, since refilled cartridges read so.
        """
        if self.error_code is None:
            if self.state_code is None:
                return port_problem(self.port_status)
            return _STOPPED_STATES.get(self.state_code)
        stall = _ERRORS.get(self.error_code) or stalled(
            f"The printer reports error {self.error_code:#04x}. Look at its lights."
        )
        empty = [head for head, percent in self.ink_percent.items() if not percent]
        if stall == INK_OUT and empty:
            heads = " and ".join(empty)
            return Stall(
                stall.kind, f"The printer is out of ink at {heads}. Replace or refill that ink."
            )
        return stall
