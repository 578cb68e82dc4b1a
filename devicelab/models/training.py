"""What a model is fitted to, and what a fit gives back."""

from dataclasses import dataclass

from devicelab.core.arrays import Floats
from devicelab.models.model import Predictor


@dataclass(frozen=True, slots=True, eq=False)
class Training:
    """One row for each distinct ink value."""

    ink: Floats  # 0 is bare paper
    bands: Floats  # the mean reflectance of the trusted readings
    readings: Floats  # how many those are; a row with none is only to be predicted
    wavelengths_nm: Floats | None


@dataclass(frozen=True, slots=True, eq=False)
class Trained:
    predictor: Predictor
    held_out: Floats  # the bands of each row, predicted without it
