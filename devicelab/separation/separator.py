"""From colours to the device values that print them."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from devicelab.core.advice import option
from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import delta_e, spectra_to_lab, spectral_rms
from devicelab.core.errors import DevicelabError
from devicelab.models.bands import bands_to_lab
from devicelab.models.model import Model
from devicelab.separation import search
from devicelab.separation.aims import SpectralAims
from devicelab.separation.extent import partial_coverage
from devicelab.separation.forms import Forms
from devicelab.separation.lights import Lights
from devicelab.separation.limits import limits_for, own_limits
from devicelab.separation.objectives import Matcher
from devicelab.separation.result import Separation as Separation
from devicelab.separation.settings import SeparationSettings
from devicelab.separation.solver.engine import Aim, predicted
from devicelab.separation.tiles import in_tiles

IN_GAMUT_ERROR = 0.5

_USUAL = SeparationSettings()
_TILE_COLOURS = 4000
_PLAUSIBLY_OUTSIDE = 2.0  # in chroma or lightness, past the envelope of the gamut
_LIMIT_SLACK = 0.005
_LIKELY_A_FRACTION = 0.05  # a total of 2.5 % is 2.5 given as a percentage


class Separator:
    """A colour's result does not depend on the others in a call. Threads may share one."""

    def __init__(
        self, model: Model, settings: SeparationSettings = _USUAL, *, exact: bool | None = None
    ) -> None:
        """Prepare to separate with this model.

        With `exact`, the model itself corrects and judges every result, which takes longer. If it
        is None, a model that bakes badly is used exactly.
        """
        self.model, self.settings = model, settings
        self.limits, self.lights = limits_for(model, settings), Lights(settings)
        if model.wavelengths_nm is None:
            self._refuse_spectral_settings("The model has")
        self._forms = Forms(model, self.lights)
        self.baked = self._forms.baked
        if exact is None:
            exact = not self._forms.trusted
        self.exact = exact or settings.optimizer != "fast"
        self.matcher = Matcher(self._forms, self.limits, settings, exact=self.exact)
        self._baseline = None
        if settings.optimizer != "fast":
            from devicelab.separation.baseline import Baseline

            self._baseline = Baseline(self._forms, self.limits, settings)

    def doubts(self, *, spectra: bool = False) -> Iterator[str]:
        """Yield a warning wherever the model or the settings will not do what they seem to."""
        settings, own = self.settings, own_limits(self.model)
        yield from partial_coverage(self.model)
        if own.total + _LIMIT_SLACK < min(settings.total_limit or 0, own.upper.sum()):
            yield f"The model holds up to {100 * own.total:.4g} % of ink, so that is the limit."
        if (settings.total_limit or 1) < _LIKELY_A_FRACTION:
            percent = 100 * self.limits.total
            yield f"The ink limit is only {percent:.4g} %. Was {100 * percent:.4g} % meant?"
        if settings.start != _USUAL.start and settings.optimizer == "fast":
            yield f"The fast optimizer finds its own start. {option('start')} is for the others."
        if settings.step != _USUAL.step and self.objective(spectra=spectra) != "multistage":
            yield f"Only the objective multistage, which needs spectra, has a {option('step')}."
        if spectra and self.model.wavelengths_nm is None:
            yield "The model has Lab alone, so only the colours of the spectra are matched."
        by_spectra = spectra and self.objective(spectra=True) != "colorimetric"
        sets_black = settings.black is not None or settings.black_start is not None
        if sets_black and not self.matcher.preference.roles.is_black.any():
            yield "None of these inks is black, so there is no black to generate."
        elif (sets_black or settings.prefer != _USUAL.prefer) and by_spectra:
            yield (
                f"The spectra decide among the inks. For {option('black')} and {option('prefer')} "
                f"to take full effect, add {option('objective', 'colorimetric')}."
            )

    @property
    def paper_lab(self) -> Floats:
        """The Lab of bare paper, under the light that is matched."""
        return self.matcher.palette.paper_lab

    def predict_lab(self, device: Floats) -> Floats:
        """Predict Lab under D50. Past the model's own limits it is a guess."""
        return self._predicted(lambda ink: self._colours(ink, spectral=False)[1], device)

    def predict_spectra(self, device: Floats) -> Floats:
        """Predict spectra at the model's wavelengths."""
        if self.model.wavelengths_nm is None:
            raise DevicelabError("The model has Lab alone. Fit one to spectra.")
        return self._predicted(lambda ink: self._colours(ink, spectral=True)[0].spectra, device)

    def objective(self, *, spectra: bool) -> str:
        """Return the objective that is in force for spectra, or for Lab."""
        if spectra and self.model.wavelengths_nm is not None:
            return self.settings.objective or "multistage"
        self._refuse_spectral_settings("The colours have")
        return "colorimetric"

    def from_lab(self, lab: Floats, *, searching: bool = False) -> Separation:
        """Separate absolute Lab under D50. A colour out of gamut gets the nearest one.

        Where heavy ink folds the gamut, a few colours need a mixture unlike their neighbours'.
        `searching` checks each result and finds those too, at the price of an edge in the inks.
        """
        objective = self.objective(spectra=False)

        def separate(tile: Floats) -> Separation:
            aim = Aim(_finite(tile).astype(float), tile[:, :0])
            return self._separate(objective, aim, None, searching=searching)

        return Separation.joined(in_tiles(separate, lab, _TILE_COLOURS))

    def from_spectra(
        self, spectra: Floats, wavelengths_nm: Floats, *, searching: bool = False
    ) -> Separation:
        """Separate spectra, comparing them on the bands that they share with the model.

        `searching` is as in `from_lab`.
        """
        wavelengths_nm = np.asarray(wavelengths_nm, float)
        if self.model.wavelengths_nm is None:
            return self.from_lab(spectra_to_lab(spectra, wavelengths_nm), searching=searching)
        objective = self.objective(spectra=True)
        aims = SpectralAims(wavelengths_nm, self.model.wavelengths_nm, self.lights)

        def separate(tile: Floats) -> Separation:
            return self._separate(objective, aims.aim(_finite(tile)), aims, searching=searching)

        return Separation.joined(in_tiles(separate, spectra, _TILE_COLOURS))

    def _separate(
        self, objective: str, aim: Aim, aims: SpectralAims | None, *, searching: bool
    ) -> Separation:
        weights = np.zeros(len(self._forms.ratios))
        if aims is not None:
            weights = aims.band_weights(objective)
        if self._baseline is None:
            ink = self.matcher.match(objective, aim, weights, closely=searching)
        else:
            ink, searching = self._baseline.match(objective, aim, weights), False
        found = self._judged(ink, aim, aims)
        if searching:
            self._search(found, objective, aim, aims, weights)
        rows = np.flatnonzero(~found.in_gamut)
        if not self.matcher.puts_colour_first(objective) and len(rows):
            ink = self.model.space.ink_amounts(found.device[rows])
            nearest = self.matcher.nearest(aim[rows], ink)
            found.in_gamut[rows] = self._judged(nearest, aim[rows], None).in_gamut
        return found

    def _search(
        self,
        found: Separation,
        objective: str,
        aim: Aim,
        aims: SpectralAims | None,
        weights: Floats,
    ) -> None:
        """Try again, in ever costlier ways, wherever the result is poor."""
        matcher = self.matcher
        plausible = matcher.reach.beyond(matcher.relative(aim)) < _PLAUSIBLY_OUTSIDE

        def afresh(goal: str, skipped: int = 0) -> search.Attempt:
            def attempt(rows: NDArray[np.intp], number: int) -> Separation:
                ink = matcher.match_again(goal, aim[rows], weights, skipped + number)
                return self._judged(ink, aim[rows], aims)

            return attempt

        def nearby(rows: NDArray[np.intp], number: int) -> Separation:
            ink = self.model.space.ink_amounts(found.device[rows])
            ink = matcher.shaken(objective, aim[rows], weights, ink, number)
            return self._judged(ink, aim[rows], aims)

        def on_model(rows: NDArray[np.intp], _: int) -> Separation:
            ink = matcher.nearest_by_model(
                aim[rows], self.model.space.ink_amounts(found.device[rows])
            )
            return self._judged(ink, aim[rows], aims)

        rms = None if objective == "colorimetric" else found.spectral_rms
        if matcher.on_model and self.model.traits.has_steps:
            search.improve(found, plausible, afresh(objective), search.BEHIND_STEPS, rms)
            search.improve(found, plausible, nearby, search.AMONG_STEPS, rms)
            search.improve(found, plausible, afresh(objective, 3), search.LAST_BEHIND_STEPS, rms)
        elif rms is not None:
            search.improve(found, plausible, afresh(objective), search.BEHIND_FOLDS, rms)
        if matcher.puts_colour_first(objective):
            search.improve(found, plausible, afresh("colorimetric"), search.BEHIND_FOLDS)
            if self.exact and not (matcher.on_model or self._forms.trusted):
                search.improve(found, plausible, on_model, search.ONCE)

    def _judged(self, ink: Floats, aim: Aim, aims: SpectralAims | None) -> Separation:
        given, lab = self._colours(ink, spectral=aims is not None)
        error, rms = delta_e(aim.lab[:, :3], given.lab[:, :3]), None
        if aims is not None:
            rms = spectral_rms(aim.spectra[:, aims.shared], given.spectra[:, aims.shared])
            rms = rms.astype(float)
        device = self.model.space.ink_amounts(ink)
        return Separation(device, lab, error, error <= IN_GAMUT_ERROR, rms)

    def _colours(self, ink: Floats, *, spectral: bool) -> tuple[Aim, Floats]:
        """Return what these inks give under the separation's lights, and their Lab under D50."""
        if self.exact:
            found = self._forms.exact(own_limits(self.model).confined(ink))
        else:
            form = self._forms.spectral if spectral else self._forms.colour
            found = predicted(form, self.baked.curves.coverage(ink))
        if self.lights.is_d50:
            return found, found.lab[:, :3]
        return found, bands_to_lab(found.spectra, self.model.wavelengths_nm)

    def _predicted(self, predict: Callable[[Floats], Floats], device: Floats) -> Floats:
        def of_tile(tile: Floats) -> Floats:
            return predict(self.model.space.ink_amounts(tile))

        return np.concatenate(list(in_tiles(of_tile, device, _TILE_COLOURS)), dtype=float)

    def _refuse_spectral_settings(self, subject: str) -> None:
        if self.settings.objective not in (None, "colorimetric"):
            raise DevicelabError(
                f"{subject} Lab alone, but the objective {self.settings.objective} needs spectra. "
                "Use spectra, or the objective colorimetric."
            )
        if not self.lights.is_d50:
            raise DevicelabError(
                f"{subject} Lab alone, which holds for D50 and not for {self.lights.names[0]}. "
                f"Use spectra, or leave out {option('match_under')}."
            )


def _finite(colours: Floats) -> Floats:
    if not np.isfinite(colours).all():
        raise DevicelabError("A colour has a value that is not a number. Mend it or leave it out.")
    return colours
