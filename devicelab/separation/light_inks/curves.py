"""The usual way, which Agar compares with: one curve for each ink that has a light form."""

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.separation.light_inks.paths import Paths

_VALUES = np.linspace(0, 1, 65)
_STEPS = np.linspace(0, 1, 1025)


class Curves:
    """Rising curves, each giving its ink's own ramp with the least CIE76."""

    def __init__(self, paths: Paths) -> None:
        self._paths = paths
        self._tables = {ink: self._table(ink) for ink in set(paths.lightened)}

    def amounts(self, cmyk: Floats) -> Floats:
        amounts = self._paths.within_limits(cmyk)
        for ink, table in self._tables.items():
            amounts[:, ink] = np.interp(amounts[:, ink], *table)
        return amounts

    def _table(self, ink: int) -> tuple[Floats, Floats]:
        paths, alone = self._paths, np.eye(4)[[ink]]
        values = _VALUES * paths.within_limits(alone)[0, ink]
        wanted = paths.separator.predict_lab(paths.plain(values[:, None] * alone))
        amounts = _STEPS * paths.most[ink]
        distances = np.linalg.norm(wanted[:, None] - paths.lab(amounts[:, None] * alone), axis=2)
        return values, np.maximum.accumulate(amounts[distances.argmin(axis=1)])
