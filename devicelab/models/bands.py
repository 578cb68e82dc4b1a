"""What models predict: reflectance in bands. Lab alone counts as three broad bands."""

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import (
    D50_WHITE_XYZ,
    lab_to_xyz,
    spectra_to_lab,
    tristimulus_weights,
    xyz_to_lab,
)


def lab_to_bands(lab: Floats) -> Floats:
    return lab_to_xyz(lab) / D50_WHITE_XYZ


def bands_to_lab(bands: Floats, wavelengths_nm: Floats | None) -> Floats:
    if wavelengths_nm is None:
        return xyz_to_lab(bands * D50_WHITE_XYZ)
    return spectra_to_lab(bands, wavelengths_nm)


def band_weights(wavelengths_nm: Floats | None) -> Floats:
    """Bands by 3: the share of each band in X, Y and Z."""
    if wavelengths_nm is None:
        return np.eye(3)
    weights = tristimulus_weights(wavelengths_nm)
    return np.asarray(weights / weights.sum(axis=0))
