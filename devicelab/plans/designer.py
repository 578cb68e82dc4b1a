"""Choosing patches for their use: those that cut the error over what will be printed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from devicelab.core.arrays import Floats
from devicelab.lab.records import Patch, Role, RunSettings
from devicelab.models.design import choose_patches, unexplained
from devicelab.models.model import Model
from devicelab.plans.plan import legal_inks, printable
from devicelab.plans.rough_colours import (
    EVENED_DOT_GAIN,
    RAW_DOT_GAIN,
    families_in,
    guessed_lab,
    is_spot,
)
from devicelab.plans.uses import Uses
from targets import patches
from targets.patches import LegalInks

CHOSEN = "chosen"  # the target

_MIXTURES = 8000
_INKS_IN_A_MIXTURE, _MOST_USE, _SPOT_USE = 3.7, 0.92, 0.25
_LAST_RESORT_PRICE = 5.0  # of black and spot inks, which separations add where the others fail
# How many of the mixtures whose error is to be cut are of each kind.
_EVERYDAY, _GREYS, _SURFACE, _ANY_LEGAL = 700, 100, 150, 120
_CANDIDATES_A_PATCH, _FEWEST_CANDIDATES = 4, 1500
_LIMIT_DOUBT = 0.25  # the deviation of the logarithm of a total limit that is yet to be found
_MOST_TAKEN = 2500  # more would cost seconds, and change little

# A smooth printer and a rough one: CIEDE2000 for each unit of deviation, and of print noise.
# They bracket the simulator and three real charts, from 55 to 800 patches.
_SMOOTH, _ROUGH = (50.0, 0.1), (200.0, 0.4)


@dataclass(frozen=True, eq=False)
class Designer:
    """A chooser of ink amounts for one way of printing."""

    settings: RunSettings
    rng: np.random.Generator
    model: Model | None = None  # an earlier one of this printer, for its colours and smoothness
    reach: LegalInks | None = None  # how far fitted patches may go, if past the paper's limits
    likely_total: float | None = None  # if the total limit is yet to be found
    matters: Callable[[Floats], NDArray[np.bool_]] | None = None  # if only some mixtures do

    def to_verify(self, count: int, taken: Floats) -> Floats:
        """Return mixtures of everyday colours, none of which is among `taken`."""
        unseen = self._uses.among(np.flatnonzero(are_new(self._uses.inks, taken)))
        return unseen.inks[unseen.to_verify(count, self.rng)] if count else taken[:0]

    def to_fit(self, count: int, taken: Floats, aside: Floats) -> Floats:
        """Return the mixtures that add most to those `taken`, and none of those kept `aside`."""
        size = max(_CANDIDATES_A_PATCH * count, _FEWEST_CANDIDATES)
        anywhere = patches.candidates(self._reach, size // 2, self.rng)
        drawn = np.vstack([self._wanted(size / 2 / (_EVERYDAY + _GREYS + _SURFACE)), anywhere])
        drawn = self._mattering(np.unique(printable(self.settings, drawn), axis=0))
        drawn = drawn[are_new(drawn, aside)]
        odds = None
        if self.likely_total:
            totals = np.maximum(drawn.sum(axis=1), 1e-3)
            odds = ndtr(np.log(self.likely_total / totals) / _LIMIT_DOUBT)
        likely = replace(self._legal, total_limit=self.likely_total or self._legal.total_limit)
        legal = self._mattering(patches.random_legal(likely, _ANY_LEGAL, self.rng))
        judges = np.vstack([self._wanted(1), legal])
        taken = self.rng.permutation(taken)[:_MOST_TAKEN]
        return drawn[choose_patches(drawn, count, taken, self.model, judges=judges, odds=odds)]

    def expected_mean(self, fitted: Floats) -> tuple[float, float]:
        """Return the mean error on everyday colours to expect of a smooth and a rough printer."""
        judges = self._uses.inks[self._uses.everyday(_EVERYDAY, self.rng)]
        left = unexplained(self.rng.permutation(fitted)[:_MOST_TAKEN], judges)
        least, most = (np.hypot(slope * left, noise).mean() for slope, noise in (_SMOOTH, _ROUGH))
        return float(least), float(most)

    @cached_property
    def _legal(self) -> LegalInks:
        return legal_inks(self.settings)

    @property
    def _reach(self) -> LegalInks:
        return self.reach or self._legal

    @cached_property
    def _uses(self) -> Uses:
        settings, space = self.settings, self.settings.space
        spots, families = is_spot(space), families_in(space)
        prices, is_light = np.ones(len(space)), np.zeros(len(space), np.bool_)
        if not space.is_rgb:
            prices[spots | np.equal(space.labels, "K")] = _LAST_RESORT_PRICE
        for column, strength in (form for *light, _ in families for form in light):
            prices[column], is_light[column] = strength, True
        use = min(_INKS_IN_A_MIXTURE / (~spots & ~is_light).sum(), _MOST_USE)
        uses = np.where(spots, _SPOT_USE, use * ~is_light)
        inks = patches.frugal(self._legal, uses, _MIXTURES, self.rng)
        for family in families:
            inks = patches.handed_over(inks, family, self._legal, self.rng)
        inks = self._mattering(np.unique(printable(settings, inks), axis=0))
        if self.model:
            return Uses(inks, self.model.predict(space.ink_amounts(inks)).lab, prices)
        gain = EVENED_DOT_GAIN if settings.exports_pages else RAW_DOT_GAIN
        return Uses(inks, guessed_lab(space, space.ink_amounts(inks), gain), prices)

    def _wanted(self, times: float) -> Floats:
        uses, rng = self._uses, self.rng
        kinds = ((uses.everyday, _EVERYDAY), (uses.greys, _GREYS), (uses.surface, _SURFACE))
        rows = [draw(round(times * count), rng) for draw, count in kinds]
        return np.asarray(uses.inks[np.concatenate(rows)])

    def _mattering(self, inks: Floats) -> Floats:
        return inks if self.matters is None else inks[self.matters(inks)]


def are_new(inks: Floats, taken: Floats) -> NDArray[np.bool_]:
    known = set(map(tuple, taken.round(4).tolist()))
    return np.array([tuple(row) not in known for row in inks.round(4).tolist()], np.bool_)


def amounts_of(settings: RunSettings, chosen: Sequence[Patch], *roles: Role) -> Floats:
    """Return the ink amounts of the plain patches that have one of these roles."""
    device = [each.device for each in chosen if each.is_plain and each.role in roles]
    return settings.space.ink_amounts(np.reshape(device, (-1, len(settings.space))))
