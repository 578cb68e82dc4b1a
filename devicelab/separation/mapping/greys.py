"""The printer's own black, and the greys that lead to it from the paper."""

from dataclasses import dataclass

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.separation.easing import eased
from devicelab.separation.mapping.even_hue import Tints, metric_along, plane_of, tint_of
from devicelab.separation.palette import Palette
from devicelab.separation.solver.engine import Bias

_NEAR_NEUTRAL = 2.5  # CIELAB chroma, which is hard to see in a black
_DRIVERS_NEUTRAL = 10.0  # behind RGB values, the maker has chosen the black
_BLACK_INK_TINT = 0.15  # the most chroma for each unit of depth
_DARKEST_SHARE = 0.25  # of the tones, among which the least chroma is what the inks allow
_CHROMA_COST, _INK_COST = 0.01, 0.1  # in L*, of their squares: they decide among deep blacks
_TINT_COST = 2.0  # in L*, of each unit of chroma past what is near neutral
_STARTS = 6
_CHROMA_WEIGHTS = np.array([0, 0.3, 0.45, 0.6, 0.8, 1, 1.3, 1.7, 2.3, 3.2])
_OVERSHOOT = 8.0
_SOLID_RAMP = np.linspace(0.7, 1, 7)
_TONES = np.linspace(0, 1, 21)
_BEND = 0.1  # the share of the tones over which the greys take on the tint of black


@dataclass(frozen=True, slots=True, eq=False)
class Greys:
    """Colours are relative to the paper. A depth is 0 for white and 1 for black."""

    black: Floats
    black_mixture: Floats
    lightest: float  # below 100 if the model has no support on bare paper
    lightness: Floats  # rising, for each of the next two
    tints: Tints  # the least that can be printed
    mixtures: Floats

    @classmethod
    def of(cls, palette: Palette) -> "Greys":
        mixture = _black_mixture(palette)
        black = palette.lab(mixture[None])[0]
        lightest = min(float(palette.lab(palette.examples.coverage)[:, 0].max()), 100)
        wanted = np.outer(lightest + _TONES[::-1] * (black[0] - lightest), [1, 0, 0])
        aim = palette.aim(wanted, metric_along(np.zeros(1, complex), 10, 0.5, 0.5))
        mixtures = palette.approach(aim, np.outer(_TONES[::-1], mixture), steps=16)
        mixtures[0] = mixture
        lab = palette.lab(mixtures)
        order = np.argsort(lab[:, 0])
        return cls(black, mixture, lightest, lab[order, 0], tint_of(lab[order]), mixtures[order])

    def depth(self, lightness: Floats) -> Floats:
        return np.asarray(np.clip((100 - lightness) / max(100 - self.black[0], 1), 0, 1))

    def bend(self, lightness: Floats) -> Floats:
        """Return how far the greys have bent towards black, from 0 to 1."""
        return np.asarray(np.maximum(1 - (1 - self.depth(lightness)) / _BEND, 0) ** 2)

    def tint(self, lightness: Floats) -> Tints:
        """Return the tint of the grey axis, which is 0 wherever a neutral can be printed."""
        clear = self.bend(self.lightness) < 0.3
        if not clear.any():
            return np.zeros(len(lightness), complex)
        plain = np.interp(lightness, self.lightness[clear], self.tints[clear])
        return np.asarray(plain + self.bend(lightness) * (tint_of(self.black) - plain))

    def mixture(self, lightness: Floats) -> Floats:
        """Return some mixture near each grey, to start from."""
        return np.column_stack([np.interp(lightness, self.lightness, c) for c in self.mixtures.T])

    def nearness_to_black(self, lab: Floats) -> Floats:
        apart = abs(plane_of(lab) - plane_of(self.black))
        return np.asarray(eased(2.5 * self.depth(lab[:, 0]) - 1.5) * np.exp(-((apart / 30) ** 2)))


def _black_mixture(palette: Palette) -> Floats:
    """Return the mixture of the deepest colour that is near neutral.

    What counts as near is fixed, or else set by a black ink or by inks that make no grey. So every
    black that some inks can make is still open to more inks.
    """
    solids = palette.legal(np.vstack([share * np.eye(palette.inks) for share in _SOLID_RAMP]))
    known = np.vstack([solids, palette.examples.coverage])
    lab = palette.lab(known)
    chroma, darkest = abs(plane_of(lab)), lab[:, 0].min()
    solid = lab[: len(solids), 0].argmin()
    best = [np.argsort(lab[:, 0] + cost * chroma)[:_STARTS] for cost in (0.05, 0.4)]
    starts = known[np.unique([solid, *np.concatenate(best)])]
    weights = _CHROMA_WEIGHTS.repeat(len(starts))
    wanted = np.tile([darkest - _OVERSHOOT, 0, 0], (len(weights), 1))
    aim = palette.aim(wanted, metric_along(np.zeros(1, complex), 1, weights, weights))
    is_rgb = palette.limits.space.is_rgb
    ink_costs = _INK_COST * (known[solid] == 0) * (not is_rgb)
    spare = Bias(np.zeros(palette.inks), 2 * _OVERSHOOT * ink_costs + 0.01)
    found = palette.descend(aim, np.tile(starts, (len(_CHROMA_WEIGHTS), 1)), spare, steps=30)
    found = palette.legal(np.vstack([known[solid], starts, found]))
    lab = palette.exact_lab(found)
    lightness, chroma = lab[:, 0], abs(plane_of(lab))
    dark = lightness <= lightness.min() + _DARKEST_SHARE * abs(100 - lightness.min())
    allowed = _DRIVERS_NEUTRAL if is_rgb else _NEAR_NEUTRAL
    allowed = max(allowed, 2 * float(chroma[dark].min()))
    if chroma[0] < _BLACK_INK_TINT * (100 - lightness[0]):
        allowed = max(allowed, chroma[0])
    costs = lightness + _CHROMA_COST * np.minimum(chroma, _NEAR_NEUTRAL) ** 2
    costs += found**2 @ ink_costs + _TINT_COST * np.maximum(chroma - allowed, 0)
    return np.asarray(found[costs.argmin()])
