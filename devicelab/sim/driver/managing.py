"""What colour management does to a page: it takes the values for sRGB, and matches them."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import tristimulus_weights, xyz_to_lab
from devicelab.sim.surface import WAVELENGTHS_NM

_MEASURED_STEPS, _FINE_STEPS = 7, 61  # of its profile, and of the search in it
# From linear sRGB to XYZ under D50, by IEC 61966-2-1 and the Bradford transform.
_TO_XYZ = np.array([[0.4361, 0.3851, 0.1431], [0.2225, 0.7169, 0.0606], [0.0139, 0.0971, 0.7141]])


def colour_managed(
    rgb: NDArray[np.uint8], true_spectra: Callable[[Floats], Floats]
) -> NDArray[np.uint8]:
    """Return the values whose colours are nearest, with black and white kept as they are."""
    from scipy.ndimage import zoom
    from scipy.spatial import KDTree

    def cube(steps: int) -> Floats:
        return np.asarray(np.indices((steps,) * 3).reshape(3, -1).T / (steps - 1))

    xyz = true_spectra(cube(_MEASURED_STEPS)) @ tristimulus_weights(WAVELENGTHS_NM)
    xyz /= xyz[-1]
    table = xyz_to_lab(xyz, np.ones(3)).reshape(*(_MEASURED_STEPS,) * 3, 3)
    fine = zoom(table, (*(_FINE_STEPS / _MEASURED_STEPS,) * 3, 1), order=1).reshape(-1, 3)
    packed, where = np.unique(rgb @ np.array([65536, 256, 1]), return_inverse=True)
    values = (packed[:, None] >> np.array([16, 8, 0]) & 255) / 255
    linear = np.where(values > 0.04045, ((values + 0.055) / 1.055) ** 2.4, values / 12.92)
    wanted = xyz[0, 1] + (1 - xyz[0, 1]) * (linear @ _TO_XYZ.T) / _TO_XYZ.sum(axis=1)
    nearest = KDTree(fine).query(xyz_to_lab(wanted, np.ones(3)))[1]
    return np.asarray((255 * cube(_FINE_STEPS)[nearest]).round().astype(np.uint8)[where])
