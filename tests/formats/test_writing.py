from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from devicelab.core.device_space import DeviceSpace
from devicelab.core.errors import DevicelabError
from devicelab.core.measurements import Measurements
from devicelab.formats.files import check_writable, read_measurements, write_measurements

GREY = Measurements(
    source="the lab",
    ids=("A1",),
    space=DeviceSpace.of_inks(["K", "C"]),
    device=np.array([[0.5, 0.0123456]]),
    wavelengths_nm=np.array([380.0, 730.0]),
    spectra=np.array([[0.125, 0.125]]),
    columns={"ROLE": ("fit",), "SHEET": ("sheet 1",), "FLAG": ("",)},
    simulated=True,
)


def written(measurements, path):
    write_measurements(measurements, path)
    return path.read_text().splitlines()


def test_cgats17(tmp_path):
    lines = written(GREY, tmp_path / "out.txt")
    assert lines[0] == "CGATS.17"
    assert 'INK_NAMES\t"K,C"' in lines
    assert any(line.startswith("SIMULATED") and "simulator" in line for line in lines)
    assert [line.replace("\t", " ") for line in lines[-8:]] == [
        "NUMBER_OF_FIELDS 11",
        "BEGIN_DATA_FORMAT",
        "SAMPLE_ID 2CLR_1 2CLR_2 LAB_L LAB_A LAB_B SPECTRAL_NM380 SPECTRAL_NM730 ROLE SHEET FLAG",
        "END_DATA_FORMAT",
        "NUMBER_OF_SETS 1",
        "BEGIN_DATA",
        'A1 50.0000 1.2346 42.0000 0.0000 0.0000 0.125000 0.125000 fit "sheet 1" ""',
        "END_DATA",
    ]


def test_ti3(tmp_path):
    lines = written(GREY, tmp_path / "OUT.TI3")
    assert lines[0] == "CTI3"
    assert {'COLOR_REP "CK_LAB"', 'DEVICE_CLASS "OUTPUT"', 'SPECTRAL_BANDS "2"'} <= set(lines)
    assert lines[-6].startswith("SAMPLE_ID CK_K CK_C LAB_L LAB_A LAB_B SPEC_380 SPEC_730")
    assert " 12.5000 12.5000 " in lines[-2]


def test_a_line_break_in_a_name_becomes_a_space(tmp_path):
    write_measurements(replace(GREY, ids=("A\r\n1",)), tmp_path / "out.cgats")
    found = read_measurements(tmp_path / "out.cgats")
    assert found.ids == ("A  1",)
    assert_allclose(found.spectra, GREY.spectra)


@pytest.mark.parametrize("name", ["out.xls", "out", "out.txt.bak"])
def test_other_extensions_are_refused_with_the_list(name, tmp_path):
    for refuse in (check_writable, lambda path: write_measurements(GREY, path)):
        with pytest.raises(DevicelabError, match=r"\.txt or \.cgats .* \.ti3"):
            refuse(tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_a_value_that_is_no_number_leaves_the_old_file(tmp_path):
    path = tmp_path / "out.txt"
    path.write_text("old")
    with pytest.raises(DevicelabError, match=r"A1 .*the lab"):
        write_measurements(replace(GREY, device=np.array([[0.5, np.nan]])), path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
