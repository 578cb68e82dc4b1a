"""An RGB printer that stands for the whole of `print`, for editors that proof only with RGB.

Its cube is the gamut: each ray from the cube's middle is a ray from the gamut's centre, and ends
where that does. So every RGB value can be printed, and equal values are grey. The
printer's black is seldom quite grey, so the darkest corner is drawn out to it.
"""

import numpy as np

from devicelab.core.advice import option
from devicelab.core.arrays import Floats
from devicelab.core.device_space import DeviceSpace
from devicelab.core.errors import DevicelabError
from devicelab.separation.gamut import rays
from devicelab.separation.gamut.boundary import gamut_of
from devicelab.separation.icc.device import Device
from devicelab.separation.limits import Limits
from devicelab.separation.media import to_absolute, to_relative
from devicelab.separation.separator import Separator

# The way from grey in Lab for each of R, G and B. It puts the corners near a printer's solids.
_AXES = np.array([[33.0, 65, 45], [42, -75, 30], [5, 10, -75]])
_LIMITS = Limits(DeviceSpace(("RGB_R", "RGB_G", "RGB_B"), ("R", "G", "B")), np.ones(3), 3.0)
_TINY = 1e-12
_CORNER = 0.25  # the share of each edge that is drawn towards black
_BISECTIONS = 12


def rgb_device(separator: Separator) -> Device:
    gamut = gamut_of(separator)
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

    def offset_of(ink: Floats) -> Floats:
        way = (0.5 - ink) @ _AXES
        return np.asarray(way * share_of_cube(0.5 - ink) / (share_of_gamut(way) + _TINY))

    def ink_of(offset: Floats) -> Floats:
        way = offset @ np.linalg.inv(_AXES)
        ink = 0.5 - way * share_of_gamut(offset) / (share_of_cube(way) + _TINY)
        return np.asarray(ink.clip(0, 1))

    def drawn(ink: Floats) -> Floats:
        nearness = 1 - (1 - ink.min(axis=1, keepdims=True)) / _CORNER
        return np.asarray(np.maximum(nearness, 0) ** 2)

    to_black = separator.matcher.reach.greys.black - gamut.centre - offset_of(np.ones((1, 3)))

    def colours(ink: Floats) -> Floats:
        return to_absolute(gamut.centre + offset_of(ink) + drawn(ink) * to_black, gamut.paper_lab)

    def values(ink: Floats) -> Floats:
        lab = separator.predict_lab(separator.model.space.ink_amounts(ink))
        offset = to_relative(lab, gamut.paper_lab) - gamut.centre
        found = ink_of(offset)
        dark = drawn(found)[:, 0] > 0
        share = np.full((dark.sum(), 1), 0.5)
        for step in 0.25 / 2.0 ** np.arange(_BISECTIONS):
            share += step * np.sign(drawn(ink_of(offset[dark] - share * to_black)) - share)
        found[dark] = ink_of(offset[dark] - share * to_black)
        return found

    return Device(_LIMITS, values, colours, colours, _LIMITS)
