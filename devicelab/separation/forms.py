"""A model as the solver sees it: baked, and under the lights of a separation."""

from functools import cached_property

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.cie_tables import D50_WHITE_XYZ
from devicelab.core.colorimetry import lab_to_xyz
from devicelab.models.bands import bands_to_lab
from devicelab.models.model import Model, in_chunks
from devicelab.separation.baking.approximation import baked
from devicelab.separation.lights import Lights, lab_of, lab_slopes
from devicelab.separation.solver.engine import Aim
from devicelab.separation.solver.forward import Form

_TRUSTED_MEAN, _TRUSTED_LARGEST = 0.09, 0.8  # a baked form's error


class Forms:
    """A model's baked forms.

    `colour` gives Lab under the first light at the least cost; `spectral` gives everything.
    """

    def __init__(self, model: Model, lights: Lights) -> None:
        self.model, self.lights, self.baked = model, lights, baked(model)
        self._cone_ratios = lab_to_xyz(bands_to_lab(np.eye(3), None)) / D50_WHITE_XYZ
        nm = model.wavelengths_nm
        self.ratios = self._cone_ratios if nm is None else lights.ratios(nm)
        mean, largest = self.baked.mean_error, self.baked.largest_error
        self.trusted = mean <= _TRUSTED_MEAN and largest <= _TRUSTED_LARGEST
        # Kinks and steps spoil the baked slopes too, and such a model is cheap to ask for its own.
        self.rough = not self.trusted and not model.traits.is_costly

    @cached_property
    def d50(self) -> Form:
        cones = self.baked.cones
        return Form.of(self.baked.terms, cones, cones.fine, self._cone_ratios)

    @cached_property
    def colour(self) -> Form:
        return self.d50 if self.lights.is_d50 else self.spectral

    @cached_property
    def coarse_colour(self) -> Form:
        cones = self.baked.cones
        if not self.lights.is_d50:
            return self.coarse_spectral
        return Form.of(self.baked.terms, cones, cones.coarse, self._cone_ratios)

    @cached_property
    def spectral(self) -> Form:
        bands = self.baked.spectral
        return Form.of(self.baked.terms, bands, bands.fine, self.ratios)

    @cached_property
    def coarse_spectral(self) -> Form:
        bands = self.baked.spectral
        return Form.of(self.baked.terms, bands, bands.coarse, self.ratios)

    def exact(self, ink: Floats) -> Aim:
        """Predict Lab and bands by the model itself, not by its baked form."""
        bands = in_chunks(self.model.predictor.reflectance, ink)
        return Aim(lab_of(bands @ self.ratios), bands)

    def exact_slopes(self, ink: Floats, spectra: Floats) -> Floats:
        """Return the model's own slopes at inks that give these spectra.

        They are colours by inks by the bands and then Lab.
        """
        space = self.model.space
        slopes = self.model.jacobian(space.ink_amounts(ink)).swapaxes(1, 2)
        slopes = -slopes if space.is_rgb else slopes
        by_lab = lab_slopes((spectra @ self.ratios)[:, None], slopes @ self.ratios)
        return np.concatenate([slopes, by_lab], axis=2)
