"""Colour from spectra, under D50 and the CIE 1931 2 degree observer.

Reflectance and Y are 1.0 for a perfect diffuser. The last axis holds the bands or coordinates.
"""

import warnings
from functools import cache
from typing import Any

import numpy as np

from devicelab.core.arrays import Floats

DIFFERENCE_NAME = "CIEDE2000, D50, 2 degree observer"
D50_WHITE_XYZ = np.array([0.96422, 1.0, 0.82521])  # ASTM E308, table 5

_VISIBLE_NM = np.arange(360, 781)
_OBSERVERS = {2: "CIE 1931 2 Degree Standard Observer", 10: "CIE 1964 10 Degree Standard Observer"}


@cache
def _colour() -> Any:
    """Import colour-science late, as it takes a second, and undo what it does to numpy."""
    with np.printoptions(), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import colour
    return colour


@cache
def _weights(wavelengths_nm: tuple[float, ...], illuminant: str, observer_degrees: int) -> Floats:
    colour = _colour()
    fine = colour.SpectralShape(_VISIBLE_NM[0], _VISIBLE_NM[-1], 1)
    observer = colour.MSDS_CMFS[_OBSERVERS[observer_degrees]].copy().trim(fine)
    light = colour.SDS_ILLUMINANTS[illuminant]
    power = np.interp(_VISIBLE_NM, light.wavelengths, light.values)
    steps_nm = set(np.diff(wavelengths_nm))
    if steps_nm in ({10}, {20}) and wavelengths_nm[0] % min(steps_nm) == 0:
        coarse = colour.SpectralShape(fine.start, fine.end, int(min(steps_nm)))
        grid_nm = coarse.wavelengths
        weights = colour.colorimetry.tristimulus_weighting_factors_ASTME2022(
            observer, colour.SpectralDistribution(power, _VISIBLE_NM), coarse
        )
    else:
        grid_nm, weights = _VISIBLE_NM, observer.values * power[:, None]
    # Beyond the measured range the end bands stand in, as ASTM E308 asks.
    to_grid = resample(np.eye(len(wavelengths_nm)), np.array(wavelengths_nm), grid_nm)
    return np.asarray(to_grid @ weights / weights[:, 1].sum())


def tristimulus_weights(
    wavelengths_nm: Floats, illuminant: str = "D50", observer_degrees: int = 2
) -> Floats:
    """Bands by 3, such that `spectra @ weights` is XYZ (ASTM E308 at 10 and 20 nm steps)."""
    return _weights(tuple(map(float, wavelengths_nm)), illuminant, observer_degrees).copy()


def resample(spectra: Floats, from_nm: Floats, to_nm: Floats) -> Floats:
    """Interpolate linearly between bands and repeat the end bands beyond them."""
    if np.array_equal(from_nm, to_nm):
        return spectra
    shares = np.array([np.interp(to_nm, from_nm, band) for band in np.eye(len(from_nm))])
    return np.asarray(spectra @ shares)


def xyz_to_lab(xyz: Floats, white_xyz: Floats = D50_WHITE_XYZ) -> Floats:
    colour = _colour()
    return np.asarray(colour.XYZ_to_Lab(xyz, colour.XYZ_to_xy(white_xyz)))


def lab_to_xyz(lab: Floats) -> Floats:
    colour = _colour()
    return np.asarray(colour.Lab_to_XYZ(lab, colour.XYZ_to_xy(D50_WHITE_XYZ)))


def spectra_to_lab(spectra: Floats, wavelengths_nm: Floats) -> Floats:
    weights = tristimulus_weights(wavelengths_nm)
    return xyz_to_lab(spectra @ weights, weights.sum(axis=0))


def lab_to_srgb(lab: Floats) -> Floats:
    """Encoded sRGB from 0 to 1, clipped: for pictures, not for measuring."""
    colour = _colour()
    srgb = colour.XYZ_to_sRGB(lab_to_xyz(lab), colour.XYZ_to_xy(D50_WHITE_XYZ), "Bradford")
    return np.asarray(np.clip(srgb, 0, 1))


def delta_e(lab: Floats, other_lab: Floats) -> Floats:
    """CIEDE2000; the arguments broadcast."""
    return np.asarray(_colour().difference.delta_E_CIE2000(*np.broadcast_arrays(lab, other_lab)))


def spectral_rms(spectra: Floats, other_spectra: Floats) -> Floats:
    """Root mean square difference over the bands (Chen, Berns and Taplin 2004, equation 4)."""
    return np.asarray(np.sqrt(np.mean((spectra - other_spectra) ** 2, axis=-1)))
