"""The colour differences that came before CIEDE2000. The arguments broadcast."""

import numpy as np

from devicelab.core.arrays import Floats


def delta_e_76(lab: Floats, other_lab: Floats) -> Floats:
    return np.asarray(np.linalg.norm(lab - other_lab, axis=-1))


def delta_e_94(reference_lab: Floats, lab: Floats) -> Floats:
    """Return the CIE94 difference, with the weights for graphic arts.

    The reference's chroma sets the tolerances.
    """
    chroma = np.hypot(reference_lab[..., 1], reference_lab[..., 2])
    squared = (lab - reference_lab) ** 2
    in_chroma = (np.hypot(lab[..., 1], lab[..., 2]) - chroma) ** 2
    in_hue = np.maximum(squared[..., 1] + squared[..., 2] - in_chroma, 0)
    weighted = in_chroma / (1 + 0.045 * chroma) ** 2 + in_hue / (1 + 0.015 * chroma) ** 2
    return np.asarray(np.sqrt(squared[..., 0] + weighted))
