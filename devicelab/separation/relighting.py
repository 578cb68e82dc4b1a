"""A spectral model as it looks under another light."""

from dataclasses import dataclass, replace

import numpy as np

from devicelab.core.advice import option
from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import xyz_to_lab
from devicelab.core.errors import DevicelabError
from devicelab.models.bands import lab_to_bands
from devicelab.models.model import Model, Predictor
from devicelab.separation.lights import light_name, light_weights
from devicelab.separation.settings import Light

_DARKEST = 1e-5


@dataclass(frozen=True, slots=True, eq=False)
class _Relit:
    spectral: Predictor
    weights: Floats  # from its bands to those of a model of Lab alone

    def reflectance(self, ink: Floats) -> Floats:
        return np.maximum(self.spectral.reflectance(ink) @ self.weights, _DARKEST)

    def arrays(self) -> dict[str, Floats]:
        return {**self.spectral.arrays(), "light": self.weights}


def under_light(model: Model, light: str | Light) -> tuple[Model, Floats]:
    """Return a model of the Lab that an eye adapted to this light sees, and the adaptation.

    That is the matrix from XYZ under the light to XYZ under D50, by Bradford's cones (Lam 1985).
    """
    if model.wavelengths_nm is None:
        raise DevicelabError(
            f"The model has Lab alone, which holds for D50 and not for {light_name(light)}. "
            f"Fit one to spectra, or leave out {option('illuminant')}."
        )
    to_cones = lab_to_bands(xyz_to_lab(np.eye(3)))
    cones = light_weights(light, model.wavelengths_nm) @ to_cones
    white = cones.sum(axis=0)
    if white.min() <= 0.02 * white.max():
        raise DevicelabError(
            f"The light {light_name(light)} is too far from white for an eye to adapt to. "
            "Check its file, or choose another."
        )
    predictor = _Relit(model.predictor, cones / white)
    relit = replace(
        model, wavelengths_nm=None, predictor=predictor, evidence=None, stated_support=model.support
    )
    return relit, (to_cones / white @ np.linalg.inv(to_cones)).T
