"""The objectives, each as a few stages of descent on the baked form.

The stages are short. More steps would gain little, and where two mixtures are nearly as good they
would sharpen the passage from one to the other into an edge.
"""

from functools import cached_property

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.separation.choice.field import InkField
from devicelab.separation.choice.preferences import Preference
from devicelab.separation.forms import Forms
from devicelab.separation.limits import Limits, step_for
from devicelab.separation.mapping.intents import GamutMapping
from devicelab.separation.mapping.reach import Reach
from devicelab.separation.media import to_relative
from devicelab.separation.model_engine import ModelEngine
from devicelab.separation.palette import Palette
from devicelab.separation.settings import SeparationSettings
from devicelab.separation.solver.engine import Aim, Bias, Bounds, Stage, predicted

SPECTRAL_OBJECTIVES = ("spectral", "weighted")
FURTHER_LIGHTS = 0.3  # the weight of their colour differences

_SPECTRUM_BESIDE_COLOUR = 0.3
_START_PULL = 1.0  # among mixtures with nearly one spectrum, it keeps the choice continuous
_ODD_PULL = 4.0  # more, for a spectrum that no mixture comes near
_CLOSELY = 0.1  # the share of those two that a close match keeps
_SHADOW_L, _SHADOW_PULL = 35, 1000.0  # more again below this L*, where the inks look alike
_STAY_PULL, _SMOOTH_PULL = 0.02, 8.0  # of a later stage, toward where it began
_STIFF, _FIRM, _LOOSE = 0.15, 0.015, 0.001  # shares of the rule's pull, in a polish
_CLOSE, _FREE = 0.17, 35.0  # the same in following a field, from no freedom to all
_MISS_SHARE = 0.05  # more for a squared miss, which would else tip the inks over a fold
_NEARLY_NO_INK, _NEARLY_SOLID = 0.002, 0.03
_NO_INK = 2e-4  # a few stray dots, and 0.04 in colour at most
_CORRECTIONS = 12
_CORRECTED = 0.02  # in Lab


class Matcher:
    """A solver that finds the ink amounts for aims."""

    def __init__(
        self, forms: Forms, limits: Limits, settings: SeparationSettings, *, exact: bool
    ) -> None:
        """Prepare to match. With `exact`, the model itself corrects what the baked form finds."""
        self._forms, self._limits, self._settings, self._exact = forms, limits, settings, exact
        self.palette = Palette(forms, limits)
        self._curves, self._engine = self.palette.curves, self.palette.engine
        self._examples = self.palette.examples
        self.on_model = exact and forms.rough
        self._model_engine = ModelEngine(forms, limits)
        self._closer = self._model_engine if self.on_model else self._engine
        self._zeros, self._step = np.zeros(len(limits.upper)), step_for(forms.model, settings)

    @cached_property
    def reach(self) -> Reach:
        return Reach(self.palette)

    @cached_property
    def preference(self) -> Preference:
        return Preference(self.palette, self.reach.greys, self._settings)

    @cached_property
    def field(self) -> InkField:
        """The inks for the colours as they are."""
        return self.field_for(GamutMapping(self.reach, "relative"))

    def field_for(self, mapping: GamutMapping) -> InkField:
        return InkField(self.palette, mapping, self.preference, self.reach.greys)

    def puts_colour_first(self, objective: str) -> bool:
        """Return whether the objective matches every printable colour, whatever its spectrum."""
        is_bounded = objective == "multistage" and self._step < 1
        return not (is_bounded or objective in SPECTRAL_OBJECTIVES)

    def relative(self, aim: Aim) -> Floats:
        return to_relative(aim.lab[:, :3], self.palette.paper_lab)

    def match(self, objective: str, aim: Aim, band_weights: Floats, *, closely: bool) -> Floats:
        """Return the ink amounts that match the aim.

        Unless `closely` is set, the match gives a little where that keeps the inks smooth.
        """
        start = self.field.at(self.relative(aim))
        if objective == "colorimetric":
            coverage = self._by_colour(aim, start)
        else:
            coverage = self._by_spectrum(objective, aim, band_weights, start, closely=closely)
        if objective in ("multistage", "metamerism") or closely or self._exact:
            return self._finished(objective, aim, band_weights, coverage, closely=closely)
        return self._ink(coverage)

    def followed(self, aim: Aim, start: Floats, freedom: Floats, passes: int) -> Floats:
        """Return the ink amounts that a field's coverages lead to.

        Where `freedom` is 1 they stay near, and where it is 0 they meet the aim.
        """
        least = _CLOSE * (_FREE / _CLOSE) ** freedom[:, None]
        stage, bounds, coverage = self._colour_stage(steps=2), self._engine.bounds, start
        for _ in range(passes):
            miss = predicted(stage.form, coverage).lab[:, :3] - aim.lab
            more = _MISS_SHARE * (miss**2).sum(axis=1, keepdims=True)
            share = passes * np.minimum(least + more, _FREE)
            coverage = self._polished(stage, aim, coverage, bounds, share)
        if self._exact and not self.on_model:
            coverage = self._corrected(stage, aim, coverage, bounds, share)
        return self._ink(coverage)

    def _by_colour(self, aim: Aim, start: Floats) -> Floats:
        stage, bounds = self._colour_stage(steps=3), self._engine.bounds
        coverage = self._polished(stage, aim, start, bounds, _STIFF)
        return self._polished(stage, aim, coverage, bounds, _FIRM)

    def _by_spectrum(
        self, objective: str, aim: Aim, band_weights: Floats, start: Floats, *, closely: bool
    ) -> Floats:
        coverage, faded = self._examples.for_spectra(aim.spectra, band_weights, start)
        depth = 0 if closely else np.clip(1 - aim.lab[:, :1] / _SHADOW_L, 0, 1)
        odd_pull = (_ODD_PULL + _SHADOW_PULL * depth**2) * faded**2
        pull = self._zeros + (_START_PULL + odd_pull) * (_CLOSELY if closely else 1)
        stages = [Stage(self._forms.coarse_spectral, band_weights, (), steps=12 if closely else 8)]
        if objective in SPECTRAL_OBJECTIVES:
            stages.append(Stage(self._forms.spectral, band_weights, (), steps=3))
        for stage in stages:
            bias = Bias(coverage, pull)
            coverage = self._engine.descend(stage, aim, coverage, bias, self._engine.bounds)
        if self.on_model:
            return self._stayed(stages[0], aim, coverage, self._engine.bounds)
        return coverage

    def match_again(self, objective: str, aim: Aim, band_weights: Floats, attempt: int) -> Floats:
        """Match again from a mixture that looks alike, for a colour behind a fold of the gamut."""
        if objective == "colorimetric":
            coverage = self._examples.like_colours(aim.lab[:, :3], attempt)
            stage = self._colour_stage(steps=12)
        else:
            coverage = self._examples.like_spectra(aim.spectra, band_weights, attempt)
            stage = Stage(self._forms.spectral, band_weights, (), steps=12)
        coverage = self._stayed(stage, aim, coverage, self._engine.bounds)
        return self._finished(objective, aim, band_weights, coverage, closely=True)

    def shaken(
        self, objective: str, aim: Aim, band_weights: Floats, ink: Floats, attempt: int
    ) -> Floats:
        """Return the best of some ink amounts near these, for a model with steps."""
        bands = None if objective == "colorimetric" else band_weights
        stage = Stage(self._forms.spectral, bands, (1,) * (objective not in SPECTRAL_OBJECTIVES), 0)
        coverage = self._curves.coverage(ink)
        return self._ink(self._model_engine.shaken(stage, aim, coverage, attempt))

    def nearest(self, aim: Aim, ink: Floats) -> Floats:
        """Return the ink amounts of the nearest colour, searching from `ink`."""
        coverage, stage = self._curves.coverage(ink), self._colour_stage(steps=6)
        return self._ink(self._stayed(stage, aim, coverage, self._engine.bounds))

    def nearest_by_model(self, aim: Aim, ink: Floats) -> Floats:
        """Do as `nearest` does with the model's own slopes, where its baked form misleads."""
        coverage, stage = self._curves.coverage(ink), self._colour_stage(steps=3)
        bias = Bias(coverage, self._zeros + _STAY_PULL)
        return self._ink(
            self._model_engine.descend(stage, aim, coverage, bias, self._engine.bounds)
        )

    def _finished(
        self, objective: str, aim: Aim, band_weights: Floats, coverage: Floats, *, closely: bool
    ) -> Floats:
        """Run the stages after the first, and return the ink amounts."""
        pull, share = (_STAY_PULL, _LOOSE) if closely else (_SMOOTH_PULL, _STIFF)
        bounds, form = self._engine.bounds, self._forms.coarse_spectral
        last = self._colour_stage(steps=4)
        if objective in SPECTRAL_OBJECTIVES:
            last = Stage(self._forms.spectral, band_weights, (), steps=4)
        elif objective == "multistage":
            lower, upper = coverage - self._step, coverage + self._step
            bounds = np.maximum(lower, 0), np.minimum(upper, bounds[1])
            stage = Stage(form, band_weights * _SPECTRUM_BESIDE_COLOUR, (1,), steps=2)
            coverage = self._stayed(stage, aim, coverage, bounds, pull)
        elif objective == "metamerism":
            further = (FURTHER_LIGHTS,) * (len(self._forms.lights.names) - 1)
            stage = Stage(form, None, (1, *further), steps=10)
            coverage = self._stayed(stage, aim, coverage, bounds, pull)
        coverage = self._polished(last, aim, coverage, bounds, share)
        if self._exact and not self.on_model:
            coverage = self._corrected(last, aim, coverage, bounds, _LOOSE)
        return self._ink(coverage)

    def _stayed(
        self, stage: Stage, aim: Aim, coverage: Floats, bounds: Bounds, pull: float = _STAY_PULL
    ) -> Floats:
        """Descend with a pull back to `coverage`, so as to stray no further than pays."""
        bias = Bias(coverage, self._zeros + pull)
        return self._closer.descend(stage, aim, coverage, bias, bounds)

    def _polished(
        self, stage: Stage, aim: Aim, coverage: Floats, bounds: Bounds, share: Floats | float
    ) -> Floats:
        """Make the least change that matches, in which an ink that is out or solid stays so."""
        rule = self.preference.pull
        room = np.maximum(self._engine.bounds[1] - coverage, 0) + _NEARLY_SOLID
        pull = share * np.sqrt(rule * rule.min()) / ((coverage + _NEARLY_NO_INK) * room)
        bias = Bias(coverage, pull)
        return self._closer.descend(stage, aim, coverage, bias, bounds)

    def _corrected(
        self, stage: Stage, aim: Aim, coverage: Floats, bounds: Bounds, share: Floats | float
    ) -> Floats:
        """Aim off by the baked form's error at the result, until that error settles."""
        lower, upper = (np.broadcast_to(bound, coverage.shape) for bound in bounds)
        shares, first = np.broadcast_to(share, (len(aim), 1)), coverage.copy()
        rows, before = np.arange(len(aim)), np.zeros((len(aim), 3))
        for _ in range(_CORRECTIONS):
            ink, wanted = self._ink(coverage[rows]), aim[rows]
            true, baked = self._forms.exact(ink), predicted(stage.form, self._curves.coverage(ink))
            miss, spectra = true.lab[:, :3] - baked.lab[:, :3], wanted.spectra
            if stage.band_weights is not None:
                spectra = spectra - (true.spectra - baked.spectra)
            shifted = Aim(wanted.lab[:, :3] - miss, spectra, wanted.metric)
            own = lower[rows], upper[rows]
            coverage[rows] = self._polished(stage, shifted, first[rows], own, shares[rows])
            unsettled = np.abs(miss - before).max(axis=1) > _CORRECTED
            rows, before = rows[unsettled], miss[unsettled]
            if not len(rows):
                break
        return coverage

    def _ink(self, coverage: Floats) -> Floats:
        ink = self._curves.ink(coverage)
        return self._limits.confined(ink * (ink > _NO_INK))

    def _colour_stage(self, steps: int) -> Stage:
        return Stage(self._forms.colour, None, (1,), steps)
