import os
import subprocess
import sys
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

from devicelab.core import colorimetry

# Sharma, Wu and Dalal 2005, table 1: pairs 1, 4, 7, 9, 11, 13, 15, 17, 19, 25 and 34.
SHARMA = [
    ((50, 2.6772, -79.7751), (50, 0, -82.7485), 2.0425),
    ((50, -1.3802, -84.2814), (50, 0, -82.7485), 1.0000),
    ((50, 0, 0), (50, -1, 2), 2.3669),
    ((50, 2.49, -0.001), (50, -2.49, 0.0009), 7.1792),
    ((50, 2.49, -0.001), (50, -2.49, 0.0011), 7.2195),
    ((50, -0.001, 2.49), (50, 0.0009, -2.49), 4.8045),
    ((50, -0.001, 2.49), (50, 0.0011, -2.49), 4.7461),
    ((50, 2.5, 0), (73, 25, -18), 27.1492),
    ((50, 2.5, 0), (56, -27, -3), 31.9030),
    ((60.2574, -34.0099, 36.2677), (60.4626, -34.1751, 39.4387), 1.2644),
    ((2.0776, 0.0795, -1.135), (0.9033, -0.0636, -0.5514), 0.9082),
]


@pytest.fixture(scope="module")
def colour():
    with np.printoptions(), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import colour
    return colour


def test_published_colour_differences_both_ways():
    first, second, expected = (np.array(column, float) for column in zip(*SHARMA, strict=True))
    assert_allclose(colorimetry.delta_e(first, second), expected, atol=5e-5)
    assert_allclose(colorimetry.delta_e(second, first), expected, atol=5e-5)


def test_colour_differences_broadcast():
    others = np.array([[[73, 25, -18]], [[56, -27, -3]]], float)
    found = colorimetry.delta_e(np.array([50, 2.5, 0]), others)
    assert_allclose(found, [[27.1492], [31.9030]], atol=5e-5)


@pytest.mark.filterwarnings("ignore::Warning:colour")
@pytest.mark.parametrize(
    ("start", "end", "step", "limit"),
    [(380, 730, 10, 0.01), (400, 700, 10, 0.01), (380, 780, 5, 0.1), (400, 700, 20, 0.1)],
)
def test_colour_of_the_colorchecker_is_colour_sciences(colour, start, end, step, limit):
    shape = colour.SpectralShape(start, end, step)
    chart = colour.SDS_COLOURCHECKERS["ColorChecker N Ohta"]
    patches = [
        colour.SpectralDistribution(chart[name][shape.wavelengths], shape)
        for name in ("dark skin", "blue", "green", "red", "yellow")
    ]
    observer = colour.MSDS_CMFS["CIE 1931 2 Degree Standard Observer"]
    xyz = [colour.sd_to_XYZ(patch, observer, colour.SDS_ILLUMINANTS["D50"]) for patch in patches]
    expected = colour.XYZ_to_Lab(np.array(xyz) / 100, colour.XYZ_to_xy([0.96422, 1, 0.82521]))
    spectra = np.array([patch.values for patch in patches])
    found = colorimetry.spectra_to_lab(spectra, shape.wavelengths)
    assert colorimetry.delta_e(found, expected).max() < limit


@pytest.mark.parametrize(
    "nm", [np.arange(380.0, 731, 10), np.arange(385.0, 726, 10), np.linspace(380, 730, 106)]
)
def test_flat_spectra_are_neutral_and_white_is_d50(nm):
    greys = np.outer([1, 0.125, 0], np.ones(len(nm)))
    expected = [[100, 0, 0], [42, 0, 0], [0, 0, 0]]
    assert_allclose(colorimetry.spectra_to_lab(greys, nm), expected, atol=1e-9)
    white = colorimetry.tristimulus_weights(nm).sum(axis=0)
    assert_allclose(white, [0.96422, 1, 0.82521], atol=2e-4)


def test_changing_the_weights_does_not_change_later_colours():
    nm = np.arange(400.0, 701, 10)
    colorimetry.tristimulus_weights(nm)[:] = 0
    assert colorimetry.tristimulus_weights(nm)[:, 1].sum() == pytest.approx(1)


def test_lab_and_xyz():
    xyz = np.array([0.96422 * 0.6**3, 0.5**3, 0.82521 * 0.4**3])
    assert_allclose(colorimetry.xyz_to_lab(xyz), [42, 50, 20])
    assert_allclose(colorimetry.lab_to_xyz(np.array([42.0, 50, 20])), xyz)


def test_srgb_of_white_grey_red_and_beyond():
    lab = np.array([[100, 0, 0], [50, 0, 0], [54.29, 80.80, 69.89], [120, 0, 0]])
    expected = [[255, 255, 255], [119, 119, 119], [255, 0, 0], [255, 255, 255]]
    assert_allclose(colorimetry.lab_to_srgb(lab) * 255, expected, atol=1)


def test_resampling_interpolates_and_repeats_the_ends():
    found = colorimetry.resample(
        np.array([[0.2, 0.6]]), np.array([400.0, 500]), np.array([380.0, 425, 730])
    )
    assert_allclose(found, [[0.2, 0.3, 0.6]])


def test_spectral_rms_is_one_figure_a_patch():
    spectra = np.array([[0.1, 0.7], [0.0, 0.0]])
    assert_allclose(colorimetry.spectral_rms(spectra, np.zeros(2)), [0.5, 0])


def test_the_formulas_are_colour_sciences(colour):
    random = np.random.default_rng(0)
    lab, other = random.uniform([-2, -120, -120], [105, 120, 120], (2, 2000, 3))
    lab[:100, 1:], other[50:150, 1:] = 0, 0
    other[1000:] = lab[1000:] + random.normal(size=(1000, 3))
    white = colour.XYZ_to_xy(colorimetry.D50_WHITE_XYZ)
    xyz = colour.Lab_to_XYZ(lab, white)
    srgb = colour.XYZ_to_sRGB(xyz, white, "Bradford").clip(0, 1)
    assert_allclose(colorimetry.delta_e(lab, other), colour.delta_E(lab, other), atol=1e-11)
    assert_allclose(colorimetry.lab_to_xyz(lab), xyz, atol=1e-13)
    assert_allclose(colorimetry.xyz_to_lab(xyz), lab, atol=1e-11)
    assert_allclose(colorimetry.lab_to_srgb(lab), srgb, atol=1e-12)


def test_a_measured_light_weighs_as_the_illuminant_that_it_is(colour):
    nm, light = np.arange(380.0, 731, 5), colour.SDS_ILLUMINANTS["A"]
    found = colorimetry.weights_under(nm, light.wavelengths, 7 * light.values, 10)
    assert_allclose(found, colorimetry.tristimulus_weights(nm, "A", 10), atol=1e-14)


def test_only_the_first_process_loads_colour_science_and_numpy_prints_as_before(tmp_path):
    script = (
        "import sys, numpy as np; from devicelab.core import colorimetry;"
        "before = np.get_printoptions();"
        "lab = colorimetry.spectra_to_lab(np.linspace(0, 1, 31), np.arange(400.0, 701, 10));"
        "assert np.get_printoptions() == before; print('colour' in sys.modules, lab.tolist())"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (
        subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
        for _ in range(2)
    )
    assert first.startswith("True")
    assert second == first.replace("True", "False")
