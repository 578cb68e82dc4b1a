"""Conditions that files state in passing, and geometries."""

import pytest
from numpy.testing import assert_allclose

from devicelab.core.conditions import brightener_warning, disagreements
from devicelab.core.measurements import Conditions
from devicelab.formats.files import read_measurements, write_measurements
from tests.formats.messages import assert_names
from tests.formats.samples import PLAIN, cgats, cxf, cxf_reading

LAB = "LAB_L LAB_A LAB_B"


def lab_under(header):
    return cgats(LAB, "50 0 0", header=header)


@pytest.mark.parametrize(
    ("header", "conditions"),
    [
        ("# measured in M2", Conditions(filter="M2")),
        ('DESCRIPTOR "chart_M1, XRGA"', Conditions(filter="M1", standard="XRGA")),
        ("# Backing: Black", Conditions(backing="black")),
    ],
)
def test_a_remark_is_believed_with_a_warning(header, conditions, read, warned):
    assert read(lab_under(header)).conditions == conditions
    assert_names(warned[0], "line 1", "remark")


@pytest.mark.parametrize(
    ("header", "condition"),
    [
        ("# M0 or M2", None),
        ('DESCRIPTOR "BM1, M10, A4, D50/2"', None),
        ("#MEASUREMENT_CONDITION=M0\nMEASUREMENT_CONDITION M1", "M1"),
        ("#ILLUMINANT D65\nILLUMINANT D50", None),
    ],
)
def test_a_remark_that_is_unclear_or_outranked_is_not(header, condition, read, warned):
    assert read(lab_under(header)).conditions == Conditions(filter=condition)
    assert warned == []


def test_the_option_overrules_a_remark_aloud(read, warned):
    assert read(lab_under('DESCRIPTOR "press M2"'), condition="M1").conditions.filter == "M1"
    assert_names(warned[0], "M1")


@pytest.mark.parametrize(
    "header", ["# Lab for D65", 'MEASUREMENT_SOURCE "D65"', "# Illuminant: A", "# D50/10"]
)
def test_a_remark_on_another_light_matters_only_without_spectra(header, read, warned, refusal):
    read(f"{header}\n{PLAIN}")
    assert warned == []
    assert_names(refusal(lab_under(header)), "D50")


@pytest.mark.parametrize(
    ("one", "other", "agree"),
    [
        ("45/0", "0°:45°a", True),
        ("d/8", "di:8°", True),
        ("45/0", "d/8", False),
        ("d/8 SCI", "d/8 SCE", False),
        ("45/0", "transmission", False),
    ],
)
def test_geometries(one, other, agree):
    stated = [(name, Conditions(geometry=name)) for name in (one, other)]
    assert (not disagreements(stated)) == agree


@pytest.mark.parametrize("extension", ["txt", "ti3", "csv", "cxf"])
def test_geometry_and_lamp_come_back(extension, read, tmp_path):
    found = read(lab_under('MEASUREMENT_GEOMETRY "d/8"\nMEASUREMENT_SOURCE "A"'))
    write_measurements(found, path := tmp_path / f"again.{extension}")
    assert read_measurements(path).conditions == Conditions(geometry="d/8", lamp="A")


@pytest.mark.parametrize(("blue", "is_brightened"), [(0.89, False), (0.92, True)])
def test_a_faint_brightener_is_noticed(blue, is_brightened, read):
    bands = " ".join(f"NM{nm}" for nm in range(400, 701, 50))
    paper = read(cgats(f"GRAY_K {bands}", f"0 0.7 {blue}" + " 0.88" * 5))
    assert bool(brightener_warning(paper)) == is_brightened


def test_transmittances_are_read_and_stay_marked(read, warned, tmp_path):
    objects = "".join(cxf_reading(number, 0.25) for number in range(1, 40))
    film = read(cxf(objects.replace("ReflectanceSpectrum", "TransmittanceSpectrum")))
    assert "measured in transmission" in warned[0]
    write_measurements(film, path := tmp_path / "film.cxf")
    assert "Reflectance" not in path.read_text()
    again = read_measurements(path)
    assert (len(again), again.conditions.geometry) == (39, "transmission")
    assert_allclose(again.spectra, 0.25)
