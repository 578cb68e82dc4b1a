"""The illuminants under which colours are matched."""

from pathlib import Path

import numpy as np

from devicelab.core.advice import option
from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import LAB_KNEE, weights_under, xyz_to_lab
from devicelab.core.errors import DevicelabError
from devicelab.core.viewing import Viewing
from devicelab.formats.light_files import read_light
from devicelab.separation.settings import Light, SeparationSettings

_FURTHER = ("A", "F11", "D65")  # tungsten, a three-band tube and daylight
_ROOTS_TO_LAB = np.array([[0, 500, 0], [116, -500, 200], [0, 0, -200.0]])


class Lights:
    """The first is matched. Only the objective metamerism has more."""

    def __init__(self, settings: SeparationSettings) -> None:
        chosen = [
            Viewing(light).illuminant if isinstance(light, str) else light
            for light in settings.illuminants or ("D50",)
        ]
        if len(chosen) > 1 and settings.objective != "metamerism":
            raise DevicelabError(
                "Only the objective metamerism matches under several lights. "
                f"Add {option('objective', 'metamerism')}, or name one light."
            )
        if settings.objective == "metamerism" and len(chosen) == 1:
            chosen += [name for name in _FURTHER if name != chosen[0]]
        self._each = chosen
        self.names = [light_name(light) for light in chosen]
        self.is_d50 = chosen[0] == "D50"

    def ratios(self, wavelengths_nm: Floats) -> Floats:
        """Return weights such that `spectra @ ratios` is X, Y and Z over those of white.

        They are bands by 3 for each light.
        """
        weights = np.hstack([light_weights(light, wavelengths_nm) for light in self._each])
        return np.asarray(weights / weights.sum(axis=0))


def light_named(text: str) -> str | Light:
    """Return the name of a standard illuminant, or the measured light in the file `text`."""
    path = Path(text)
    if not (path.suffix or path.is_file()):
        return Viewing(text).illuminant
    wavelengths_nm, power = read_light(path)
    return Light(path.name, tuple(wavelengths_nm.tolist()), tuple(power.tolist()), path)


def light_name(light: str | Light) -> str:
    return light if isinstance(light, str) else light.name


def lab_of(ratios: Floats) -> Floats:
    return xyz_to_lab(ratios.reshape(-1, 3), np.ones(3)).reshape(ratios.shape)


def lab_slopes(ratios: Floats, slopes: Floats) -> Floats:
    """The slopes of `lab_of`, from those of its argument."""
    by_roots = slopes / (3 * np.cbrt(np.maximum(ratios, LAB_KNEE)) ** 2)
    return np.asarray(by_roots.reshape(-1, 3) @ _ROOTS_TO_LAB).reshape(by_roots.shape)


def light_weights(light: str | Light, wavelengths_nm: Floats, observer_degrees: int = 2) -> Floats:
    if isinstance(light, str):
        return Viewing(light, observer_degrees).weights(wavelengths_nm)
    return weights_under(
        wavelengths_nm, np.array(light.wavelengths_nm), np.array(light.power), observer_degrees
    )
