"""What each name in `names` stands for."""

from collections.abc import Callable
from dataclasses import dataclass

from devicelab.models import gaussian_process, neugebauer
from devicelab.models.model import Predictor
from devicelab.models.settings import Settings
from devicelab.models.training import Trained, Training


@dataclass(frozen=True, slots=True)
class Kind:
    train: Callable[[Training, Settings], Trained]  # the settings are those of the screening
    restore: Callable[..., Predictor]  # from `Predictor.arrays`, as keywords
    needs_spectra: bool


KINDS = {
    "gp": Kind(
        gaussian_process.train, gaussian_process.GaussianProcess.from_arrays, needs_spectra=False
    ),
    "ynsn": Kind(neugebauer.train, neugebauer.YuleNielsen.from_arrays, needs_spectra=True),
}
