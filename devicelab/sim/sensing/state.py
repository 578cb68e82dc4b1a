"""What an instrument remembers while it has power, which is longer than we run."""

from dataclasses import dataclass, field
from enum import IntFlag

import numpy as np

from devicelab.core.arrays import Floats


class Status(IntFlag):
    ENTER = 0x01
    ONLINE = 0x10
    DIGITISING = 0x20
    KEY_REPORTS = 0x40
    HELD = 0x80


@dataclass
class TableState:
    ready_at_s: float = 0.0  # when all that was asked so far is done
    powered_at_s: float = 0.0
    unplugged_until_s: float = 0.0
    baud_rate: int = 9600
    status: int = Status.ONLINE
    special: int = 0
    last_keys: int = 0
    x: int = 0  # the sensor, in 0.1 mm
    y: int = 0
    down: bool = False
    tile_slot: int | None = None  # set while the head is over a tile's slot
    digitised: list[list[int]] = field(default_factory=list)

    # In the hand
    seat: str = ""
    on_sheet_mm: list[float] = field(default_factory=lambda: [0.0, 0.0])
    placings: int = 0  # and aimings of the sight; seeds the miss of the next
    swipe_mm: list[float] = field(default_factory=list)  # x and y of its start, and of its end
    asked_x_mm: list[float] = field(default_factory=list)  # of the last two strips

    # The head
    button_on: bool = True
    button_pressed: bool = False
    black: str = ""  # what an MF45 took for black, in the form of `gains`
    parameters: list[int] = field(default_factory=lambda: [1, 1, 3, 0])
    controls: list[int] = field(default_factory=lambda: [0x9B, 0x54, 0xA1])
    fitted_filter: int = 0  # 0 until someone changes the one that it came with
    detected_filter: int = 0
    calibrated_at_s: float | None = None
    calibrations: int = 0
    gains: str = ""  # 36 f32 in hex: what the last calibration multiplies each band by
    spectrum: str = ""  # the last reading, likewise
    exposures: int = 0  # seeds the noise of the next
    news: int = 0
    error: int = 0
    stuck_readings: int = 0  # how many more will repeat the last

    def restart(self, baud_rate: int, at_s: float) -> None:
        """Forget all that is in the instrument's memory, and keep the rest of the state."""
        fresh = TableState(
            ready_at_s=at_s,
            powered_at_s=at_s,
            baud_rate=baud_rate,
            seat=self.seat,
            on_sheet_mm=self.on_sheet_mm,
            placings=self.placings,
            fitted_filter=self.fitted_filter,
            calibrations=self.calibrations,
            exposures=self.exposures,
        )
        vars(self).update(vars(fresh))


def to_hex(spectrum: Floats) -> str:
    return spectrum.astype("<f4").tobytes().hex()


def from_hex(digits: str) -> Floats:
    return np.frombuffer(bytes.fromhex(digits), "<f4").astype(float)
