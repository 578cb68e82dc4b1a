import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import devicelab
from devicelab import DevicelabError, DevicelabWarning, Measurements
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
