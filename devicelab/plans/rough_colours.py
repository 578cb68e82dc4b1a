"""The rough colours of patches, from the names of their inks alone."""

import numpy as np
from numpy.typing import NDArray

from devicelab.core.arrays import Floats
from devicelab.core.cie_tables import D50_WHITE_XYZ
from devicelab.core.colorimetry import xyz_to_lab
from devicelab.core.device_space import DeviceSpace

# The share of the paper's X, Y and Z that a typical solid leaves.
_SOLIDS = {
    "K": (0.03, 0.03, 0.03),
    "C": (0.18, 0.25, 0.65),
    "M": (0.38, 0.20, 0.22),
    "Y": (0.80, 0.84, 0.10),
    "O": (0.56, 0.38, 0.05),
    "R": (0.36, 0.19, 0.04),
    "G": (0.14, 0.28, 0.20),
    "B": (0.09, 0.07, 0.36),
    "V": (0.13, 0.08, 0.33),
    "LC": (0.50, 0.58, 0.88),
    "LM": (0.66, 0.52, 0.60),
    "LK": (0.30, 0.30, 0.30),
    "LLK": (0.60, 0.60, 0.60),
    "PK": (0.02, 0.02, 0.02),
    "MK": (0.03, 0.03, 0.03),
}
_FAMILIES = ({"LLK": 0.1, "LK": 0.3, "K": 1.0}, {"LC": 0.3, "C": 1.0}, {"LM": 0.3, "M": 1.0})
_OTHER_SOLID = (0.4, 0.4, 0.4)
_PAPER = 0.88
_FLARE = 0.012  # from the surface, so that no overprint is blacker
_LIGHT_SPREAD_N = 2  # Yule and Nielsen's

RAW_DOT_GAIN = 3.2  # of dots that go straight to the head
EVENED_DOT_GAIN = 1.2  # behind a driver or a RIP, which has curves of its own


def is_spot(space: DeviceSpace) -> NDArray[np.bool_]:
    """Return which inks only widen the gamut of a set that has cyan, magenta and yellow."""
    names = [ink.upper() for ink in space.labels]
    return np.isin(names, list("ORGBV")) & ({"C", "M", "Y"} <= set(names))


def families_in(space: DeviceSpace) -> list[list[tuple[int, float]]]:
    """Return the column and usual strength of each form of an ink that has several, light first."""
    names = [ink.upper() for ink in space.labels]
    found = (
        [(names.index(ink), strength) for ink, strength in family.items() if ink in names]
        for family in _FAMILIES
    )
    return [family for family in found if len(family) > 1]


def guessed_lab(space: DeviceSpace, device: Floats, dot_gain: float = RAW_DOT_GAIN) -> Floats:
    """Guess the Lab of device values from the names of the inks.

    That is good enough to tell one strip from another, and to aim patches at a kind of colour.
    """
    names, gain = (("C", "M", "Y"), EVENED_DOT_GAIN) if space.is_rgb else (space.labels, dot_gain)
    solids = np.array([_SOLIDS.get(ink.upper(), _OTHER_SOLID) for ink in names])
    covered = 1 - (1 - space.ink_amounts(device)[:, :, None]) ** gain
    left = (1 - covered * (1 - solids ** (1 / _LIGHT_SPREAD_N))).prod(axis=1) ** _LIGHT_SPREAD_N
    return xyz_to_lab(np.asarray(D50_WHITE_XYZ) * (_FLARE + (_PAPER - _FLARE) * left))
