"""CMYK that is meant as ink, on a printer that may have light inks too."""

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.errors import DevicelabError
from devicelab.formats.ink_images import Block
from devicelab.separation.images.converters import Converter, Mapped
from devicelab.separation.separator import Separator
from drivers.halftone.bands import LARGEST_VALUE, Values

_CMYK = ("C", "M", "Y", "K")


def cmyk_converter(name: str, separator: Separator) -> Converter:
    """Its errors are from what the four inks would print alone."""
    space, limits = separator.model.space, separator.limits
    names = [each.upper() for each in space.names or ()]
    if not set(_CMYK) <= set(names):
        raise DevicelabError(
            f"{name} is CMYK with no profile, and the model's inks are {space}. Say what its "
            "colours are with --image-profile."
        )

    def four_inks(pixels: Block) -> Floats:
        device = np.zeros((len(pixels), len(space)))
        device[:, [names.index(ink) for ink in _CMYK]] = pixels / np.iinfo(pixels.dtype).max
        return device

    def inks(pixels: Block) -> Values:
        return limits.rounded(limits.confined(four_inks(pixels)), LARGEST_VALUE).astype(np.uint16)

    return Mapped(separator, inks, lambda pixels: separator.model.predict(four_inks(pixels)).lab)
