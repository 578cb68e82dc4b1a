"""How far from its greys a printer reaches, at each lightness and hue.

The solver finds it, so a gamut of any shape is the same case. That of one ink reaches nowhere.
"""

from functools import cached_property

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.separation.mapping.even_hue import Tints, lab_at, metric_along, plane_of, tint_of
from devicelab.separation.mapping.greys import Greys
from devicelab.separation.mapping.leaves import HUES, Leaves, at_hue, blurred_in_hue
from devicelab.separation.palette import Palette

_LEVELS = 29
_PUSHES = ((45, 0.4), (35, 0.3), (15, 0.1), (5, 0.04))  # so far out, with this weight on chroma
_STEPS = 3
_MARGIN = 2.0
_FAN_POWER = 12  # half the chroma is left at 40 degrees
_MOST_CUT = 3.0  # of chroma, that smoothing may take off a ridge
_LACKING_SHARE, _MOST_HUES_LACKING = 0.15, 0.25  # of the most chroma, and of the circle
_HALF_ROOM = 20.0  # the chroma in reach at which a tint counts half
_ANGLES = np.linspace(0, np.pi / 2, 46)
_RIM_STEPS = 5
_CUSP_POWER = 40  # a soft maximum, as a flat side has no one most vivid colour


class Reach:
    """Colours are relative to the paper. Chroma and hue are even, and from the grey axis."""

    def __init__(self, palette: Palette) -> None:
        self.greys = greys = Greys.of(palette)
        scattered = palette.lab(palette.examples.coverage)
        darkest = min(float(scattered[:, 0].min()), greys.black[0], 98)
        self.levels = np.linspace(darkest, 100, _LEVELS)
        pushed = self._pushed(palette)
        rim = pushed[-1].reshape(_LEVELS, -1, 3)
        lab = np.vstack(
            [scattered, *pushed, np.linspace(rim[:-1], rim[1:], _RIM_STEPS).reshape(-1, 3)]
        )
        lightness, tint = lab[:, 0], tint_of(lab) - greys.tint(lab[:, 0])
        lightness, tint = _fanned_out_if_flat(lightness, tint)
        self._lightness, self._chroma, self._hue = lightness, np.abs(tint), np.angle(tint)
        self.lightest = max(float(lightness.max()), 100)
        self.chroma = Leaves.of_largest(self.levels, lightness, np.angle(tint), np.abs(tint))
        below = Leaves.of_largest(
            _ANGLES[:2], 0 * lightness, np.angle(tint), greys.black[0] - lightness
        )
        self._below_black = below.widened().blurred(2).values[0]
        room = float(self.chroma.values.max())
        # A tint that the inks can hardly change must not decide among them.
        self.steering = room**2 / (room**2 + _HALF_ROOM**2)

    def _pushed(self, palette: Palette) -> list[Floats]:
        """Push outwards from the greys along each hue, and return the colours after each push."""
        lightness = self.levels.repeat(len(HUES))
        way, grey = np.exp(1j * np.tile(HUES, _LEVELS)), self.greys.tint(lightness)
        mixture, chroma, found = self.greys.mixture(lightness), np.zeros(len(way)), []
        for distance, weight in _PUSHES:
            here = lab_at(lightness, grey + chroma * way)
            outward = lab_at(lightness, grey + (chroma + 1) * way) - here
            metric = metric_along(plane_of(outward), 1, weight, 1)
            aim = palette.aim(here + distance * outward, metric)
            mixture = palette.approach(aim, mixture, _STEPS)
            found.append(palette.lab(mixture))
            chroma = np.maximum(((tint_of(found[-1]) - grey) / way).real, 0)
        return found

    @cached_property
    def rim(self) -> Leaves:
        """The most chroma, smoothed. It cuts only a little off a ridge, however sharp."""
        smooth = self.chroma.blurred(2).values
        lost = Leaves(self.levels, np.maximum(self.chroma.values - smooth - _MOST_CUT, 0))
        return Leaves(self.levels, smooth + lost.widened().blurred().values)

    @cached_property
    def envelope(self) -> Leaves:
        """A smooth bound of the chroma, which holds every printable colour."""
        wide = self.chroma.widened().blurred()
        return Leaves(self.levels, wide.values + _MARGIN * max(self.steering, 0.25))

    def beyond(self, lab: Floats) -> Floats:
        """Return roughly how far each colour lies outside. It is not above 0 for any within."""
        lightness, tint = lab[:, 0], tint_of(lab) - self.greys.tint(lab[:, 0])
        darkest = self.greys.black[0] - self.below_black(hue := np.angle(tint))
        by_lightness = np.maximum(lightness - self.lightest, darkest - lightness) - 1
        return np.asarray(np.maximum(np.abs(tint) - self.envelope.at(lightness, hue), by_lightness))

    def below_black(self, hue: Floats) -> Floats:
        """Return how much darker than black the darkest colour of each hue is."""
        return at_hue(self._below_black, hue)

    @cached_property
    def cusps(self) -> tuple[Floats, Floats]:
        """The lightness and the chroma of each hue's most vivid colour."""
        return cusps_of(self._lightness, self._chroma, self._hue)

    def exits(self, pole: float) -> Leaves:
        """Return the lightness at which a straight gradient from a pole leaves the gamut.

        The pole is the L* of white or of black. The table is by the gradient's angle from the grey
        axis. One that leaves before it is level with the cusp has the lightness of the cusp.
        """
        sign = -1 if pole >= 100 else 1
        away = np.maximum(sign * (self._lightness - pole), 0)
        table = Leaves.of_largest(_ANGLES, np.arctan2(self._chroma, away), self._hue, away)
        farthest = np.maximum.accumulate(table.values[::-1])[::-1]
        farthest = np.maximum(farthest, sign * (self.cusps[0] - pole))
        farthest[0] = farthest[0].max()
        return Leaves(_ANGLES, pole + sign * Leaves(_ANGLES, farthest).widened().blurred(2).values)


def _fanned_out_if_flat(lightness: Floats, tint: Tints) -> tuple[Floats, Tints]:
    """Return the colours, and if they lack many hues, their shadows on the hues around them.

    A hue that the inks cannot make has nothing to keep. It takes the nearest that they can, and
    fades with the angle, where else it would drop to grey beside a thin sheet of colours.
    """
    by_hue = cusps_of(lightness, np.abs(tint), np.angle(tint))[1]
    if (by_hue < _LACKING_SHARE * by_hue.max()).mean() < _MOST_HUES_LACKING:
        return lightness, tint
    fan = np.cos(HUES / 2) ** _FAN_POWER * np.exp(1j * HUES)
    return lightness.repeat(len(fan)), np.outer(tint, fan).ravel()


def cusps_of(lightness: Floats, chroma: Floats, hue: Floats) -> tuple[Floats, Floats]:
    """Return the lightness and the chroma of the most vivid of these colours, at each hue."""
    column, most = np.rint(hue / HUES[1]).astype(np.intp) % len(HUES), np.full(len(HUES), 1e-3)
    np.maximum.at(most, column, chroma)
    weights = (chroma / most[column]) ** _CUSP_POWER
    total, moment = (np.bincount(column, weights * by, len(HUES)) for by in (1, lightness - 50))
    return blurred_in_hue(50 + moment / (total + 1e-9), 1), blurred_in_hue(most, 1)
