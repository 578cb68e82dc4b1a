"""From colours to the device values that print them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import delta_e, resample, spectra_to_lab, spectral_rms
from devicelab.core.errors import DevicelabError
from devicelab.models.model import Model
from devicelab.separation.limits import limits_for
from devicelab.separation.settings import Settings

IN_GAMUT_ERROR = 0.5

_USUAL = Settings()


@dataclass(frozen=True, slots=True, eq=False)
class Separation:
    """One row a colour."""

    device: Floats  # 0 to 1, in the order of the model's space
    lab: Floats  # what those values print, under D50
    error: Floats  # the CIEDE2000 that remains
    in_gamut: NDArray[np.bool_]
    spectral_rms: Floats | None  # None without spectra


class Separator:
    def __init__(self, model: Model, settings: Settings = _USUAL) -> None:
        self.model, self.settings = model, settings
        self.limits = limits_for(model, settings)

    def predict_lab(self, device: Floats) -> Floats:
        return self.model.predict(device).lab

    def predict_spectra(self, device: Floats) -> Floats:
        """On the model's wavelengths."""
        spectra = self.model.predict(device).spectra
        if spectra is None:
            raise DevicelabError("The model has Lab alone. Fit one to spectra.")
        return spectra

    def from_spectra(self, spectra: Floats, wavelengths_nm: Floats) -> Separation:
        found = self.from_lab(spectra_to_lab(spectra, wavelengths_nm))
        if self.model.wavelengths_nm is None:
            return found
        wanted = resample(spectra, wavelengths_nm, self.model.wavelengths_nm)
        rms = spectral_rms(wanted, self.predict_spectra(found.device))
        return Separation(found.device, found.lab, found.error, found.in_gamut, rms)

    def from_lab(self, lab: Floats) -> Separation:
        limits, device_of = self.limits, self.model.space.ink_amounts
        ink = limits.confined(np.tile(0.2 * limits.upper, (len(lab), 1)))
        for _ in range(10):
            found = self.predict_lab(device_of(ink))
            slopes = np.zeros((*lab.shape, ink.shape[1]))
            for at in limits.used:
                step = np.where(ink[:, at] > 1e-4, -1e-4, 1e-4)[:, None]
                moved = ink + step * np.eye(ink.shape[1])[at]
                slopes[..., at] = (self.predict_lab(device_of(moved)) - found) / step
            pull = np.einsum("pci,pc->pi", slopes, lab - found)
            slopes *= ~((ink <= 0) & (pull < 0) | (ink >= limits.upper) & (pull > 0))[:, None]
            dual = np.linalg.solve(slopes @ slopes.mT + 20 * np.eye(3), (lab - found)[..., None])
            ink = limits.confined(ink + (slopes.mT @ dual)[..., 0])
        found = self.predict_lab(device_of(ink))
        error = delta_e(lab, found)
        return Separation(device_of(ink), found, error, error <= IN_GAMUT_ERROR, None)
