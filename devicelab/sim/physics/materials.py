"""Inks and paper as parametric curves. They resemble real ones and were fitted to none."""

import math
from dataclasses import dataclass, replace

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
    """Kubelka-Munk coefficients of the film that drops of 24 pl on half of all sites make."""

    absorption: Floats
    scattering: float  # at 550 nm; small particles scatter blue light more
    spreading: float  # how much wider a dot grows on a soaked paper, as a share
    sinking: float  # the share of its colorant that then sinks out of sight
    bronzing: float  # what a crust of its pigment reflects, for each unit of absorption
    matte_haze: float = 0.0  # what its film adds to the surface reflection of a matte paper
    glossy_haze: float = 0.0  # and of a glossy one

    @property
    def sheen(self) -> Floats:
        """The spectrum of the shine of the pigment's crust, in the colours that it absorbs."""
        return self.bronzing * self.absorption

    def diluted(self, strength: float) -> "Ink":
        return replace(
            self, absorption=self.absorption * strength, scattering=self.scattering * strength
        )


_ABSORPTION = {
    "K": 2.9 * (550 / WAVELENGTHS_NM) ** 0.25,
    "C": 2.2 * _peak(630, 46, 75) + 0.8 * _peak(720, 40, 60) + 0.7 * _peak(370, 30, 36) + 0.04,
    "M": 2.0 * _peak(548, 42, 27) + 0.5 * _below(470, 25) + 0.012,
    "Y": 2.0 * _peak(440, 60, 45) * _below(503, 9) + 0.01,
    "G": 2.0 * _peak(648, 46, 75) + 1.5 * _peak(400, 40, 42) + 0.07,
    "O": 1.9 * _peak(480, 105, 90) * _below(553, 13) + 0.01,
    "R": 2.0 * _peak(520, 130, 90) * _below(578, 9) + 0.012,
    "B": 2.2 * _peak(595, 58, 85) + 0.45 * _below(410, 15),
    "V": 2.1 * _peak(565, 50, 50) + 0.4 * _below(410, 15),
}
INKS = {
    "K": Ink(_ABSORPTION["K"], scattering=0.025, spreading=0.25, sinking=0.06, bronzing=0.003),
    "C": Ink(_ABSORPTION["C"], scattering=0.012, spreading=0.30, sinking=0.08, bronzing=0.035),
    "M": Ink(_ABSORPTION["M"], scattering=0.018, spreading=0.35, sinking=0.12, bronzing=0.025),
    "Y": Ink(_ABSORPTION["Y"], scattering=0.035, spreading=0.40, sinking=0.12, bronzing=0.012),
    "G": Ink(_ABSORPTION["G"], scattering=0.018, spreading=0.35, sinking=0.08, bronzing=0.030),
    "O": Ink(_ABSORPTION["O"], scattering=0.040, spreading=0.40, sinking=0.12, bronzing=0.016),
    "R": Ink(_ABSORPTION["R"], scattering=0.035, spreading=0.35, sinking=0.12, bronzing=0.020),
    "B": Ink(_ABSORPTION["B"], scattering=0.012, spreading=0.30, sinking=0.08, bronzing=0.035),
    "V": Ink(_ABSORPTION["V"], scattering=0.012, spreading=0.30, sinking=0.08, bronzing=0.030),
}
# Thinned carbon is warmer than black ink, which is made neutral with other pigments.
_CARBON = replace(INKS["K"], absorption=2.9 * (550 / WAVELENGTHS_NM) ** 0.45)
INKS |= {
    "LC": INKS["C"].diluted(0.25),
    "LM": INKS["M"].diluted(0.25),
    "LK": _CARBON.diluted(0.22),
    "LLK": _CARBON.diluted(0.07),
    # Photo black's fine pigment sinks between a matte paper's fibres, which then scatter light.
    "PK": replace(INKS["K"], matte_haze=0.03),
    # Matte black's coarse pigment lies on a glossy coating like soot.
    "MK": replace(INKS["K"], glossy_haze=0.03),
    "GO": Ink(0 * WAVELENGTHS_NM, 0.0, 0.3, 0.0, 0.0, matte_haze=-0.001, glossy_haze=-0.002),
}
BLACKS = ("K", "PK", "MK")
SWITCHED_BLACKS = {"photo": "PK", "matte": "MK"}
EMPTY_HEAD = Ink(np.zeros(len(WAVELENGTHS_NM)), 0.0, 0.0, 0.0, 0.0)


@dataclass(frozen=True, eq=False)
class Paper:
    reflectance: Floats  # as measured, bare
    surface_reflection: float  # what comes back without meeting any ink
    internal_reflection: float  # the share of the light leaving that the surface turns back
    diffusion_sites: float  # standard deviation of light's sideways travel, along one axis
    dot_diameter_sites: float  # of a drop of 24 pl on dry paper
    half_soaked: float  # this and the next two are loads, in drops of 24 pl a site
    half_crusted: float
    capacity: float  # ink beyond it runs
    bleed_mm: float  # how far it runs, for each drop a site too many
    is_glossy: bool = False
    uptake: float = math.inf  # the load that it drinks as fast as a mode of one dot a site lays it


BRIGHTENER = 0.055 * _peak(438, 14, 26)
COATED_PAPER = Paper(
    reflectance=0.885 - 0.42 * _below(402, 9) + BRIGHTENER,
    surface_reflection=0.009,
    internal_reflection=0.5,
    diffusion_sites=1.2,
    dot_diameter_sites=2.25,
    half_soaked=0.2,
    half_crusted=0.8,
    capacity=1.32,
    bleed_mm=2.8,
)
# A heavy matte art paper: it takes six solids, and pays with wider dots and weaker blacks.
ABSORBENT_PAPER = replace(
    COATED_PAPER,
    surface_reflection=0.016,
    diffusion_sites=1.5,
    dot_diameter_sites=2.35,
    half_soaked=0.3,
    half_crusted=1.8,
    capacity=3.0,
)
PAPERS = {
    "coated": COATED_PAPER,
    "absorbent": ABSORBENT_PAPER,
    "thin": replace(
        COATED_PAPER,
        dot_diameter_sites=2.3,
        half_soaked=0.15,
        half_crusted=0.6,
        capacity=0.85,
        bleed_mm=3.2,
    ),
    "heavy": replace(ABSORBENT_PAPER, half_crusted=1.3, capacity=2.1, bleed_mm=2.4),
    "glossy": replace(
        COATED_PAPER,
        surface_reflection=0.004,
        diffusion_sites=1.0,
        dot_diameter_sites=2.2,
        capacity=1.7,
        is_glossy=True,
        uptake=1.0,
    ),
}
