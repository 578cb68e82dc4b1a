"""The table's bed: which sheet lies on it, where, and what is under the aperture.

Places on the bed are in millimetres from the centre of travel, as seen from above: x along the
long side, and y a quarter turn from it in the same sense as a page's rows from its columns.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.sim.seeds import stream
from devicelab.sim.storage import Slot
from devicelab.sim.surface import (
    APERTURE_RADIUS_MM,
    DOTS_PER_MM,
    WAVELENGTHS_NM,
    Printed,
    Spot,
    Surface,
)
from devicelab.sim.tray import Sheet, Tray
from drivers.escp2.printers import Printer

MAX_SHIFT_MM = 8.0
MAX_SKEW_DEGREES = 2.0
MAX_STRETCH = 0.01
SLIP_MM = (0.4, 1.2)
SLIP_DEGREES = 0.15

BED_SPECTRUM = np.linspace(0.065, 0.06, len(WAVELENGTHS_NM))

_FILE_NAME = "bed.json"


@dataclass(frozen=True)
class Placement:
    sheet_number: int | None = None
    moves: int = 0  # layings and slips so far, which seed the next
    x_mm: float = 0.0  # the page's centre
    y_mm: float = 0.0
    quarter_turns: int = 0
    skew_degrees: float = 0.0
    width_scale: float = 1.0
    length_scale: float = 1.0

    def on_page(self, x_mm: float, y_mm: float) -> tuple[float, float]:
        """A place on the bed as millimetres right of and below the page's centre."""
        angle = math.radians(90 * self.quarter_turns + self.skew_degrees)
        x, y = x_mm - self.x_mm, y_mm - self.y_mm
        return (
            (x * math.cos(angle) + y * math.sin(angle)) / self.width_scale,
            (y * math.cos(angle) - x * math.sin(angle)) / self.length_scale,
        )


class Bed:
    def __init__(
        self, folder: Path, seed: int, printer: Printer, tray: Tray, surface: Callable[[], Surface]
    ) -> None:
        self._slot = Slot(folder / _FILE_NAME, Placement)
        self._seed = seed
        self._printer = printer
        self._tray = tray
        self._surface = surface
        self._loaded: tuple[Sheet, Printed] | None = None

    @staticmethod
    def create(folder: Path) -> None:
        Slot(folder / _FILE_NAME, Placement).create(Placement())

    @property
    def placement(self) -> Placement:
        return self._slot.load()

    def clear(self) -> None:
        self._slot.save(Placement(moves=self.placement.moves))

    def lay(self, sheet: Sheet) -> None:
        moves = self.placement.moves + 1
        chance = stream(self._seed, "laying", moves)
        shift = MAX_SHIFT_MM * math.sqrt(chance.random()) * _direction(chance)
        upright = sheet.length_dots >= sheet.width_dots
        self._slot.save(
            Placement(
                sheet.number,
                moves,
                shift.real,
                shift.imag,
                quarter_turns=int(upright) + 2 * int(chance.integers(2)),
                skew_degrees=chance.uniform(-MAX_SKEW_DEGREES, MAX_SKEW_DEGREES),
                width_scale=1 + chance.uniform(-MAX_STRETCH, MAX_STRETCH),
                length_scale=1 + chance.uniform(-MAX_STRETCH, MAX_STRETCH),
            )
        )

    def slip(self) -> None:
        """Move the sheet a little, but no further out than an operator would have laid it."""
        old = self.placement
        if old.sheet_number is None:
            return
        chance = stream(self._seed, "slipping", old.moves + 1)
        centre = complex(old.x_mm, old.y_mm)
        step = chance.uniform(*SLIP_MM) * _direction(chance)
        if abs(centre + step) > MAX_SHIFT_MM:
            step = -abs(step) * centre / abs(centre)
        turn = chance.uniform(-SLIP_DEGREES, SLIP_DEGREES)
        if abs(old.skew_degrees + turn) > MAX_SKEW_DEGREES:
            turn = -turn
        self._slot.save(
            replace(
                old,
                moves=old.moves + 1,
                x_mm=old.x_mm + step.real,
                y_mm=old.y_mm + step.imag,
                skew_degrees=old.skew_degrees + turn,
            )
        )

    def spectrum_at(self, x_mm: float, y_mm: float, time_s: float) -> Floats:
        placement = self.placement
        if placement.sheet_number is None:
            return BED_SPECTRUM
        sheet, printed = self._load(placement.sheet_number)
        right_mm, down_mm = placement.on_page(x_mm, y_mm)
        share = _share_inside(sheet.width_dots / DOTS_PER_MM / 2 - abs(right_mm))
        share *= _share_inside(sheet.length_dots / DOTS_PER_MM / 2 - abs(down_mm))
        if share == 0:
            return BED_SPECTRUM
        spot = Spot(
            sheet.number,
            row=sheet.length_dots / 2 + down_mm * DOTS_PER_MM,
            column=sheet.width_dots / 2 + right_mm * DOTS_PER_MM - self._printer.left_margin_dots,
            age_s=max(0.0, time_s - sheet.printed_at_s),
        )
        return share * self._surface().spot_spectrum(printed, spot) + (1 - share) * BED_SPECTRUM

    def _load(self, number: int) -> tuple[Sheet, Printed]:
        from devicelab.sim.dots import SheetDots  # loads numba

        if self._loaded is None or self._loaded[0].number != number:
            dots = SheetDots(self._tray.dots_path(number), self._printer.dot_volumes)
            self._loaded = self._tray.sheet(number), dots
        return self._loaded


def _direction(chance: np.random.Generator) -> complex:
    angle = chance.uniform(0, math.tau)
    return complex(math.cos(angle), math.sin(angle))


def _share_inside(depth_mm: float) -> float:
    """The share of the aperture past a straight edge, when its centre is that far past it."""
    depth = min(1.0, max(-1.0, depth_mm / APERTURE_RADIUS_MM))
    return 0.5 + (math.asin(depth) + depth * math.sqrt(1 - depth**2)) / math.pi
