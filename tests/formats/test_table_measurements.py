"""What fields and keywords mean, and where a reader must not guess."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from devicelab.core.errors import DevicelabError
from devicelab.core.measurements import Conditions
from tests.formats.messages import assert_names
from tests.formats.samples import BANDS_NM, PLAIN, cgats

CMYK = "CMYK_C CMYK_M CMYK_Y CMYK_K"
RGB = "RGB_R RGB_G RGB_B"
LAB = "LAB_L LAB_A LAB_B"
BANDS = "NM400 NM500 NM600 NM700"


@pytest.mark.parametrize(
    "spelling",
    [
        *("SPEC_{}", "SPECTRAL_NM{}", "SPECTRAL_NM_{}", "Spectral_{}", "nm{}", "R_{}", "{}"),
        *("{}.0nm", "X{}", "R({})", "%R{}", "SPECTRAL_DEC_{}", "lambda.{}", "NM{}_0"),
    ],
)
def test_band_spellings_in_any_order(spelling, read):
    found = read(cgats(" ".join(map(spelling.format, BANDS_NM[::-1])), "0.7 0.6 0.5 0.4"))
    assert tuple(found.wavelengths_nm) == BANDS_NM
    assert_allclose(found.spectra, [[0.4, 0.5, 0.6, 0.7]])


@pytest.mark.parametrize("field", ["SAMPLE_ID", "SampleID", "sample_no", "PatchID", "id"])
def test_id_spellings(field, read):
    found = read(cgats(f"{field} {CMYK}", "007 0 0 0 50"))
    assert (found.ids, found.columns) == (("007",), {})


def test_rows_without_ids_are_counted_and_unknown_fields_kept(read):
    found = read(cgats(f"{CMYK} role D_RED", "0 0 0 50 fit 1,20", "0 0 0 9 verify 0.1"))
    assert found.ids == ("1", "2")
    assert found.columns == {"ROLE": ("fit", "verify"), "D_RED": ("1,20", "0.1")}


def test_a_repeated_id_is_kept_with_a_warning(read, warned):
    assert read(PLAIN.replace("\n3\t", "\n1\t")).ids == ("1", "2", "1")
    assert_names(warned[0], "line 11", "ID", "'1'")


@pytest.mark.parametrize(
    ("fields", "header", "names", "percent"),
    [
        ("cmy_y cmy_c cmy_m", "", ("C", "M", "Y"), [20, 30, 10]),
        ("3CLR_2 3CLR_1 3CLR_3", "", None, [20, 10, 30]),
        ("PC3_1 PC3_2 PC3_3", 'INK_NAMES "K, Warm red, G"', ("K", "Warm red", "G"), [10, 20, 30]),
        ("CKc_C CKc_K CKc_c", "", ("C", "K", "LC"), [10, 20, 30]),
        ("ink_y ink_c ink_m", "", ("C", "M", "Y"), [20, 30, 10]),
        ("CLR_2 CLR_1 CLR_3", "", None, [20, 10, 30]),
        ("CMY_C CMY_M CMY_Y", 'INK_NAMES "Y,C,M"', ("Y", "C", "M"), [30, 10, 20]),
    ],
)
def test_inks_get_their_names_and_order(fields, header, names, percent, read):
    found = read(cgats(fields, "10 20 30", header=header))
    assert found.space.names == names
    assert_allclose(found.device * 100, [percent])


def test_ten_inks_numbered_in_hexadecimal(read):
    fields = " ".join(f"ACLR_{ink:X}" for ink in range(1, 11))
    assert_allclose(read(cgats(fields, "0 " * 9 + "50")).device, [[0] * 9 + [0.5]])


@pytest.mark.parametrize(
    ("fields", "header", "message"),
    [
        ("CMYK_C CMYK_M CMYK_Y NOTE", "", "each of the 4 inks of CMYK exactly one field"),
        ("CMY_C CMY_M CMY_Y cmy_y", "", "exactly one field"),
        ("CMY_C CMY_M CMY_Y CMY_Y", "", "CMY_Y is there 2 times"),
        ("CMY_C CMY_M CMY_Y 1CLR_1", "", "--device-fields CMY"),
        (f"{LAB} Lab_L", "", "LAB_L is there 2 times"),
        ("1CLR_1 LAB_L LAB_A NOTE", "", "LAB_B is missing"),
        ("NM400 NM700 SPEC_700 NOTE", "", "two fields for 700 nm"),
        ("NM400 NM410 NM420 NM430", "", "from 400 to 430 nm"),
        ("SPECTRAL_NM SPECTRAL_DEC SPECTRAL_NM NOTE", "", "not in like pairs"),
        ("A B C D", "", "no field holds"),
        ("4CLR_1 4CLR_2 4CLR_3 4CLR_4", 'INK_NAMES "K,C,M"', "there are 4 ink fields"),
        ("4CLR_1 4CLR_2 4CLR_3 4CLR_4", 'INK_NAMES "K,C,M,M"', "a different name for each"),
        (CMYK, 'INK_NAMES "K,C,M,O"', "Correct or delete that line"),
        (CMYK, "DEVICELAB_FORMAT 2", "Upgrade devicelab"),
        (CMYK, "DEVICE_SCALE full", "not a number"),
        (CMYK, "DEVICE_SCALE 0", "Give a scale"),
        (CMYK, 'DEVICE_CLASS "INPUT"', "not a printer"),
    ],
)
def test_fields_and_keywords_that_make_no_sense(fields, header, message, refusal):
    assert message in refusal(cgats(fields, "10 20 30 40", header=header))


@pytest.mark.parametrize(
    ("fields", "row", "header", "device"),
    [
        (CMYK, "0 0.5 2 100.0004", "", [0, 0.005, 0.02, 1]),
        (CMYK, "0 0 0 0", "", [0, 0, 0, 0]),
        (CMYK, "0 0.5 1 0", "DEVICE_SCALE 1", [0, 0.5, 1, 0]),
        (CMYK, "0 0.5 1 0", 'DEVICE_SCALE "100"', [0, 0.005, 0.01, 0]),
        (CMYK, "0 51 255 0", "DEVICE_SCALE 255", [0, 0.2, 1, 0]),
        (RGB, "0 51 255", "", [0, 0.2, 1]),
        (RGB, "0 51 0", "DEVICE_SCALE 255", [0, 0.2, 0]),
        (RGB, "0 51 0", "CTI3", [0, 0.51, 0]),
    ],
)
def test_device_scales_that_are_clear(fields, row, header, device, read, warned):
    assert_allclose(read(cgats(fields, row, header=header)).device, [device])
    assert warned == []


def test_an_rgb_query_is_in_percent_and_says_so(read, warned):
    assert_allclose(read(cgats(RGB, "0 50 80")).device, [[0, 0.5, 0.8]])
    assert_names(warned[0], "0 to 100", "--device-scale")


def test_measured_rgb_is_in_percent_only_if_it_reaches_white(read, refusal, warned):
    dark = "0 50 80 40 0 0"
    assert_names(refusal(cgats(f"{RGB} {LAB}", dark)), "--device-scale 100", "--device-scale 255")
    assert read(cgats(f"{RGB} {LAB}", dark, "100 100 100 95 0 0")).device[0, 1] == 0.5
    assert warned == []
    grey = cgats(f"{RGB} {LAB}", dark, "100 100 100 45 0 0")
    assert "--device-scale 255" in refusal(grey)
    assert read(grey, device_scale=255).device[1, 0] == 100 / 255


@pytest.mark.parametrize(
    ("fields", "row", "header", "message"),
    [
        (CMYK, "0 0.5 1 0", "CGATS.17", "--device-scale 1 or --device-scale 100"),
        (CMYK, "0 101 0 0", "CGATS.17", "line 6: CMYK_M is '101', outside 0 to 100"),
        (CMYK, "0 50 -1 0", "CGATS.17", "line 6: CMYK_Y is '-1', outside 0 to 100"),
        (RGB, "0 256 0", "CGATS.17", "outside 0 to 255"),
        (RGB, "0 255 0", "CTI3", "outside 0 to 100"),
        (BANDS, "0.5 0.6 0.5 0.4", "CTI3", "--spectral-scale 100 or --spectral-scale 1"),
        (BANDS, "1.5 1.6 1.5 2.4", "CGATS.17", "--spectral-scale 100 or --spectral-scale 1"),
        (BANDS, "50 60 50 40", "SPECTRAL_NORM 1", "line 6: NM400 is '50'"),
        (BANDS, "50 60 -999 40", "CGATS.17", "line 6: NM600 is '-999'"),
        (LAB, "553 0 0", "CGATS.17", "line 6: LAB_L is '553'"),
        (f"{LAB} {BANDS}", "50 ? 0 0.2 0.2 0.2 0.2", "CGATS.17", "line 6: LAB_A is '?'"),
        ("XYZ_X XYZ_Y XYZ_Z", "0.8 0.85 0.7", "CGATS.17", "Y = 1 or Y = 100"),
    ],
)
def test_values_out_of_range_or_on_an_unclear_scale(fields, row, header, message, refusal):
    assert message in refusal(cgats(fields, row, header=header))


@pytest.mark.parametrize(
    ("fields", "row", "header", "spectrum"),
    [
        (BANDS, "80 110 2 -0.1", "", [0.8, 1.1, 0.02, -0.001]),
        (BANDS, "0.1 0.2 2.2 0.9", "", [0.1, 0.2, 2.2, 0.9]),
        (BANDS, "0.5 0.6 0.5 0.4", "SPECTRAL_NORM 100", [0.005, 0.006, 0.005, 0.004]),
        ("SPECTRAL_NM SPECTRAL_PCT " * 2, "400 0.5 700 0.6", "", [0.005, 0.006]),
    ],
)
def test_reflectance_scales(fields, row, header, spectrum, read):
    assert_allclose(read(cgats(fields, row, header=header)).spectra, [spectrum])


def test_a_mistyped_reflectance_does_not_rescale_the_file(refusal):
    assert_names(refusal(PLAIN.replace("\t0.6\t", "\t60\t")), "line 10", "NM500", 60)


def test_rows_on_two_scales_are_refused_unless_they_are_black(read, refusal):
    rows = ("80 80 80 80", "40 40 40 40", "0.6 0.6 0.6 0.6")
    assert "line 8: " in refusal(cgats(BANDS, *rows))
    assert read(cgats(BANDS, *rows), spectral_scale=100).spectra[2, 0] == 0.006
    with_lab = [f"{row} {lightness} 0 0" for row, lightness in zip(rows, (92, 69, 5), strict=True)]
    assert read(cgats(f"{BANDS} {LAB}", *with_lab)).spectra[2, 0] == 0.006


def test_spectra_that_run_to_255_are_pointed_out(read, warned):
    read(cgats(BANDS, *["230 230 230 230"] * 10))
    assert "--spectral-scale" in warned[0]


def test_a_missing_band_is_pointed_out_and_a_wide_gap_refused(read, refusal, warned):
    def without(*missing):
        bands = [f"NM{nm}" for nm in range(380, 731, 10) if nm not in missing]
        return cgats(" ".join(bands), " 0.5" * len(bands))

    read(without(550))
    assert "540 and 560 nm" in warned[0]
    assert len(read(without(690, 700, 710, 720))) == 1
    assert "540 and 580 nm" in refusal(without(550, 560, 570))


def test_paired_bands_must_be_the_same_in_every_row(refusal):
    text = cgats("SPECTRAL_NM SPECTRAL_DEC " * 2, "400 0.5 700 0.6", "400 0.5 710 0.6")
    assert_names(refusal(text), "line 7", "SPECTRAL_NM", 710)


def test_xyz_alone_becomes_lab(read):
    found = read(cgats("XYZ_X XYZ_Y XYZ_Z", "96.422 100 82.521", "12.05275 12.5 10.315125"))
    assert_allclose(found.lab, [[100, 0, 0], [42, 0, 0]], atol=1e-9)


@pytest.mark.parametrize(
    "header",
    [
        'ILLUMINANT "D65"',
        "illumination_name A",
        'OBSERVER "10"',
        "OBSERVER_ANGLE 10",
        'WEIGHTING_FUNCTION "ILLUMINANT, F11"',
        'WEIGHTING_FUNCTION "OBSERVER,\t10 degree"',
        'MEASUREMENT_SOURCE "Illumination=D50\tObserverAngle=10°"',
        'INSTRUMENTATION "D65, 2 degree, geometry 45/0"',
        'ILLUMINANT_WHITE_POINT_XYZ "0.95 1 1.09"',
    ],
)
def test_other_colorimetry_matters_only_without_spectra(header, read, refusal):
    assert "line 1" in refusal(cgats(LAB, "50 0 0", header=header))
    grey = read(cgats(f"{LAB} {BANDS}", "50 9 9 0.125 0.125 0.125 0.125", header=header))
    assert_allclose(grey.lab, [[42, 0, 0]], atol=1e-9)


def test_the_instruments_lamp_is_not_the_illuminant(read):
    found = read(cgats(LAB, "50 \N{MINUS SIGN}3 0", header='MEASUREMENT_SOURCE "A"'))
    assert_allclose(found.lab, [[50, -3, 0]])


def test_argylls_conditions(read):
    header = 'CTI3\nTARGET_INSTRUMENT "i1 Pro"\nINSTRUMENT_FILTER "UVCUT"\nDEVCALSTD "GMDI"'
    found = read(cgats(LAB, "50 0 0", header=header))
    assert found.conditions == Conditions("i1 Pro", "UVCUT", "GMDI")


def chart(scale, *, measured=True):
    """Twelve steps of every ink, from paper to solid."""
    rows = [
        f"{step / 11 * scale:.4f} " * 4 + f"{90 - 7 * step} 0 0" * measured for step in range(12)
    ]
    return cgats(f"{CMYK} {LAB * measured}", *rows)


@pytest.mark.parametrize("scale", [1, 100, 255])
def test_a_measured_chart_shows_its_ink_scale(scale, read, warned):
    assert_allclose(read(chart(scale)).device[:, 0] * 11, range(12), atol=1e-3)
    assert warned == []


def test_a_long_query_that_reaches_1_is_read_so_aloud(read, warned):
    assert read(chart(1, measured=False)).device.max() == 1
    assert "--device-scale" in warned[0]
    assert read(chart(1, measured=False), device_scale=100).device.max() == 0.01


def test_a_mistyped_ink_value_does_not_rescale_the_file(refusal):
    assert_names(refusal(chart(1).replace("0.4545", "4545", 1)), 4545, "0 to 1")
    assert_names(refusal(chart(100).replace("45.4545", "255", 1)), 255, "0 to 100")


def test_an_option_yields_to_a_file_that_shows_another_scale(read, warned):
    assert read(chart(100), device_scale=1).device.max() == 1
    assert read("DEVICE_SCALE 100\n" + chart(100), device_scale=255).device.max() == 1
    assert ["not used" in warning for warning in warned] == [True, True]


def test_a_stale_scale_keyword_is_pointed_out(read, warned):
    read("DEVICE_SCALE 100\n" + chart(1))
    assert "hardly any pass 1" in warned[0]


@pytest.mark.parametrize(("header", "lightness", "value"), [("CTI3", 76, 0.5), ("", 4.5, 0.005)])
def test_a_files_own_lab_settles_the_scale_of_its_spectra(header, lightness, value, read):
    text = cgats(f"{LAB} {BANDS}", f"{lightness} 0 0 0.5 0.5 0.5 0.5", header=header)
    assert read(text).spectra[0, 0] == value


def test_the_option_settles_it_too(read):
    assert read(cgats(BANDS, "1.5 1.6 1.5 2.4"), spectral_scale=100).spectra[0, 0] == 0.015


def test_lab_that_disagrees_with_the_spectra_is_pointed_out(read, warned):
    read(cgats(f"{LAB} {BANDS}", "76 30 0 0.5 0.5 0.5 0.5"))
    assert_names(warned[0], "CIEDE2000", "spectra")


def test_whole_names_for_bands_every_3_3_nm(read):
    nm = np.linspace(380, 730, 106)
    found = read(cgats(" ".join(f"R_{band:.0f}" for band in nm), "0.5 " * 106))
    assert_allclose(found.wavelengths_nm, nm)


def test_inks_are_taken_before_rgb_unless_the_user_says(read, warned):
    text = cgats(f"{RGB} {CMYK} DYE_1 DYE_2", "255 0 51 10 20 30 40 50 60")
    assert read(text).device.tolist() == [[0.1, 0.2, 0.3, 0.4]]
    assert "--device-fields RGB" in warned[0]
    assert read(text, device_fields="rgb").device.tolist() == [[1, 0, 0.2]]
    dyes = read(text, device_fields="dye_2, dye_1")
    assert (dyes.space.names, dyes.device.tolist()) == (("dye_2", "dye_1"), [[0.6, 0.5]])


def test_profilemaker_names_its_inks(read):
    channel = "LGOMCCHANNEL0{}\t\"InkName = '{}' InkSample = '[0.1];'\"\n"
    header = channel.format(1, "Black") + channel.format(2, "Warm Red")
    assert read(cgats("2CLR_1 2CLR_2", "5 9", header=header)).space.names == ("K", "Warm Red")


def test_a_running_number_beside_the_id(read):
    found = read(cgats(f"SAMPLE_NO SAMPLE_ID {LAB}", "1 722 50 0 0"))
    assert (found.ids, found.columns) == (("722",), {"SAMPLE_NO": ("1",)})


def test_the_condition_where_iso_15339_states_it_or_where_the_user_does(read, refusal):
    header = 'MEASUREMENT_GEOMETRY "ISO 13655 - Reflection, M1"\nFILTER "D50"'
    assert read(cgats(LAB, "50 0 0", header=header)).conditions.filter == "M1"
    assert read(cgats(LAB, "50 0 0"), condition="M2").conditions.filter == "M2"
    assert "only M1" in refusal(cgats(LAB, "50 0 0", header=header), condition="M2")


def test_a_second_file_pasted_below_does_not_inherit_keywords(read, refusal):
    first = cgats(LAB, "50 0 0", header='CGATS.17\nDEVCALSTD "GMDI"')
    assert read(first + cgats(LAB, "60 0 0"), table="2").conditions == Conditions()
    assert "standard GMDI" in refusal(first + first.replace("GMDI", "XRGA"), table="all")


@pytest.mark.parametrize(
    ("header", "conditions"),
    [
        ('MEASUREMENT_CONDITION "ISO 13655 M1"', Conditions(filter="M1")),
        ('MEASCOND "m2_uvexcluded"', Conditions(filter="M2")),
        ('MEASUREMENT_SOURCE "UVCut"', Conditions(filter="UVCut")),
        ('POLARIZATION "yes"', Conditions(filter="M3")),
        ('INSTRUMENTATION "i1, M0 or M2, GMDI"', Conditions("i1, M0 or M2, GMDI", None, "GMDI")),
        ('MEASUREMENT_BACKING "black"', Conditions(backing="black")),
        ('PRINT_CONDITIONS "press M1"', Conditions()),
    ],
)
def test_conditions_under_other_keywords(header, conditions, read):
    assert read(cgats(LAB, "50 0 0", header=header)).conditions == conditions


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        (
            cgats(
                " ".join([LAB, *(f"KS{nm}" for nm in range(400, 701, 20))]), "50 0 0" + " 2" * 16
            ),
            "from KS400 on look like bands",
        ),
        (cgats(f"{LAB} {BANDS}", "50 0 0 0 0 0.000 0"), "all empty or 0"),
    ],
    ids=range(2),
)
def test_what_is_not_used_as_the_file_means_it_is_pointed_out(text, doubt, read, warned):
    assert read(text).spectra is None
    assert [doubt in warning for warning in warned] == [True]


def test_lightness_from_0_to_1_is_refused(refusal):
    assert_names(refusal(cgats(LAB, *["0.5 0.1 0.1"] * 10)), "L*", "0 to 100")


def test_like_tables_are_pages_of_one_only_if_their_ids_go_on(read, warned):
    def page(patch):
        return cgats(f"SAMPLE_ID {LAB}", f"{patch} 50 0 0")

    assert read(page(1) + page(2)).ids == ("1", "2")
    assert read(page(1) + page(1)).ids == ("1",)
    assert ["--table" in warning for warning in warned] == [True, True]


def test_another_code_page(read):
    content = PLAIN.replace("Grün 45°", "i1").replace("Türkis", "Бирюза").encode("cp1251")
    assert read(content, encoding="cp1251").columns["SAMPLE_NAME"][2] == "Бирюза"
    with pytest.raises(DevicelabError, match=r"'hex'.*--encoding"):
        read(content, encoding="hex")
