"""Instrument errors. The type says what the caller should do."""

from drivers.errors import DeviceError, LinkLost, NeedsAttention

__all__ = [
    "DoubtfulWhite",
    "InstrumentError",
    "InstrumentNeedsAttention",
    "LinkLost",
    "Misread",
    "NeedsAttention",
    "OutOfReach",
    "PaperReleased",
    "TableOffline",
    "WrongTileData",
]


class InstrumentError(DeviceError):
    """Keeps the instrument's own code, if it gave one. Raised as it is, it means stop."""

    def __init__(self, message: str, device_code: int | None = None) -> None:
        super().__init__(message)
        self.device_code = device_code


class Misread(InstrumentError):
    """The reading failed. Calibrate, then read again."""


class OutOfReach(InstrumentError):
    """The point lies outside the table's travel."""


class InstrumentNeedsAttention(InstrumentError, NeedsAttention):
    """A person must see to the instrument."""


class DoubtfulWhite(InstrumentNeedsAttention):
    """The white tile does not read as it should."""


class WrongTileData(InstrumentNeedsAttention):
    """The head's data of its white tile is not the factory's."""


class TableOffline(InstrumentNeedsAttention):
    """The table was taken offline; a hand may be on it."""


class PaperReleased(InstrumentNeedsAttention):
    """The paper hold dropped, so the sheet may have moved."""
