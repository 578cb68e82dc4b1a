"""From a picture's colours to its inks, by rendering intent."""

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.cie_tables import D50_WHITE_XYZ
from devicelab.core.colorimetry import lab_to_xyz, xyz_to_lab
from devicelab.separation.images.choices import Rendering
from devicelab.separation.images.converters import counts
from devicelab.separation.mapping.even_hue import luminance_of
from devicelab.separation.media import to_absolute, to_relative
from devicelab.separation.rendering import Renderer
from devicelab.separation.separator import Separator
from drivers.halftone.bands import Values


class Aim:
    """The picture's white is L* 100, and but for the absolute intent it becomes the paper."""

    def __init__(
        self, separator: Separator, intent: str, rendering: Rendering, source_black: float = 0.0
    ) -> None:
        """Prepare the intent for a picture whose black has this L*."""
        self.separator, self.intent = separator, intent
        self._renderer = Renderer(separator.matcher, intent, rendering.source_gamut)
        self._compensates = rendering.black_point_compensation and intent == "relative"
        self._source_black = source_black

    def wanted(self, lab: Floats) -> Floats:
        """Return the Lab that a printer with no bounds but its paper would give.

        Errors are counted from it.
        """
        return lab if self.intent == "absolute" else to_absolute(lab, self.separator.paper_lab)

    def inks(self, lab: Floats) -> Values:
        separator = self.separator
        if self.intent == "absolute":
            lab = to_relative(lab, separator.paper_lab)
        elif self._compensates:
            lab = _black_moved(lab, self._source_black, separator.matcher.reach.greys.black[0])
        elif self._source_black and not self._renderer.is_colorimetric:
            lab = _black_moved(lab, self._source_black, 0)
        return counts(separator, separator.model.space.ink_amounts(self._renderer.ink(lab)))


def _black_moved(lab: Floats, old: float, new: float) -> Floats:
    """Scale XYZ about white so that the grey of one L* gets another (ISO 18619)."""
    gain = np.divide(1 - luminance_of(new), 1 - luminance_of(old))
    return xyz_to_lab(D50_WHITE_XYZ - gain * (D50_WHITE_XYZ - lab_to_xyz(lab)))
