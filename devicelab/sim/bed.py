"""The table's bed: which sheet lies on it, where, and what is under the aperture.

Places on the bed are in millimetres from the centre of travel, as seen from above: x along the
long side, and y a quarter turn from it in the same sense as a page's rows from its columns.
"""

import cmath
import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.sim.paper import BED_SPECTRUM, Papers
from devicelab.sim.seeds import stream
from devicelab.sim.storage import Slot
from devicelab.sim.surface import APERTURE_RADIUS_MM
from devicelab.sim.tray import Sheet, Tray

MAX_SHIFT_MM = 8.0
MAX_SKEW_DEGREES = 2.0
MAX_STRETCH = 0.01
SLIP_MM = (0.4, 1.2)
SLIP_DEGREES = 0.15
TURNED_DEGREES = (4.0, 12.0)
KNOCK_MM = (2.0, 4.0)
KNOCK_DEGREES = (0.1, 0.35)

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
        """Convert a place on the bed to millimetres right of and below the page's centre."""
        angle = math.radians(90 * self.quarter_turns + self.skew_degrees)
        x, y = x_mm - self.x_mm, y_mm - self.y_mm
        return (
            (x * math.cos(angle) + y * math.sin(angle)) / self.width_scale,
            (y * math.cos(angle) - x * math.sin(angle)) / self.length_scale,
        )

    def on_bed(self, right_mm: float, down_mm: float) -> tuple[float, float]:
        turn = cmath.rect(1, math.radians(90 * self.quarter_turns + self.skew_degrees))
        place = complex(right_mm * self.width_scale, down_mm * self.length_scale) * turn
        return self.x_mm + place.real, self.y_mm + place.imag


class Bed:
    """The table's bed or, with a hand instrument, the desk that the sheet lies on."""

    def __init__(self, folder: Path, seed: int, tray: Tray, papers: Papers) -> None:
        self._slot = Slot(folder / _FILE_NAME, Placement)
        self._seed = seed
        self._tray = tray
        self.papers = papers
        self._lying: tuple[Placement, Sheet] | None = None

    @staticmethod
    def create(folder: Path) -> None:
        Slot(folder / _FILE_NAME, Placement).create(Placement())

    @property
    def placement(self) -> Placement:
        return self._slot.load()

    def clear(self) -> None:
        self._slot.save(Placement(moves=self.placement.moves))

    def lay(self, sheet: Sheet, careless: np.random.Generator | None = None) -> None:
        """Lay the sheet on the bed, a little out of place. With `careless`, it is badly turned."""
        moves = self.placement.moves + 1
        chance = stream(self._seed, "laying", moves)
        shift = MAX_SHIFT_MM * math.sqrt(chance.random()) * _direction(chance)
        upright = sheet.length_dots >= sheet.width_dots
        placement = Placement(
            sheet.number,
            moves,
            shift.real,
            shift.imag,
            quarter_turns=int(upright) + 2 * int(chance.integers(2)),
            skew_degrees=chance.uniform(-MAX_SKEW_DEGREES, MAX_SKEW_DEGREES),
            width_scale=1 + chance.uniform(-MAX_STRETCH, MAX_STRETCH),
            length_scale=1 + chance.uniform(-MAX_STRETCH, MAX_STRETCH),
        )
        self._slot.save(_turned(placement, careless) if careless else placement)

    def knock(self, chance: np.random.Generator) -> None:
        """Move the sheet by a good part of a patch, whatever holds it."""
        step = chance.uniform(*KNOCK_MM) * _direction(chance)
        self._move(step, _either_way(chance, KNOCK_DEGREES))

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
        self._move(step, turn)

    def spectrum_at(self, x_mm: float, y_mm: float, time_s: float) -> Floats:
        return self.spectrum_on_page(*self.placement.on_page(x_mm, y_mm), time_s)

    def spectrum_on_page(
        self, right_mm: float, down_mm: float, time_s: float, radius_mm: float = APERTURE_RADIUS_MM
    ) -> Floats:
        placement = self.placement
        if placement.sheet_number is None:
            return BED_SPECTRUM
        if self._lying is None or self._lying[0] != placement:
            self._lying = placement, self._tray.sheet(placement.sheet_number)
        sheet = self._lying[1]
        return self.papers.spectrum(sheet, right_mm, down_mm, time_s=time_s, radius_mm=radius_mm)

    @property
    def sheet(self) -> Sheet | None:
        number = self.placement.sheet_number
        return None if number is None else self._tray.sheet(number)

    def _move(self, step_mm: complex, turn_degrees: float) -> None:
        self._slot.update(
            lambda old: replace(
                old,
                moves=old.moves + 1,
                x_mm=old.x_mm + step_mm.real,
                y_mm=old.y_mm + step_mm.imag,
                skew_degrees=old.skew_degrees + turn_degrees,
            )
        )


def _turned(placement: Placement, chance: np.random.Generator) -> Placement:
    if chance.random() < 1 / 3:
        return replace(placement, quarter_turns=(placement.quarter_turns + 1) % 4)
    return replace(placement, skew_degrees=_either_way(chance, TURNED_DEGREES))


def _either_way(chance: np.random.Generator, sizes: tuple[float, float]) -> float:
    return float(chance.choice([-1, 1]) * chance.uniform(*sizes))


def _direction(chance: np.random.Generator) -> complex:
    angle = chance.uniform(0, math.tau)
    return complex(math.cos(angle), math.sin(angle))
