"""The ways from pixels to inks: each pixel for itself, or through a table."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import delta_e
from devicelab.formats.ink_images import Block
from devicelab.separation.separator import IN_GAMUT_ERROR, Separation, Separator
from drivers.halftone.bands import LARGEST_VALUE, Values


@dataclass(frozen=True, slots=True, eq=False)
class Errors:
    """One a pixel."""

    difference: Floats  # CIEDE2000
    in_gamut: NDArray[np.bool_]
    spectral_rms: Floats | None = None


class Converter(Protocol):
    def __call__(self, pixels: Block, judged: slice) -> tuple[Values, Errors]:
        """The inks of pixels by channels, and the errors of at least the `judged` among them."""


@dataclass(frozen=True, slots=True)
class Matching:
    """Each pixel is separated as a colour in a list would be."""

    separator: Separator
    separate: Callable[[Block], Separation]

    def __call__(self, pixels: Block, judged: slice) -> tuple[Values, Errors]:
        found = self.separate(pixels)
        inks = self.separator.limits.rounded(found.device, LARGEST_VALUE).astype(np.uint16)
        return inks, Errors(found.error, found.in_gamut, found.spectral_rms)


@dataclass(frozen=True, slots=True)
class Mapped:
    """The errors are found from the inks as they are written, so a table's own are among them."""

    separator: Separator
    inks: Callable[[Block], Values]
    wanted: Callable[[Block], Floats]

    def __call__(self, pixels: Block, judged: slice) -> tuple[Values, Errors]:
        inks = self.inks(pixels)
        printed = self.separator.predict_lab(inks[judged] / LARGEST_VALUE)
        difference = delta_e(self.wanted(pixels[judged]), printed)
        return inks, Errors(difference, difference <= IN_GAMUT_ERROR)
