"""How a real print departs from its ideal: from place to place, sheet to sheet, and while wet."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.sim.lattice import Lattice
from devicelab.sim.seeds import stream
from devicelab.sim.surface import Spot
from drivers.modes import Mode

# Standard deviations, as shares: each head's ink, all ink, the paper's body and its surface.
_HEAD_SCATTER, _OTHER_SCATTERS = 0.0065, (0.013, 0.005, 0.025)
_WAVES = 16
_MOTTLE_MM = (6.0, 20.0)
_SWELL_MM = (120.0, 500.0)
_MOTTLE_SHARE, _SWELL_SHARE, _SHEET_SHARE = 0.6, 0.3, 0.1  # of the variance

DRYING_TIME_S = 750.0
_WET_STRENGTH = 0.042  # wet ink is that much stronger


@dataclass(frozen=True, eq=False)
class Departure:
    """The factors by which a print departs from its ideal, on which all are 1."""

    strengths: Floats  # by head
    body: float
    surface: float


@lru_cache(maxsize=4)
def _waves(seed: int, sheet_number: int, mode: Mode) -> tuple[Floats, Floats, Floats, Floats]:
    """Return the waves of a sheet's unevenness as four arrays, each quantities by waves.

    They hold radians a site down and across, phases and amplitudes.
    """
    chance = stream(seed, "unevenness", sheet_number)
    scatters = [*[_HEAD_SCATTER] * len(mode.channels), *_OTHER_SCATTERS]
    shape = (len(scatters), _WAVES)
    lengths_mm = np.hstack([chance.uniform(*_MOTTLE_MM, shape), chance.uniform(*_SWELL_MM, shape)])
    lengths_mm = np.hstack([lengths_mm, np.full(shape, np.inf)])
    angles, phases = chance.uniform(0, math.tau, (2, *lengths_mm.shape))
    rates = math.tau / (lengths_mm * Lattice.of(mode).sites_per_mm)
    shares = np.repeat([_MOTTLE_SHARE, _SWELL_SHARE, _SHEET_SHARE], _WAVES)
    amplitudes = np.outer(scatters, np.sqrt(2 * shares / _WAVES))
    return rates * np.sin(angles), rates * np.cos(angles), phases, amplitudes


def departure_at(seed: int, spot: Spot, mode: Mode) -> Departure:
    down, across, phases, amplitudes = _waves(seed, spot.sheet_number, mode)
    waves = amplitudes * np.sin(down * spot.row + across * spot.column + phases)
    *heads, all_ink, body, surface = 1 + waves.sum(axis=1)
    wetness = math.exp(-spot.age_s / DRYING_TIME_S)
    return Departure(np.array(heads) * all_ink * (1 + _WET_STRENGTH * wetness), body, surface)
