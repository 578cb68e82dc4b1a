"""What dirt absorbs, and how much of a tint makes a given colour difference."""

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import delta_e, spectra_to_lab
from devicelab.sim.surface import WAVELENGTHS_NM

GRIME = 0.5 + 0.5 / (1 + np.exp((WAVELENGTHS_NM - 510) / 35))  # brownish; 1 in the far blue


def darkening_for(spectrum: Floats, absorption: Floats, difference: float, most: float) -> float:
    """The d, up to `most`, at which exp(-d * absorption) moves a spectrum by that CIEDE2000."""
    amounts = np.linspace(0, most, 60)
    labs = spectra_to_lab(spectrum * np.exp(-np.outer(amounts, absorption)), WAVELENGTHS_NM)
    differences = delta_e(np.broadcast_to(labs[0], labs.shape), labs)
    return float(np.interp(difference, differences, amounts))
