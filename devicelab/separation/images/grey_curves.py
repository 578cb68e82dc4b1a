"""A picture in black and white, through the curves of a .quad file."""

from pathlib import Path

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.errors import DevicelabError
from devicelab.formats.pictures.picture import Tell
from devicelab.formats.quad import LEVELS, read_quad
from devicelab.separation.identity import fingerprint
from devicelab.separation.images.converters import counts
from devicelab.separation.monochrome import amounts_in
from devicelab.separation.separator import Separator
from drivers.halftone.bands import Values

_SLACK = 0.005


class CurveAim:
    """The picture's L* from 100 to 0 runs along the curves, whatever its colour."""

    def __init__(self, separator: Separator, path: Path, tell: Tell) -> None:
        self.separator, model, quad = separator, separator.model, read_quad(path)
        ink, lacking = amounts_in(quad, model.space.labels)
        if lacking or model.space.is_rgb:
            raise DevicelabError(
                f"{path} has curves for {', '.join(lacking or quad.inks)}, and the model has "
                f"{model.space}. Make curves for this model with `monochrome`."
            )
        if quad.model != fingerprint(model):
            tell(f"{path} was not made with this model, so its greys may not be in equal steps.")
        if quad.full_scale and model.recipe:
            ink *= round(quad.full_scale / model.recipe.full_scale, 5)
        self._ink = separator.limits.confined(ink)
        if abs(self._ink - ink).max() > _SLACK:
            tell(f"The curves of {path} pass an ink limit, and are reduced to it.")
        self._lab = separator.predict_lab(self._ink)
        self._lab[:, 0] = np.linspace(self._lab[0, 0], self._lab[-1, 0], LEVELS)

    def wanted(self, lab: Floats) -> Floats:
        """Return the colours of the curves, if those were straight in L*."""
        return _along(self._lab, lab)

    def inks(self, lab: Floats) -> Values:
        return counts(self.separator, _along(self._ink, lab))


def _along(curves: Floats, lab: Floats) -> Floats:
    darkness, levels = 100 - lab[:, 0].round(2), np.linspace(0, 100, LEVELS)
    return np.column_stack([np.interp(darkness, levels, curve) for curve in curves.T])
