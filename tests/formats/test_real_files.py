"""Files that other programs wrote. The values are those of the READMEs beside them."""

import runpy
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

from devicelab.core.colorimetry import delta_e
from devicelab.core.errors import DevicelabError
from devicelab.core.measurements import Conditions
from devicelab.formats.choices import Choices
from devicelab.formats.files import read_each, read_measurements, write_measurements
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


@cache
def sample(name, **choices):
    return read_measurements(shared_file(f"formats/{name}"), choices=Choices(**choices))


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
        ("i1profiler.mxf", 680, "210", 550, 0.007767),
        ("i1profiler.mxf", 680, "4", 440, 0.911872),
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
    assert fogra.conditions == Conditions(filter="M1", backing="white", geometry="45/0")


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


@pytest.mark.parametrize("condition", ["M0", "M2"])
def test_i1profilers_cxf_agrees_with_its_text_export(condition):
    cxf, text = sample("i1profiler.mxf", condition=condition), sample(f"i1profiler_{condition}.txt")
    assert (cxf.ids, cxf.space) == (text.ids, text.space)
    assert cxf.conditions == replace(text.conditions, geometry="0/45")  # the text names none
    assert (cxf.device == text.device).all()
    assert_allclose(cxf.spectra, text.spectra, rtol=0, atol=0.000051)


def test_i1profilers_chart():
    chart, measured = sample("i1profiler-chart.txf"), sample("i1profiler_M0.txt")
    assert not chart.has_colour
    assert chart.ids == measured.ids
    assert (chart.device == measured.device).all()


def test_plain_cxf_starts_at_380_and_its_srgb_is_sent_to_the_printer_only_if_asked():
    found = sample("plain-cxf3.cxf")
    assert (len(found), found.space, found.conditions) == (144, None, Conditions(geometry="45/0"))
    assert list(found.wavelengths_nm) == list(range(380, 681, 10))
    assert found.spectra[found.ids.index("2"), 17] == 0.0460535
    assert delta_e(found.lab[1], np.array([47.83558, 63.29078, 36.27213])) < 0.2
    assert sample("plain-cxf3.cxf", device_fields="sRGB").device[1].tolist() == [1, 0, 0]


def test_spectra_in_columns():
    found = sample("colorchecker-columns.csv")
    assert found.ids == tuple(map(str, range(1, 25)))
    assert list(found.wavelengths_nm) == list(range(380, 781, 5))
    assert found.spectra[[0, 18], 34].tolist() == [0.079, 0.886]


def test_colorburst_gives_lab_and_no_inks():
    found = sample("colorburst-six-ramps.lin")
    assert (len(found), found.space) == (126, None)
    assert found.lab[[0, 20]].tolist() == [[94.845, -0.5225, 2.27], [42.8475, -23.09, -42.645]]


@pytest.mark.parametrize("name", ["out.txt", "out.ti3", "out.csv", "out.cxf"])
def test_a_display_stays_a_display_with_its_xyz(name, tmp_path):
    (display,) = read_each([shared_file("formats/argyll-display-xyz.ti3")], any_kind=True)
    write_measurements(display, tmp_path / name)
    assert len(display) == 57
    assert all(xyz in (tmp_path / name).read_text() for xyz in ("95.3238", "109.3620"))
    with pytest.raises(DevicelabError, match="display"):
        read_measurements(tmp_path / name)
