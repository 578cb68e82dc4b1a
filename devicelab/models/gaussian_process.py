"""The default model: a Gaussian process on the cube root of reflectance."""

from dataclasses import dataclass, fields

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.models.bands import band_weights
from devicelab.models.kernel import Kernel
from devicelab.models.regression import regress
from devicelab.models.training import Trained, Training
from devicelab.models.tuning import Settings, tune


@dataclass(frozen=True, slots=True, eq=False)
class GaussianProcess:
    kernel: Kernel
    centres: Floats
    weights: Floats

    def reflectance(self, ink: Floats) -> Floats:
        return np.maximum(self.kernel.between(ink, self.centres) @ self.weights, 0) ** 3

    def arrays(self) -> dict[str, Floats]:
        kernel = {field.name: getattr(self.kernel, field.name) for field in fields(Kernel)}
        return {**kernel, "centres": self.centres, "weights": self.weights}

    @classmethod
    def from_arrays(cls, centres: Floats, weights: Floats, **kernel: Floats) -> "GaussianProcess":
        return cls(Kernel(**kernel), centres, weights)


def train(training: Training, plain: bool = False) -> Trained:
    roots = np.cbrt(np.maximum(training.bands, 0))
    seen = roots[:, band_weights(training.wavelengths_nm).sum(axis=1) > 0.005]
    settings = tune(Settings.first_guess(training.ink.shape[1], plain), training.ink, seen)
    found = regress(settings.kernel, training.ink, roots, settings.noise / training.readings)
    predictor = GaussianProcess(settings.kernel, found.centres, found.weights)
    return Trained(predictor, np.maximum(found.held_out, 0) ** 3)
