"""Fixed chance that belongs to the place on the paper. It repeats every few millimetres."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from devicelab.sim.seeds import stream

PERIOD = 128
PIXELS_PER_SITE = 2
MAX_TRAVEL_PIXELS = 12


@cache
def dice(purpose: str, layers: int) -> NDArray[np.float32]:
    """Return fixed random numbers, even between 0 and 1, as layers by PERIOD by PERIOD."""
    return stream(0, purpose).random((layers, PERIOD, PERIOD), np.float32)


@cache
def exit_offsets(diffusion_sites: float) -> NDArray[np.int64]:
    """Return the rows and columns from where light enters the paper to where it comes out.

    The shape is 2 by PERIOD by PERIOD. Pixels are shuffled among their neighbours, so that each is
    the exit of exactly one. That is far less noisy than drawing the exits independently.
    """
    chance = stream(0, "diffusion")
    homes = np.indices((PERIOD, PERIOD))
    places = homes
    for axis in (0, 1):
        steps = chance.normal(0, diffusion_sites * PIXELS_PER_SITE, (PERIOD, PERIOD))
        reach = MAX_TRAVEL_PIXELS / 2
        order = np.argsort(homes[axis] + steps.clip(-reach, reach), axis=axis, kind="stable")
        places = np.take_along_axis(places, order[None], axis=axis + 1)
    return np.ascontiguousarray(places - homes, np.int64)
