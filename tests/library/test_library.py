import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile

import devicelab
from devicelab import DevicelabError, DevicelabWarning, Measurements
from devicelab.core.cie_tables import colour_science
from tests import commands

NM = np.arange(400, 701, 10)


@pytest.fixture(scope="module")
def done(finished_lab):
    return devicelab.characterize(finished_lab, "quick")


def test_every_public_name_loads_late_and_is_in_the_manual():
    script = "import sys, devicelab; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False\n"
    manual = Path(__file__).parents[2].joinpath("docs", "library.md").read_text()
    for name in devicelab.__all__:
        found = getattr(devicelab, name)
        assert found.__doc__ and f"`{name}" in manual and name in dir(devicelab)
        assert found.__module__.startswith(("devicelab.library.", "devicelab.core.errors"))
    assert not hasattr(devicelab, "fit_model")


def test_a_finished_plan_gives_what_the_commands_give(done, finished_lab, tmp_path):
    assert done.status == commands.figures("status", finished_lab)
    chart, predicted = tmp_path / "chart.txt", tmp_path / "predicted.txt"
    devicelab.write_measurements(done.measurements[:20], chart)
    commands.devicelab("predict", finished_lab / done.status["model"], chart, "-o", predicted)
    with pytest.warns(DevicelabWarning, match="optically brightened"):
        expected = devicelab.read_measurements(predicted)
    for query in (done.measurements[:20], done.measurements.device[:20]):
        found = done.model.predict(query)
        np.testing.assert_allclose(found.spectra, expected.spectra, atol=1e-4)
        np.testing.assert_allclose(found.de95, np.array(expected.columns["DE95"], float), atol=2e-3)


def test_separating_inverts_predicting_within_the_limits(done):
    wanted = done.model.predict([[0.1, 0.4, 0.2, 0, 0, 0.3], [0, 0.1, 0.5, 0.3, 0, 0]])
    found = done.model.separate(wanted.spectra, wavelengths_nm=wanted.wavelengths_nm)
    np.testing.assert_allclose(found.spectra, wanted.spectra, atol=3e-3)
    bound = done.model.separate([[50, 0, 0], [60, 110, -90]], inks="CMY", ink_limit=1.6)
    assert bound.in_gamut.tolist() == [True, False] and bound.error[1] > 5
    assert bound.device.sum(axis=1).max() <= 1.6 and not bound.device[:, [0, 4, 5]].any()


def test_a_model_from_arrays_survives_its_file_and_an_update(tmp_path):
    def printed(device, strength=2.0):
        absorbed = np.exp(-(((NM - np.array([[640], [540], [440]])) / 60) ** 2))
        spectra = 0.9 * np.exp(-strength * device @ absorbed)
        return Measurements(device=device, inks="CMY", spectra=spectra, wavelengths_nm=NM)

    device = np.random.default_rng(0).random((100, 3))
    devicelab.fit(printed(device[:60])).save(tmp_path / "cmy.model")
    model = devicelab.load_model(tmp_path / "cmy.model")
    assert model.inks == ("C", "M", "Y")
    assert np.abs(model.predict(device[60:]).lab - printed(device[60:]).lab).mean() < 0.3
    updated = model.update(printed(device[60:80], 2.3))
    assert updated.figures["old_mean"] > 2
    assert np.abs(updated.predict(device[80:]).lab - printed(device[80:], 2.3).lab).mean() < 0.5
    with pytest.warns(DevicelabWarning, match="extrapolated") as caught:
        model.predict([1, 1, 1])
    assert caught[0].filename == __file__


def test_colour_science_gets_every_spectrum_even_of_one_name():
    spectra = np.random.default_rng(0).random((3, len(NM)))
    patches = Measurements(spectra=spectra, wavelengths_nm=NM, ids=["a", "b", "a"])
    theirs = patches.to_colour()
    for given in (theirs, theirs.to_sds()):
        np.testing.assert_array_equal(Measurements.from_colour(given).spectra, spectra)
    assert Measurements.from_colour(theirs).ids == ("a (row 0)", "b", "a (row 2)")


@pytest.mark.parametrize(
    ("arrays", "complaint"),
    [
        ({}, "no patches"),
        ({"device": [[0, 50, 0]], "inks": "CMY"}, "from 0 to 1"),
        ({"device": [[0, 0.5]], "inks": "CMY"}, "row of 3"),
        ({"device": [[0, 0.5]], "inks": "CC"}, "different names"),
        ({"device": [[0, 0.5]]}, "with `inks`"),
        ({"spectra": [80] * 31, "wavelengths_nm": NM}, "percent"),
        ({"spectra": [0.8] * 31, "wavelengths_nm": NM[::-1]}, "must rise"),
        ({"lab": [[50, 0, 0], [np.nan, 0, 0]]}, r"lab\[1\]"),
        ({"lab": [[50, 0, 0]], "ids": ["a", "b"]}, "1 and 2 rows"),
        ({"lab": "grey"}, "not an array of numbers"),
    ],
)
def test_arrays_that_would_give_wrong_colours_are_refused(arrays, complaint):
    with pytest.raises(DevicelabError, match=complaint):
        Measurements(**arrays)


def test_an_instrument_keeps_its_readings_in_the_journal(lab):
    before = commands.figures("status", lab)["readings"]
    with devicelab.open_instrument(lab) as table:
        first = table.read("first", at_mm=(150, 120))
        with pytest.raises(DevicelabError, match="outside the table"):
            table.read(at_mm=(900, 0))
        table.read()
        both = table.readings()
    assert both.ids == ("first", "2") and (both.spectra[0] == first.spectra).all()
    assert commands.figures("status", lab)["readings"] == before + 2
    with pytest.raises(DevicelabError, match="closed"):
        table.read()


@pytest.mark.long
def test_a_served_hand_instrument_asks_the_callers_operator(tmp_path):
    lab = tmp_path / "lab"
    commands.devicelab("init", lab, "--simulate", "--instrument", "spectrolino")
    asked = []
    with (
        commands.served(lab) as (*_, address),
        pytest.raises(devicelab.OperatorNeeded, match="Seat the instrument"),
        devicelab.open_instrument(lab, address=address, operator=asked.append) as instrument,
    ):
        instrument.read()
    assert len(asked) == 1


def test_the_attributes_of_a_file_without_ink_names_make_measurements_again(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    tmp_path.joinpath("two.csv").write_text("2CLR_1,2CLR_2\n50,20\n")
    read = devicelab.read_measurements("~/two.csv")
    assert Measurements(device=read.device, inks=read.inks, ids="one").inks == read.inks
    assert Measurements(device=[1, 1, 1], inks="rgb").inks == ("R", "G", "B")


def test_rows_of_a_prediction_keep_their_uncertainty(done):
    found = done.model.predict(done.measurements[:3])
    np.testing.assert_allclose([row.de95[0] for row in found], found.de95)


@pytest.mark.parametrize(
    ("call", "kind", "message"),
    [
        (lambda: devicelab.fit("chart.txt"), TypeError, "read_measurements"),
        (lambda: devicelab.Model("mine.model"), TypeError, "load_model"),
        (lambda: devicelab.Prediction(lab=[50, 0, 0]), TypeError, "comes from a `Model`"),
        (lambda: Measurements(lab=[500, 0, 0]), DevicelabError, "no print can have"),
        (lambda: Measurements(spectra=-NM, wavelengths_nm=NM), DevicelabError, "falls to -700"),
    ],
)
def test_a_natural_mistake_names_its_cure(call, kind, message):
    with pytest.raises(kind, match=message):
        call()


@pytest.mark.filterwarnings("ignore::devicelab.DevicelabWarning")
@pytest.mark.long
def test_a_loaded_model_has_the_figures_that_it_was_saved_with(done, tmp_path):
    fitted = devicelab.fit(done.measurements[:120], "km")
    for model in (fitted, done.model):
        model.save(tmp_path / "saved.model")
        assert devicelab.load_model(tmp_path / "saved.model").figures == model.figures
        assert model.figures["patches"] > 50 and 0 < model.figures["loo_mean"] < 20


@pytest.mark.long
def test_a_picture_as_an_array_gets_the_inks_that_the_command_writes(done, finished_lab, tmp_path):
    pixels = np.random.default_rng(0).integers(0, 256, (5, 4, 3), np.uint8)
    tifffile.imwrite(picture := tmp_path / "in.tif", pixels, photometric="rgb")
    flags = "--image-profile", "srgb", "--intent", "saturation", "--black-start", 40
    views = "-o", tmp_path / "theirs.tif", "--proof", tmp_path / "proof.tif"
    theirs = commands.figures("separate", finished_lab, picture, *flags, *views)
    options = {"image_profile": "srgb", "intent": "saturation", "black_start": 0.4}
    for given in (pixels / 255, picture):
        found = done.model.separate_picture(given, **options)
        written = tifffile.imread(tmp_path / "theirs.tif")
        np.testing.assert_allclose(found.device, written / 65535, atol=1e-4)
        assert found.figures["mean"] == pytest.approx(theirs["mean"], abs=1e-3)
    assert (found.proof() == tifffile.imread(tmp_path / "proof.tif")).all()
    lamp = colour_science().SDS_ILLUMINANTS["A"]
    apart = found.proof((lamp.wavelengths, lamp.values)) - found.proof("A").astype(int)
    assert abs(apart).mean() < 0.5
    with pytest.raises(DevicelabError):
        found.save(tmp_path / "ours.png")
    found.save(tmp_path / "ours.tif")
    assert (tmp_path / "ours.tif").read_bytes() == (tmp_path / "theirs.tif").read_bytes()


@pytest.mark.long
def test_arrays_of_lab_and_of_spectra_are_matched(done):
    wanted = done.model.predict(np.random.default_rng(0).uniform(0, 0.3, (6, 6)))
    ways = (wanted.lab, {"lab": True}), (wanted.spectra, {"wavelengths_nm": wanted.wavelengths_nm})
    for values, options in ways:
        found = done.model.separate_picture(values.reshape(2, 3, -1), **options)
        printed = done.model.predict(found.device.reshape(6, 6))
        assert devicelab.delta_e(wanted, printed).max() < 0.5


@pytest.mark.parametrize(
    ("pixels", "options", "error"),
    [
        (np.zeros((2, 2, 5)), {}, DevicelabError),
        (np.full((2, 2, 3), 200.0), {}, DevicelabError),
        (np.zeros((2, 2)), {"intent": "vivid"}, DevicelabError),
        (np.zeros((2, 2)), {"black_start": 40}, DevicelabError),
        (np.zeros((2, 2)), {"inklimit": 2}, TypeError),
    ],
)
def test_a_wrong_picture_or_keyword_is_refused(done, pixels, options, error):
    with pytest.raises(error):
        done.model.separate_picture(pixels, **options)


@pytest.mark.filterwarnings("ignore::colour.utilities.ColourRuntimeWarning")
def test_patches_are_joined_looked_up_and_seen_under_other_lights():
    spectra = np.array([np.full(len(NM), 0.5), np.linspace(0.1, 0.8, len(NM))])
    chart = Measurements(device=[[0, 0.5], [1, 0]], inks="CK", ids=["A1", "A2"])
    readings = Measurements(spectra=spectra[::-1], wavelengths_nm=NM, ids=["A2", "A1"])
    joined = devicelab.join(chart, readings)
    assert (joined["A1"].spectra == 0.5).all() and joined[["A2", "A1"]].ids == ("A2", "A1")
    assert joined.find([1, 0]).ids == ("A2",) and not len(joined.find([0.3, 0.3]))
    assert len(devicelab.join(joined, joined).find([0, 0.5])) == 2
    with pytest.raises(DevicelabError, match="A3"):
        joined["A3"]
    colour = colour_science()
    light = colour.SDS_ILLUMINANTS["A"]
    xyz = [
        colour.sd_to_XYZ(colour.SpectralDistribution(values, NM), illuminant=light)
        for values in (spectra[1], NM * 0 + 1)
    ]
    expected = colour.XYZ_to_Lab(xyz[0] / 100, colour.XYZ_to_xy(xyz[1]))
    for given in ("A", light, (light.wavelengths, light.values)):
        assert joined["A2"].lab_under(given)[0] == pytest.approx(expected, abs=0.1)


def test_inks_as_text_may_have_long_names():
    device = np.random.default_rng(0).random((30, 3))
    lab = np.outer(95 - device @ [50, 10, 20], [1, 0, 0])
    model = devicelab.fit(Measurements(device=device, inks="K, M, MK", lab=lab))
    for inks, unused in (("MK", [0, 1]), ("K,MK", [1]), ("KM", [2])):
        found = model.separate([[80, 0, 0]], inks=inks)
        assert not found.device[:, unused].any() and found.error[0] < 0.5


def test_colour_differences_and_comparisons(done):
    # The first pair of Sharma, Wu and Dalal (2005).
    pair = [50, 2.6772, -79.7751], [50, 0, -82.7485]
    assert devicelab.delta_e(*pair) == pytest.approx(2.0425, abs=1e-4)
    assert devicelab.delta_e(*pair, "CIE76") == pytest.approx(np.hypot(2.6772, 2.9734))
    patches = done.measurements[:30]
    errors = devicelab.delta_e(patches, done.model.predict(patches))
    with pytest.warns(DevicelabWarning, match="brightened"):
        assert devicelab.compare(patches, done.model)["mean"] == pytest.approx(errors.mean())


@pytest.mark.long
def test_a_profile_and_curves_of_one_ink_agree_with_the_model(done, tmp_path):
    black = done.model.predict([[1, 0, 0, 0, 0, 0]]).lab[0, 0]
    done.model.profile("one", inks=["K"]).save(tmp_path / "k.icc")
    model, profile = devicelab.gamut(done.model, tmp_path / "k.icc", inks=["K"])
    assert [model["darkest"], profile["darkest"]] == pytest.approx([black] * 2, abs=0.5)
    curves = done.model.monochrome()
    assert not curves.device[:, 1:].any() and curves.lab[-1, 0] == pytest.approx(black, abs=0.5)
