"""The rule that picks one mixture from all that give a colour.

It is a cost, smooth in the colour and convex in the inks, so the choice moves smoothly too.
"""

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.models.model import Model
from devicelab.separation.extent import lacks_mixtures
from devicelab.separation.limits import Limits, own_limits
from devicelab.separation.settings import SeparationSettings
from devicelab.separation.solver.engine import Bias

# Strong enough to outweigh the curvature of the gamut, which would let the choice flip.
_PULL = 8.0
_BLACK_PULL = 64.0
_PRICE = 24.0
_LEAST_STRENGTH = 0.08  # for a rule that presses inks to their bounds, and so bends the colour
_USUAL_BLACK = 0.5
_GRAINLESS_BLACK_START = 0.4
_GRAIN_PULL, _LEAST_GRAIN_PULL = 3.0, 0.05  # times the usual pull
_BLACK_DEPTH = 30.0  # the least L* that a black ink takes from the paper
_BLACK_TINT = 0.25  # and the most chroma that it adds for each unit of that
_FADING_CHROMA = 45.0
_PROCESS_HUES = np.exp(1j * np.radians([235, 350, 95]))  # cyan, magenta and yellow
_PROCESS_DEGREES, _FAMILY_DEGREES = 40, 20  # from those, and from there to an ink's light form
_SPOT_RELUCTANCE = 0.5  # a coverage below 0, that a spot ink is drawn to in greys
_SPOT_CHROMA = 40.0  # toward its hue, from which it takes its full share


class Preference:
    def __init__(
        self, model: Model, limits: Limits, darkest_l: float, settings: SeparationSettings
    ) -> None:
        inks = len(limits.upper)
        upper = own_limits(model).upper
        ink = model.support.drawn_in(np.vstack([np.zeros(inks), np.diag(upper)]), upper)
        lab = model.predict(model.space.ink_amounts(ink)).lab
        self._paper, changes = lab[0], lab[1:] - lab[0]
        self._range = max(self._paper[0] - darkest_l, 1)
        self._depths = np.maximum(-changes[:, 0], 1e-3) * (limits.upper > 0)
        self.pull, self._price = np.full(inks, _PULL), np.zeros(inks)
        level = _USUAL_BLACK if settings.black is None else settings.black
        # A chart that lacks mixtures still has a ramp of black, and greys are safest on that.
        self._level = 1.0 if settings.black is None and lacks_mixtures(model) else level
        self._start = settings.black_start or 0.0
        self._black = None if model.space.is_rgb else self._black_ink(changes)
        self.has_black = self._black is not None
        self._spots = _spot_hues(changes, limits) if settings.prefer == "smoothest" else {}
        if settings.prefer == "least-ink":
            self._price += _PRICE
            if settings.black is None and settings.black_start is None:
                self._black = None
        elif settings.prefer == "least-grain":
            # Grain is the variance of lightness, and so goes with a dot's contrast squared.
            grain = (self._depths / self._depths.max()) ** 2
            self._price += 2 * _PRICE * grain
            # A light ink must be free to rise, as it takes much of it to stand in for a dark one.
            self.pull *= np.clip(_GRAIN_PULL * grain, _LEAST_GRAIN_PULL, _GRAIN_PULL)
            if settings.black_start is None:
                self._start = _GRAINLESS_BLACK_START
        if self._black is not None:
            self.pull[self._black] = _BLACK_PULL
        strength = _LEAST_STRENGTH
        if settings.prefer == "smoothest" and not self._start:
            strength = max((4 * level * (1 - level)) ** 3, strength)
        self.pull *= strength
        self._price *= strength

    def _black_ink(self, changes: Floats) -> int | None:
        tints = np.hypot(changes[:, 1], changes[:, 2])
        depths = self._depths * (tints <= _BLACK_TINT * self._depths)
        return int(depths.argmax()) if depths.max() >= _BLACK_DEPTH else None

    def bias(self, lab: Floats) -> Bias:
        liked = np.zeros((len(self.pull), len(lab))).T
        if self._black is not None:
            liked[:, self._black] = self._liked_black(lab)
        for ink, hue in self._spots.items():
            toward = (lab[:, 1] * hue.real + lab[:, 2] * hue.imag) / _SPOT_CHROMA
            liked[:, ink] = _SPOT_RELUCTANCE * (np.clip(toward, 0, 1) - 1)
        return Bias(liked, self.pull, self._price)

    def _liked_black(self, lab: Floats) -> Floats:
        """Return the preferred coverage of black for each colour.

        One that the colour rules out stands for the least or the most black.
        """
        level, start = self._level, min(self._start, 0.99)
        darkness = np.clip((self._paper[0] - lab[:, 0]) / self._range, 0, 1)
        begun = np.maximum(darkness - start, 0) / (1 - start)
        chroma_squared = (lab[:, 1] ** 2 + lab[:, 2] ** 2) / _FADING_CHROMA**2
        liked = begun ** (1 / max(level, 1e-3)) * min(4 * level, 1)
        liked *= np.exp(-2 * (1 - level) * chroma_squared)
        liked += 0.15 * max(2 * level - 1, 0) * np.minimum(5 * begun, 1)
        liked -= 0.5 * max(1 - 4 * level, 0)
        # Sparing the other inks draws black in, which must be offset until it is to start.
        return np.asarray(liked - 0.5 * start * np.maximum(1 - 3 * begun, 0))


def _spot_hues(changes: Floats, limits: Limits) -> dict[int, complex]:
    """Return the hues of the coloured inks besides cyan, magenta and yellow, by column.

    There are none unless those three are in use.
    """
    tints = changes[:, 1] + 1j * changes[:, 2]
    inks = np.flatnonzero((limits.upper > 0) & (abs(tints) > _BLACK_TINT * abs(changes[:, 0])))
    hues = tints[inks] / abs(tints[inks])
    apart = abs(np.angle(hues[:, None] / _PROCESS_HUES, deg=True))
    if not (apart < _PROCESS_DEGREES).any(axis=0).all():
        return {}
    from_process = abs(np.angle(hues[:, None] / hues[apart.argmin(axis=0)], deg=True)).min(axis=1)
    is_spot = from_process > _FAMILY_DEGREES
    return dict(zip(inks[is_spot].tolist(), hues[is_spot].tolist(), strict=True))
