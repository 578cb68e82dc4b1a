"""What no true reading can be, whatever the instrument."""

from drivers.instruments.abilities import Spectrum
from drivers.instruments.errors import Misread

# Noise takes black a little below 0, and fluorescent paint goes well above 1.
REFLECTANCE_RANGE = (-0.05, 3.0)


def check_range(spectrum: Spectrum, name: str = "The reading") -> None:
    low, high = REFLECTANCE_RANGE
    for nm, value in zip(spectrum.wavelengths_nm, spectrum.reflectance, strict=True):
        if not low <= value <= high:
            raise Misread(f"{name} has a reflectance of {value:g} at {nm:g} nm.")
