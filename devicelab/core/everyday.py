"""Everyday colours, and the kinds of colour that a verification tells apart."""

import numpy as np
from numpy.typing import NDArray

from devicelab.core.arrays import Floats

# Everyday colours are uniform in L*, and normal in a* and b*.
EVERYDAY_L = (15.0, 92.0)
EVERYDAY_DEVIATIONS_AB = (22.0, 25.0)

LIGHT_L, DARK_L = 70, 35
GREY_CHROMA, SATURATED_CHROMA = 5.0, 40.0
KIND_TITLES = {
    "lights": f"Lights, L* above {LIGHT_L}",
    "greys": f"Greys, C* up to {GREY_CHROMA:g}",
    "saturated": f"Saturated colours, C* above {SATURATED_CHROMA:g}",
    "darks": f"Darks, L* below {DARK_L}",
}

_RARE = 1e-6  # so that a printer with no everyday colour still has some that matter most


def everyday_density(lab: Floats) -> Floats:
    """Return how common each colour is among everyday colours, where a mid grey has 1."""
    in_range = (lab[:, 0] >= EVERYDAY_L[0]) & (lab[:, 0] <= EVERYDAY_L[1])
    common = np.exp(-0.5 * ((lab[:, 1:] / EVERYDAY_DEVIATIONS_AB) ** 2).sum(axis=1))
    return np.asarray(common * np.maximum(in_range, _RARE))


def kinds_among(lab: Floats) -> dict[str, NDArray[np.bool_]]:
    """Return which colours are of each kind, by its JSON key. A colour may be of two, or none."""
    lightness, chroma = lab[:, 0], np.hypot(lab[:, 1], lab[:, 2])
    return {
        "lights": lightness > LIGHT_L,
        "greys": chroma <= GREY_CHROMA,
        "saturated": chroma > SATURATED_CHROMA,
        "darks": lightness < DARK_L,
    }
