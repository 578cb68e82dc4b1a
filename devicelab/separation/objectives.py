"""The objectives, each as a few stages of descent on the baked form."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.separation.forms import Forms
from devicelab.separation.limits import Limits
from devicelab.separation.preferences import Preference
from devicelab.separation.settings import Settings
from devicelab.separation.solver.engine import Aim, Bounds, Engine, Leaning, Stage, predicted

_SPECTRAL_LEANING = 0.1  # a spectrum leaves little free, so the rule must only break ties
_SPECTRUM_BESIDE_COLOUR = 0.3
FURTHER_LIGHTS = 0.3
_STAY_PULL = 0.02
_NEARLY_NO_INK = 0.002
_CORRECTIONS = 12
_CORRECTED = 0.02  # in Lab
D = {"c": 10, "ct": 1e-3, "s": 10, "st": 1e-3, "m": 3, "mt": 2e-3, "p": 3, "pt": 1e-3}

Finish = Callable[[Aim, Floats, Bounds], Floats]


class Matcher:
    """From aims to ink amounts."""

    def __init__(self, forms: Forms, limits: Limits, settings: Settings, *, exact: bool) -> None:
        """With `exact`, the model itself corrects what the baked form found."""
        self._exact = exact
        self._forms, self._limits, self._step = forms, limits, settings.step
        self._curves = forms.baked.curves
        self._engine = Engine(self._curves, limits)
        self.preference = Preference(forms.model, limits, self._curves.amounts[:, -1], settings)
        self._free = np.zeros(len(limits.upper))

    def match(self, objective: str, aim: Aim, band_weights: Floats) -> Floats:
        leaning, bounds = self.preference.leaning(aim.lab), self._engine.bounds
        coverage = self._start(aim)
        finish = self._polish
        if objective == "colorimetric":
            stage = Stage(self._forms.coarse_colour, None, (1,), D["c"], D["ct"])
            coverage = self._engine.descend(stage, aim, coverage, leaning, bounds)
        else:
            stage = Stage(self._forms.coarse_spectral, band_weights, (), D["s"], D["st"])
            coverage = self._engine.descend(stage, aim, coverage, self._weak(aim), bounds)
        if objective in ("spectral", "weighted"):
            fine = replace(stage, form=self._forms.spectral, damping=D["p"])

            def finish(aim: Aim, coverage: Floats, bounds: Bounds) -> Floats:
                return self._engine.descend(fine, aim, coverage, self._weak(aim), bounds)

        elif objective == "multistage":
            bounds = (
                np.maximum(coverage - self._step, 0),
                np.minimum(coverage + self._step, bounds[1]),
            )
            weights = band_weights * _SPECTRUM_BESIDE_COLOUR
            stage = Stage(stage.form, weights, (1,), D["m"], D["mt"])
            coverage = self._engine.descend(stage, aim, coverage, self._staying(coverage), bounds)
        elif objective == "metamerism":
            further = (FURTHER_LIGHTS,) * (len(self._forms.lights.names) - 1)
            stage = Stage(stage.form, None, (1, *further), D["c"], D["ct"])
            coverage = self._engine.descend(stage, aim, coverage, self._staying(coverage), bounds)
        coverage = finish(aim, coverage, bounds)
        if self._exact:
            coverage = self._corrected(finish, aim, coverage, bounds)
        return self._ink(coverage)

    def nearest(self, aim: Aim, ink: Floats) -> Floats:
        """The ink amounts of the nearest colour, from these."""
        coverage = self._polish(aim, self._curves.coverage(ink), self._engine.bounds)
        return self._ink(coverage)

    def _ink(self, coverage: Floats) -> Floats:
        return self._limits.confined(self._curves.ink(coverage))

    def _start(self, aim: Aim) -> Floats:
        darkness = np.clip(1 - aim.lab[:, :1] / 95, 0, 1)
        return darkness * np.full(len(self._free), min(2 / len(self._limits.used), 0.9))

    def _weak(self, aim: Aim) -> Leaning:
        leaning = self.preference.leaning(aim.lab)
        even = np.full_like(leaning.pull, leaning.pull.min())
        return replace(leaning, pull=even).scaled(_SPECTRAL_LEANING)

    def _staying(self, coverage: Floats) -> Leaning:
        return Leaning(coverage, self._free + _STAY_PULL, self._free)

    def _polish(self, aim: Aim, coverage: Floats, bounds: Bounds) -> Floats:
        """Match the colour with the least change, in which an ink that is out stays out."""
        leaning = Leaning(coverage, _STAY_PULL / 2 / (coverage + _NEARLY_NO_INK), self._free)
        stage = Stage(self._forms.colour, None, (1,), D["p"], D["pt"])
        return self._engine.descend(stage, aim, coverage, leaning, bounds)

    def _corrected(self, finish: Finish, aim: Aim, coverage: Floats, bounds: Bounds) -> Floats:
        """Aim off by the baked form's error at the result, until that error settles."""
        form = self._forms.colour if finish == self._polish else self._forms.spectral
        lower, upper = (np.broadcast_to(bound, coverage.shape) for bound in bounds)
        rows, before = np.arange(len(aim)), np.zeros((len(aim), 3))
        for _ in range(_CORRECTIONS):
            ink = self._ink(coverage[rows])
            true, rough = self._forms.exact(ink), predicted(form, self._curves.coverage(ink))
            miss = (true.lab - np.tile(rough.lab[:, :3], true.lab.shape[1] // 3))[:, :3]
            wanted = aim[rows]
            spectra = wanted.spectra
            if finish != self._polish:
                spectra = spectra - (true.spectra - rough.spectra)
            shifted = Aim(wanted.lab[:, :3] - miss, spectra)
            coverage[rows] = finish(shifted, coverage[rows], (lower[rows], upper[rows]))
            unsettled = np.abs(miss - before).max(axis=1) > _CORRECTED
            rows, before = rows[unsettled], miss[unsettled]
            if not len(rows):
                break
        return coverage
