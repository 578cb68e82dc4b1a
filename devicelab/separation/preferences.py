"""The rule that picks one mixture from all that give a colour.

It is a cost, smooth in the colour and convex in the inks, so the choice moves smoothly too.
"""

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.models.model import Model
from devicelab.separation.limits import Limits
from devicelab.separation.settings import Settings
from devicelab.separation.solver.engine import Leaning

_PULL = 0.25
_BLACK_PULL = 5.0
_PRICE = 1.0
_USUAL_BLACK = 0.5
_GRAINLESS_BLACK_START = 0.4
_BLACK_DEPTH = 30.0  # the least L* that a black ink takes from the paper
_BLACK_TINT = 0.25  # and the most chroma that it adds for each unit of that
_FADING_CHROMA = 45.0


class Preference:
    def __init__(self, model: Model, limits: Limits, solids: Floats, settings: Settings) -> None:
        """`solids` is the ink amount at which each ink's coverage is 1."""
        inks = len(solids)
        ink = np.vstack([np.zeros(inks), np.diag(solids)])
        lab = model.predict(model.space.ink_amounts(ink)).lab
        self._paper, changes = lab[0], lab[1:] - lab[0]
        self._depths = np.maximum(-changes[:, 0], 1e-3) * (limits.upper > 0)
        self._pull, self._price = np.full(inks, _PULL), np.zeros(inks)
        self._level = _USUAL_BLACK if settings.black is None else settings.black
        self._start = settings.black_start or 0.0
        self._black = None if model.space.is_rgb else self._black_ink(changes)
        self.has_black = self._black is not None
        if settings.prefer == "least-ink":
            self._price += _PRICE
            if settings.black is None and settings.black_start is None:
                self._black = None
        elif settings.prefer == "least-grain":
            # Grain is the variance of lightness, and so goes with a dot's contrast squared.
            self._price += 4 * _PRICE * (self._depths / self._depths.max()) ** 2
            if settings.black_start is None:
                self._start = _GRAINLESS_BLACK_START
        if self._black is not None:
            self._pull[self._black] = _BLACK_PULL

    def _black_ink(self, changes: Floats) -> int | None:
        tints = np.hypot(changes[:, 1], changes[:, 2])
        depths = self._depths * (tints <= _BLACK_TINT * self._depths)
        return int(depths.argmax()) if depths.max() >= _BLACK_DEPTH else None

    def leaning(self, lab: Floats) -> Leaning:
        liked = np.zeros((len(self._pull), len(lab)), np.float32).T
        if self._black is not None:
            liked[:, self._black] = self._liked_black(lab, self._depths[self._black])
        return Leaning(liked, self._pull, self._price)

    def _liked_black(self, lab: Floats, depth: float) -> Floats:
        """A coverage. One that the colour rules out stands for the least or the most black."""
        level, start = self._level, min(self._start, 0.99)
        darkness = np.clip((self._paper[0] - lab[:, 0]) / depth, 0, 1.2)
        begun = np.maximum(darkness - start, 0) / (1 - start)
        chroma_squared = (lab[:, 1] ** 2 + lab[:, 2] ** 2) / _FADING_CHROMA**2
        liked = np.minimum(begun, 1) ** (1 / max(level, 1e-3)) * min(4 * level, 1)
        liked *= np.exp(-2 * (1 - level) * chroma_squared)
        liked += 0.3 * max(2 * level - 1, 0) * np.minimum(5 * begun, 1)
        liked -= 0.3 * max(1 - 4 * level, 0)
        # Sparing the other inks draws black in, which must be offset until it is to start.
        return np.asarray(liked - 0.3 * start * np.maximum(1 - 3 * begun, 0))
