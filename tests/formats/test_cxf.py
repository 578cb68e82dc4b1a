"""CxF3 as i1Profiler and others write it, and ours as colour-cxf reads it."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from devicelab.core.device_space import DeviceSpace
from devicelab.core.limits import MAX_PATCHES
from devicelab.core.measurements import Conditions
from devicelab.formats.files import write_measurements
from tests.formats.messages import assert_names
from tests.formats.samples import PLAIN, PLAIN_SPECTRA, cxf, cxf_reading, cxf_target

READINGS = cxf_reading(1, 0.1) + cxf_reading(2, 0.2)
TARGETS = cxf_target(2, 20) + cxf_target(1, 10)
MEASURED = cxf(READINGS + TARGETS)


@pytest.mark.parametrize(
    "content",
    [
        MEASURED,
        MEASURED.encode("utf-16"),  # still declared as UTF-8, as editors leave it
        "\ufeff\n" + MEASURED.replace("\n", "\r\n"),
        MEASURED.replace("<", "<cc:")
        .replace("<cc:/", "</cc:")
        .replace("<cc:?", "<?")
        .replace("xmlns=", "xmlns:cc="),
        MEASURED.replace('"Location"', '"Other"').replace('"Row"', '"Unknown"'),
        MEASURED.replace("0.1 ", "0,1\n\t").replace("<Cyan>", "<!-- c --><Cyan> "),
        MEASURED.replace(' StartWL="400" C', " C"),
    ],
    ids=range(7),
)
def test_readings_find_their_targets_in_any_order(content, read, warned):
    found = read(content)
    assert found.ids == ("1", "2")
    assert found.space.names == ("C", "M", "Y", "K", "O")
    assert found.conditions == Conditions(filter="M1", standard="XRGA")
    assert found.wavelengths_nm[[0, -1]].tolist() == [400, 700]
    assert_allclose(found.device[:, 0], [0.1, 0.2])
    assert_allclose(found.spectra[:, 0], [0.1, 0.2])
    assert warned == []


def test_the_location_ties_them_before_the_name(read):
    swapped = TARGETS.replace("Target1", "Target3").replace("Target2", "Target1")
    assert_allclose(read(cxf(READINGS + swapped)).device[:, 0], [0.1, 0.2])


def test_a_target_that_was_not_read_is_pointed_out(read, warned):
    assert len(read(cxf(READINGS + TARGETS + cxf_target(3, 30)))) == 2
    assert_names(warned[0], 1, "targets")


def test_one_object_with_a_spectrum_for_each_condition(read, refusal):
    other = cxf_reading(1, 0.3).split("ColorValues>")[1][:-2].replace('"M1"', '"M2"')
    text = cxf(cxf_reading(1, 0.1).replace("</ColorValues>", f"{other}</ColorValues>"))
    assert read(text).spectra[0, 0] == 0.1
    assert read(text, condition="M2").spectra[0, 0] == 0.3
    assert_names(refusal(text, condition="M0"), "M0", "M1", "M2", "--condition")


def test_lab_for_d50_is_preferred_and_another_refused(read, refusal):
    lab = '<ColorCIELab ColorSpecification="{}"><L>{}</L><A>1</A><B>2</B></ColorCIELab>'
    patch = '<Object Name="red"><ColorValues>{}</ColorValues></Object>'
    assert_names(refusal(cxf(patch.format(lab.format("M2", 40)))), "D50", "D65")
    text = cxf(patch.format(lab.format("M2", 40) + lab.format("none", 50)))
    assert read(text).lab.tolist() == [[50, 1, 2]]


@pytest.mark.parametrize(
    ("content", "facts"),
    [
        (MEASURED[: MEASURED.index("Target1")], ["line 6", "cut short"]),
        (MEASURED.replace("</Cyan>", "</Cyon>"), ["line 5", "XML"]),
        (MEASURED.replace("0.2 ", "", 1), ["object 2", "M1_Measurement2", "15 bands"]),
        (MEASURED.replace("0.2 ", "NaN ", 1), ["object 2", "SPECTRAL_NM400", "NaN"]),
        (MEASURED.replace(' Increment="20"', ""), ["WavelengthRange"]),
        (MEASURED.replace("<Cyan>10<", "<Cyan>101<"), ["101", "0 to 100"]),
        (cxf(READINGS + cxf_target(1, 10)), ["M1_Measurement2", "Target", "Location"]),
        ("<html><body/></html>", ["XML", "CxF3"]),
        ("<CXF><SampleSet/></CXF>", ["older", "CxF3"]),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', ["DOCTYPE"]),
        ('<!DOCTYPE a SYSTEM "other.dtd"><a/>'.encode("utf-16"), ["DOCTYPE"]),
        ("<a>" * 1_100_000, ["1,000,000"]),
        (cxf('<Object ObjectType="Target"/>' * (MAX_PATCHES + 1)), ["200,000"]),
    ],
    ids=range(13),
)
def test_damage_and_bombs(content, facts, refusal):
    assert_names(refusal(content), *facts)


@pytest.mark.parametrize(
    "edit",
    [
        lambda text: text.replace(">20<", ">2&#48;<"),
        lambda text: text.replace(">20<", "><![CDATA[20]]><"),
        lambda text: text.replace("0.25 0.25", "0.25\n\t0.25"),
        lambda text: text.replace('"', "'"),
        lambda text: f"<!--{cxf_target(3, 99)}{cxf_reading(3, 0.9)}-->{text}",
    ],
)
def test_an_object_is_read_alike_however_xml_spells_it(edit, read):
    first = cxf_reading(1, 0.5) + cxf_target(1, 10)
    found = read(cxf(first + edit(cxf_reading(2, 0.25) + cxf_target(2, 20))))
    assert (found.device[:, 0].tolist(), found.spectra[:, 5].tolist()) == ([0.1, 0.2], [0.5, 0.25])


def test_a_condition_that_only_the_specifications_id_names(read):
    text = cxf(cxf_reading(1, 0.5)).replace("M1_Daylight", "").replace("M1_Measurement", "Trial")
    assert read(text).conditions.filter == "M1"


def test_colour_cxf_reads_ours(read, tmp_path):
    import colour_cxf

    def objects(patches):
        write_measurements(patches, tmp_path / "out.cxf")
        resources = colour_cxf.read_cxf_from_file(tmp_path / "out.cxf").resources
        (specification,) = resources.color_specification_collection.color_specification
        return resources.object_collection.object_value, specification.measurement_spec

    uneven = replace(read(PLAIN), ids=("<a>", "b", "c"), conditions=Conditions("i1", "M2"))
    found, measurement = objects(uneven)
    assert [each.name for each in found] == ["<a>", "b", "c"]
    assert found[1].device_color_values.choice[0].magenta == 12.5
    points = found[1].color_values.choice[0].spectral_point
    assert [point.value for point in points] == PLAIN_SPECTRA[1]
    assert measurement.device.device_illumination.value.value == "M2_UVExcluded"

    six = replace(read(MEASURED), space=DeviceSpace.of_inks("KCMYGO"), device=np.eye(6)[[0, 5]])
    found, measurement = objects(six)
    inks = [each.device_color_values.choice[0] for each in found]
    assert (inks[0].black, inks[1].spot_color[1].name) == (100, "Orange")
    assert inks[1].spot_color[1].percentage == 100
    assert found[1].color_values.choice[0].value == [0.2] * 16
    assert (measurement.wavelength_range.start_wl, measurement.wavelength_range.increment) == (
        400,
        20,
    )

    rgb = DeviceSpace(("RGB_R", "RGB_G", "RGB_B"), tuple("RGB"))
    found, _ = objects(replace(six, space=rgb, device=np.array([[0, 0.2, 1]] * 2)))
    assert (
        found[0].device_color_values.choice[0].g,
        found[0].device_color_values.choice[0].max_range,
    ) == (51, 255)
