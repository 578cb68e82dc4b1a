"""What the table and its head remember while they have power, which is longer than we run."""

from dataclasses import dataclass, field
from enum import IntFlag


class Status(IntFlag):
    ENTER = 0x01
    ONLINE = 0x10
    DIGITISING = 0x20
    KEY_REPORTS = 0x40
    HELD = 0x80


@dataclass
class TableState:
    ready_at_s: float = 0.0  # when all that was asked so far is done
    baud_rate: int = 9600
    status: int = Status.ONLINE
    special: int = 0
    last_keys: int = 0
    x: int = 0  # the sensor, in 0.1 mm
    y: int = 0
    down: bool = False
    tile_slot: int | None = None  # set while the head is over a tile's slot
    digitised: list[list[int]] = field(default_factory=list)

    # The head
    parameters: list[int] = field(default_factory=lambda: [1, 1, 3, 0])
    controls: list[int] = field(default_factory=lambda: [0x9B, 0x54, 0xA1])
    detected_filter: int = 0
    calibrated_at_s: float | None = None
    calibrations: int = 0
    gains: str = ""  # 36 f32 in hex: what the last calibration multiplies each band by
    spectrum: str = ""  # the last reading, likewise
    exposures: int = 0  # seeds the noise of the next
    news: int = 0
    error: int = 0
