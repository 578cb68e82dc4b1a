"""A colour space in which a straight line from grey keeps its hue to the eye.

It has CIE L*, in which tones are judged, beside the opponent axes of Oklab (Ottosson 2020). Along
one hue of CIELAB, a blue that loses chroma turns purple. A tint is `a + 1j * b` on about CIELAB's
scale. Lab is relative to its white.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from devicelab.core.arrays import Floats
from devicelab.core.cie_tables import D50_WHITE_XYZ, linear_srgb_matrix
from devicelab.core.colorimetry import lab_to_xyz, xyz_to_lab

Tints = NDArray[np.complex128]

_SRGB_TO_CONES = np.array(
    [
        [0.4122214708, 0.5363325363, 0.0514459929],
        [0.2119034982, 0.6806995451, 0.1073969566],
        [0.0883024619, 0.2817188376, 0.6299787005],
    ]
)
_OPPONENTS = np.array(
    [
        [0.2104542553, 0.7936177850, -0.0040720468],
        [1.9779984951, -2.4285922050, 0.4505937099],
        [0.0259040371, 0.7827717662, -0.8086757660],
    ]
)
_SCALE = 350.0
_TO_TINT = _SCALE * (_OPPONENTS[1] + 1j * _OPPONENTS[2])
_FROM_TINT = np.linalg.inv(_OPPONENTS).T[1:] / _SCALE
_FOOT = 0.125  # below this root a line takes over, as a table has nodes that are no real colours
_PUREST_BLUE = 0.08  # the long or middle cones' response over the short ones'
_NEWTON_STEPS = 4


@cache
def _xyz_to_cones() -> Floats:
    matrix = linear_srgb_matrix() @ _SRGB_TO_CONES.T
    return np.asarray(matrix / (D50_WHITE_XYZ @ matrix))


def cones_of(lab: Floats) -> Floats:
    """Return the three cone responses, which are 1 for white."""
    return np.asarray(lab_to_xyz(lab) @ _xyz_to_cones())


def tint_of_cones(cones: Floats) -> Tints:
    straight = cones / (3 * _FOOT**2) + 2 * _FOOT / 3
    return np.asarray(np.where(cones > _FOOT**3, np.cbrt(cones), straight) @ _TO_TINT)


def tint_of(lab: Floats) -> Tints:
    return tint_of_cones(cones_of(lab))


def real_blues(cones: Floats) -> Floats:
    """Add white to blues that are purer than sRGB's, such as ProPhoto's, which would seem teal."""
    lacking = _PUREST_BLUE * cones[:, 2:] - cones[:, :2].min(axis=1, keepdims=True)
    return np.asarray(cones + np.maximum(lacking, 0) / (1 - _PUREST_BLUE))


def luminance_of(lightness: Floats | float) -> Floats:
    return lab_to_xyz(np.multiply.outer(lightness, [1.0, 0, 0]))[..., 1]


def lab_at(lightness: Floats, tint: Tints) -> Floats:
    """Return the Lab that has this L* and this tint."""
    to_xyz = np.linalg.inv(_xyz_to_cones())
    offsets = np.stack([tint.real, tint.imag], axis=-1) @ _FROM_TINT
    wanted, shares = luminance_of(lightness), to_xyz[:, 1]
    level = np.cbrt(np.maximum(wanted, _FOOT**3)) - offsets @ shares
    for _ in range(_NEWTON_STEPS):
        cones, slopes = _cones_from(level[..., None] + offsets)
        level = level - (cones @ shares - wanted) / np.maximum(slopes @ shares, _FOOT**2)
    return xyz_to_lab(_cones_from(level[..., None] + offsets)[0] @ to_xyz)


def _cones_from(roots: Floats) -> tuple[Floats, Floats]:
    above = np.maximum(roots, _FOOT)
    slopes = 3 * above * above
    return slopes * (roots - 2 * above / 3), slopes


def metric_along(
    outward: Tints, by_lightness: Floats | float, by_chroma: Floats | float, by_hue: Floats | float
) -> Floats:
    """Return the solver's weights for misses in lightness, along `outward` and across it.

    `outward` is a direction in a* and b*.
    """
    way = np.exp(1j * np.angle(outward))
    a, b, extra = way.real, way.imag, np.subtract(by_chroma, by_hue)
    across = extra * a * b
    parts = by_lightness, by_hue + extra * a * a, across, across, by_hue + extra * b * b
    return np.stack(np.broadcast_arrays(*parts), axis=-1)


def plane_of(lab: Floats) -> Tints:
    """Return `a* + 1j * b*`."""
    return np.asarray(lab[..., 1] + 1j * lab[..., 2])
