"""The rough colours of patches, from the names of their inks alone."""

import numpy as np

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
}
_OTHER_SOLID = (0.4, 0.4, 0.4)
_PAPER = 0.88
_DOT_GAIN = 2


def guessed_lab(space: DeviceSpace, device: Floats) -> Floats:
    """Guess the Lab of device values from the names of the inks.

    That is good enough for `chartread` to tell a strip from the others, and its direction.
    """
    solids = np.array([_SOLIDS.get(ink, _OTHER_SOLID) for ink in space.labels])
    covered = 1 - (1 - device[:, :, None]) ** _DOT_GAIN
    return xyz_to_lab(
        _PAPER * np.asarray(D50_WHITE_XYZ) * (1 - covered * (1 - solids)).prod(axis=1)
    )
