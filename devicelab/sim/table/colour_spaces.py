"""The head's own colorimetry, always for D50 and the 2 degree observer."""

import math

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import tristimulus_weights, xyz_to_lab
from devicelab.sim.surface import WAVELENGTHS_NM

SPACES = XYY, LAB, LCH, LUV, XYZ = range(5)


def colour_in(space: int, spectrum: Floats) -> tuple[float, float, float]:
    weights = tristimulus_weights(WAVELENGTHS_NM)
    xyz, white = spectrum @ weights, weights.sum(axis=0)
    x, y, z = 100 * xyz
    if space == XYZ:
        return x, y, z
    if space == XYY:
        return x / (x + y + z), y / (x + y + z), y
    lightness, a, b = xyz_to_lab(xyz, white)
    if space == LAB:
        return lightness, a, b
    if space == LCH:
        return lightness, math.hypot(a, b), math.degrees(math.atan2(b, a)) % 360
    u, v = 13 * lightness * (_chromaticity_uv(xyz) - _chromaticity_uv(white))
    return lightness, u, v


def _chromaticity_uv(xyz: Floats) -> Floats:
    return xyz[:2] * (4, 9) / float(xyz @ (1, 15, 3))
