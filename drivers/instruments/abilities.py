"""What instruments give, and one small Protocol for each thing that they can do."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Protocol


class Filter(StrEnum):
    NONE = "none"
    UV_CUT = "uv-cut"
    POLARIZER = "polarizer"
    D65 = "d65"
    CUSTOM = "custom"


@dataclass(frozen=True, slots=True)
class Spectrum:
    wavelengths_nm: tuple[float, ...]
    reflectance: tuple[float, ...]  # 1.0 is a perfect diffuser; brighteners can exceed it


@dataclass(frozen=True, slots=True)
class Identity:
    name: str
    serial: str
    firmware: str
    standard: str  # the calibration standard that the readings follow


@dataclass(frozen=True, slots=True)
class Trouble:
    """Something that went wrong and that the driver dealt with by itself."""

    kind: str
    text: str


class Instrument(Protocol):
    def connect(self) -> Identity:
        """Bring the instrument from any state to a known one. Calibrate before reading."""

    def calibrate(self) -> Filter:
        """Calibrate on white, and tell which filter is fitted."""


class PointReader(Protocol):
    @property
    def travel_mm(self) -> tuple[float, float]:
        """The largest x and y; the smallest are 0."""

    def read_at(self, x_mm: float, y_mm: float) -> Spectrum: ...


class SheetHolder(Protocol):
    def hold_paper(self) -> None: ...

    def park(self) -> None:
        """Lift the head, let the sheet go and move out of the way."""


class EnterKey(Protocol):
    def enter_pressed(self) -> bool:
        """Whether Enter was pressed since this was last asked."""


class Table(Instrument, PointReader, SheetHolder, EnterKey, Protocol):
    """An instrument that measures a sheet by itself."""
