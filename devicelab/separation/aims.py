"""Spectra on any bands as aims on a model's bands."""

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import resample
from devicelab.core.errors import DevicelabError
from devicelab.separation.lights import Lights, lab_of
from devicelab.separation.solver.engine import Aim

_SAME_NM = 0.01
_LEAST_SHARED_BANDS = 3


class SpectralAims:
    def __init__(self, wavelengths_nm: Floats, model_nm: Floats, lights: Lights) -> None:
        distances = np.abs(wavelengths_nm[:, None] - model_nm)
        inside = (wavelengths_nm >= model_nm[0]) & (wavelengths_nm <= model_nm[-1])
        if (distances.min(axis=1) < _SAME_NM)[inside].all():  # no band need be interpolated
            self.shared = distances.min(axis=0) < _SAME_NM
        else:
            self.shared = (model_nm >= wavelengths_nm[0]) & (model_nm <= wavelengths_nm[-1])
        if self.shared.sum() < _LEAST_SHARED_BANDS:
            raise DevicelabError(
                f"The spectra run from {wavelengths_nm[0]:g} to {wavelengths_nm[-1]:g} nm, and the "
                f"model from {model_nm[0]:g} to {model_nm[-1]:g} nm. Check the wavelengths."
            )
        to_model = resample(np.eye(len(wavelengths_nm)), wavelengths_nm, model_nm) * self.shared
        self._to_model = to_model.T.astype(np.float32)
        self._ratios, self._model_ratios = lights.ratios(wavelengths_nm), lights.ratios(model_nm)

    def aim(self, spectra: Floats) -> Aim:
        on_model = (self._to_model @ spectra.T.astype(np.float32)).T
        return Aim(lab_of(spectra @ self._ratios), on_model)

    def band_weights(self, objective: str) -> Floats:
        """Return the weight of each band's residual, with squares that sum to 1.

        The objective `weighted` uses the diagonal of Matrix R.
        """
        squares = self.shared.astype(float)
        if objective == "weighted":
            seen = self._model_ratios[:, :3]
            squares *= np.diag(seen @ np.linalg.pinv(seen))
        return np.asarray(np.sqrt(squares / squares.sum()))
