"""The gamuts of pictures, for which the perceptual intent makes room."""

import numpy as np

from devicelab.core.advice import option
from devicelab.core.arrays import Floats
from devicelab.core.errors import DevicelabError
from devicelab.formats.pictures.colour_spaces import space_named

USUAL_SOURCE = "srgb"

_NODES = {3: 33, 4: 13}  # for each channel


def source_colours(name: str | None) -> Floats:
    """Return Lab on the surface of a usual RGB space or of the profile in a file."""
    cure = f"Name another with {option('source_gamut')}, such as adobe-rgb."
    space = space_named(name or USUAL_SOURCE, cure)
    if space.channels not in _NODES:
        raise DevicelabError(f"{space.name} is a profile of greys, which have no gamut. {cure}")
    nodes = _NODES[space.channels]
    values = np.indices([nodes] * space.channels).reshape(space.channels, -1).T / (nodes - 1)
    return space.lab(values[((values == 0) | (values == 1)).any(axis=1)])
