"""The optimizers of Taplin 2001, through scipy: one colour at a time, on the model itself."""

from typing import Any

import numpy as np
from scipy.optimize import minimize, nnls

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import lab_to_xyz
from devicelab.models.published.mixing import Absorption
from devicelab.models.support import Support
from devicelab.separation.forms import Forms
from devicelab.separation.limits import Limits, is_juxtaposed, step_for
from devicelab.separation.objectives import FURTHER_LIGHTS
from devicelab.separation.settings import SeparationSettings
from devicelab.separation.solver.engine import Aim

_METHODS = {
    "simplex": "Nelder-Mead",
    "powell": "Powell",
    "conjugate-gradient": "CG",
    "quasi-newton": "BFGS",
    "l-bfgs-b": "L-BFGS-B",
}
_WITHOUT_SLOPES = ("Nelder-Mead", "Powell")
_WITHOUT_BOUNDS = ("CG", "BFGS")
_FIXED_STARTS = {"light": 0.1, "dark": 0.9}  # coverages
_PERCENT = 100  # on which scale scipy's tolerances suit spectra as they do Lab
_WALL = 3e4  # the cost of a squared unit of ink past the total or the support
_SIMPLEX_SIZE = 0.2
_MARGIN = 0.01  # of a start from its bounds, at which a sine has no slope


class Baseline:
    """A matcher like `Matcher`, without its rule for colours that several mixtures give."""

    def __init__(self, forms: Forms, limits: Limits, settings: SeparationSettings) -> None:
        self._forms, self._limits, self._settings = forms, limits, settings
        self._curves, self._is_juxtaposed = forms.baked.curves, is_juxtaposed(forms.model)

    def match(self, objective: str, aim: Aim, band_weights: Floats) -> Floats:
        lights = np.repeat([1, *[FURTHER_LIGHTS] * (len(self._forms.lights.names) - 1)], 3)
        bands = np.zeros(len(self._forms.ratios))
        by_colour, by_lights = np.append(bands, lights == 1), np.append(bands, lights)
        free = np.zeros_like(self._limits.upper), self._limits.upper
        found = np.empty((len(aim), len(self._limits.upper)))
        for row, lab in enumerate(aim.lab):
            spectrum = aim.spectra[row].astype(float) if aim.spectra.size else bands
            wanted, ink = np.append(spectrum, lab), self._start(spectrum, lab, band_weights)
            if objective != "colorimetric":
                ink = self._minimize(wanted, np.append(_PERCENT * band_weights, 0 * lab), ink, free)
            bounds = free
            if objective == "multistage":
                coverage, step = (
                    self._curves.coverage(ink),
                    step_for(self._forms.model, self._settings),
                )
                lower, upper = self._curves.ink(coverage + np.array([[-step], [step]]))
                bounds = lower, np.minimum(upper, self._limits.upper)
            elif objective == "metamerism":
                ink = self._minimize(wanted, by_lights, ink, free)
            if objective not in ("spectral", "weighted"):
                ink = self._minimize(wanted, by_colour, ink, bounds)
            found[row] = ink
        return found

    def _start(self, spectrum: Floats, lab: Floats, band_weights: Floats) -> Floats:
        """Return the ink amounts to start from.

        They are fixed, or the concentrations of single-constant Kubelka-Munk taken as coverages.
        """
        solids = self._curves.amounts[:, -1] * (self._limits.upper > 0)
        if self._settings.start in _FIXED_STARTS:
            coverage = np.full(len(solids), _FIXED_STARTS[self._settings.start])
        else:
            plain = self._forms.exact(np.vstack([0 * solids, np.diag(solids)]))
            known, wanted = plain.spectra[:, band_weights > 0], spectrum[band_weights > 0]
            if not len(wanted):
                known, wanted = lab_to_xyz(plain.lab[:, :3]), lab_to_xyz(lab[:3])
            absorption = Absorption.on(known[0])
            paper, each = np.split(absorption.into(known), [1])
            coverage = nnls((each - paper).T, absorption.into(wanted) - paper[0])[0]
        return self._limits.confined(self._curves.ink(coverage))

    def _minimize(
        self, wanted: Floats, weights: Floats, start: Floats, bounds: tuple[Floats, Floats]
    ) -> Floats:
        """Return the ink amounts at which the chosen optimizer ends.

        `wanted` and `weights` are for the bands and then for Lab under each light.
        """
        method, total = _METHODS[self._settings.optimizer], self._limits.total
        support = self._limits.support or Support.whole(len(start))
        moving = np.flatnonzero(bounds[0] < bounds[1])
        lower, upper = bounds[0][moving], bounds[1][moving]

        span, by_sines = upper - lower, method in _WITHOUT_BOUNDS

        def amounts(values: Floats) -> Floats:
            """Convert the optimizer's values to ink amounts.

            As in the thesis, a method without bounds moves angles, whose sines are bounded.
            """
            return lower + span * (np.sin(values) ** 2 if by_sines else np.clip(values, 0, 1))

        def mixture(values: Floats) -> Floats:
            ink = start.copy()
            ink[moving] = amounts(values)
            return ink

        def cost(values: Floats) -> Any:
            ink = mixture(values)
            summed = ink.sum()
            if self._is_juxtaposed:  # no other model needs this, and its kink can stall a search
                ink = self._limits.confined(ink)
            given, excess = self._forms.exact(ink[None]), max(summed - total, 0)
            residual = weights * (np.append(given.spectra, given.lab) - wanted)
            past = np.maximum(support.normals @ ink - support.reach, 0)
            value = residual @ residual + _WALL * (excess**2 + past @ past)
            if method in _WITHOUT_SLOPES:
                return value
            slopes = self._forms.exact_slopes(ink[None], given.spectra)[0] @ (
                2 * weights * residual
            )
            if excess and self._is_juxtaposed:
                slopes = (total * slopes - slopes @ ink) / summed
            slopes += 2 * _WALL * (excess + past @ support.normals)
            return value, slopes[moving] * span * (np.sin(2 * values) if by_sines else 1)

        if not len(moving):
            return start
        first, options = np.clip((start[moving] - lower) / span, _MARGIN, 1 - _MARGIN), {}
        if method == "Nelder-Mead":  # scipy's own is tiny where an ink is near 0
            inward = np.diag(np.where(first < 0.5, _SIMPLEX_SIZE, -_SIMPLEX_SIZE))
            options["initial_simplex"] = np.vstack([first, first + inward])
        found = minimize(
            cost,
            np.arcsin(np.sqrt(first)) if by_sines else first,
            method=method,
            jac=method not in _WITHOUT_SLOPES,
            bounds=None if by_sines else [(0, 1)] * len(moving),
            options=options,
        )
        return self._limits.confined(mixture(found.x))
