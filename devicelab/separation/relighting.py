"""A model as it looks under another light, or to an eye that sees no colour."""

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
_TO_CONES = lab_to_bands(xyz_to_lab(np.eye(3)))  # from XYZ


@dataclass(frozen=True, slots=True, eq=False)
class _Relit:
    own: Predictor
    weights: Floats  # from its bands to those of a model of Lab alone

    def reflectance(self, ink: Floats) -> Floats:
        return np.maximum(self.own.reflectance(ink) @ self.weights, _DARKEST)

    def arrays(self) -> dict[str, Floats]:
        return {**self.own.arrays(), "light": self.weights}


def under_light(model: Model, light: str | Light) -> tuple[Model, Floats]:
    """Return a model of the Lab that an eye adapted to this light sees, and the adaptation.

    That is the matrix from XYZ under the light to XYZ under D50, by Bradford's cones (Lam 1985).
    """
    if model.wavelengths_nm is None:
        raise DevicelabError(
            f"The model has Lab alone, which holds for D50 and not for {light_name(light)}. "
            f"Fit one to spectra, or leave out {option('illuminant')}."
        )
    cones = light_weights(light, model.wavelengths_nm) @ _TO_CONES
    white = cones.sum(axis=0)
    if white.min() <= 0.02 * white.max():
        raise DevicelabError(
            f"The light {light_name(light)} is too far from white for an eye to adapt to. "
            "Check its file, or choose another."
        )
    return _seen(model, cones / white), (_TO_CONES / white @ np.linalg.inv(_TO_CONES)).T


def without_tint(model: Model) -> Model:
    """Return a model with the same L*, in which every mixture is neutral."""
    nm = model.wavelengths_nm
    luminance = (np.linalg.inv(_TO_CONES) if nm is None else light_weights("D50", nm))[:, 1]
    return _seen(model, np.outer(luminance / luminance.sum(), np.ones(3)))


def _seen(model: Model, weights: Floats) -> Model:
    predictor = _Relit(model.predictor, weights)
    return replace(
        model, wavelengths_nm=None, predictor=predictor, evidence=None, stated_support=model.support
    )
