"""The rendering intents: from a colour to the aim that the solver gets for it.

Every intent settles the lightness first, keeps the hue, and then takes the chroma that is left.
A colour too vivid for its lightness moves towards the cusp, but only part of the way to where its
gradient from black or from white leaves the gamut. That place stays put along the gradient, so
lightness keeps its order. The aim may lie a little outside; its weights say what gives way.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import xyz_to_lab
from devicelab.separation.easing import eased, excess
from devicelab.separation.mapping.even_hue import (
    Tints,
    cones_of,
    lab_at,
    luminance_of,
    metric_along,
    plane_of,
    real_blues,
    tint_of,
    tint_of_cones,
)
from devicelab.separation.mapping.leaves import Leaves, at_hue, blurred_in_hue
from devicelab.separation.mapping.reach import Reach, cusps_of


@dataclass(frozen=True, slots=True)
class _Style:
    flat_side: float  # a gamut's side that slopes less, in L* a unit of chroma, is worth climbing
    darkening: float  # the most of the way to a gradient's exit that a colour goes
    # A gradient from white ends nearly level, and its hue drifts to cusps of another lightness.
    lightening: float
    onset: float = 0.15  # the share of the side over which it gathers pace
    room: float = 0.0  # the share of the gamut that is compressed, for the colours beyond it
    lead: float = 0.0  # how early it sets out, where the source's cusp lies beyond the printer's
    chroma_gain: float = 1.0


_STYLES = {
    "perceptual": _Style(1.8, 0.9, 0.6, room=0.3, lead=0.35),
    "relative": _Style(1.7, 0.88, 0.8, onset=0.3),
    "saturation": _Style(4.0, 0.93, 0.6, room=0.15, lead=0.4, chroma_gain=1.15),
}
_EVEN_TONE_SHARE = 0.3  # scaling XYZ alone keeps the middle tones but flattens the shadows
_OVERREACH = 4.0  # chroma past the envelope
_JUST_OUTSIDE, _FAR_OUTSIDE = 8.0, 25.0
_VEIL_SHARE, _VEIL_DEPTH = 0.75, 1.6
_LIGHTNESS_WEIGHT, _KEENER_FOR_GREYS = 2.5, 0.8
_GREY_CHROMA = 6.0


@dataclass(frozen=True, slots=True, eq=False)
class Mapped:
    lab: Floats  # relative to the paper
    metric: Floats  # the weights of a miss
    freedom: Floats  # 0 where the colour must be met, and 1 where smooth inks matter as much


class GamutMapping:
    """Colours are relative: their white is L* 100, and becomes the paper."""

    def __init__(self, reach: Reach, intent: str, source: Floats | None = None) -> None:
        """Prepare an intent. One that compresses makes room for the colours in `source`."""
        self._reach, self._greys, self._source = reach, reach.greys, source
        self._style = _STYLES["relative" if intent == "absolute" else intent]
        self._tint_weight = 1.0 if intent == "absolute" else reach.steering
        self._black = float(reach.greys.black[0])
        self._veil = float(luminance_of(max(self._black, 0.1)))
        self._exits = reach.exits(self._black), reach.exits(100)

    @property
    def lightness_range(self) -> tuple[float, float]:
        """The L* between which its aims vary."""
        return (0.0 if self._style.room else self._black), 100.0

    def __call__(self, lab: Floats) -> Mapped:
        if self._style.room:
            (lightness, tint), freedom = self._toned(lab), np.ones(len(lab))
        else:
            lightness, tint, freedom = self._as_they_are(lab)
        hue, chroma = np.angle(tint), np.abs(tint)
        # A neutral that is too dark to print is still a grey, however tinted the printer's black.
        plain = chroma if self._style.room else np.minimum(chroma, np.abs(tint_of(lab)))
        lightness = self._towards_cusp(lightness, plain, hue)
        most = self._reach.envelope.at(lightness, hue)
        if self._style.room:
            source = self._source_shares.at(lightness, hue)
            chroma = most * _compressed(chroma / most, source, self._style.room)
        beyond, steering = np.maximum(chroma - most, 0), self._reach.steering
        chroma += _OVERREACH * steering * np.tanh(beyond / _OVERREACH) - beyond
        grey, way = self._greys.tint(lightness), np.exp(1j * hue)
        aim = lab_at(lightness, grey + chroma * way)
        outward = plane_of(lab_at(lightness, grey + (chroma + 1) * way) - aim)
        # The eye is keenest on the tint of a grey, except on that of black, whose depth counts.
        of_greys = _KEENER_FOR_GREYS - (_KEENER_FOR_GREYS + 1) * self._greys.bend(lightness) ** 2
        greyness = 1 / (1 + (np.minimum(chroma, plain) / _GREY_CHROMA) ** 2)
        keenness = self._tint_weight * (1 + of_greys * greyness)
        by_chroma, by_hue = (keenness / (1 + rate * chroma) for rate in (0.045, 0.005))
        return Mapped(aim, metric_along(outward, _LIGHTNESS_WEIGHT, by_chroma, by_hue), freedom)

    def _as_they_are(self, lab: Floats) -> tuple[Floats, Tints, Floats]:
        """Return the lightness within the printer's range, the tint, and how far outside that is.

        Black-point compensation veils a picture with the light of the printer's black before it
        gets here, and that turns the hue of vivid colours. So those far outside the gamut are seen
        through the veil, if they are light enough to have one.
        """
        reach, cones = self._reach, real_blues(cones_of(lab))
        tint = tint_of_cones(cones) - self._greys.tint(lab[:, 0])
        floor = self._black - reach.below_black(np.angle(tint)) * eased(np.abs(tint) / 8)
        lightness = np.clip(lab[:, 0], floor, reach.lightest)
        outside = eased(
            (np.abs(tint) - reach.envelope.at(lightness, np.angle(tint))) / _FAR_OUTSIDE
        )
        veil = _VEIL_SHARE * self._veil * eased(cones.min(axis=1) / (_VEIL_DEPTH * self._veil))
        turn = np.angle(tint_of_cones(cones - veil[:, None]) * np.conj(tint_of_cones(cones)))
        freedom = eased((np.abs(tint) - reach.rim.at(lightness, np.angle(tint))) / _JUST_OUTSIDE)
        freedom = np.maximum(freedom, eased((lightness - lab[:, 0]) / 2))
        return lightness, tint * np.exp(1j * outside * turn), freedom

    def _toned(self, lab: Floats) -> tuple[Floats, Tints]:
        """Fit the tones between the printer's black and white, and keep each hue."""
        cones, veil, black = real_blues(cones_of(lab)), self._veil, self._black
        given = np.clip(lab[:, 0], 0, 100)
        veiled = xyz_to_lab(np.outer(luminance_of(given) * (1 - veil) + veil, [1, 1, 1]))[:, 0]
        lightness = veiled + _EVEN_TONE_SHARE * (black + given * (1 - black / 100) - veiled)
        lightness -= (100 - self._greys.lightest) * (1 - self._greys.depth(lightness))
        chroma = abs(tint_of_cones(cones * (1 - veil) + veil)) * self._style.chroma_gain
        return lightness, chroma * np.exp(1j * np.angle(tint_of_cones(cones)))

    def _towards_cusp(self, lightness: Floats, chroma: Floats, hue: Floats) -> Floats:
        """Trade lightness for chroma, most where the gamut's side is flat and the gain large."""
        cusp_lightness, cusp_chroma = (at_hue(values, hue) for values in self._reach.cusps)
        moved, overhang = lightness.copy(), at_hue(self._overhang, hue)
        for exits, pole, far, sign, most in (
            (self._exits[0], self._black, 100, 1, self._style.darkening),
            (self._exits[1], 100, self._black, -1, self._style.lightening),
        ):
            edge = exits.at(np.arctan2(chroma, np.maximum(sign * (lightness - pole), 0) + 0.5), hue)
            side = np.maximum(sign * (far - edge), 0)
            lead = excess(sign * overhang, 2) / (abs(far - cusp_lightness) + 2)
            past = excess(
                sign * (lightness - edge) + self._style.lead * lead * side,
                self._style.onset * side + 0.5,
            )
            flatness = (self._style.flat_side * cusp_chroma) ** 2
            share = flatness / (flatness + (far - cusp_lightness) ** 2 + 1)
            moved -= sign * most * share * past * np.tanh(chroma / 4)
        return moved

    @cached_property
    def _overhang(self) -> Floats:
        """How much lighter the source's cusp is than the printer's, at each hue."""
        own = self._reach.cusps[0]
        if self._source is None:
            return 0 * own
        lightness, tint = self._toned(self._source)
        return blurred_in_hue(cusps_of(lightness, np.abs(tint), np.angle(tint))[0] - own, 4)

    @cached_property
    def _source_shares(self) -> Leaves:
        """The source's chroma as a share of the printer's."""
        assert self._source is not None
        lightness, tint = self._toned(self._source)
        hue, chroma = np.angle(tint), np.abs(tint)
        lightness = self._towards_cusp(lightness, chroma, hue)
        shares = chroma / self._reach.envelope.at(lightness, hue)
        return Leaves.of_largest(self._reach.levels, lightness, hue, shares).widened().blurred(12)


def _compressed(share: Floats, most: Floats, room: float) -> Floats:
    """Bend shares from 0 to `most` into 0 to 1. The slope is 1 up to a knee and stays above 0."""
    beyond = np.maximum(most - 1, 1e-9)
    used = room * np.tanh(beyond / room)
    past = np.maximum(share - (1 - used), 0)
    return np.asarray(share - past + past / (1 + past * (1 / used - 1 / (used + beyond))))
