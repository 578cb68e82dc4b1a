"""Files that could pass for something else are read for what they are, or refused with a cure."""

import re
import resource
import shlex
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from devicelab.formats.files import read_measurements, write_measurements
from tests.commands import devicelab, start
from tests.commands import refusal as refused
from tests.formats.samples import PLAIN, SHEET, cgats
from tests.outside import shared_file

EXTENSIONS = ("txt", "ti3", "csv", "tsv", "xlsx", "cxf")
NM = range(400, 701, 20)
DOMINANT_NM = (415, 470, 505, 590, 690)
LAB = "LAB_L LAB_A LAB_B"


def case(name):
    return shared_file(f"cases/{name}")


def lines(*rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def flat(heading="{}", above="", extra=("ID", "a")):
    """One grey spectrum, as CSV."""
    return above + lines([extra[0], *map(heading.format, NM)], [extra[1], *[0.5] * len(NM)])


def turned(headings, nm=NM):
    return lines(headings, *([band, *[0.5] * (len(headings) - 1)] for band in nm))


def flat_cgats(header):
    return cgats(" ".join(f"NM{nm}" for nm in NM), " 0.5" * len(NM), header=header)


def rewritten(patches, path):
    write_measurements(patches, path)
    return read_measurements(path)


def test_a_column_a_patch_is_read_though_the_patches_are_named_as_inks():
    five = read_measurements(case("patch-columns-percent.csv"), warn=pytest.fail)
    assert (five.ids, five.space) == (("Paper", "Cyan", "Magenta", "Yellow", "Black"), None)
    assert_allclose(five.lab[1], [62.28, -29.19, -53.54], atol=0.01)
    eight = read_measurements(case("patch-columns-unit.txt"), warn=pytest.fail)
    assert (eight.spectra.shape, eight.ids[0], eight.spectra[0, 0]) == ((8, 36), "blue", 0.88)


@pytest.mark.parametrize("names", ["C M Y K", "R G B", "X Y Z", "L a b", "Black", "K LK LLK"])
@pytest.mark.parametrize(
    ("corner", "nm"),
    [
        ("λ (nm)", range(400, 701)),
        ("", range(400, 701)),
        ("Sample", NM),
        ("Band", [f"{nm} nm" for nm in NM]),
        ("Name", NM[::-1]),
    ],
)
def test_wavelengths_down_the_side_outweigh_any_patch_names(read, names, corner, nm):
    found = read(turned([corner, *names.split()], nm))
    assert (found.ids, found.space) == (tuple(names.split()), None)
    assert found.spectra.shape == (len(found), len(nm))


@pytest.mark.parametrize(("corner", "label", "first"), [("ID", "", 380), ("", "S", 0), ("", "", 1)])
def test_patches_that_are_numbered_through_the_wavelengths_stay_rows(read, corner, label, first):
    rows = ([f"{label}{number}", 0, 20, 40] for number in range(first, 731))
    found = read(lines([corner, "Cyan", "Magenta", "Yellow"], *rows))
    assert (len(found), found.space.names) == (731 - first, ("C", "M", "Y"))


@pytest.mark.parametrize(
    ("headings", "row"),
    [
        ("Cyan,Magenta,Yellow,Wavelength", "0.1,0.2,0.3,{nm}"),
        ("Cyan,nm,Magenta,Yellow", "0.1,{nm},0.2,0.3"),
        (",wavelength,Cyan,Magenta,Yellow", "{count},{nm},0.1,0.2,0.3"),
        ("nm,Cyan,Magenta,Yellow,Black", "{nm},0.1,0.2,0.3,"),
    ],
)
def test_the_wavelengths_may_be_in_any_column(read, headings, row):
    rows = (row.format(count=count, nm=nm) for count, nm in enumerate(NM))
    found = read("\n".join([headings, *rows, ""]))
    assert (found.ids, found.space) == (("Cyan", "Magenta", "Yellow"), None)
    assert found.spectra.tolist() == [[level] * len(NM) for level in (0.1, 0.2, 0.3)]


def test_dominant_wavelengths_are_no_bands(read):
    found = read(lines(["L", "a", "b", "Wavelength"], *([50, 0, 0, nm] for nm in DOMINANT_NM)))
    assert (len(found), found.spectra) == (len(DOMINANT_NM), None)


def test_a_thousands_separator_is_not_taken_for_a_decimal_comma(refusal):
    assert "65535" in refusal('R,G,B\n"65,535",0,0\n"32,896",0,0\n')


def test_lab_under_another_light_is_not_separated(tmp_path):
    devicelab("fit", case("gray.txt"), "-o", model := tmp_path / "m.model")
    assert "D65/10" in refused("separate", model, case("ill-obs.csv"), "-o", tmp_path / "o.txt")


@pytest.mark.parametrize(
    "text",
    [
        "Setup,L*,a*,b*\nD65/10°,50,0,0\n",
        "Ill./Obs.,L*,a*,b*\nF2/2,50,0,0\n",
        "Light source,L*,a*,b*\nD65,50,0,0\n",
        "Ill,L*,a*,b*\nA,50,0,0\n",
        "Obs,L*,a*,b*\n10,50,0,0\n",
        "Ill/Obs: D65/10\nL*,a*,b*\n50,0,0\n",
        "ID,L*,a*,b*\n,[D65/10],,\n1,50,0,0\n",
        cgats(LAB, "50 0 0", header='ILL_OBS "A/2"'),
    ],
)
def test_another_light_or_observer_is_found_under_any_name(refusal, text):
    assert "D50" in refusal(text)


def test_of_rows_under_several_lights_those_for_d50_are_taken(read):
    found = read("Name,Ill/Obs,L*,a*,b*\nD65,D65/10,51,0,0\nD65,D50/2,50,0,0\n")
    assert found.lab.tolist() == [[50, 0, 0]]


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize("label", ["# 8", "#8", "#  top left"])
def test_a_row_with_the_tables_columns_is_a_row(read, separator, label):
    text = f"ID,L,a,b\n{label},50,1,2\n# a note, with, three, commas\n9,60,1,2\n"
    assert read(text.replace(",", separator)).ids == (label, "9")


def test_a_cgats_row_whose_id_starts_so_is_a_row_if_it_is_counted(read):
    fields = "SAMPLE_ID\tLAB_L\tLAB_A\tLAB_B"
    text = cgats(fields, "7\t40\t0\t0", "# 8\t50\t0\t0", header="NUMBER_OF_SETS 2")
    assert read(text).ids == ("7", "# 8")


def test_a_row_that_was_struck_out_is_named(read, warned):
    assert len(read("L,a,b\n50,1,2\n# 55,1,2\n60,1,2\n")) == 2
    assert "line 3" in warned[0]


@pytest.mark.parametrize("label", ["Average", "MEAN", "StdDev", "Avg.", "Total:", "Mittelwert"])
@pytest.mark.parametrize("place", [0, 1, 2])
def test_a_summary_is_no_patch_in_any_format_or_place(read, warned, label, place):
    rows = [["A1", 40, 0, 0], ["A2", 60, 0, 0]]
    rows.insert(place, [label, 50, 0, 0])
    table = [["ID", "L", "a", "b"], *rows]
    texts = [" ".join(map(str, row)) for row in rows]
    for text in (
        cgats(f"SAMPLE_ID {LAB}", *texts, header="NUMBER_OF_SETS 3"),
        lines(*table),
        lines(*zip(*table, strict=True)),
    ):
        warned.clear()
        assert read(text).ids == ("A1", "A2")
        assert [label.strip(".:") in warning for warning in warned] == [True]


def test_patches_that_only_sound_like_summaries_stay(read, tmp_path):
    assert len(read("ID,L,a,b\nMin,90,0,0\nMid,50,0,0\nMax,9,0,0\n")) == 3
    means = read("ID,Kind,L,a,b\n1,Average,90,0,0\n2,Average,50,0,0\n")
    assert len(means) == 2
    for extension in ("txt", "csv"):
        ours = replace(means, ids=("1", "Average"), columns={})
        assert rewritten(ours, tmp_path / f"ours.{extension}").ids == ours.ids


@pytest.mark.parametrize("zeros", [0, 1, 5000])
def test_xml_may_end_with_zeros(read, zeros):
    assert read(case("trailing-nul.cxf").read_bytes() + bytes(zeros)).lab[:, 0].tolist() == [95, 8]


@pytest.mark.parametrize(
    ("name", "inks", "query", "lightness"),
    [
        ("gray.txt", "K", "GRAY\n0\n100\n", [94, 14]),
        ("gray-w.ti3", "K", "GRAY_W\n100\n0\n", [95.2, 22.3]),
        ("grey-inks.csv", "K LK LLK", "K,LK,LLK\n0,0,0\n0,100,0\n", [95.8, 48.9]),
    ],
)
def test_grey_files_are_fitted_and_answer_in_their_own_fields(
    tmp_path, name, inks, query, lightness
):
    model, asked, answer = (tmp_path / each for each in ("m.model", "q.csv", "a.txt"))
    assert read_measurements(case(name), warn=pytest.fail).space.names == tuple(inks.split())
    devicelab("fit", case(name), "-o", model)
    for text in {query, query.replace("GRAY_W", "Gray")}:
        asked.write_text(text)
        devicelab("predict", model, asked, "-o", answer)
        assert_allclose(read_measurements(answer).lab[:, 0], lightness, atol=0.5)
        assert query.split()[1].split(",")[0] + ".0000" in answer.read_text().split("\n1\t")[1][:9]


@pytest.mark.parametrize("name", ["gray.txt", "gray-w.ti3", "grey-inks.csv"])
def test_grey_files_come_back_from_every_format(tmp_path, name):
    grey = read_measurements(case(name))
    assert not grey.device[grey.lab[:, 0].argmax()].any()
    for extension in EXTENSIONS:
        again = rewritten(grey, tmp_path / f"grey.{extension}")
        assert again.space.names == grey.space.names
        assert_allclose(again.device, grey.device, atol=1e-6)


def test_a_grey_that_counts_light_is_told_by_its_readings(read):
    found = read("Grey,L,a,b\n0,9,0,0\n128,50,0,0\n255,95,0,0\n")
    assert found.space.fields == ("GRAY_W",)
    assert_allclose(found.device[:, 0], [1, 127 / 255, 0])


@pytest.mark.parametrize(
    ("headings", "inks"),
    [
        ("K", "K"),
        ("Black %", "K"),
        ("Cyan", "C"),
        ("C,M", "C M"),
        ("K,M,Y", "M Y K"),
        ("PK,LK,LLK", "K LK LLK"),
        ("Black,Gray,Light Gray", "K LK LLK"),
        ("C,M,Y,Photo Black,GY", "C M Y K LK"),
    ],
)
def test_few_inks_are_found_in_readings_and_in_queries(read, headings, inks):
    values = ",".join(["50"] * len(inks.split()))
    for text in (f"Black\n{headings},L,a,b\n{values},50,0,0\n", f"ID,{headings}\n1,{values}\n"):
        assert read(text).space.names == tuple(inks.split())


def test_one_ink_is_found_in_a_sheet_with_a_column_a_patch(read):
    assert read("K,0,50\nL,90,50\na,0,0\nb,0,0\n").device.tolist() == [[0], [0.5]]


@pytest.mark.parametrize("heading", ["C", "Y", "V", "W"])
def test_a_lone_letter_beside_lab_is_no_ink(read, heading):
    assert read(f"L,a,b,{heading}\n50,0,0,18\n").space is None


def test_sixteen_bit_rgb_is_read():
    found = read_measurements(case("rgb-16bit.csv"), warn=pytest.fail)
    assert_allclose(found.device[:, 0], [1, 128 / 255, 0])


def cured(tmp_path, text):
    """The file as each option that its refusal advises reads it."""
    path, output = tmp_path / "theirs.csv", tmp_path / "ours.txt"
    path.write_text(text)
    for option in re.findall(r"--[-a-z]+ [^\s;]*[^\s;.]", refused("convert", path, "-o", output)):
        devicelab("convert", path, "-o", output, *shlex.split(option))
        yield read_measurements(output)


@pytest.mark.parametrize(("top", "scale"), [(900, 1023), (4000, 4095), (60000, 65535)])
def test_the_device_scale_that_is_advised_works(tmp_path, top, scale):
    (found,) = cured(tmp_path, f"R,G,B\n{top},0,0\n0,{top // 2},0\n")
    assert found.device.max() == pytest.approx(top / scale, abs=1e-5)


def test_the_spectral_scale_that_is_advised_works(tmp_path):
    (found,) = cured(tmp_path, flat().replace("0.5", "8800"))
    assert found.spectra.max() == 0.88


@pytest.mark.parametrize("value", [-5, 70000])
def test_no_scale_is_advised_where_none_would_help(refusal, value):
    assert "--device-scale" not in refusal(f"C,M,Y\n{value},0,0\n")


@pytest.mark.parametrize(
    ("inks", "extra", "names"),
    [("CMYK_C,CMYK_M,CMYK_Y,CMYK_K", "Orange", "C M Y K O"), ("K,LK,LLK,Y", "Spot 1", None)],
)
def test_an_ink_that_may_be_left_out_is_refused_with_both_cures(tmp_path, inks, extra, names):
    every, known = cured(tmp_path, f"{inks},{extra},L,a,b\n10,20,30,40,50,50,0,0\n")
    assert every.device.tolist() == [[0.1, 0.2, 0.3, 0.4, 0.5]]
    assert known.device.tolist() == [[0.1, 0.2, 0.3, 0.4]]
    assert known.space.names == tuple(ink.removeprefix("CMYK_") for ink in inks.split(","))
    assert names is None or every.space.names == tuple(names.split())


def test_readings_that_are_relative_to_the_paper_are_refused(read, refusal):
    text = cgats(LAB, "100 0 0", header="MEASUREMENT_SOURCE WhiteBase=Paper")
    assert "WhiteBase=Abs" in refusal(text)
    assert len(read(text.replace("=Paper", "=Abs"))) == 1


def marked(word, sign):
    return [
        flat_cgats(f'QUANTITY "{word.upper()}"'),
        flat_cgats(f'MEASUREMENT_GEOMETRY "d/0"\nMEASUREMENT_MODE "Spectral {word}"'),
        flat_cgats(f"# {word} spectra of five inks"),
        flat(above=f"Data type,{word}\n"),
        flat(extra=("Mode", word)),
        flat(sign + "_{}"),
        flat("{} nm " + f"({sign})"),
        turned(["nm", word]),
        turned(["nm", f"Cyan ({word})"]),
    ]


@pytest.mark.parametrize(
    "text",
    [
        *marked("transmittance", "T"),
        flat_cgats('MEAS_TYPE "TRANSMISSIVE"'),
        flat_cgats('MEASUREMENT_GEOMETRY "Transmission"'),
        turned(["nm", "%T"]),
    ],
    ids=range(12),
)
def test_transmittance_is_named_and_kept(read, warned, tmp_path, text):
    found = read(text)
    assert (found.spectra == 0.5).all()
    assert "transmission" in warned[-1]
    for extension in ("ti3", "csv", "cxf"):
        assert rewritten(found, tmp_path / f"t.{extension}").conditions.is_transmission


def test_transmittance_is_not_mixed_with_reflectance(tmp_path):
    (tmp_path / "t.csv").write_text(flat("T{}"))
    (tmp_path / "r.csv").write_text(flat())
    command = ("convert", tmp_path / "t.csv", tmp_path / "r.csv", "-o", tmp_path / "both.txt")
    assert "--mix-conditions" in refused(*command)
    devicelab(*command, "--mix-conditions")


@pytest.mark.parametrize(
    ("word", "sign", "named"),
    [
        ("absorbance", "Abs", "absorbance"),
        ("optical density", "D", "density"),
        ("radiance", "SPD", "emission"),
    ],
)
def test_other_quantities_are_refused_by_name(refusal, word, sign, named):
    for text in marked(word, sign):
        assert f"are of {named}" in refusal(text)


def test_beside_other_quantities_the_files_reflectances_or_lab_are_used(read, warned):
    densities, ones = [f"D{nm}" for nm in NM], [1.0] * len(NM)
    both = read(lines([*densities, *(f"R{nm}" for nm in NM)], [*ones, *[0.1] * len(NM)]))
    assert (both.spectra == 0.1).all()
    assert warned == []
    own = read(lines(["L", "a", "b", *densities], [38, 0, 0, *ones]))
    assert (own.spectra, own.lab.tolist()) == (None, [[38, 0, 0]])
    assert "density" in warned[0]


@pytest.mark.parametrize(
    "header",
    ['DESCRIPTOR "Density ramp, ink absorption"', "# reflectance, not transmittance", "DENSITY T"],
)
def test_words_that_say_nothing_of_the_spectra_are_passed_over(read, warned, header):
    assert (read(flat_cgats(header)).spectra == 0.5).all()
    assert warned == []


def test_ink_limits_come_back_from_every_format(read, tmp_path):
    found = read(PLAIN.replace("\n", '\nTOTAL_INK_LIMIT "220"\nBLACK_INK_LIMIT 90\n', 1))
    for extension in EXTENSIONS:
        limits = rewritten(found, tmp_path / f"a.{extension}").limits
        assert (limits.total, limits.black) == (2.2, 0.9)
    assert rewritten(read(SHEET), tmp_path / "a.ti3").limits.total == 1.4  # the heaviest patch


@pytest.mark.parametrize(
    ("extension", "most_bytes"),
    [
        ("xlsx", 10_000),
        *(pytest.param(each, 1000, marks=pytest.mark.long) for each in EXTENSIONS),
    ],
)
def test_a_write_that_fails_gives_the_error_alone(read, tmp_path, extension, most_bytes):
    write_measurements(read(SHEET).select(np.zeros(300, int)), source := tmp_path / "many.txt")
    source.write_text(re.sub(r"(?m)^1\t", lambda row: f"{row.start()}\t", source.read_text()))
    before = set(tmp_path.iterdir())
    process = start(
        *("convert", source, "-o", tmp_path / f"out.{extension}"),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes)),
    )
    errors = [line for line in process.communicate()[1].splitlines() if "brightened" not in line]
    assert (process.returncode, len(errors), errors[0][:19]) == (1, 1, "Error: Cannot write")
    assert set(tmp_path.iterdir()) == before
