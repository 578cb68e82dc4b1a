"""The optics and electronics of the measuring head: what they add to the truth."""

from dataclasses import dataclass

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.sim.seeds import stream
from devicelab.sim.surface import WAVELENGTHS_NM

WHITE_TILE = 0.91 - 0.22 * np.exp((380 - WAVELENGTHS_NM) / 28)

LAMP_NOISE = 7e-4  # all bands together, as a share of the signal
BAND_NOISE = 7.5e-4
DARK_NOISE = 4e-5  # in reflectance
CALIBRATION_FLASHES = 9
DRIFT_LIMIT = 0.02  # of the white point, long after a calibration
DRIFT_TIME_S = 3600.0
RAISED_SHARE = 0.12  # of the light, that finds its way back to a raised head

TILT = np.linspace(-1, 1, len(WAVELENGTHS_NM))


@dataclass(frozen=True, slots=True)
class Sensor:
    seed: int
    drifts: bool

    def expose(self, spectrum: Floats, exposure: int, flashes: int = 1) -> Floats:
        chance = stream(self.seed, "reading", exposure)
        band, dark = chance.standard_normal((2, len(spectrum)))
        noise = spectrum * (LAMP_NOISE * chance.standard_normal() + BAND_NOISE * band)
        return np.asarray(spectrum + (noise + DARK_NOISE * dark) / np.sqrt(flashes))

    def drift(self, calibration: int, since_s: float) -> Floats:
        """Return the factor by which each band has drifted, `since_s` after a calibration."""
        if not self.drifts:
            return np.ones(len(WAVELENGTHS_NM))
        chance = stream(self.seed, "drift", calibration)
        shape = chance.choice([-1, 1]) * chance.uniform(0.5, 1) + chance.uniform(-0.3, 0.3) * TILT
        return np.asarray(1 - DRIFT_LIMIT * shape * np.expm1(-since_s / DRIFT_TIME_S))
