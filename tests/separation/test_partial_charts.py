"""Results stay near the patches of a chart that covers a part of the device."""

import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
import tifffile
from scipy.optimize import nnls

import devicelab as library
from devicelab.core.colorimetry import delta_e
from devicelab.core.measurements import Measurements
from devicelab.formats.files import read_measurements, write_measurements
from devicelab.models.fitting import fit_model
from devicelab.models.store import load_model, save_model
from devicelab.separation.separator import Separator
from devicelab.separation.settings import SeparationSettings
from tests.commands import devicelab, figures
from tests.models.published.prints import quick
from tests.outside import program, shared_file
from tests.separation.icc.littlecms import PERCEPTUAL, RELATIVE, SATURATION, to_device
from tests.separation.printers import CMYK, paints, readings

P800, IT8 = "data/rgb-epson-p800-matte.txt", "data/cmyk-it874-barbieri.txt"
PARTS = {
    "rgb greys": (P800, lambda rgb: np.ptp(rgb, axis=1) < 0.03),
    "rgb light corner": (P800, lambda rgb: (rgb > 0.5).all(axis=1)),
    "cmyk greys": (IT8, lambda ink: np.ptp(ink[:, :3], axis=1) < 0.11),
    "cmyk low total": (IT8, lambda ink: ink.sum(axis=1) <= 1),
}
ANYWHERE = np.random.default_rng(0).uniform([0, -90, -90], [100, 90, 90], (100, 3))
GREYS = np.outer(np.linspace(0, 100, 51), [1, 0, 0])
NEAR = 0.15  # of a solid: 150 patches leave the corners of their part bare


def beyond(patches, device):
    """How far the farthest row lies from every mixture of the patches."""
    mixing = np.vstack([patches.T, np.full(len(patches), 100)])
    return max(nnls(mixing, np.append(row, 100))[1] for row in device)


def separated_picture(model, picture, folder):
    devicelab("separate", model, picture, "-o", folder / "out.tif")
    values = tifffile.imread(folder / "out.tif")
    return values / np.iinfo(values.dtype).max


@pytest.fixture(scope="module")
def of_greys(tmp_path_factory):
    path = tmp_path_factory.mktemp("greys") / "greys.model"
    devicelab("fit", shared_file("cases/grey-only-rgb.csv"), "-o", path)
    return path


def test_a_grey_ramp_stays_grey_from_black_to_white(of_greys, tmp_path):
    ramp = shared_file("cases/grey-ramp.tif")
    order = tifffile.imread(ramp)[0].reshape(256, -1)[:, 0].argsort()
    rgb = 255 * separated_picture(of_greys, ramp, tmp_path)[0, order]
    assert rgb[0].max() < 4
    assert rgb[-1].min() == 255
    assert np.ptp(rgb, axis=1).max() < 4
    assert np.diff(rgb.mean(axis=1)).min() > -0.1


def test_a_list_gets_greys_and_its_other_colours_are_out_of_gamut(of_greys, tmp_path):
    lab = np.array([[0, 0, 0], [46.1, 4, 6.86], [50, 60, -40]])
    colours = Measurements("colours", ("black", "grey", "purple"), stated_lab=lab)
    write_measurements(colours, tmp_path / "in.txt")
    told = devicelab("separate", of_greys, tmp_path / "in.txt", "-o", tmp_path / "out.txt").stderr
    found = read_measurements(tmp_path / "out.txt")
    assert 255 * found.device[:2] == pytest.approx(np.outer([0, 120], np.ones(3)), abs=3)
    assert 255 * np.ptp(found.device[2]) < 4
    assert found.columns["IN_GAMUT"] == ("0", "1", "0")
    assert "under 1 %" in told


def test_the_library_keeps_to_the_greys_and_says_so(of_greys):
    with pytest.warns(UserWarning, match="under 1 %"):
        found = library.load_model(of_greys).separate(ANYWHERE)
    assert 255 * np.ptp(found.device, axis=1).max() < 4


@pytest.mark.long
def test_the_gamut_of_greys_is_their_tones(of_greys):
    gamut = figures("gamut", of_greys)
    assert gamut["volume"] < 500
    assert (gamut["darkest"], gamut["lightest"]) == pytest.approx((8.02, 94.82), abs=0.5)


@pytest.mark.long
def test_a_profile_of_greys_gives_greys_to_littlecms_and_argyll(of_greys, tmp_path):
    program("transicc")
    devicelab("profile", of_greys, "-o", profile := tmp_path / "greys.icc")
    lab = np.vstack([GREYS, ANYWHERE])
    rows = "".join("{} {} {}\n".format(*row) for row in lab)
    text = subprocess.check_output(
        [program("xicclu"), "-v0", "-fb", "-ir", profile], input=rows, text=True
    )
    found = [to_device(profile, lab, intent) for intent in (PERCEPTUAL, RELATIVE, SATURATION)]
    for rgb in 255 * np.array([*found, np.array(text.split(), float).reshape(-1, 3)]):
        assert rgb[0].max() < 4
        assert rgb[len(GREYS) - 1].min() > 254
        assert np.ptp(rgb, axis=1).max() < 4
        assert np.diff(rgb[: len(GREYS)].mean(axis=1)).min() > -0.1


@pytest.mark.long
@pytest.mark.parametrize("options", [{}, {"objective": "spectral"}, {"optimizer": "l-bfgs-b"}])
def test_spectra_are_matched_within_the_support(options):
    ink = np.random.default_rng(0).random((240, 4))
    ink = ink[ink[:, 1] < ink[:, 2]]
    model = quick(readings(CMYK, ink), "gp")
    cyans = readings(CMYK, np.array([[0, 0.9, 0, 0], [0.2, 0.7, 0.1, 0.6]]))
    wanted = np.vstack([cyans.spectra, paints(2)])
    found = Separator(model, SeparationSettings(**options)).from_spectra(
        wanted, cyans.wavelengths_nm
    )
    assert (found.device[:, 1] - found.device[:, 2]).max() < 0.05
    assert not found.in_gamut[:2].any()


@dataclass
class Part:
    chart: Measurements
    patches: Measurements
    path: Path


@pytest.fixture(scope="module", params=PARTS)
def part(request, tmp_path_factory):
    name, keeps = PARTS[request.param]
    chart, path = read_measurements(shared_file(name)), tmp_path_factory.mktemp("part") / "m"
    patches = chart.select(
        np.random.default_rng(0).permutation(np.flatnonzero(keeps(chart.device)))[:150]
    )
    save_model(fit_model(patches).model, path)
    return Part(chart, patches, path)


@pytest.mark.long
def test_a_part_of_a_real_chart_keeps_its_own_colours_and_claims_no_others(part):
    separator = Separator(load_model(part.path))
    assert list(separator.doubts())
    assert separator.from_lab(part.patches.lab, searching=True).error.max() < 1
    found = separator.from_lab(np.vstack([part.chart.lab[::15], GREYS]), searching=True)
    assert beyond(part.patches.device, found.device) < NEAR
    whole = fit_model(part.chart.select(range(0, len(part.chart), 8))).model
    assert delta_e(found.lab, whole.predict(found.device).lab).mean() < 1.5


@pytest.mark.long
def test_pictures_and_profiles_stay_with_a_part_of_a_real_chart(part, tmp_path):
    program("transicc")
    picture = np.random.default_rng(0).integers(0, 256, (8, 8, 3), np.uint8)
    tifffile.imwrite(tmp_path / "in.tif", picture, photometric="rgb")
    found = separated_picture(part.path, tmp_path / "in.tif", tmp_path)
    assert beyond(part.patches.device, found.reshape(64, -1)) < NEAR
    devicelab("profile", part.path, "-o", profile := tmp_path / "part.icc")
    for intent in (PERCEPTUAL, RELATIVE, SATURATION):
        found = to_device(profile, np.vstack([GREYS, ANYWHERE]), intent)
        assert beyond(part.patches.device, found) < NEAR
