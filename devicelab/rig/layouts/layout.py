"""What every layout does, and what they share."""

from collections.abc import Sequence
from math import inf
from typing import Protocol

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.lab.records import Patch, Run, RunSettings, Sheet
from devicelab.plans.plan import legal_inks
from devicelab.rig.printer import Raster
from targets.layout import Cell, Grid

_LEAST_BLACK_SOLIDS = 0.6  # a paler K would not do for marks


class Layout(Protocol):
    capacity: int  # of a sheet, in patches
    most_sheets: float = inf  # in a stage
    has_numeric_ids: bool  # for programs that keep no other kind
    has_marks: bool = True  # and an identity code
    is_its_own_code: bool = False  # whether only the order of its colours tells a sheet apart

    def copies_beside(self, patches: int, least: int) -> int:
        """Return how many repeatability patches a sheet takes beside so many others."""

    def place(
        self, patches: Sequence[Patch], copies: Sequence[Patch], rng: np.random.Generator
    ) -> tuple[Grid, dict[Cell, Patch]]:
        """Return a sheet's grid, and the patch in each of its cells.

        `copies` go round the repeatability colours in turn.
        """

    def raster(
        self, lab_name: str, run: Run, sheet: Sheet, pages: Sequence[Sheet], dpi: int
    ) -> Raster:
        """Return the ink values of a sheet's page.

        `pages` are all sheets of its stage. A layout may keep to a resolution of its own.
        """


def short(text: str, most: int) -> str:
    """Put text on one line, and cut it to `most` characters for a label."""
    return " ".join(text.split())[:most]


def black_of(settings: RunSettings) -> Floats:
    """Return the ink values to print black with.

    That is solid K or, where K is missing or grey, as much of every ink as the limits allow.
    """
    legal = legal_inks(settings)
    black = legal.solids * (np.array(settings.space.names or [""]) == "K")
    if black.max() * settings.full_scale_in_solids >= _LEAST_BLACK_SOLIDS:
        return np.asarray(black)
    return np.asarray(np.minimum(legal.upper, legal.total_limit / legal.count))
