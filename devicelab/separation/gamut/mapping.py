"""Gamut mapping, for photographs and for profiles.

Every intent works in the plane of the colour's hue, relative to the paper. A colour outside the
gamut goes to the nearest part of the surface. The perceptual and the saturation intent first fit
the tone scale to the printer's black, and make room near the surface for what lies beyond it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.cie_tables import D50_WHITE_XYZ
from devicelab.core.colorimetry import lab_to_xyz, xyz_to_lab
from devicelab.core.errors import DevicelabError
from devicelab.separation.gamut import rays
from devicelab.separation.gamut.boundary import Gamut, rgb_gamut
from devicelab.separation.gamut.intents import INTENTS
from devicelab.separation.gamut.media import to_absolute, to_relative


@dataclass(frozen=True, slots=True)
class _Style:
    chroma_weight: float  # of a loss of chroma, where a change of lightness counts 1
    knee: float = 1.0  # the share of the way to the surface that is never compressed
    chroma_gain: float = 1.0


_STYLES = {
    "perceptual": _Style(0.45, knee=0.8),
    "relative": _Style(0.5),
    "saturation": _Style(0.6, knee=0.9, chroma_gain=1.15),
    "absolute": _Style(0.5),
}
# Room is made for the colours of Adobe RGB (1998): its primaries' XYZ, adapted to D50.
_SOURCE_XYZ = np.array(
    [[0.60974, 0.31111, 0.01947], [0.20528, 0.62567, 0.06087], [0.14920, 0.06322, 0.74487]]
)
_EVEN_TONE_SHARE = 0.3  # scaling XYZ alone keeps the middle tones but flattens the shadows
# A blue that loses saturation at one CIELAB hue looks purple, so it is turned towards cyan.
_BLUE_HUE, _BLUE_WIDTH = np.radians([294.0, 20.0])
_BLUE_TURN_PER_SATURATION, _MOST_BLUE_TURN = np.radians([17.0, 22.0])
# From black to blue, chroma rises so much faster than lightness that to keep it would darken.
_DEEP_BLUE_RELIEF, _DEEP_BLUE_WIDTH = 0.5, np.radians(35.0)
_CHUNK_COLOURS = 2048
_GREY_CHROMA = 2.0


@dataclass(frozen=True, eq=False)
class GamutMapping:
    """A mapping that is called with rows of Lab, and returns the absolute Lab to print.

    The colours' white is L* 100 and becomes the paper, except with the absolute intent. Black-point
    compensation is a choice for the relative intent alone.
    """

    gamut: Gamut
    intent: str = "perceptual"
    black_point_compensation: bool = False

    def __post_init__(self) -> None:
        if self.intent not in INTENTS:
            raise DevicelabError(
                f"There is no intent {self.intent!r}. Choose one of {', '.join(INTENTS)}."
            )

    def __call__(self, lab: Floats) -> Floats:
        colours = np.asarray(lab, dtype=np.float64).reshape(-1, 3)
        mapped = self._into_gamut(colours)
        return to_absolute(mapped, self.gamut.paper_lab).reshape(np.shape(lab))

    def wanted(self, lab: Floats) -> Floats:
        """The absolute Lab that a printer with this white and black, but no other bounds, gives."""
        return to_absolute(self._toned(lab), self.gamut.paper_lab)

    @property
    def _compresses(self) -> bool:
        return _STYLES[self.intent].knee < 1

    def _toned(self, lab: Floats) -> Floats:
        if self.intent == "absolute":
            return to_relative(lab, self.gamut.paper_lab)
        if not (self._compresses or self.black_point_compensation):
            return lab
        black = self.gamut.black[0]
        floor = lab_to_xyz(np.array([black, 0, 0]))[1]
        toned = xyz_to_lab(lab_to_xyz(lab) * (1 - floor) + floor * D50_WHITE_XYZ)
        if self._compresses:
            even = black + lab[..., 0] * (1 - black / 100)
            toned[..., 0] += _EVEN_TONE_SHARE * (even - toned[..., 0])
            kept = _chroma(toned) / np.maximum(_chroma(lab), 1e-9)  # as scaling XYZ turns the hue
            toned[..., 1:] = lab[..., 1:] * kept[..., None] * _STYLES[self.intent].chroma_gain
        return toned

    def _into_gamut(self, lab: Floats) -> Floats:
        radius, elevation, hue = rays.to_polar(self._toned(lab) - self.gamut.centre)
        mapped = self._in_hue_plane(radius, elevation, hue)
        if self._compresses:
            lost = _saturation(lab) - _saturation(self.gamut.centre + mapped)
            turn = _MOST_BLUE_TURN * np.tanh(lost * _BLUE_TURN_PER_SATURATION / _MOST_BLUE_TURN)
            turn *= _blueness(hue, _BLUE_WIDTH)
            blue = turn > 1e-4
            mapped[blue] = self._in_hue_plane(radius[blue], elevation[blue], (hue - turn)[blue])
        return self.gamut.centre + mapped

    def _in_hue_plane(self, radius: Floats, elevation: Floats, hue: Floats) -> Floats:
        reach = np.maximum(rays.radius_at(self.gamut.outer_radii, elevation, hue), 1e-6)
        share = radius / reach
        if self._compresses:
            source = rays.radius_at(self._source_radii, elevation, hue) / reach
            share = _compressed(share, source, _STYLES[self.intent].knee)
        outside, elevation = np.flatnonzero(radius > reach), elevation.copy()
        for rows in np.split(outside, range(_CHUNK_COLOURS, len(outside), _CHUNK_COLOURS)):
            elevation[rows] = self._nearest(radius[rows], elevation[rows], hue[rows], reach[rows])
        radius = np.minimum(share, 1) * rays.radius_at(self.gamut.outer_radii, elevation, hue)
        return radius[:, None] * rays.direction(elevation, hue)

    def _nearest(self, radius: Floats, elevation: Floats, hue: Floats, reach: Floats) -> Floats:
        """The elevation of the nearest part of the surface.

        It is a mean in which near points weigh most, as the nearest alone jumps across a hollow.
        """
        steps, weight = self.gamut.steps, _STYLES[self.intent].chroma_weight
        relief = 1 - _DEEP_BLUE_RELIEF * _blueness(hue, _DEEP_BLUE_WIDTH)
        weights = (weight * relief)[:, None].astype(np.float32)
        left, along = np.divmod(hue / np.pi * steps, 1)
        leaves, share = self._leaves, along[:, None].astype(np.float32)
        left = left.astype(int) % (2 * steps)
        leaf = leaves[left] * (1 - share) + leaves[(left + 1) % (2 * steps)] * share
        angles = rays.elevations(steps).astype(np.float32)
        heights, chromas = leaf * np.sin(angles), leaf * np.cos(angles)
        height, chroma = radius * np.sin(elevation), radius * np.cos(elevation)
        squares = (heights - height[:, None].astype(np.float32)) ** 2
        squares += (weights * (chromas - chroma[:, None].astype(np.float32))) ** 2
        least = squares.min(axis=1, keepdims=True)
        nearness = np.exp(np.maximum((least - squares) / (0.5 + 1.5 * np.sqrt(least)), -30)) * leaf
        nearest = np.arctan2((nearness * heights).sum(axis=1), (nearness * chromas).sum(axis=1))
        # Just outside the surface, and beside the greys, the way to the centre takes over.
        trust = np.tanh((radius - reach) / 2) * np.tanh(chroma / _GREY_CHROMA) ** 2
        return np.asarray(elevation + trust * (nearest - elevation))

    @cached_property
    def _leaves(self) -> np.ndarray:
        return np.ascontiguousarray(self.gamut.outer_radii.T, dtype=np.float32)

    @cached_property
    def _source_radii(self) -> Floats:
        source = rgb_gamut(_SOURCE_XYZ, lambda xyz: self._toned(xyz_to_lab(xyz)), self.gamut.centre)
        return source.radii


def _blueness(hue: Floats, width: float) -> Floats:
    return np.asarray(np.exp(2 * (np.cos(hue - _BLUE_HUE) - 1) / width**2))


def _chroma(lab: Floats) -> Floats:
    return np.asarray(np.hypot(lab[..., 1], lab[..., 2]))


def _saturation(lab: Floats) -> Floats:
    """Return the saturation, which is the same for a colour in brighter and dimmer light."""
    return np.asarray(_chroma(lab) / (np.maximum(lab[..., 0], 0) + 16))


def _compressed(share: Floats, most: Floats, knee: float) -> Floats:
    """Bend shares from 0 to `most` into 0 to 1. The slope is 1 up to a knee and stays above 0."""
    beyond = np.maximum(most - 1, 1e-9)
    room = (1 - knee) * np.tanh(beyond / (2 * (1 - knee)))
    past = np.maximum(share - (1 - room), 0)
    return np.asarray(share - past + past / (1 + past * (1 / room - 1 / (room + beyond))))
