"""`separate` on lists of colours."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from devicelab.core.colorimetry import delta_e
from devicelab.core.measurements import Measurements
from devicelab.core.viewing import Viewing
from devicelab.formats.files import read_measurements, write_measurements
from devicelab.models.published.barycentric import barycentres
from devicelab.models.store import load_model, save_model
from tests.commands import devicelab, figures, refusal
from tests.models.published.prints import quick
from tests.models.toy_printer import NM
from tests.separation.printers import CMYK, legal, model_of, paints, readings


def listed(path, **colours):
    count = len(colours.get("spectra", colours.get("stated_lab")))
    ids = tuple(f"C{count - row}" for row in range(count))
    write_measurements(Measurements("", ids, **colours), path)
    return path


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_model(model_of(), tmp_path / "six")
    listed(tmp_path / "paints.txt", wavelengths_nm=NM, spectra=paints())
    listed(tmp_path / "lab.txt", stated_lab=np.array([[60, 5, -5], [50, 90, -90.0]]))


def test_the_default_model_of_a_lab_makes_the_round_trip(finished_lab, tmp_path):
    path = finished_lab / "models/run-001.model"
    model = load_model(path)
    wanted = model.predict(legal(replace(model, largest_total_ink=2.0), 500))
    listed(tmp_path / "in.txt", wavelengths_nm=model.wavelengths_nm, spectra=wanted.spectra)
    found = figures("separate", path, "in.txt", "-o", "inks.txt")
    devicelab("predict", path, "inks.txt", "-o", "again.txt")
    again = figures("compare", "in.txt", "again.txt")
    assert again["patches"] == found["in_gamut"] == 500
    assert again["mean"] < 0.05 and again["max"] < 0.5 and found["spectral_rms"] < 0.001
    assert found["objective"] == "multistage" and found["simulated"]
    assert found["baked_error"]["mean"] < 0.1


def test_the_list_keeps_its_order_and_states_what_remains(tmp_path):
    shown = devicelab("separate", "six", "lab.txt", "-o", "inks.txt").stdout
    inks, wanted = (read_measurements(tmp_path / name) for name in ("inks.txt", "lab.txt"))
    assert "2 colours to inks.txt; 1 out of gamut" in shown
    assert inks.ids == wanted.ids and inks.columns["IN_GAMUT"] == ("1", "0")
    errors = delta_e(model_of().predict(inks.device).lab, wanted.lab)
    assert_allclose(np.array(inks.columns["DE"], float), errors, atol=2e-3)


@pytest.mark.parametrize("suffix", [".txt", ".ti3", ".csv", ".tsv", ".cxf", ".xlsx"])
def test_no_file_passes_a_limit(tmp_path, suffix):
    lab = model_of().predict(legal(model_of(), 200)).lab
    listed(tmp_path / "dark.txt", stated_lab=lab)
    limits = "--ink-limit", "133.33337", "--channel-limit", "K=29,c=66.66666"
    devicelab("separate", "six", "dark.txt", "-o", f"inks{suffix}", *limits)
    ink = read_measurements(tmp_path / f"inks{suffix}").device
    assert 1.3333 < ink.sum(axis=1).max() <= 1.3333337
    assert 0.2899 < ink[:, 0].max() <= 0.29 and 0.6666 < ink[:, 1].max() <= 0.6666666


def test_a_subset_of_inks_leaves_the_others_out_and_is_more_metameric(tmp_path):
    every = figures("separate", "six", "paints.txt", "-o", "inks.txt")
    three = figures("separate", "six", "paints.txt", "-o", "inks.txt", "--inks", "c, M,4")
    ink = read_measurements(tmp_path / "inks.txt").device
    assert ink.any(axis=0).tolist() == [False, True, True, True, False, False]
    assert three["metamerism_index"] > every["metamerism_index"]


def test_colours_are_matched_under_a_measured_light(tmp_path):
    nm = np.arange(360, 781, 5)
    planck = nm**-5.0 / np.expm1(1.4388e7 / (nm * 2856))  # illuminant A
    np.savetxt("lamp.csv", np.column_stack([nm, planck / planck.max()]), "%g", ",")
    options = "--objective", "colorimetric", "--match-under", "lamp.csv"
    found = figures("separate", "six", "paints.txt", "-o", "inks.txt", *options)
    given = model_of().predict(read_measurements(tmp_path / "inks.txt").device).spectra
    under_a, under_d50 = (
        delta_e(Viewing(name).lab(given, NM), Viewing(name).lab(paints(), NM)).mean()
        for name in ("A", "D50")
    )
    assert found["illuminants"] == ["lamp.csv"]
    assert under_a < 0.1 < 0.3 < under_d50


def test_juxtaposed_areas_sum_to_one(tmp_path):
    model = quick(readings(CMYK, barycentres(4)), "barycentric")
    save_model(model, tmp_path / "side-by-side")
    areas = np.random.RandomState(0).dirichlet(np.ones(5), 50)[:, :4]
    lab = np.vstack([model.predict(areas).lab, [5, 40, 40]])
    listed(tmp_path / "in.txt", stated_lab=lab)
    assert figures("separate", "side-by-side", "in.txt", "-o", "inks.txt")["in_gamut"] == 50
    inks = read_measurements(tmp_path / "inks.txt")
    paper = np.array(inks.columns["PAPER"], float) / 100
    assert_allclose(inks.device.sum(axis=1) + paper, 1, atol=1e-9)
    assert paper.min() < 1e-5


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--inks", "C,X"), "no ink 'X'. Choose from K, C, M, Y, LC, O"),
        (("--ink-limit", "0"), "leave no ink"),
        (("--objective", "spectral"), "needs spectra"),
        (("--match-under", "A"), "holds for D50 and not for A"),
        (("--match-under", "A,D65"), "Only the objective metamerism"),
    ],
)
def test_impossible_settings_are_refused(tmp_path, options, words):
    assert words in refusal("separate", "six", "lab.txt", "-o", "inks.txt", *options)
    assert not (tmp_path / "inks.txt").exists()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("LAB_L,LAB_A,LAB_B\n", "no colours"),
        ("LAB_L,LAB_A,LAB_B\n50,nan,0\n", "line 2"),
        ("CMYK_C,CMYK_M,CMYK_Y,CMYK_K\n50,20,0,0\n", "spectra, Lab or XYZ"),
    ],
)
def test_a_list_without_colours_is_refused(tmp_path, text, words):
    (tmp_path / "in.csv").write_text(text)
    assert words in refusal("separate", "six", "in.csv", "-o", "inks.txt")


@pytest.mark.parametrize(
    ("source", "options", "words"),
    [
        ("lab.txt", ("--ink-limit", "400"), "holds up to 280 %"),
        ("lab.txt", ("--ink-limit", "2.5"), "Was 250 % meant?"),
        ("lab.txt", ("--inks", "C,M,Y", "--black", "80"), "no black to generate"),
        ("lab.txt", ("--start", "dark"), "its own start"),
        ("lab.txt", ("--step", "2"), "Only the objective multistage"),
        ("paints.txt", ("--prefer", "least-ink"), "The spectra decide"),
    ],
)
def test_a_setting_that_will_not_do_what_it_seems_to_is_named(source, options, words):
    assert words in devicelab("separate", "six", source, "-o", "inks.txt", *options).stderr
