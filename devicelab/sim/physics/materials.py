"""Inks and paper as parametric curves. They resemble real ones and were fitted to none."""

from dataclasses import dataclass

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.sim.surface import WAVELENGTHS_NM


def _peak(centre_nm: float, below_nm: float, above_nm: float) -> Floats:
    width_nm = np.where(centre_nm > WAVELENGTHS_NM, below_nm, above_nm)
    return np.asarray(np.exp(-0.5 * ((WAVELENGTHS_NM - centre_nm) / width_nm) ** 2))


def _below(edge_nm: float, width_nm: float) -> Floats:
    return np.asarray(1 / (1 + np.exp((WAVELENGTHS_NM - edge_nm) / width_nm)))


@dataclass(frozen=True, eq=False)
class Ink:
    """Kubelka-Munk coefficients of the film that large dots at half of all positions make."""

    absorption: Floats
    scattering: float  # at 550 nm; small particles scatter blue light more
    spreading: float  # how much wider a dot grows on a soaked paper, as a share
    sinking: float  # the share of its colorant that then sinks out of sight

    def diluted(self, strength: float) -> "Ink":
        return Ink(
            self.absorption * strength, self.scattering * strength, self.spreading, self.sinking
        )


_CYAN = Ink(
    1.75 * _peak(625, 52, 75) + 0.65 * _peak(720, 40, 60) + 0.5 * _peak(365, 30, 32) + 0.03,
    scattering=0.02,
    spreading=0.30,
    sinking=0.25,
)
_MAGENTA = Ink(
    1.55 * _peak(550, 46, 28) + 0.40 * _below(470, 25) + 0.01,
    scattering=0.03,
    spreading=0.35,
    sinking=0.30,
)
INKS = {
    "K": Ink(2.35 * (550 / WAVELENGTHS_NM) ** 0.25, scattering=0.04, spreading=0.25, sinking=0.2),
    "C": _CYAN,
    "M": _MAGENTA,
    "Y": Ink(1.7 * _peak(440, 60, 45) * _below(505, 9) + 0.008, 0.07, spreading=0.4, sinking=0.3),
    "G": Ink(
        1.6 * _peak(645, 48, 75) + 1.1 * _peak(400, 40, 42) + 0.06,
        scattering=0.03,
        spreading=0.35,
        sinking=0.3,
    ),
    "O": Ink(1.5 * _peak(485, 95, 90) * _below(558, 13) + 0.008, 0.08, spreading=0.4, sinking=0.3),
    "LC": _CYAN.diluted(0.27),
    "LM": _MAGENTA.diluted(0.27),
    "R": Ink(1.6 * _peak(520, 130, 90) * _below(582, 9) + 0.01, 0.06, spreading=0.35, sinking=0.3),
    "B": Ink(1.8 * _peak(595, 62, 85) + 0.35 * _below(410, 15), 0.02, spreading=0.3, sinking=0.25),
    "V": Ink(1.7 * _peak(565, 52, 52) + 0.3 * _below(410, 15), 0.02, spreading=0.3, sinking=0.25),
}
EMPTY_HEAD = Ink(np.zeros(len(WAVELENGTHS_NM)), 0.0, 0.0, 0.0)


@dataclass(frozen=True, eq=False)
class Paper:
    reflectance: Floats  # as measured, bare
    surface_reflection: float  # what comes back without meeting any ink
    internal_reflection: float  # the share of the light leaving that the surface turns back
    diffusion_dots: float  # standard deviation of light's sideways travel, along one axis
    dot_diameter_dots: float  # of a large dot on dry paper
    capacity: float  # in large dots a position; ink beyond it runs
    bleed_mm: float  # how far it runs, for each large dot a position too many


COATED_PAPER = Paper(
    reflectance=0.885 - 0.42 * _below(402, 9) + 0.055 * _peak(438, 14, 26),
    surface_reflection=0.009,
    internal_reflection=0.5,
    diffusion_dots=1.2,
    dot_diameter_dots=2.25,
    capacity=1.32,
    bleed_mm=2.3,
)
