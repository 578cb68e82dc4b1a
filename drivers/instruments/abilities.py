"""What instruments give, and one small Protocol for each thing that they can do."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Literal, Protocol


class Filter(StrEnum):
    NONE = "none"
    UV_CUT = "uv-cut"
    POLARIZER = "polarizer"
    D50 = "d50"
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
class WhiteTile:
    """What an instrument has stored about its white tile, for one filter."""

    name: str
    origin: Literal["factory", "user", "none"]
    reflectance: tuple[float, ...]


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


class TileKeeper(Protocol):
    def white_tile(self, fitted: Filter) -> WhiteTile | None:
        """Return the white tile's data, or None if the instrument cannot tell.

        Like calibrating, it raises WrongTileData for foreign data.
        """

    def restore_white_tile(self) -> None:
        """Bring the factory's data back, and discard any other. Calibrate afterwards."""


class PointReader(Protocol):
    @property
    def travel_mm(self) -> tuple[float, float]:
        """The largest x and y that the reader can reach. The smallest are 0."""

    def read_at(self, x_mm: float, y_mm: float) -> Spectrum: ...


class SheetHolder(Protocol):
    @property
    def found_paper_held(self) -> bool:
        """Whether the hold was on when `connect` reached the table. A power cycle drops it."""

    def hold_paper(self) -> None: ...

    def park(self) -> None:
        """Lift the head, let the sheet go and move out of the way."""


class EnterKey(Protocol):
    def enter_pressed(self) -> bool:
        """Return whether Enter was pressed since this was last asked."""


class Sight(Protocol):
    """The cross-hair that a person aims. Its coordinates are those that `read_at` takes."""

    def show_point(self, x_mm: float, y_mm: float) -> None: ...

    def start_aiming(self) -> None:
        """Hand the arrow keys to the person, keeping the hold. Earlier presses of Enter lapse."""

    def aimed_point(self) -> tuple[float, float]:
        """Tell where the sight is, and take the table back."""


class FirstContact(Protocol):
    def first_contact(self) -> dict[str, str]:
        """Try what the protocol leaves uncertain, with no sheet on the table, and then park."""


class Table(
    Instrument, TileKeeper, PointReader, SheetHolder, EnterKey, Sight, FirstContact, Protocol
):
    """An instrument that measures a sheet by itself."""


class HandReader(TileKeeper, Protocol):
    """An instrument that a person moves."""

    @property
    def calibration_steps(self) -> tuple[str, ...]:
        """The references that the person must seat the instrument on, in order."""

    @property
    def has_button(self) -> bool:
        """Whether `button_reading` can give anything. It is settled by `connect`."""

    def connect(self) -> Identity:
        """Bring the instrument from any state to a known one. Calibrate before reading."""

    def calibrate_on(self, step: str) -> Filter:
        """Calibrate on one of `calibration_steps`, and tell which filter is fitted."""

    def button_reading(self) -> Spectrum | None:
        """The reading that the button has triggered since this was last asked, if any."""

    def read_spot(self) -> Spectrum:
        """Measure now."""
