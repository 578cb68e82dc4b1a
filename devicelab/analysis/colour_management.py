"""Whether an RGB target was colour managed on its way to the paper."""

import numpy as np

from devicelab.analysis import thresholds
from devicelab.core.arrays import Floats
from devicelab.core.cie_tables import D50_WHITE_XYZ
from devicelab.core.colorimetry import delta_e, lab_to_xyz, xyz_to_lab

_FEWEST_PATCHES = 15
_IN_ANY_GAMUT_LIGHTNESS, _IN_ANY_GAMUT_CHROMA = (30, 92), 40
# From linear values to XYZ under D50, as the ICC profiles of these spaces have it.
_PRIMARIES = {
    "sRGB": [[0.4361, 0.3851, 0.1431], [0.2225, 0.7169, 0.0606], [0.0139, 0.0971, 0.7141]],
    "Adobe RGB": [[0.6097, 0.2053, 0.1492], [0.3111, 0.6257, 0.0632], [0.0195, 0.0609, 0.7446]],
}


def space_followed(rgb: Floats, lab: Floats) -> str | None:
    """Return the standard space whose colours the print has, if any. A bare printer has its own."""
    misses = {name: miss_from(name, rgb, lab) for name in _PRIMARIES}
    nearest = min(misses, key=misses.__getitem__)
    return nearest if misses[nearest] < thresholds.FOLLOWS_A_SPACE_DE else None


def miss_from(space: str, rgb: Floats, lab: Floats) -> float:
    """Return the median difference from that space, among colours that any printer can make.

    Every intent adapts to the paper, and most compress lightness and chroma, so those are fitted.
    """
    if not (is_bare := (rgb == 1).all(axis=1)).any():
        return np.inf
    paper = lab_to_xyz(np.median(lab[is_bare], axis=0))
    printed = xyz_to_lab(lab_to_xyz(lab) / paper * D50_WHITE_XYZ)
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    meant = xyz_to_lab((linear if space == "sRGB" else rgb**2.2) @ np.transpose(_PRIMARIES[space]))
    darkest, lightest = _IN_ANY_GAMUT_LIGHTNESS
    chroma = np.hypot(meant[:, 1], meant[:, 2])
    within = (meant[:, 0] > darkest) & (meant[:, 0] < lightest) & (chroma < _IN_ANY_GAMUT_CHROMA)
    telling = within & (chroma > _IN_ANY_GAMUT_CHROMA / 4)  # many drivers keep greys grey anyway
    if len(np.unique(rgb[telling], axis=0)) < _FEWEST_PATCHES:
        return np.inf
    meant, printed = meant[telling], printed[telling]
    lightness = np.polyval(np.polyfit(meant[:, 0], printed[:, 0], 1), meant[:, 0])
    vividness = min((meant[:, 1:] * printed[:, 1:]).sum() / np.square(meant[:, 1:]).sum(), 1)
    fitted = np.column_stack([lightness, vividness * meant[:, 1:]])
    return float(np.median(delta_e(fitted, printed)))
