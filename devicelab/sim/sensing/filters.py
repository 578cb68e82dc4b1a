"""The caps that fit on a Spectrolino, and what each does to a reading."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.sim.physics.materials import BRIGHTENER, COATED_PAPER
from devicelab.sim.surface import WAVELENGTHS_NM


class Filter(IntEnum):
    NONE = 0x01
    POLARISER = 0x02
    D65 = 0x03
    UV_CUT = 0x05
    CUSTOM = 0x06


FILTER_NAMES = {
    "none": Filter.NONE,
    "uv-cut": Filter.UV_CUT,
    "polarizer": Filter.POLARISER,
    "d50": Filter.D65,  # the nearest that there is
    "d65": Filter.D65,
    "custom": Filter.CUSTOM,
}


@dataclass(frozen=True, eq=False)
class _Cap:
    throughput: Floats  # a calibration makes up for this, but not for the other two
    glow: float  # how much of the brightener's peak is excited
    gloss: float  # how much of the surface's own reflection is seen

    @property
    def paper(self) -> Floats:
        return COATED_PAPER.reflectance + (self.glow - 1) * BRIGHTENER


_CLEAR = np.ones(len(WAVELENGTHS_NM))
_CAPS: dict[int, _Cap] = {
    Filter.NONE: _Cap(_CLEAR, 1.0, 1.0),
    Filter.POLARISER: _Cap(0.4 * _CLEAR, 0.2, 0.1),
    Filter.D65: _Cap(np.linspace(0.9, 0.55, len(_CLEAR)), 1.8, 1.0),
    Filter.UV_CUT: _Cap(0.97 - 0.7 / (1 + np.exp((WAVELENGTHS_NM - 400) / 7)), 0.0, 1.0),
    Filter.CUSTOM: _Cap(0.8 * _CLEAR, 0.4, 1.0),
}


def throughput(fitted: int, own: int) -> Floats:
    """Return the fitted filter's throughput over that of `own`, which the rig's spectra are for."""
    return _CAPS[fitted].throughput / _CAPS[own].throughput


def print_seen_through(fitted: int, own: int, spectrum: Floats) -> Floats:
    cap, own_cap = _CAPS[fitted], _CAPS[own]
    gloss = (cap.gloss - own_cap.gloss) * COATED_PAPER.surface_reflection
    return np.maximum(spectrum * (cap.paper / own_cap.paper) + gloss, 0.1 * spectrum)
