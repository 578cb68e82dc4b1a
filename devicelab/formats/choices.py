"""These options let a user settle what a measurement file leaves open."""

from dataclasses import dataclass

CONDITIONS = ("M0", "M1", "M2", "M3")


@dataclass(frozen=True, slots=True)
class Choices:
    """Each field is the command-line option of the same name. A scale that a file states wins."""

    device_scale: float | None = None  # the device value of full scale, such as 1, 100 or 255
    spectral_scale: float | None = None  # the reflectance of a perfect diffuser: 1 or 100
    device_fields: str | None = None  # a family, such as CMYK or SRGB, or fields parted by commas
    condition: str | None = None  # M0 to M3
    table: str | None = None  # a number from 1, a sheet's name, or "all"
    encoding: str | None = None  # of text that is not Unicode, such as cp1251


NO_CHOICES = Choices()
