"""Profiles as LittleCMS and ArgyllCMS read them."""

import re
import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from PIL import ImageCms

from devicelab.core.colorimetry import delta_e, weights_under, xyz_to_lab
from devicelab.formats.files import read_measurements
from devicelab.formats.icc_profiles import read_profile
from devicelab.models.fitting import fit_model
from devicelab.models.model import Model
from devicelab.models.store import load_model, save_model
from devicelab.separation.limits import own_limits
from devicelab.separation.separator import Separator
from devicelab.separation.settings import SeparationSettings
from tests.commands import figures, refusal
from tests.outside import program, shared_file
from tests.separation.gamut.cubes import reached_volume
from tests.separation.icc.littlecms import PERCEPTUAL, RELATIVE, SATURATION, to_device, to_lab

PROOF = "data/cmyk-proof-spectroscan.ti3"
ANYWHERE = np.random.default_rng(0).uniform([0, -110, -110], [100, 110, 110], (2000, 3))
GREYS = np.outer(np.linspace(100, 0, 101), [1, 0, 0])


@dataclass
class Made:
    model: Model
    path: Path
    figures: dict


def made(model_path, folder, *options):
    program("transicc")
    path = folder / "paper.icc"
    return Made(load_model(model_path), path, figures("profile", model_path, "-o", path, *options))


def fitted(name, every, kind, folder):
    measured = read_measurements(shared_file(name))
    save_model(fit_model(measured.select(range(0, len(measured), every)), kind).model, folder / "m")
    return folder / "m"


@pytest.fixture(scope="module")
def four(tmp_path_factory):
    folder = tmp_path_factory.mktemp("four")
    limits = "--ink-limit", 260, "--channel-limit", "K=90"
    return made(fitted(PROOF, 8, "ynsn", folder), folder, "--rgb", *limits)


@pytest.fixture(scope="module")
def six(finished_lab, tmp_path_factory):
    model = finished_lab / figures("status", finished_lab)["model"]
    return made(model, tmp_path_factory.mktemp("six"))


@pytest.fixture(scope="module")
def seven(tmp_path_factory):
    folder = tmp_path_factory.mktemp("seven")
    return made(fitted("data/cmykogv-aptec-lab.txt", 30, "gp", folder), folder)


@pytest.fixture(params=["four", "six", "seven"])
def each(request):
    return request.getfixturevalue(request.param)


@pytest.mark.long
def test_colours_agree_with_the_model_both_ways(each):
    channels = len(each.model.space)
    ink = own_limits(each.model).confined(np.random.default_rng(1).random((300, channels)))
    lab = each.model.predict(ink).lab
    assert delta_e(lab, to_lab(each.path, ink)).mean() < (0.15 if channels == 4 else 0.35)
    assert delta_e(lab, to_lab(each.path, to_device(each.path, lab))).mean() < 0.5
    assert each.figures["forward"]["mean"] < 0.35
    assert each.figures["round_trip"]["mean"] < 0.5


@pytest.mark.parametrize("intent", [PERCEPTUAL, RELATIVE, SATURATION])
def test_white_is_bare_paper_greys_are_steady_and_limits_hold_in_8_bits(each, intent):
    ink = to_device(each.path, np.vstack([GREYS, ANYWHERE]), intent)
    assert not ink[0].any()
    assert np.rint(255 * ink).sum(axis=1).max() <= 2.55 * each.figures["ink_limit"]
    ramp = to_lab(each.path, ink[: len(GREYS)], RELATIVE)
    assert ramp[0] == pytest.approx([100, 0, 0], abs=0.01)
    assert np.diff(ramp[:, 0]).max() < 0.1
    bend = ramp[-1, 0] + 0.1 * (100 - ramp[-1, 0])  # the darkest tenth takes on the black's tint
    assert np.hypot(*ramp[ramp[:, 0] > bend].T[1:]).max() < 1
    assert np.hypot(*ramp.T[1:]).max() < 4


def test_the_given_limits_are_reached_and_not_passed(four):
    ink = to_device(four.path, ANYWHERE, RELATIVE)
    assert 2.5 < ink.sum(axis=1).max() <= 2.6
    assert 0.88 < ink[:, 3].max() <= 0.9


def test_the_inks_are_named_and_a_simulated_model_says_so(four, six):
    read = [ImageCms.ImageCmsProfile(str(one.path)).profile for one in (four, six)]
    assert [one.xcolor_space for one in read] == ["CMYK", "6CLR"]
    assert [one.profile_description for one in read] == ["paper", "paper (simulated)"]
    assert read[1].colorant_table == list("KCMYGO")


def test_profcheck_finds_the_models_own_error(four):
    data = shared_file(PROOF)
    text = subprocess.check_output([program("profcheck"), "-k", data, four.path], text=True)
    measured = read_measurements(data)
    own = delta_e(measured.lab, four.model.predict(measured.device).lab).mean()
    assert float(re.search(r"avg\. = ([\d.]+)", text)[1]) == pytest.approx(own, abs=0.05)


def test_argyll_reads_the_gamut_tag(four):
    inside = to_lab(four.path, np.random.default_rng(2).random((50, 4)) * 0.6, RELATIVE)
    rows = "".join("{} {} {}\n".format(*lab) for lab in [*inside, (50, 90, 90), (2, 0, 0)])
    command = [program("icclu"), "-v0", "-fg", four.path]
    flags = np.array(subprocess.check_output(command, input=rows, text=True).split(), float)
    assert not flags[:50].any()
    assert flags[50:].all()


def test_every_rgb_value_can_be_printed_and_every_print_has_one(four):
    rgb = four.path.with_name("paper-rgb.icc")
    assert four.figures["rgb"]["file"] == str(rgb)
    lab = to_lab(rgb, np.random.default_rng(3).random((300, 3)))
    assert delta_e(lab, four.model.predict(to_device(four.path, lab)).lab).mean() < 0.3
    lab = to_lab(four.path, np.random.default_rng(4).random((300, 4)) * 0.65)
    assert delta_e(lab, to_lab(rgb, to_device(rgb, lab))).mean() < 0.3
    greys = to_lab(rgb, np.outer(np.linspace(0, 1, 9), np.ones(3)), RELATIVE)
    assert np.abs(greys[2:, 1:]).max() < 0.2
    assert to_lab(rgb, np.zeros((1, 3)))[0] == pytest.approx(four.figures["black"], abs=0.05)
    assert to_device(rgb, GREYS[:1], PERCEPTUAL).tolist() == [[1, 1, 1]]


def test_picked_inks_are_the_channels_in_their_order(finished_lab, tmp_path):
    model = finished_lab / figures("status", finished_lab)["model"]
    part = made(model, tmp_path, "--inks", "C,M,Y", "--ink-names", "Cyan, Magenta, Yellow")
    assert part.figures["space"] == "CMY"
    assert part.figures["channels"] == ["Cyan", "Magenta", "Yellow"]
    cyan = to_lab(part.path, np.array([[1.0, 0, 0]]))
    assert delta_e(cyan, part.model.predict(np.eye(6)[1:2]).lab) < 0.3


def test_bad_requests_are_refused_before_anything_is_written(four, tmp_path):
    model, output = four.path.with_name("m"), tmp_path / "out.icc"
    assert "both profiles" in refusal("profile", model, "-o", output, "--rgb", output)
    assert "no illuminant" in refusal("profile", model, "-o", output, "--illuminant", "dusk")
    assert "one of the inputs" in refusal("profile", model, "-o", output, "--rgb", model)
    for names in ("C,M,Y", "C,M,Y,c", "C,M,,K"):
        assert "4 channels" in refusal("profile", model, "-o", output, "--ink-names", names)
    assert not list(tmp_path.iterdir())


def test_gamut_has_the_volume_that_the_solver_reaches_and_argyll_nearly_finds(four):
    command = [program("iccgamut"), "-v", "-ia", "-d6", "-l150", four.path]
    theirs = re.search(r"volume of gamut is (\d+)", subprocess.check_output(command, text=True))
    ours = figures("gamut", four.path.with_name("m"), "--ink-limit", 150)
    assert ours["volume"] == pytest.approx(float(theirs[1]), rel=0.05)
    separator = Separator(four.model, SeparationSettings(total_limit=1.5))
    assert ours["volume"] == pytest.approx(reached_volume(separator, 5.0), rel=0.02)
    assert ours["hull_volume"] > 1.05 * ours["volume"]


def test_our_reader_of_profiles_agrees_with_littlecms(four, six):
    for one in (four, six):
        ink = np.random.default_rng(5).random((200, len(one.model.space))) * 0.45
        read = read_profile(one.path)
        assert delta_e(read.lab(ink), to_lab(one.path, ink)).max() < 0.5
        assert 100 * read.total_limit <= one.figures["ink_limit"]


@pytest.mark.long
def test_gamut_and_compare_take_profiles(four):
    model, limits = four.path.with_name("m"), ("--ink-limit", 200)
    ours, profile = figures("gamut", model, four.path, *limits)["gamuts"]
    assert profile["volume"] == pytest.approx(ours["volume"], rel=0.01)
    assert profile["covers_first"] > 0.99
    assert figures("gamut", four.path)["ink_limit"] == pytest.approx(260, abs=1)
    assert figures("compare", model, four.path)["mean"] < 0.1
    measured = read_measurements(data := shared_file(PROOF))
    own = delta_e(measured.lab, four.model.predict(measured.device).lab).mean()
    assert figures("compare", four.path, data)["mean"] == pytest.approx(own, abs=0.05)
    assert "has the inks" in refusal("compare", four.path, four.path.with_name("paper-rgb.icc"))


@pytest.mark.long
def test_a_profile_for_a_viewing_light_prints_greys_that_are_grey_under_it(four, tmp_path):
    nm = four.model.wavelengths_nm
    lamp = 1 + 3 * np.exp(-(((nm - 610) / 12) ** 2)) + 2 * np.exp(-(((nm - 545) / 10) ** 2))
    np.savetxt(light := tmp_path / "lamp.txt", np.column_stack([nm, lamp]), "%g")
    lit = made(four.path.with_name("m"), tmp_path, "--illuminant", light, "--black", 0)

    def chroma(profile):
        ink = to_device(profile, GREYS[:61], RELATIVE)
        xyz = four.model.predict(ink).spectra @ weights_under(nm, nm, lamp)
        return np.hypot(*xyz_to_lab(xyz / xyz[0, 1], xyz[0]).T[1:]).max()

    assert chroma(lit.path) < 0.5 < 1 < chroma(four.path)
    assert len(figures("compare", lit.path, four.path)["warnings"]) == 1
    assert not figures("compare", four.path, four.path)["warnings"]
