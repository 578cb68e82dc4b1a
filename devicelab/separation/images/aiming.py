"""From a picture's colours to the colours to print, by rendering intent."""

from functools import cached_property

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import D50_WHITE_XYZ, lab_to_xyz, xyz_to_lab
from devicelab.separation.gamut.boundary import gamut_of
from devicelab.separation.gamut.mapping import GamutMapping
from devicelab.separation.gamut.media import to_absolute, to_relative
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
        """What a printer with no bounds but its paper would give. Errors are counted from it."""
        return lab if self.intent == "absolute" else to_absolute(lab, self._paper_lab)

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
        if len(self.separator.limits.used) < _LEAST_INKS_OF_A_GAMUT and self._moves_black:
            return self._in_tones(lab)
        if len(self.separator.limits.used) < _LEAST_INKS_OF_A_GAMUT or not self._maps:
            return self.wanted(lab)
        return self._mapping(lab)

    def _in_tones(self, lab: Floats) -> Floats:
        """One or two inks have no gamut to map into, but they have a tone scale."""
        tones = to_relative(self._tone_scale, self._paper_lab)[::-1]
        lightness = tones[0, 0] + lab[:, 0] * (1 - tones[0, 0] / 100)
        tints = lab[:, 1:].T
        if len(self.separator.limits.used) == 1:  # any other would only disturb the tones
            tints = np.array([np.interp(lightness, tones[:, 0], tones[:, axis]) for axis in (1, 2)])
        return to_absolute(np.column_stack([lightness, *tints]), self._paper_lab)

    @cached_property
    def _tone_scale(self) -> Floats:
        """From paper to the darkest, as near to grey as these inks come."""
        return self.separator.from_lab(np.linspace(self._paper_lab, 0, 33)).lab

    @cached_property
    def _paper_lab(self) -> Floats:
        return np.asarray(self.separator.predict_lab(self._bare)[0])

    @cached_property
    def _mapping(self) -> GamutMapping:
        return GamutMapping(gamut_of(self.separator), self.intent, self._moves_black)
