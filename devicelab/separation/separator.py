"""From colours to the device values that print them."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from devicelab.core.advice import option
from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import delta_e, spectra_to_lab, spectral_rms
from devicelab.core.errors import DevicelabError
from devicelab.models.bands import bands_to_lab
from devicelab.models.model import Model
from devicelab.separation.aims import SpectralAims
from devicelab.separation.extent import partial_coverage
from devicelab.separation.forms import Forms
from devicelab.separation.lights import Lights
from devicelab.separation.limits import limits_for, own_limits
from devicelab.separation.objectives import Matcher
from devicelab.separation.result import Separation as Separation
from devicelab.separation.search import search
from devicelab.separation.settings import SeparationSettings
from devicelab.separation.solver.engine import Aim, predicted
from devicelab.separation.tiles import in_tiles

IN_GAMUT_ERROR = 0.5

_USUAL = SeparationSettings()
_TILE_COLOURS = 4000
_USUAL_PAPER_LAB = (95.0, 0.0, 0.0)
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
        self._matcher = Matcher(self._forms, self.limits, settings, exact=self.exact)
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
        if sets_black and not self._matcher.preference.has_black:
            yield "None of these inks is black, so there is no black to generate."
        elif (sets_black or settings.prefer != _USUAL.prefer) and by_spectra:
            yield (
                f"The spectra decide among the inks. For {option('black')} and {option('prefer')} "
                f"to take full effect, add {option('objective', 'colorimetric')}."
            )

    @cached_property
    def paper_lab(self) -> Floats:
        """The Lab of bare paper, or of a usual paper if the model has no support there.

        Such a model guesses wildly, which would tint every picture.
        """
        bare = np.zeros((1, len(self.model.space)))
        if self.model.support.lacks(bare)[0]:
            return np.array(_USUAL_PAPER_LAB)
        return np.asarray(self.predict_lab(self.model.space.ink_amounts(bare))[0])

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

        At the surface of a gamut, and where heavy ink folds it, a few colours need a mixture unlike
        their neighbours'. `searching` finds those too, at the price of an edge in the inks.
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
            ink = self._matcher.match(objective, aim, weights, closely=searching)
        else:
            ink, searching = self._baseline.match(objective, aim, weights), False
        found = self._judged(ink, aim, aims)

        def afresh(rows: NDArray[np.intp], attempt: int) -> Separation:
            ink = self._matcher.match_again(objective, aim[rows], weights, attempt)
            return self._judged(ink, aim[rows], aims)

        def nearby(rows: NDArray[np.intp], attempt: int) -> Separation:
            ink = self.model.space.ink_amounts(found.device[rows])
            ink = self._matcher.shaken(objective, aim[rows], weights, ink, attempt)
            return self._judged(ink, aim[rows], aims)

        if searching:
            rms = None if objective == "colorimetric" else found.spectral_rms
            has_steps = self._matcher.on_model and self.model.traits.has_steps
            is_cut = self.limits.support is not None
            search(found, rms, afresh, nearby if has_steps else None, is_cut=is_cut)
        rows = np.flatnonzero(~found.in_gamut)
        if objective != "colorimetric" and len(rows):
            ink = self.model.space.ink_amounts(found.device[rows])
            nearest = self._matcher.nearest(aim[rows], ink)
            found.in_gamut[rows] = self._judged(nearest, aim[rows], None).in_gamut
        return found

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
