"""Grey inks in pictures, curves and profiles."""

import subprocess

import numpy as np
import pytest
import tifffile

from devicelab.formats.files import read_measurements
from devicelab.models.store import load_model, save_model
from devicelab.separation.media import to_relative
from tests.commands import devicelab, figures, refusal
from tests.outside import program, shared_file
from tests.separation.printers import press

TONING = ("K", "LK", "LLK", "C", "M", "Y")


@pytest.fixture(scope="module")
def greys(tmp_path_factory):
    path = tmp_path_factory.mktemp("greys") / "greys.model"
    devicelab("fit", shared_file("cases/grey-inks.csv"), "-o", path)
    return path


@pytest.fixture
def toning(tmp_path):
    save_model(press(TONING), path := tmp_path / "toning.model")
    return path


def curves_in(path):
    """Read the file as QuadToneRIP's description has it, and return its inks and their amounts."""
    header, *lines = path.read_text().splitlines()
    inks = header.removeprefix("## QuadToneRIP ").split(",")
    values = [int(line) for line in lines if not line.startswith("#")]
    return inks, np.reshape(values, (len(inks), 256)).T / 65535


def from_straight(lightness):
    return abs(lightness - np.linspace(lightness[0], lightness[-1], len(lightness))).max()


def test_a_ramp_in_grey_inks_is_steady_down_to_black_with_light_inks_first(greys, tmp_path):
    devicelab("separate", greys, shared_file("cases/grey-ramp.tif"), "-o", tmp_path / "out.tif")
    order = tifffile.imread(shared_file("cases/grey-ramp.tif"))[0].reshape(256, -1)[:, 0].argsort()
    ink = tifffile.imread(tmp_path / "out.tif")[0, order] / 65535
    lightness = load_model(greys).predict(ink).lab[:, 0]
    darkest = read_measurements(shared_file("cases/grey-inks.csv")).lab[:, 0].min()
    assert (np.maximum.accumulate(lightness) - lightness).max() < 0.2
    assert lightness[0] == pytest.approx(darkest, abs=1)
    assert ink[lightness > 70, 0].max() < 0.01 and ink[lightness > 88, 1].max() < 0.01


def test_the_curves_are_straight_in_lightness_and_keep_the_limit(greys, tmp_path):
    found = figures("monochrome", greys, "-o", quad := tmp_path / "a.quad", "--ink-limit", 200)
    inks, amounts = curves_in(quad)
    lightness = load_model(greys).predict(amounts).lab[:, 0]
    assert inks == found["inks"] == ["K", "LK", "LLK"]
    assert not amounts[0].any() and amounts.sum(axis=1).max() <= 2
    assert from_straight(lightness) < 0.1 and lightness[-1] < 15
    assert amounts[lightness > 70, 0].max() < 0.01


def test_colour_inks_are_for_toning_alone_and_leave_paper_and_black(toning, tmp_path):
    model, quad = press(TONING), tmp_path / "a.quad"
    devicelab("monochrome", toning, "-o", quad)
    plain = curves_in(quad)[1]
    devicelab("monochrome", toning, "-o", quad, "--tone", "3,9", "--shadow-tone", "cool")
    toned = curves_in(quad)[1]
    lab = model.predict(toned).lab
    assert not plain[:, 3:].any() and (toned[[0, -1]] == plain[[0, -1]]).all()
    assert from_straight(lab[:, 0]) < 0.1 and abs(np.diff(toned, axis=0)).max() < 0.05
    tints = to_relative(lab, lab[0])[[77, 178], 1:]
    assert tints == pytest.approx(np.array([[3, 9], [-1, -4]]), abs=0.3)


@pytest.mark.long
def test_curves_take_a_printers_order_of_channels_and_come_back_by_name(greys, tmp_path):
    quad, wedge = tmp_path / "a.quad", tmp_path / "wedge.tif"
    devicelab("monochrome", greys, "-o", quad, "--channels", "K,C,M,Y,LC,LM,LLK,LK")
    amounts = curves_in(quad)[1]
    assert not amounts[:, 1:6].any()
    tifffile.imwrite(wedge, np.arange(255, -1, -1, dtype=np.uint8)[None])
    devicelab("separate", greys, wedge, "-o", tmp_path / "out.tif", "--quad", quad)
    ink = tifffile.imread(tmp_path / "out.tif")[0] / 65535
    assert ink == pytest.approx(amounts[:, [0, 7, 6]], abs=0.002)


@pytest.mark.long
def test_print_lays_black_alone_through_the_curves(lab, tmp_path):
    quad, picture, job = tmp_path / "a.quad", tmp_path / "red.tif", tmp_path / "a.prn"
    devicelab("monochrome", lab, "-o", quad)
    tifffile.imwrite(picture, np.full((60, 60, 3), (200, 30, 30), np.uint8), photometric="rgb")
    devicelab("print", lab, picture, "--quad", quad, "-o", job, "--paper-size", "2x2in")
    (page,) = figures("job", "decode", job, "-o", tmp_path / "dots.tif")["pages"]
    assert [head["large"] > 0 for head in page["heads"]] == [True] + [False] * 5


@pytest.mark.long
def test_what_cannot_be_done_is_refused(greys, toning, tmp_path):
    quad, ramp = tmp_path / "a.quad", shared_file("cases/grey-ramp.tif")
    assert "colour ink" in refusal("monochrome", greys, "-o", quad, "--tone", "sepia")
    assert "no tone" in refusal("monochrome", toning, "-o", quad, "--tone", "1,x")
    assert "LLK" in refusal("monochrome", greys, "-o", quad, "--channels", "K,LK")
    assert not quad.exists()
    devicelab("monochrome", toning, "-o", quad, "--tone", "warm")
    separating = ramp, "-o", tmp_path / "out.tif", "--quad", quad
    assert "has curves for" in refusal("separate", greys, *separating)
    assert "intent" in refusal("separate", toning, *separating, "--intent", "relative")


@pytest.mark.parametrize(
    "reader", [("transicc", "-n", "-t1", "-o*Lab", "-i"), ("xicclu", "-v0", "-ir", "-or")]
)
@pytest.mark.long
def test_one_ink_gives_a_grey_profile(greys, tmp_path, reader):
    found = figures("profile", greys, "-o", profile := tmp_path / "k.icc", "--inks", "K")
    black = np.linspace(0, 1, 6)
    lab = load_model(greys).predict(np.outer(black, [1, 0, 0])).lab
    rows = "".join(f"{value}\n" for value in (1 - black) * (255 if reader[0] == "transicc" else 1))
    command = [program(reader[0]), *reader[1:], profile]
    text = subprocess.run(command, input=rows, text=True, capture_output=True, check=True).stdout
    assert found["space"] == "GRAY" and found["round_trip"]["max"] < 0.5
    lightness = np.array(text.split(), float).reshape(-1, 3)[:, 0]
    assert lightness == pytest.approx(to_relative(lab, lab[0])[:, 0], abs=0.3)
