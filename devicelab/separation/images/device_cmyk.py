"""CMYK that is meant as ink, on a printer that may have light inks too."""

import numpy as np

from devicelab.core.advice import option
from devicelab.core.arrays import Floats
from devicelab.core.errors import DevicelabError
from devicelab.formats.ink_images import Block
from devicelab.separation.images.converters import Converter, Mapped, counts, shares
from devicelab.separation.images.table import ColourTable
from devicelab.separation.light_inks.conversion import LightInks
from devicelab.separation.light_inks.paths import PROCESS_INKS, has_light_inks
from devicelab.separation.separator import Separator

_NODES = np.linspace(0, 1, 17)


def cmyk_converter(name: str, separator: Separator) -> Converter:
    """Return a converter for a CMYK picture that has no profile.

    Its errors are counted from what the four inks would print alone.
    """
    space = separator.model.space
    if has_light_inks(space):
        light = LightInks(separator, keep_black=True)
        table = ColourTable(
            [_NODES] * len(PROCESS_INKS),
            len(space),
            lambda cmyk: counts(separator, light.by_search(cmyk)),
        )
        return Mapped(
            separator, table, lambda pixels: separator.predict_lab(light.plain(shares(pixels)))
        )
    names = [each.upper() for each in space.names or ()]
    if not set(PROCESS_INKS) <= set(names):
        raise DevicelabError(
            f"{name} is CMYK with no profile, and the model's inks are {space}. Say what its "
            f"colours are with {option('image_profile')}."
        )

    def four_inks(pixels: Block) -> Floats:
        device = np.zeros((len(pixels), len(space)))
        device[:, [names.index(ink) for ink in PROCESS_INKS]] = shares(pixels)
        return device

    return Mapped(
        separator,
        lambda pixels: counts(separator, separator.limits.confined(four_inks(pixels))),
        lambda pixels: separator.predict_lab(four_inks(pixels)),
    )
