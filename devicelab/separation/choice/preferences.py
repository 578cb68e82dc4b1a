"""The rule that picks one mixture from all that give a colour.

It is a cost, smooth in the colour and convex in the inks. Each ink is drawn to a liked coverage,
and one below 0 keeps the ink out until the others would have to work hard without it.
"""

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.separation.choice.roles import Roles
from devicelab.separation.easing import eased
from devicelab.separation.extent import lacks_mixtures
from devicelab.separation.mapping.even_hue import plane_of
from devicelab.separation.mapping.greys import Greys
from devicelab.separation.palette import Palette
from devicelab.separation.settings import SeparationSettings
from devicelab.separation.solver.engine import Bias

_PULL, _BLACK_PULL = 8.0, 64.0
_PRICE = 24.0
_USUAL_BLACK = 0.5
_BLACK_START, _GRAINLESS_BLACK_START, _LATEST_BLACK_START = 0.2, 0.4, 0.65
_BLACK_RELUCTANCE = 0.12
_GREY_SHARE = 0.8  # of its depth, that a grey ink lays before black comes in
_GRAIN_PULL, _LEAST_GRAIN_PULL = 3.0, 0.05  # times the usual pull
_FADING_CHROMA = 45.0
_DARK_RELUCTANCE = 0.3  # for each time that an ink is as strong as the lightest of its kind
_FIRMER = 8.0  # times the pull, while other inks can stand in for one
_HANDOVER = 0.5  # the range of depths over which that reluctance fades
_SPOT_RELUCTANCE = 0.4
_SPOT_CHROMA = 50.0  # toward its hue, from which a spot ink takes its full share


class Preference:
    def __init__(self, palette: Palette, greys: Greys, settings: SeparationSettings) -> None:
        self.roles = roles = Roles.of(palette)
        self._greys, self._is_frugal = greys, settings.prefer == "least-ink"
        self.pull, self._price = np.full(palette.inks, _PULL), np.zeros(palette.inks)
        level = _USUAL_BLACK if settings.black is None else settings.black
        # A chart that lacks mixtures still has a ramp of black, and greys are safest on that.
        is_sparse = settings.black is None and lacks_mixtures(palette.forms.model)
        self._level = 1.0 if is_sparse else level
        span = max(100 - greys.black[0], 1)
        self._lighter_depths = (roles.lighter * roles.depths).max(axis=1) / span
        self._blacks, self._start = roles.is_black, self._black_start(settings, is_sparse=is_sparse)
        self._spots = roles.spot_hues * (settings.prefer == "smoothest")
        if self._is_frugal:
            self._price += _PRICE
            self._blacks = roles.is_black & ((settings.black, settings.black_start) != (None, None))
        elif settings.prefer == "least-grain":
            # Grain is the variance of lightness, and so goes with a dot's contrast squared.
            grain = (roles.depths / roles.depths.max()) ** 2
            self._price += 2 * _PRICE * grain
            # A light ink must be free to rise, as it takes much of it to stand in for a dark one.
            self.pull *= np.clip(_GRAIN_PULL * grain, _LEAST_GRAIN_PULL, _GRAIN_PULL)
        self.pull[self._blacks] = _BLACK_PULL

    def _black_start(self, settings: SeparationSettings, *, is_sparse: bool) -> float:
        """Return the depth up to which lighter inks stand in for black."""
        if settings.black_start is not None:
            return min(settings.black_start, 0.99)
        by_greys = _GREY_SHARE * float((self._lighter_depths * self.roles.is_black).max())
        if is_sparse or self._is_frugal:
            return 0.0
        least = _GRAINLESS_BLACK_START if settings.prefer == "least-grain" else _BLACK_START
        return min(max(least, by_greys), _LATEST_BLACK_START) * min(2 - 2 * self._level, 1)

    def bias(self, lab: Floats) -> Bias:
        """Return the rule for these colours, which are relative to the paper."""
        roles, depth, tint = self.roles, self._greys.depth(lab[:, :1]), plane_of(lab)[:, None]
        toward = (tint * np.conj(self._spots)).real / _SPOT_CHROMA
        unwanted = (1 - eased(toward)) * (self._spots != 0)
        liked, pull = -_SPOT_RELUCTANCE * unwanted, self.pull + _BLACK_PULL * unwanted**2
        if not self._is_frugal:
            # Dark dots show only on a light ground. In the shadows, light ink is a waste.
            shows = 1 - eased((depth - self._lighter_depths / 2) / _HANDOVER)
            shows *= roles.lighter.any(axis=1) & ~self._blacks
            lightest_kin = np.where(roles.lighter, roles.strengths, np.inf).min(axis=1)
            liked -= _DARK_RELUCTANCE * shows * np.minimum(roles.strengths / lightest_kin, 12)
            pull *= 1 + _FIRMER * shows**2
            darkest_kin = (roles.lighter.T * roles.strengths).max(axis=1)
            thinness = 1 - roles.strengths / np.maximum(darkest_kin, roles.strengths)
            pull *= 1 - thinness * (1 - eased((depth - 0.3) / _HANDOVER))
        if (roles.is_grey & ~roles.is_black).any():  # a grey of grey ink holds under any light
            pull[:, ~roles.is_grey] *= 1 + _FIRMER * np.exp(-((np.abs(tint) / _FADING_CHROMA) ** 2))
        liked[:, self._blacks] = self._liked_black(depth, np.abs(tint)) / max(self._blacks.sum(), 1)
        pull[:, self._blacks] *= 1 + _FIRMER * (1 - eased((depth - self._start) / _HANDOVER))
        nearness = self._greys.nearness_to_black(lab)[:, None]
        return Bias(liked + nearness**2 * (self._greys.black_mixture - liked), pull, self._price)

    def _liked_black(self, depth: Floats, chroma: Floats) -> Floats:
        """Return the liked coverage of black. One that cannot be is the least or the most."""
        level, start = self._level, self._start
        begun = np.maximum(depth - start, 0) / (1 - start)
        liked = begun ** (0.75 / max(level, 1e-3)) * min(4 * level, 1)
        liked *= np.exp(-2 * (1 - level) * (chroma / _FADING_CHROMA) ** 2)
        liked += 0.15 * max(2 * level - 1, 0) * np.minimum(5 * begun, 1)
        liked -= max(1 - 4 * level, 0)
        # Sparing the other inks draws black in, which must be offset until it is to start.
        offset = _BLACK_RELUCTANCE * min(start / _BLACK_START, 1) + 2 * np.maximum(start - depth, 0)
        return np.asarray(liked - offset * (1 - eased(2 * begun)))
