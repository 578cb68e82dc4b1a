"""Levenberg-Marquardt descent on a model itself, for one whose kinks or steps do not bake."""

import numpy as np
from numpy.typing import NDArray

from devicelab.core.arrays import Floats
from devicelab.separation.forms import Forms
from devicelab.separation.limits import Limits
from devicelab.separation.solver.engine import (
    Aim,
    Bias,
    Bounds,
    Stage,
    band_scale,
    quadratic_steps,
)

_TRIALS_A_STEP = 4  # as some are refused
_FIRST_DAMPING, _LEAST_DAMPING = 3.0, 1e-3  # for a unit of residual
_EASING, _BRAKING = 0.25, 12.0
_MOST_DAMPING = 3e3  # a step or a kink is in the way
_LAST_STEP = 2e-5
_LAST_GAIN = 0.01  # a share of the cost
_MATCHED = 1e-4  # a cost
_TRIES, _SHAKEN_AT_ONCE = 48, 128
_WIDEST_TRY = 0.05  # in coverage


class ModelEngine:
    """An engine like `Engine`, with the same costs, but some ten times as slow."""

    def __init__(self, forms: Forms, limits: Limits) -> None:
        self._forms, self._limits, self._curves = forms, limits, forms.baked.curves

    def descend(self, stage: Stage, aim: Aim, start: Floats, bias: Bias, bounds: Bounds) -> Floats:
        residuals = _Residuals(stage, aim, len(self._forms.ratios))
        lower, upper, liked, pull = (
            np.broadcast_to(part, start.shape) for part in (*bounds, bias.liked, bias.pull)
        )

        def tried(coverage: Floats, rows: NDArray[np.intp]) -> list[Floats]:
            ink = self._limits.confined(self._curves.ink(coverage))
            coverage, given = self._curves.coverage(ink), self._forms.exact(ink)
            residual = residuals.of(given, rows)
            cost = (residual**2).sum(axis=1) + 2 * (ink * bias.price).sum(axis=1)
            cost += (pull[rows] * (coverage - liked[rows]) ** 2).sum(axis=1)
            return [coverage, ink, given.spectra, residual, cost]

        rows, damping = np.arange(len(aim)), np.full(len(aim), _FIRST_DAMPING)
        coverage, ink, spectra, residual, cost = best = tried(np.clip(start, lower, upper), rows)
        for _ in range(_TRIALS_A_STEP * stage.steps):
            if not len(rows := rows[(cost[rows] > _MATCHED) & (damping[rows] < _MOST_DAMPING)]):
                break
            at, usage = coverage[rows], self._curves.slopes(coverage[rows])
            slopes = self._forms.exact_slopes(ink[rows], spectra[rows]) * usage[..., None]
            slopes = residuals.weighed(slopes, rows)
            gradient = np.einsum("cir,cr->ci", slopes, residual[rows])
            gradient += pull[rows] * (at - liked[rows]) + bias.price * usage
            diagonal = pull[rows] + (damping[rows] * np.sqrt(cost[rows]))[:, None]
            hessian = slopes @ slopes.swapaxes(1, 2) + diagonal[..., None] * np.eye(at.shape[1])
            reach = np.minimum(lower[rows] - at, 0), np.maximum(upper[rows] - at, 0)
            step = quadratic_steps(hessian, gradient, usage, reach, ink[rows], self._limits)
            trial = tried(at + step, rows)
            gain = 1 - trial[-1] / cost[rows]
            better = gain > 0
            for kept, new in zip(best, trial, strict=True):
                kept[rows[better]] = new[better]
            damping[rows] *= np.where(better, _EASING, _BRAKING)
            damping[rows] = np.maximum(damping[rows], _LEAST_DAMPING)
            rows = rows[(abs(step).max(axis=1) > _LAST_STEP) & ~(better & (gain < _LAST_GAIN))]
        return coverage

    def shaken(self, stage: Stage, aim: Aim, coverage: Floats, seed: int) -> Floats:
        """Return the best of some tries around each start, for the steps that no slope shows.

        The tries lie mostly in the directions that change the match least.
        """
        residuals = _Residuals(stage, aim, len(self._forms.ratios))
        random, inks = np.random.RandomState(seed), coverage.shape[1]
        draws = random.standard_normal((_TRIES, inks)) * random.uniform(0.2, 1.5, (_TRIES, 1))
        found = []
        for rows in np.array_split(np.arange(len(aim)), len(aim) // _SHAKEN_AT_ONCE + 1):
            at = coverage[rows]
            ink = self._limits.confined(self._curves.ink(at))
            spectra = self._forms.exact(ink).spectra
            slopes = self._forms.exact_slopes(ink, spectra) * self._curves.slopes(at)[..., None]
            slopes = residuals.weighed(slopes, rows)
            stiffness = slopes @ slopes.swapaxes(1, 2) + np.eye(inks) / _WIDEST_TRY**2
            tries = at[:, None] + draws @ np.linalg.inv(np.linalg.cholesky(stiffness))
            tries = self._limits.confined(self._curves.ink(tries))
            given = self._forms.exact(tries.reshape(-1, inks))
            costs = (residuals.of(given, rows.repeat(_TRIES)) ** 2).sum(axis=1)
            found.append(tries[np.arange(len(rows)), costs.reshape(-1, _TRIES).argmin(axis=1)])
        return self._curves.coverage(np.vstack(found))


class _Residuals:
    """The residuals of the bands and then of Lab under each light, with a stage's weights."""

    def __init__(self, stage: Stage, aim: Aim, bands: int) -> None:
        self._aim, self._bands, self._light_weights = aim, bands, stage.light_weights
        self._metric, self._band_weights = aim.weights, None
        if stage.band_weights is not None:
            self._band_weights = stage.band_weights * band_scale(aim.spectra)

    def of(self, given: Aim, rows: NDArray[np.intp]) -> Floats:
        wanted = self._aim[rows]
        by_bands = given.spectra - (0 if self._band_weights is None else wanted.spectra)
        return self.weighed(np.hstack([by_bands, given.lab - wanted.lab])[:, None], rows)[:, 0]

    def weighed(self, values: Floats, rows: NDArray[np.intp]) -> Floats:
        """Weigh `values`, colours by lines by entries, and drop the entries that do not count."""
        parts, metric = [], self._metric[rows].T[..., None]
        if self._band_weights is not None:
            parts.append(values[..., : self._bands] * self._band_weights[rows, None])
        for light, weight in enumerate(self._light_weights):
            lightness, a, b = (values[..., self._bands + 3 * light + at] for at in range(3))
            turned = metric[1] * a + metric[2] * b, metric[3] * a + metric[4] * b
            parts.append(weight * np.stack([metric[0] * lightness, *turned], axis=-1))
        return np.concatenate(parts, axis=-1)
