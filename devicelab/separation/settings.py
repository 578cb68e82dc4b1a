"""What a user may choose about a separation."""

from dataclasses import dataclass
from pathlib import Path

THESIS_STEP = 0.05  # of Taplin (2001)


@dataclass(frozen=True, slots=True)
class Light:
    """A measured illuminant."""

    name: str
    wavelengths_nm: tuple[float, ...]
    power: tuple[float, ...]
    file: Path | None = None  # that it was read from


@dataclass(frozen=True, slots=True)
class SeparationSettings:
    """The user's choices for a separation.

    Ink values are 0 to 1. An ink goes by its name, its field or its number from 1.
    """

    objective: str | None = None  # None is multistage for spectra and colorimetric for Lab
    total_limit: float | None = None  # None is the model's own
    ink_limits: tuple[tuple[str, float], ...] = ()  # the name "" stands for every ink
    inks: tuple[str, ...] | None = None  # None is all
    black: float | None = None  # 0 is the least black and 1 the most; None suits `prefer`
    black_start: float | None = None  # how far from paper to the darkest colour it stays out
    prefer: str = "smoothest"
    illuminants: tuple[str | Light, ...] = ()  # the first is matched; () is D50, then others
    step: float | None = None  # by which multistage may move an ink; None is as in `step_for`
    optimizer: str = "fast"
    start: str = "km"  # of the other optimizers

    @property
    def light_files(self) -> list[Path]:
        return [light.file for light in self.illuminants if isinstance(light, Light) and light.file]
