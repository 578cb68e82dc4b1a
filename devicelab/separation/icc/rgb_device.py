"""An RGB printer that stands for the whole of `print`, for editors that proof only with RGB.

Its cube is the gamut: each ray from the cube's middle is a ray from the gamut's centre, and ends
where that does. So every RGB value can be printed, and equal values are grey.
"""

import numpy as np

from devicelab.core.advice import option
from devicelab.core.arrays import Floats
from devicelab.core.device_space import DeviceSpace
from devicelab.core.errors import DevicelabError
from devicelab.separation.gamut import rays
from devicelab.separation.gamut.boundary import Gamut
from devicelab.separation.gamut.media import to_absolute, to_relative
from devicelab.separation.icc.device import Device
from devicelab.separation.limits import Limits

# The way from grey in Lab for each of R, G and B. It puts the corners near a printer's solids.
_AXES = np.array([[33.0, 65, 45], [42, -75, 30], [5, 10, -75]])
_LIMITS = Limits(DeviceSpace(("RGB_R", "RGB_G", "RGB_B"), ("R", "G", "B")), np.ones(3), 3.0)
_TINY = 1e-12


def rgb_device(gamut: Gamut) -> Device:
    if gamut.is_thin:
        raise DevicelabError(
            "The model has no room around its greys, which an RGB profile needs. Leave out "
            f"{option('rgb')}."
        )
    if gamut.centre[1:].any():
        raise DevicelabError(
            "These inks print no greys, which an RGB profile needs. Use more, or leave out "
            f"{option('rgb')}."
        )

    def share_of_gamut(offset: Floats) -> Floats:
        radius, elevation, hue = rays.to_polar(offset)
        return (radius / rays.radius_at(gamut.radii, elevation, hue))[:, None]

    def share_of_cube(offset: Floats) -> Floats:
        return np.asarray(2 * np.abs(offset).max(axis=1, keepdims=True))

    def colours(ink: Floats) -> Floats:
        way = (0.5 - ink) @ _AXES
        offset = way * share_of_cube(0.5 - ink) / (share_of_gamut(way) + _TINY)
        return to_absolute(gamut.centre + offset, gamut.paper_lab)

    def separate(lab: Floats) -> Floats:
        offset = to_relative(lab, gamut.paper_lab) - gamut.centre
        way = offset @ np.linalg.inv(_AXES)
        return np.clip(0.5 - way * share_of_gamut(offset) / (share_of_cube(way) + _TINY), 0, 1)

    return Device(_LIMITS, separate, colours, colours, _LIMITS)
