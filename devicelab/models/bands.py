"""What models predict: reflectance in bands. Lab alone counts as three broad bands."""

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.cie_tables import D50_WHITE_XYZ
from devicelab.core.colorimetry import lab_to_xyz, spectra_to_lab, tristimulus_weights, xyz_to_lab

# Inks multiply band by band, and the Bradford cone responses (Lam 1985) are narrower bands than
# X, Y and Z. Stored models of Lab alone depend on these numbers.
_BRADFORD = np.array(
    [[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]]
)
_XYZ_TO_BANDS = _BRADFORD.T / (_BRADFORD @ D50_WHITE_XYZ)

_THIRDS_NM = (450, 535, 620)
_MID_GREY, _DARKEST = 0.18, 0.002


def lab_to_bands(lab: Floats) -> Floats:
    return np.asarray(lab_to_xyz(lab) @ _XYZ_TO_BANDS)


def bands_to_lab(bands: Floats, wavelengths_nm: Floats | None) -> Floats:
    if wavelengths_nm is None:
        return xyz_to_lab(bands @ np.linalg.inv(_XYZ_TO_BANDS))
    return spectra_to_lab(bands, wavelengths_nm)


def cone_weights(wavelengths_nm: Floats) -> Floats:
    """Return weights, bands by 3, that turn a spectrum into `lab_to_bands` of its colour."""
    weights = tristimulus_weights(wavelengths_nm)
    return np.asarray(weights * (D50_WHITE_XYZ / weights.sum(axis=0)) @ _XYZ_TO_BANDS)


def visual_weights(wavelengths_nm: Floats | None) -> Floats:
    """Return weights, bands by 3, for three means of the bands that hold what the eye sees."""
    if wavelengths_nm is None:
        return np.eye(3)
    weights = tristimulus_weights(wavelengths_nm)
    return np.asarray(weights / weights.sum(axis=0))


def thirds(wavelengths_nm: Floats | None) -> Floats:
    """Return overlapping windows on the thirds of the spectrum, 3 by bands, which sum to 1."""
    if wavelengths_nm is None:
        return np.eye(3)
    return np.array([np.interp(wavelengths_nm, _THIRDS_NM, peak) for peak in np.eye(3)])


def noise_share(luminance: Floats) -> Floats:
    """Return the variance of a root at this luminance, relative to that at a mid grey.

    Prints vary by a share of their light.
    """
    return np.asarray(np.cbrt(np.maximum(luminance, _DARKEST) / _MID_GREY))


def to_roots(bands: Floats, n: float) -> Floats:
    """Convert bands to the Yule-Nielsen domain by taking their nth root.

    Noise can take a dark reading below zero; that counts as 0.
    """
    return np.asarray(np.maximum(bands, 0) ** (1 / n))


def from_roots(roots: Floats, n: float) -> Floats:
    return np.asarray(np.maximum(roots, 0) ** n)
