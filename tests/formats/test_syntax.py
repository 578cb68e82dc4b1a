"""CGATS text as it is really saved, and as it is damaged."""

import csv
import gzip
import io
import re

import pytest
from numpy.testing import assert_allclose

from devicelab.core.errors import DevicelabError
from devicelab.core.limits import MAX_MEASUREMENT_FILE_BYTES, MAX_PATCHES
from devicelab.formats.files import read_measurements
from tests.formats.messages import assert_names
from tests.formats.samples import BANDS_NM, PLAIN, PLAIN_DEVICE, PLAIN_SPECTRA, cgats


def through_a_spreadsheet(**dialect):
    """Quotes only where that dialect wants them, and every line padded to the widest."""
    saved = io.StringIO()
    rows = csv.reader(PLAIN.splitlines(), delimiter="\t")
    csv.writer(saved, **dialect).writerows(row + [""] * (12 - len(row)) for row in rows)
    return saved.getvalue()


def with_decimal_commas(text):
    return re.sub(r"(?<=\d)\.(?=\d)", ",", text)


WRAPPED = re.sub(r"\t(?=0\.85|0\.3|0\.01\t)", "\n\t", PLAIN)
SAVINGS = {
    **{
        encoding: PLAIN.encode(encoding)
        for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
    },
    "crlf": PLAIN.replace("\n", "\r\n"),
    "cr": PLAIN.replace("\n", "\r"),
    "no last line end": PLAIN.rstrip(),
    "dos end mark": PLAIN + "\x1a",
    "spaces": PLAIN.replace("\t", "  "),
    "indented": PLAIN.replace("\n", " \t\n\t "),
    "double tabs": PLAIN.replace("\t", "\t\t"),
    "tabs and spaces": PLAIN.replace("\t0\t0\t", "\t0 0\t"),
    "semicolons and decimal commas": with_decimal_commas(PLAIN.replace("\t", ";")),
    "spaces and decimal commas": with_decimal_commas(PLAIN.replace("\t", " ")),
    "doubled quotes": re.sub(r'"([^"\t\n]+)"', r'""\1""', PLAIN),
    "each line as one cell": re.sub(r"(?m)^.+", r'"\g<0>",', PLAIN.replace('"', '""')),
    "a comma after each line": PLAIN.replace("\n", ",\n"),
    "names with spaces, rows with semicolons": re.sub(
        r"(?m)^\d.*", lambda row: row[0].replace("\t", ";"), PLAIN
    ).replace("\t", " "),
    "comments": PLAIN.replace("\n", ' # a "note"\n# END_DATA\n'),
    "empty rows": PLAIN.replace("\n", "\n\n\t\t\n;;\n"),
    "a note beside the end": PLAIN.replace("END_DATA\n", "END_DATA\tchecked\n"),
    "a title": "Proof of 3 May, second try\n\n" + PLAIN,
    "lower case": re.sub(r"[A-Z_]{2,}", lambda match: match[0].lower(), PLAIN),
    "fields on two lines": PLAIN.replace("CMYK_K\t", "CMYK_K\n"),
    "fields beside their marks": PLAIN.replace("FORMAT\nS", "FORMAT S").replace("700\n", "700 "),
    "rows on two lines": WRAPPED,
    "rows on two lines, no counts": re.sub(r"NUMBER_OF.*\n", "", WRAPPED),
    "one row on two lines": PLAIN.replace("\t0.3\t", "\n0.3\t"),
    "a row beside its mark": PLAIN.replace("BEGIN_DATA\n", "BEGIN_DATA\t"),
    "a row struck out and not counted": PLAIN.replace("\n3\t", "\n#3\tx" + "\t0" * 8 + "\n3\t"),
    "no counts": re.sub(r"NUMBER_OF.*\n", "", PLAIN),
    "exponents and signs": PLAIN.replace("0.015", "+1.5E-2"),
    "spreadsheet tabs": through_a_spreadsheet(delimiter="\t"),
    "spreadsheet commas": through_a_spreadsheet(),
    "spreadsheet semicolons": with_decimal_commas(through_a_spreadsheet(delimiter=";")),
    "spreadsheet quoting all": through_a_spreadsheet(quoting=csv.QUOTE_ALL),
    "calibration first": cgats("CMYK_I CMYK_C CMYK_M CMYK_Y CMYK_K", "0 0 0 0 0") + PLAIN,
    "another table last": PLAIN + cgats("NOTE", "dry"),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_every_saving_reads_the_same(saving, read, warned):
    found = read(SAVINGS[saving])
    assert found.ids == ("1", "2", "3")
    assert found.columns == {"SAMPLE_NAME": ("bare paper", "", "Türkis")}
    assert found.conditions.instrument == "Grün 45°"
    assert found.space.names == ("C", "M", "Y", "K")
    assert tuple(found.wavelengths_nm) == BANDS_NM
    assert_allclose(found.device, PLAIN_DEVICE)
    assert_allclose(found.spectra, PLAIN_SPECTRA)
    assert warned == []


@pytest.mark.parametrize(
    ("cell", "text"),
    [('"a ""b"" c"', 'a "b" c'), ('12"', '12"'), ('"x # y"', "x # y"), ("#12", "#12")],
)
def test_text_stays_text(cell, text, read):
    assert read(PLAIN.replace('"Türkis"', cell)).columns["SAMPLE_NAME"][2] == text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("name", ["é", "45°", "µm ±2 ©®", "ÄÖÜß", "“q” \u2013 €", "½\xd7¼"])
def test_names_in_a_file_with_hardly_a_word_keep_their_letters(read, encoding, name):
    for end in ("", "\n"):  # An even count of bytes could pass for UTF-16.
        assert read(f"L,a,b,ID\n50,0,0,{name}\n{end}".encode(encoding)).ids == (name,)


def test_a_typeset_minus_sign_is_not_taken_for_another_encoding(read):
    assert read("L,a,b\n50,\N{MINUS SIGN}5,0\n").lab.tolist() == [[50, -5, 0]]


@pytest.mark.parametrize("encoding", ["utf-32", "shift_jis"])
def test_another_encoding_is_refused_with_the_option_that_reads_it(read, refusal, encoding):
    content = "ID,L,a,b\n青、赤,50,0,0\n".encode(encoding)
    assert "--encoding" in refusal(content)
    assert read(content, encoding=encoding).ids == ("青、赤",)


def test_ids_that_start_with_a_hash(read, warned):
    assert read(re.sub(r"\n(?=\d)", "\n#", PLAIN)).ids == ("#1", "#2", "#3")
    assert warned == []
    one = PLAIN.replace("\n2\t", "\n#2\t")
    assert read(one).ids == ("1", "#2", "3")
    assert_names(warned[0], "line 10", "#", "NUMBER_OF_SETS")
    assert read(re.sub(r"NUMBER_OF_SETS.*", "", one)).ids == ("1", "3")
    assert_names(warned[1], "line 10", "#")


def test_short_rows_are_not_taken_for_a_wrapped_one(refusal):
    fields = "CMYK_C CMYK_M CMYK_Y CMYK_K"
    assert_names(refusal(cgats(fields, "0 50", "50 0")), "line 6", "2 values")
    assert_names(refusal(cgats(fields, "0 0 0 50", "5", "0 0 50")), "line 7", "1 values")
    assert_names(refusal(WRAPPED.replace("\t0.06", "")), "line 11", "10 values")


def test_wrapped_rows_count_once_towards_the_limit(read, refusal, monkeypatch):
    monkeypatch.setattr("devicelab.formats.cgats.reader.MAX_PATCHES", 3)
    assert len(read(WRAPPED)) == 3
    monkeypatch.setattr("devicelab.formats.cgats.reader.MAX_PATCHES", 2)
    assert "past the limit" in refusal(WRAPPED)


def test_a_keyword_line_that_a_spreadsheet_took_for_one_cell(read):
    found = read(cgats("1CLR_1", "51", header='"DEVICE_SCALE ""255""",,'))
    assert_allclose(found.device, [[0.2]])


def test_a_file_cut_anywhere_is_refused(refusal):
    whole = PLAIN.rstrip().encode()
    for length in range(len("CGATS"), len(whole)):
        assert "line" in refusal(whole[:length])


@pytest.mark.parametrize(
    ("old", "new", "facts"),
    [
        ("END_DATA\n", "", ["line 11", "END_DATA"]),
        ("\t0.06", "", ["line 10", "9 values", "10 fields"]),
        ("\t0.06", "\t0.06\t0.07", ["line 10", "11 values", "10 fields"]),
        ('""\t100\t12.5', "Patch 2\t100", ["line 10", "9 values"]),
        ("\t12.5", "\t", ["line 10", "CMYK_M", "empty"]),
        ("END_DATA_FORMAT\n", "", ["line 4", "END_DATA_FORMAT"]),
        ("BEGIN_DATA\n", "", ["line 8", "BEGIN_DATA"]),
        ("\n3\t", "\nEND_DATA\n3\t", ["line 12", "END_DATA"]),
        ("BEGIN_DATA_FORMAT\n", "", ["line 7", "BEGIN_DATA_FORMAT"]),
    ],
)
def test_damage_is_named_with_its_line(old, new, facts, refusal):
    assert_names(refusal(PLAIN.replace(old, new)), *facts)


@pytest.mark.parametrize("cell", ["n/a", "NaN", "inf", "1e999", "1_0", "1.2.3", "0x10", "5 %"])
def test_a_cell_that_is_no_number(cell, refusal):
    message = refusal(PLAIN.replace("12.5", f'"{cell}"'))
    assert_names(message, "line 10", "CMYK_M", cell)


def test_rows_missing_from_the_middle_are_a_warning(read, warned):
    assert read(re.sub(r"\n2\t.*", "", PLAIN)).ids == ("1", "3")
    assert_names(warned[0], "line 7", "NUMBER_OF_SETS", 3, "2 rows")


def test_more_rows_than_stated_are_all_read(read, warned):
    assert len(read(PLAIN.replace("SETS\t3", "SETS\t1"))) == 3
    assert "All were read" in warned[0]


def test_a_second_table_of_patches_is_not_dropped_in_silence(read, warned):
    assert len(read(PLAIN + PLAIN)) == 3
    assert_names(warned[0], "2 tables", "line 9", "line 21", "--table")


def test_a_cut_in_a_later_table_is_refused(refusal):
    assert_names(refusal(PLAIN + PLAIN.partition("NUMBER_OF_SETS")[0]), "line 17", "BEGIN_DATA")


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (b" \n", "is empty"),
        (b"PK\x03\x04\x14\x00", "spreadsheet"),
        (gzip.compress(PLAIN.encode(), mtime=0), "gzip"),
        (b"II*\x00\x08\x00", "an image"),
        (bytes(36) + b"acsp", "ICC profile"),
        (bytes(range(256)), "binary data"),
        ("<?xml?>".encode("utf-16"), "XML"),
        (b"name,price\nink,50\n", "no table of patches"),
    ],
)
def test_other_kinds_are_refused_by_name(content, kind, refusal):
    assert kind in refusal(content)


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(DevicelabError, match=r"Cannot read .*absent\.txt"):
        read_measurements(tmp_path / "absent.txt")
    with pytest.raises(DevicelabError, match="is a folder"):
        read_measurements(tmp_path)


def test_too_many_patches(refusal):
    assert_names(refusal(cgats("1CLR_1", *["50"] * (MAX_PATCHES + 1))), "200,000")


def test_too_many_inks_or_bands_are_refused_before_the_rows(refusal):
    inks = " ".join(f"13CLR_{ink}" for ink in range(1, 14))
    bands = " ".join(f"NM{nm}" for nm in range(300, 813))
    assert_names(refusal(cgats(inks, "a short row")), "13 inks", 12)
    assert_names(refusal(cgats(bands, "a short row")), "513 bands", 512)


def test_too_large_a_file(tmp_path):
    path = tmp_path / "large.txt"
    with path.open("wb") as file:
        file.truncate(MAX_MEASUREMENT_FILE_BYTES + 1)
    with pytest.raises(DevicelabError, match="500 MB"):
        read_measurements(path)
    path.unlink()


def test_endless_lines_and_headers(refusal):
    assert "past the limit" in refusal("x" * 6_000_000)
    assert "header lines" in refusal("NOTE x\n" * 12_000 + PLAIN)
