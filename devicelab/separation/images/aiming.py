"""From a picture's colours to the colours to print, by rendering intent."""

from functools import cached_property

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.cie_tables import D50_WHITE_XYZ
from devicelab.core.colorimetry import lab_to_xyz, xyz_to_lab
from devicelab.separation.gamut.boundary import Colours, gamut_of
from devicelab.separation.gamut.mapping import GamutMapping
from devicelab.separation.gamut.media import to_absolute
from devicelab.separation.gamut.tones import ToneScale
from devicelab.separation.images.converters import counts
from devicelab.separation.separator import Separator
from drivers.halftone.bands import Values

_LEAST_INKS_OF_A_GAMUT = 3
_WHITE_SLACK = 0.1  # in CIELAB; profiles round their white


class Aim:
    """The picture's white is L* 100, and but for the absolute intent it becomes the paper.

    Without `maps`, a colour outside the gamut is left to the separator, which finds the nearest.
    """

    def __init__(
        self,
        separator: Separator,
        intent: str,
        *,
        compensates: bool = False,
        maps: bool = True,
        source_black: float = 0.0,
    ) -> None:
        self.separator, self.intent = separator, intent
        self._moves_black = intent != "absolute" and (compensates or intent != "relative")
        self._maps = maps or self._moves_black
        self._source_black = source_black  # its L*
        self._bare = separator.model.space.ink_amounts(np.zeros((1, len(separator.model.space))))

    def wanted(self, lab: Floats) -> Floats:
        """Return the Lab that a printer with no bounds but its paper would give.

        Errors are counted from it.
        """
        return lab if self.intent == "absolute" else to_absolute(lab, self.separator.paper_lab)

    def inks(self, lab: Floats) -> Values:
        device = np.array(self.separator.from_lab(self._printable(lab)).device)
        if self.intent != "absolute":  # a stray dot shows most on bare paper
            is_white = (lab[:, 0] > 100 - _WHITE_SLACK) & (np.hypot(*lab.T[1:]) < _WHITE_SLACK)
            device[is_white] = self._bare
        return counts(self.separator, device)

    def _printable(self, lab: Floats) -> Floats:
        if self._moves_black and self._source_black:
            floor = lab_to_xyz(np.array([self._source_black, 0, 0]))[1]
            lab = xyz_to_lab((lab_to_xyz(lab) - floor * D50_WHITE_XYZ) / (1 - floor))
        return self._mapping(lab) if self._maps else self.wanted(lab)

    @cached_property
    def _mapping(self) -> Colours:
        if len(self.separator.limits.used) >= _LEAST_INKS_OF_A_GAMUT:
            gamut = gamut_of(self.separator)
            if not gamut.is_thin:
                return GamutMapping(gamut, self.intent, self._moves_black)
        if not self._moves_black:
            return self.wanted
        return ToneScale(lambda lab: self.separator.from_lab(lab).lab, self.separator.paper_lab)
