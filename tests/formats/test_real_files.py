"""Files that other programs wrote. The values are those of the READMEs beside them."""

import runpy

import numpy as np
import pytest
from numpy.testing import assert_allclose

from devicelab.core.colorimetry import delta_e
from devicelab.core.errors import DevicelabError
from devicelab.core.measurements import Conditions
from devicelab.formats.files import read_measurements, write_measurements
from tests.outside import shared_file

DATA = {
    "cmyk-proof-spectroscan.ti3": (2376, None),
    "cmyk-it874-barbieri.txt": (1617, "M1"),
    "cmyk-fogra51.txt": (1617, "M1"),
    "cmykogv-aptec-lab.txt": (3534, "M1"),
    "rgb-epson-p800-matte.txt": (2033, "M2"),
}


@pytest.fixture(scope="module")
def yardstick():
    with np.printoptions():
        return runpy.run_path(shared_file("yardstick.py"))


def sample(name):
    return read_measurements(shared_file(f"formats/{name}"))


def assert_same(ours, theirs):
    assert_allclose(ours.device * 100, theirs.device, atol=1e-4)
    assert delta_e(ours.lab, theirs.lab).max() < 0.02
    if theirs.spectra is None:
        assert ours.spectra is None
    else:
        assert_allclose(ours.spectra[:, :36], theirs.spectra, atol=1e-6)


@pytest.mark.parametrize("name", DATA)
def test_data_reads_to_the_yardsticks_values(name, yardstick):
    path = shared_file(f"data/{name}")
    measurements = read_measurements(path)
    assert (len(measurements), measurements.conditions.filter) == DATA[name]
    assert_same(measurements, yardstick["read"](path))


@pytest.mark.parametrize("name", DATA)
def test_the_yardstick_and_we_read_each_other(name, yardstick, tmp_path):
    ours = read_measurements(shared_file(f"data/{name}")).select(range(40))
    for written in (tmp_path / "ours.txt", tmp_path / "ours.ti3"):
        write_measurements(ours, written)
        theirs = yardstick["read"](written)
        assert_same(ours, theirs)

    yardstick["write_ti3"](tmp_path / "train.ti3", theirs)
    train = read_measurements(tmp_path / "train.ti3", warn=pytest.fail)
    assert_same(train, theirs)
    write_measurements(train, tmp_path / "again.ti3")
    assert_same(train, yardstick["read"](tmp_path / "again.ti3"))

    yardstick["write_ti3"](tmp_path / "query.ti3", theirs, measured=False)
    query = read_measurements(tmp_path / "query.ti3", warn=pytest.fail)
    assert not query.has_colour
    assert_allclose(query.device_in(train.space, "the model"), train.device)


@pytest.mark.parametrize(
    ("name", "patches", "patch", "nm", "reflectance"),
    [
        ("i1profiler_M0.txt", 680, "210", 550, 0.0078),
        ("i1profiler_M0.txt", 680, "4", 440, 0.9119),
        ("i1profiler_M2.txt", 680, "4", 440, 0.8981),
        ("profilemaker-style.txt", 10, "1", 550, 0.0072),
        ("profilemaker-style.txt", 10, "10", 550, 0.9177),
        ("colorport-one-patch.txt", 1, "1", 550, 0.05389),
        ("decimal-comma.txt", 15, "0", 550, 0.656697),
        ("decimal-comma.txt", 15, "100", 550, 0.196999),
    ],
)
def test_spectra(name, patches, patch, nm, reflectance):
    found = sample(name)
    assert len(found) == patches
    assert list(found.wavelengths_nm) == list(range(380, 731, 10))
    assert found.spectra[found.ids.index(patch), (nm - 380) // 10] == reflectance


@pytest.mark.parametrize(
    ("name", "patch", "scale", "values"),
    [
        ("i1profiler_M0.txt", "210", 255, [0, 36, 36]),
        ("argyll-three-tables.ti1", "210", 100, [0, 14.24526, 14.4087]),
        ("profilemaker-style.txt", "1", 255, [109.97, 110.29, 110.21]),
        ("colorport-one-patch.txt", "1", 100, [0, 0, 0, 100]),
    ],
)
def test_first_device_values(name, patch, scale, values):
    found = sample(name)
    assert found.ids[0] == patch
    assert_allclose(found.device[0] * scale, values)


def test_conditions():
    expected = Conditions("i1iSis ; Serial number 605", "M0", "XRGA")
    assert sample("i1profiler_M0.txt").conditions == expected
    assert sample("profilemaker-style.txt").conditions == Conditions("Spectrolino", "No")
    assert sample("colorport-one-patch.txt").conditions == Conditions("i1Pro", None, "XRGA")
    fogra = read_measurements(shared_file("data/cmyk-fogra51.txt"))
    assert fogra.conditions == Conditions(filter="M1", backing="white")


def test_colour_from_paired_bands_agrees_with_the_files_own():
    ramp = sample("decimal-comma.txt")
    assert ramp.space is None
    assert delta_e(ramp.lab[0], np.array([85.46, 1.38, 5.97])) < 0.02


def test_an_argyll_chart_has_no_colour_and_its_other_tables_are_not_patches():
    chart = read_measurements(shared_file("formats/argyll-three-tables.ti1"), warn=pytest.fail)
    measured = sample("i1profiler_M2.txt")
    assert not chart.has_colour
    assert chart.ids == measured.ids
    assert_allclose(chart.device, measured.device, atol=1 / 255)


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("i1profiler.mxf", "XML"),
        ("i1profiler-chart.txf", "XML"),
        ("plain-cxf3.cxf", "XML"),
        ("colorchecker-columns.csv", "is CSV"),
        ("colorburst-six-ramps.lin", "ColorBurst"),
        ("argyll-display-xyz.ti3", "a display, not a printer"),
    ],
)
def test_other_kinds_are_refused_by_name(name, kind):
    with pytest.raises(DevicelabError, match=kind):
        sample(name)
