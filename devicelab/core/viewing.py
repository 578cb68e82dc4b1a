"""Colour under other illuminants and observers, and how a match holds up between them."""

from dataclasses import dataclass

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import delta_e, tristimulus_weights, xyz_to_lab
from devicelab.core.errors import DevicelabError

_FLUORESCENT = tuple(f"F{number}" for number in range(1, 13))
_LEDS = tuple(f"LED-{kind}" for kind in ("B1", "B2", "B3", "B4", "B5", "BH1", "RGB1", "V1", "V2"))
ILLUMINANTS = ("A", "C", "D50", "D55", "D65", "D75", "E", *_FLUORESCENT, *_LEDS)


@dataclass(frozen=True, slots=True)
class Viewing:
    illuminant: str = "D50"
    observer_degrees: int = 2

    def __post_init__(self) -> None:
        name = self.illuminant.upper().replace("FL", "F", 1)
        if name not in ILLUMINANTS:
            raise DevicelabError(
                f"There is no illuminant {self.illuminant!r}. Choose one of "
                f"{', '.join(ILLUMINANTS)}."
            )
        if self.observer_degrees not in (2, 10):
            raise DevicelabError(f"There is no observer {self.observer_degrees!r}. Choose 2 or 10.")
        object.__setattr__(self, "illuminant", name)

    def __str__(self) -> str:
        return f"{self.illuminant}, {self.observer_degrees} degree observer"

    @property
    def for_metamerism(self) -> "Viewing":
        """The second viewing of the metamerism index.

        Its light is A, or D50 if this one's is A (Chen, Berns and Taplin 2004).
        """
        return Viewing("D50" if self.illuminant == "A" else "A", self.observer_degrees)

    def weights(self, wavelengths_nm: Floats) -> Floats:
        name = self.illuminant.replace("F", "FL")  # as colour-science spells it
        return tristimulus_weights(wavelengths_nm, name, self.observer_degrees)

    def lab(self, spectra: Floats, wavelengths_nm: Floats) -> Floats:
        weights = self.weights(wavelengths_nm)
        return xyz_to_lab(spectra @ weights, weights.sum(axis=0))


def parameric_correction(standard: Floats, trial: Floats, weights: Floats) -> Floats:
    """The spectra nearest to `trial` that have the colour of `standard` (Fairman 1987)."""
    return np.asarray(trial + (standard - trial) @ weights @ np.linalg.pinv(weights))


def metamerism_index(
    standard: Floats, trial: Floats, wavelengths_nm: Floats, viewing: Viewing
) -> Floats:
    """Return CIEDE2000 under `viewing.for_metamerism`, once the pairs match under `viewing`."""
    corrected = parameric_correction(standard, trial, viewing.weights(wavelengths_nm))
    second = viewing.for_metamerism
    return delta_e(second.lab(standard, wavelengths_nm), second.lab(corrected, wavelengths_nm))
