"""The curve that makes one ink print today what it printed before."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from devicelab.analysis import thresholds
from devicelab.analysis.ramps import Ramp
from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import delta_e, spectra_to_lab
from devicelab.lab.curves import STEPS

_RAMP_TERMS = 5
_SEARCH_STEPS = 600
_SEARCH_PAST_SOLID = 1.25  # along the ramp's last slope, to see how much ink is missing
_ODD_TIMES_USUAL = 4.0
_BEND_STIFFNESS = 0.04  # holds a curve through few tints near a plain scaling


@dataclass(frozen=True, slots=True, eq=False)
class Curve:
    table: Floats  # for STEPS even steps from 0 to 1
    straight: bool
    reach: float  # the largest old amount that the ink still matches
    too_weak: bool
    solid_difference: float  # CIEDE2000, through the curve
    before: float  # mean CIEDE2000 of the old tints from today's, without the curve
    after: float  # and what today's ramp promises with it


class _SmoothRamp:
    """Spectra at any amount of ink, on the paper of an earlier day."""

    def __init__(self, ramp: Ramp, paper: Floats, nm: Floats) -> None:
        self._paper, self._nm, self._solid = paper, nm, ramp.amounts.max()
        self._terms = min(_RAMP_TERMS, len(np.unique(ramp.amounts)))
        # Each patch errs by a share of its absorbance, which is about in step with its amount.
        per_amount, basis = ramp.absorbances / ramp.amounts[:, None], self._basis(ramp.amounts)
        kept = np.ones(len(basis), bool)
        for _ in range(3):  # a smudge is left out
            self._weights = np.linalg.lstsq(basis[kept], per_amount[kept], rcond=None)[0]
            misses = np.linalg.norm(basis @ self._weights - per_amount, axis=1)
            kept = misses <= _ODD_TIMES_USUAL * np.median(misses) + 1e-9

    def lab(self, amounts: Floats) -> Floats:
        within = np.minimum(amounts, self._solid)
        solid, near = self._absorbances(self._solid * np.array([1, 0.85]))
        beyond = np.outer((amounts - within) / (0.15 * self._solid), solid - near)
        return spectra_to_lab(self._paper * np.exp(-self._absorbances(within) - beyond), self._nm)

    def _absorbances(self, amounts: Floats) -> Floats:
        return np.asarray(amounts[:, None] * (self._basis(amounts) @ self._weights))

    def _basis(self, amounts: Floats) -> Floats:
        return np.asarray(chebyshev.chebvander(2 * amounts / self._solid - 1, self._terms - 1))


def curve_between(then: Ramp, now: Ramp, nm: Floats, *, has_moved: bool) -> Curve:
    """Return the curve that makes an ink print today as it did before.

    Each old tint is matched in colour, and a smooth curve goes through the matches. Both ramps
    count against their own paper, which no curve can change. Unless the ink is known to have moved,
    a curve that print noise could have made is left straight.
    """
    today, solid = _SmoothRamp(now, then.paper, nm), float(now.amounts.max())
    aims = spectra_to_lab(then.spectra, nm)
    tried = np.linspace(0, _SEARCH_PAST_SOLID * solid, _SEARCH_STEPS + 1)[1:]
    found = tried[np.linalg.norm(aims[:, None] - today.lab(tried), axis=2).argmin(axis=1)]
    steps = np.linspace(0, 1, STEPS)
    stretch = _stretch(
        then.amounts / solid, np.log(found / then.amounts), np.minimum(steps / solid, 1)
    )
    straight = not has_moved and bool(
        np.abs(stretch[steps <= solid]).mean() < 2 * thresholds.CURVE_NOISE_SHARE
    )
    wanted = steps if straight else np.maximum.accumulate(steps * np.exp(stretch))
    table = np.minimum(wanted, np.maximum(solid, steps * straight))
    reach = min(solid, float(np.interp(solid, wanted, steps)))
    after = delta_e(aims, today.lab(np.interp(then.amounts, steps, table)))
    legal, solids = then.amounts <= solid, np.isclose(then.amounts, solid)
    if solids.any():
        solid_difference = after[solids].mean()
    else:  # the old solid is where the curve would lead, had the ink enough to give
        ends = [np.interp(solid, steps, curve) for curve in (wanted, table)]
        solid_difference = delta_e(*today.lab(np.array(ends)))
    return Curve(
        table=table,
        straight=straight,
        reach=reach,
        too_weak=reach < (1 - thresholds.SHORT_SOLID_SHARE) * solid,
        solid_difference=float(solid_difference),
        before=float(delta_e(aims, today.lab(then.amounts))[legal].mean()),
        after=float(after[legal].mean()),
    )


def _stretch(shares: Floats, found: Floats, at: Floats) -> Floats:
    """Fit a robust parabola to the logarithms of new amount over old, and evaluate it at `at`.

    The parabola is a function of the share of the solid.
    """

    def basis(places: Floats) -> Floats:
        return np.vander(places - 0.4, 3, increasing=True)

    # A match is vague where the ramp is flat, and in a tint that is nearly paper.
    trust = np.minimum(shares / 0.15, 1) * np.where(shares > 0.85, 0.7, 1)
    stiffness = np.diag([0, _BEND_STIFFNESS, _BEND_STIFFNESS])
    misses = np.abs(found - np.median(found))
    for _ in range(4):
        usual = max(thresholds.CURVE_NOISE_SHARE, float(np.median(misses)))
        weights = trust**2 / (1 + (misses / (3 * usual)) ** 2) ** 2
        weighted = basis(shares).T * weights
        terms = np.linalg.solve(weighted @ basis(shares) + stiffness, weighted @ found)
        misses = np.abs(found - basis(shares) @ terms)
    return np.asarray(basis(at) @ terms)
