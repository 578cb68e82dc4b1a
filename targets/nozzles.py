"""A pattern that shows a clogged nozzle to an aperture that is far wider than its line.

The same nozzles print every `period_rows` rows. Each ink gets four cells of sparse dots on every
fourth row of that period, each cell one row lower than the last. So the cells look alike but share
the nozzles out between them, and one dead nozzle makes one of them paler.
"""

from collections.abc import Iterable, Iterator
from itertools import product

import numpy as np
from numpy.typing import NDArray

from targets.layout import NOZZLE_GROUPS
from targets.render import LARGE_DOT, Artwork


def with_nozzle_pattern(
    bands: Iterable[NDArray[np.uint8]], artwork: Artwork, period_rows: int, dot_step: int = 3
) -> Iterator[NDArray[np.uint8]]:
    """Add the pattern to the artwork's halftoned bands.

    `dot_step` is odd, so that a row's dots come from both of two horizontal passes.
    """
    boxes = {
        (ink, group): artwork.box_dots(artwork.grid.nozzle_cell(ink, group))
        for ink, group in product(range(len(artwork.black)), range(NOZZLE_GROUPS))
    }
    top = 0
    for band in bands:
        for (ink, group), (x0, y0, x1, y1) in boxes.items():
            rows = np.arange(max(y0, top), min(y1, top + len(band)))
            inked = rows[(rows - group) % period_rows % NOZZLE_GROUPS == 0]
            band[inked - top, x0:x1:dot_step, ink] = LARGE_DOT
        top += len(band)
        yield band
