"""A fitted model: a function from device values to colour, and what it holds for."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.device_space import DeviceSpace
from devicelab.core.errors import DevicelabError
from devicelab.core.measurements import Conditions
from devicelab.core.printing import PrintRecipe
from devicelab.models.bands import bands_to_lab

_CHUNK_PATCHES = 256
_ROUNDING = 1e-6


class Predictor(Protocol):
    """The mathematics of one kind of model."""

    def reflectance(self, ink: Floats) -> Floats:
        """Patches by bands from patches by inks, where 0 is bare paper. Never negative."""

    def arrays(self) -> dict[str, Floats]:
        """All that defines the prediction."""


@dataclass(frozen=True, slots=True, eq=False)
class Prediction:
    lab: Floats
    spectra: Floats | None


@dataclass(frozen=True, slots=True, eq=False)
class Model:
    name: str
    space: DeviceSpace
    wavelengths_nm: Floats | None  # None for a model of Lab alone
    recipe: PrintRecipe | None
    conditions: Conditions
    simulated: bool
    largest_total_ink: float | None  # among the patches behind it; None for RGB
    provenance: Mapping[str, Any]
    predictor: Predictor

    def predict(self, device: Floats) -> Prediction:
        """`device` is patches by channels, 0 to 1, in the order of `space`."""
        ink = self.space.ink_amounts(checked_device(device, self.space, "The query"))
        chunks = np.split(ink, range(_CHUNK_PATCHES, len(ink), _CHUNK_PATCHES))
        bands = np.vstack([self.predictor.reflectance(chunk) for chunk in chunks])
        spectra = None if self.wavelengths_nm is None else bands
        return Prediction(bands_to_lab(bands, self.wavelengths_nm), spectra)


def checked_device(device: Floats, space: DeviceSpace, source: str) -> Floats:
    """The values as floats from 0 to 1. Anything beyond that, rounding apart, is refused."""
    device = np.asarray(device, dtype=np.float64)
    if device.ndim != 2 or device.shape[1] != len(space):
        raise DevicelabError(
            f"{source} has the shape {device.shape}. Give one row a patch, with {space}."
        )
    outside = ~((device >= -_ROUNDING) & (device <= 1 + _ROUNDING))
    if outside.any():
        row, column = np.argwhere(outside)[0]
        raise DevicelabError(
            f"{source} has {100 * device[row, column]:g} % for {space.fields[column]} in patch "
            f"{row + 1}. Keep device values between 0 and 100 %."
        )
    return np.clip(device, 0, 1)
