"""Calibrating and reading, as every instrument does them, with the faults of the optics."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.sim.changes import Changes
from devicelab.sim.dirt import GRIME, darkening_for
from devicelab.sim.faults import Faults
from devicelab.sim.physics.materials import COATED_PAPER
from devicelab.sim.sensing import filters
from devicelab.sim.sensing.filters import Filter
from devicelab.sim.sensing.sensor import CALIBRATION_FLASHES, TILT, WHITE_TILE, Sensor
from devicelab.sim.sensing.state import TableState, from_hex, to_hex

_UNTIL_CALIBRATED = 10**6  # readings
_DRIFT_READINGS = 50  # over which a bout moves bare paper by _DRIFT_DIFFERENCE
_DRIFT_DIFFERENCE = (1.5, 3.0)
_BOUT_READINGS = (200, 400)
_LIGHT_DIRT, _HEAVY_DIRT = (0.05, 0.085), (0.13, 0.2)  # a checked calibration notices only heavy


@dataclass(frozen=True, eq=False)
class View:
    """What is in front of the aperture."""

    spectrum: Floats
    of_sheet: bool = False


def tile_spectrum(faults: Faults, changes: Changes) -> Floats:
    dirt = changes.tile_darkening()
    if faults.lasts("dirty-tile"):
        chance = faults.chance("dirty-tile")
        dirt += chance.uniform(*(_HEAVY_DIRT if chance.random() < 0.25 else _LIGHT_DIRT))
    return np.asarray(WHITE_TILE * (1 - dirt * GRIME))


class Photometer:
    """An instrument's optics, acting on `state`.

    `own_filter` is the filter that the rig was made with.
    """

    def __init__(
        self,
        state: TableState,
        sensor: Sensor,
        faults: Faults,
        own_filter: int,
        look: Callable[[], View],
    ) -> None:
        self._state = state
        self._sensor = sensor
        self._faults = faults
        self._own_filter = own_filter
        self._look = look

    @property
    def filter_code(self) -> int:
        fitted = self._state.fitted_filter or self._own_filter
        if not self._faults.lasts("changed-filter"):
            return fitted
        others = [code for code in Filter if code not in (fitted, Filter.CUSTOM)]
        return int(self._faults.chance("changed-filter").choice(others))

    def forget_calibration(self) -> None:
        self._state.calibrated_at_s, self._state.spectrum = None, ""

    def calibrate(self, *, tolerance: float, tile: Floats = WHITE_TILE) -> bool:
        """Take what is in view for the white tile, if it is within that share of the tile."""
        state = self._state
        self.forget_calibration()
        state.stuck_readings = 0
        seen = np.maximum(self._expose(self._look(), CALIBRATION_FLASHES), 1e-4)
        expected = tile * filters.throughput(self.filter_code, self._own_filter)
        if np.abs(expected / seen - 1).max() > tolerance:
            return False
        state.gains = to_hex(tile / seen)
        state.calibrated_at_s = state.ready_at_s
        state.calibrations += 1
        return True

    def measure(self, flashes: int = 1) -> bool:
        """Leave a reading in the state, if it is calibrated."""
        state = self._state
        if state.calibrated_at_s is None:
            state.spectrum = ""
            return False
        view = self._look()
        if view.of_sheet:
            self._faults.count_reading()
        self._faults.strike("dirty-tile")
        self._drift_in_a_bout()
        if not self._is_stuck():
            drift = self._sensor.drift(state.calibrations, state.ready_at_s - state.calibrated_at_s)
            state.spectrum = to_hex(self._expose(view, flashes) * drift * from_hex(state.gains))
        return True

    def _expose(self, view: View, flashes: int) -> Floats:
        spectrum, caps = view.spectrum, (self.filter_code, self._own_filter)
        if view.of_sheet:
            spectrum = filters.print_seen_through(*caps, spectrum)
        self._state.exposures += 1
        light = spectrum * filters.throughput(*caps)
        return self._sensor.expose(light, self._state.exposures, flashes)

    def _is_stuck(self) -> bool:
        state = self._state
        if not state.spectrum:
            return False
        if not state.stuck_readings and (chance := self._faults.strike("stuck-reading")):
            lasting = chance.random() < 0.5
            state.stuck_readings = _UNTIL_CALIBRATED if lasting else int(chance.integers(3, 7))
        stuck = state.stuck_readings > 0
        state.stuck_readings -= stuck
        return stuck

    def _drift_in_a_bout(self) -> None:
        faults = self._faults
        faults.strike("white-drift")
        if not faults.lasts("white-drift"):
            return
        chance = faults.chance("white-drift")
        if faults.readings_since_due("white-drift") > chance.integers(*_BOUT_READINGS):
            faults.cure("white-drift")
            return
        level, tilt = chance.choice([-1, 1], 2) * (1, chance.uniform(0.3, 1.2))
        shape, difference = level + tilt * TILT, chance.uniform(*_DRIFT_DIFFERENCE)
        amount = darkening_for(COATED_PAPER.reflectance, shape, difference, most=0.2)
        step = np.exp(-amount * shape / _DRIFT_READINGS)
        self._state.gains = to_hex(from_hex(self._state.gains) * step)
