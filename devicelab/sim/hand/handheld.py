"""An instrument that sees whatever it was last put on."""

from abc import ABC

import numpy as np

from devicelab.core.errors import DevicelabError
from devicelab.sim.instrument import Instrument
from devicelab.sim.paper import BED_SPECTRUM
from devicelab.sim.seeds import stream
from devicelab.sim.sensing.photometer import View, tile_spectrum
from devicelab.sim.sensing.state import TableState
from devicelab.sim.smudges import CELL_MM
from devicelab.sim.surface import WAVELENGTHS_NM

TILE, TRAP, SHEET = "white tile", "black trap", "sheet"
HAND_ERROR_MM = 0.4  # the root mean square of a miss

_TRAP_SPECTRUM = np.zeros(len(WAVELENGTHS_NM))


class Handheld(Instrument, ABC):
    """An instrument that is moved by hand, and starts on the bare desk."""

    def seat_on(self, what: str) -> None:
        if what not in (TILE, TRAP):
            raise DevicelabError(
                f"An instrument cannot be seated on {what!r}. Choose {TILE!r} or {TRAP!r}."
            )
        with self.working() as state:
            state.seat = what

    def place_on(self, x_mm: float, y_mm: float) -> None:
        with self.working() as state:
            state.placings += 1
            chance = stream(self._around.settings.seed, "hand", state.placings)
            place = complex(x_mm, y_mm) + complex(*chance.normal(0, HAND_ERROR_MM / 2**0.5, 2))
            if slip := self._faults.strike("wrong-patch"):
                place += CELL_MM * 1j ** int(slip.integers(4))
            state.seat, state.on_sheet_mm = SHEET, [place.real, place.imag]

    def press_button(self) -> None:
        """Press the button, which matters only on an instrument that tells the host of it."""

    def _view(self, state: TableState) -> View:
        if state.seat == TILE:
            return View(tile_spectrum(self._faults, self._around.changes))
        if state.seat == TRAP:
            return View(_TRAP_SPECTRUM)
        if state.seat != SHEET or self._bed.placement.sheet_number is None:
            return View(BED_SPECTRUM)
        self._keep_pace()
        x_mm, y_mm = state.on_sheet_mm
        spectrum = self._bed.spectrum_on_page(x_mm, y_mm, state.ready_at_s, self.APERTURE_RADIUS_MM)
        return View(spectrum, of_sheet=True)
