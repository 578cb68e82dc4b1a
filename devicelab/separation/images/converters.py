"""The ways from pixels to inks: each pixel for itself, or through a table."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import delta_e
from devicelab.formats.ink_images import Block
from devicelab.separation.result import Separation
from devicelab.separation.separator import IN_GAMUT_ERROR, Separator
from drivers.halftone.bands import LARGEST_VALUE, Values

Rows = NDArray[np.intp] | slice

_WORTH_SHARING = 0.95


@dataclass(frozen=True, slots=True, eq=False)
class Errors:
    """The errors of a separation, with one entry for each pixel."""

    difference: Floats  # CIEDE2000
    in_gamut: NDArray[np.bool_]
    spectral_rms: Floats | None = None


class Converter(Protocol):
    def __call__(self, pixels: Block, judged: slice) -> tuple[Values, Errors]:
        """Return the inks for `pixels`, which is pixels by channels, and errors.

        The errors cover at least the `judged` pixels.
        """


@dataclass(frozen=True, slots=True)
class Matching:
    """A converter that separates each pixel as a colour in a list would be."""

    separator: Separator
    separate: Callable[[Block], Separation]

    def __call__(self, pixels: Block, judged: slice) -> tuple[Values, Errors]:
        distinct, places = distinct_pixels(pixels)
        found = self.separate(distinct)
        rms = None if found.spectral_rms is None else found.spectral_rms[places]
        errors = Errors(found.error[places], found.in_gamut[places], rms)
        return counts(self.separator, found.device)[places], errors


@dataclass(frozen=True, slots=True)
class Mapped:
    """The errors are found from the inks as they are written, so a table's own are among them."""

    separator: Separator
    inks: Callable[[Block], Values]
    wanted: Callable[[Block], Floats]

    def __call__(self, pixels: Block, judged: slice) -> tuple[Values, Errors]:
        inks = self.inks(pixels)
        firsts, places = _distinct(pixels[judged])
        printed = self.separator.predict_lab(shares(inks[judged][firsts]))
        difference = delta_e(self.wanted(pixels[judged][firsts]), printed)[places]
        return inks, Errors(difference, difference <= IN_GAMUT_ERROR)


def counts(separator: Separator, device: Floats) -> Values:
    """The nearest 16-bit values that pass no limit."""
    return separator.limits.rounded(device, LARGEST_VALUE).astype(np.uint16)


def shares(pixels: Block) -> Floats:
    return np.asarray(pixels / np.iinfo(pixels.dtype).max)


def distinct_pixels(pixels: Block) -> tuple[Block, Rows]:
    """Return each different pixel once, and where each pixel is among those."""
    firsts, places = _distinct(pixels)
    return pixels[firsts], places


def _distinct(pixels: Block) -> tuple[Rows, Rows]:
    # A sum that mixes the channels sorts in a fraction of the time that whole pixels would.
    mixture = np.einsum("pc,c->p", pixels, np.sqrt(np.arange(pixels.shape[1]) + np.pi))
    if len(np.unique(mixture)) < _WORTH_SHARING * len(pixels):
        _, firsts, places = np.unique(mixture, return_index=True, return_inverse=True)
        if np.array_equal(pixels[firsts[places]], pixels):
            return firsts, places
    return slice(None), slice(None)
