"""Colour from spectra, under D50 and the CIE 1931 2 degree observer.

Reflectance and Y are 1.0 for a perfect diffuser. The last axis holds the bands or coordinates.
"""

from functools import cache

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.cie_tables import D50_WHITE_XYZ as D50_WHITE_XYZ
from devicelab.core.cie_tables import VISIBLE_NM, linear_srgb_matrix, weighting_table

DIFFERENCE_NAME = "CIEDE2000, D50, 2 degree observer"

_KNEE_ROOT = 6 / 29
LAB_KNEE = _KNEE_ROOT**3  # below this share of white, CIELAB's cube root gives way to a line
_SLOPE = 841 / 108


@cache
def _weights(wavelengths_nm: tuple[float, ...], illuminant: str, observer_degrees: int) -> Floats:
    steps_nm = set(np.diff(wavelengths_nm))
    is_tabled = steps_nm in ({10}, {20}) and wavelengths_nm[0] % min(steps_nm) == 0
    step_nm = int(min(steps_nm)) if is_tabled else 1
    table = weighting_table(illuminant, observer_degrees, step_nm)
    return _at_bands(table, VISIBLE_NM[::step_nm], np.array(wavelengths_nm))


def _at_bands(table: Floats, table_nm: Floats, wavelengths_nm: Floats) -> Floats:
    # Beyond the measured range the end bands stand in, as ASTM E308 asks.
    to_table = resample(np.eye(len(wavelengths_nm)), wavelengths_nm, table_nm)
    return np.asarray(to_table @ table / table[:, 1].sum())


def tristimulus_weights(
    wavelengths_nm: Floats, illuminant: str = "D50", observer_degrees: int = 2
) -> Floats:
    """Return weights, bands by 3, such that `spectra @ weights` is XYZ.

    At steps of 10 and 20 nm they follow ASTM E308.
    """
    return _weights(tuple(map(float, wavelengths_nm)), illuminant, observer_degrees).copy()


def weights_under(
    wavelengths_nm: Floats, light_nm: Floats, light_power: Floats, observer_degrees: int = 2
) -> Floats:
    """Return weights like those of `tristimulus_weights`, for a measured light on any scale."""
    power = np.interp(VISIBLE_NM, light_nm, light_power)
    table = weighting_table("E", observer_degrees, 1) * power[:, None]
    return _at_bands(table, VISIBLE_NM, wavelengths_nm)


def resample(spectra: Floats, from_nm: Floats, to_nm: Floats) -> Floats:
    """Interpolate linearly between bands and repeat the end bands beyond them."""
    if np.array_equal(from_nm, to_nm):
        return spectra
    shares = np.array([np.interp(to_nm, from_nm, band) for band in np.eye(len(from_nm))])
    return np.asarray(spectra @ shares)


def xyz_to_lab(xyz: Floats, white_xyz: Floats = D50_WHITE_XYZ) -> Floats:
    """Convert XYZ to Lab. Only the chromaticity of `white_xyz` counts: its Y is taken as 1."""
    ratios = np.asarray(xyz, float) * (white_xyz[1] / np.asarray(white_xyz))
    roots = np.where(ratios > LAB_KNEE, np.cbrt(ratios), _SLOPE * ratios + 16 / 116)
    x, y, z = np.moveaxis(roots, -1, 0)
    return np.stack([116 * y - 16, 500 * (x - y), 200 * (y - z)], axis=-1)


def lab_to_xyz(lab: Floats) -> Floats:
    lightness, a, b = np.moveaxis(np.asarray(lab, float), -1, 0)
    y = (lightness + 16) / 116
    roots = np.stack([y + a / 500, y, y - b / 200], axis=-1)
    ratios = np.where(roots > _KNEE_ROOT, roots * roots * roots, (roots - 16 / 116) / _SLOPE)
    return np.asarray(ratios * D50_WHITE_XYZ)


def spectra_to_lab(spectra: Floats, wavelengths_nm: Floats) -> Floats:
    weights = tristimulus_weights(wavelengths_nm)
    return xyz_to_lab(spectra @ weights, weights.sum(axis=0))


def lab_to_srgb(lab: Floats) -> Floats:
    """Convert Lab to encoded sRGB, clipped to 0 to 1. It is for pictures, not for measuring."""
    linear = np.clip(lab_to_xyz(lab) @ linear_srgb_matrix(), 0, 1)
    return np.where(linear <= 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)


def delta_e(lab: Floats, other_lab: Floats) -> Floats:
    """Return the CIEDE2000 difference (Sharma, Wu and Dalal 2005). The arguments broadcast."""
    l1, a1, b1 = np.moveaxis(np.asarray(lab, float), -1, 0)
    l2, a2, b2 = np.moveaxis(np.asarray(other_lab, float), -1, 0)
    stretch = 1.5 - 0.5 * _vividness((_length(a1, b1) + _length(a2, b2)) / 2)
    a1, a2 = a1 * stretch, a2 * stretch
    c1, c2 = _length(a1, b1), _length(a2, b2)
    h1, h2 = (np.degrees(np.arctan2(b, a)) for a, b in ((a1, b1), (a2, b2)))
    h1, h2 = h1 + 360 * (h1 < 0), h2 + 360 * (h2 < 0)
    turn = h2 - h1
    turn = turn - 360 * (turn > 180) + 360 * (turn < -180)
    # Beside a neutral the mean hue is arbitrary, but it then weighs a hue difference of 0.
    hue = h1 + turn / 2
    hue = np.radians(hue + 360 * (hue < 0) - 360 * (hue >= 360))
    chroma, from_grey = (c1 + c2) / 2, ((l1 + l2) / 2 - 50) ** 2
    hue_weight = 1 - 0.17 * np.cos(hue - np.radians(30)) + 0.24 * np.cos(2 * hue)
    hue_weight += 0.32 * np.cos(3 * hue + np.radians(6)) - 0.2 * np.cos(4 * hue - np.radians(63))
    in_lightness = (l2 - l1) / (1 + 0.015 * from_grey / np.sqrt(20 + from_grey))
    in_chroma = (c2 - c1) / (1 + 0.045 * chroma)
    in_hue = 2 * np.sqrt(c1 * c2) * np.sin(np.radians(turn / 2)) / (1 + 0.015 * chroma * hue_weight)
    blueness = np.exp(-(((np.degrees(hue) - 275) / 25) ** 2))
    rotation = -2 * _vividness(chroma) * np.sin(np.radians(60) * blueness)
    squared = in_lightness**2 + in_chroma**2 + in_hue**2 + rotation * in_chroma * in_hue
    return np.asarray(np.sqrt(squared))


def _length(a: Floats, b: Floats) -> Floats:
    return np.asarray(np.sqrt(a * a + b * b))  # several times faster than hypot


def _vividness(chroma: Floats) -> Floats:
    seventh = (chroma * chroma * chroma) ** 2 * chroma
    return np.asarray(np.sqrt(seventh / (seventh + 25.0**7)))


def spectral_rms(spectra: Floats, other_spectra: Floats) -> Floats:
    """Root mean square difference over the bands (Chen, Berns and Taplin 2004, equation 4)."""
    return np.asarray(np.sqrt(np.mean((spectra - other_spectra) ** 2, axis=-1)))
