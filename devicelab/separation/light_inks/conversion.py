"""CMYK values to a model's inks, by either method."""

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.separation.light_inks.comparison import RAMP_STEPS
from devicelab.separation.light_inks.curves import Curves
from devicelab.separation.light_inks.paths import PROCESS_INKS, Paths
from devicelab.separation.light_inks.search import search
from devicelab.separation.separator import Separator

_ROWS_AT_ONCE = 32768
_SHARE_FOR_BLACK = 0.9
_INK_FOR_BLACK = 6  # about the parts of yellow and light inks that stand in for one of black


class LightInks:
    """A conversion from rows of CMYK, 0 to 1, to rows of the model's inks, within its limits.

    A row's result does not depend on the others.
    """

    def __init__(self, separator: Separator, *, keep_black: bool = False) -> None:
        """Prepare the conversion, in which Agar's order of inks takes black last.

        With `keep_black`, it stays near the black given. So it does where grey inks can supply it.
        """
        self._paths = Paths(separator)
        self._curves = Curves(self._paths)
        self._keep_black = keep_black or PROCESS_INKS.index("K") in self._paths.lightened

    def plain(self, cmyk: Floats) -> Floats:
        return self._paths.plain(cmyk)

    def by_curves(self, cmyk: Floats) -> Floats:
        return self._paths.device(self._curves.amounts(cmyk))

    def by_search(self, cmyk: Floats) -> Floats:
        device = self.plain(cmyk)
        for first in range(0, len(cmyk), _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            source, lab = self._darkest_so_far(cmyk[rows])
            device[rows] = self._paths.device(search(self._paths, lab, self._preferred(source)))
        return device

    def _darkest_so_far(self, cmyk: Floats) -> tuple[Floats, Floats]:
        """The darkest values on the ramp from paper to each row, and their colour.

        That is the row itself, unless the ramp has turned lighter again, as heavy ink does when it
        bronzes. The separation then stays where it was.
        """
        level = cmyk.max(axis=1, keepdims=True)
        darkest, lab = cmyk.copy(), self._plain_lab(cmyk)
        for step in RAMP_STEPS[:0:-1]:
            rows = np.flatnonzero(level[:, 0] > step + 1e-9)
            if len(rows):
                earlier = cmyk[rows] / level[rows] * step
                own = self._plain_lab(earlier)
                darker = own[:, 0] < lab[rows, 0]
                darkest[rows[darker]], lab[rows[darker]] = earlier[darker], own[darker]
        return darkest, lab

    def _plain_lab(self, cmyk: Floats) -> Floats:
        return self._paths.separator.predict_lab(self.plain(cmyk))

    def _preferred(self, cmyk: Floats) -> Floats:
        """Return the curves' amounts, or plain ones where the total has no room for light ink."""
        paths, plain = self._paths, self._paths.within_limits(cmyk)
        amounts = plain + paths.light_share(plain) * (self._curves.amounts(cmyk) - plain)
        if not self._keep_black:
            # Black comes last: the other inks stand in for it, until they are nearly used up.
            room = paths.separator.limits.total - paths.device(amounts).sum(axis=1)
            spare = (_SHARE_FOR_BLACK * paths.most[:3] - amounts[:, :3]).min(axis=1)
            black = np.minimum(amounts[:, 3], 1 - amounts[:, 3])
            replaced = np.clip(np.minimum(spare, room / _INK_FOR_BLACK), 0, black)
            amounts += replaced[:, None] * [1, 1, 1, -1]
        return np.asarray(np.minimum(amounts, paths.most))
