"""CSV, TSV and .xlsx as people and spreadsheets save them."""

import csv
import io
import re
import zipfile
from dataclasses import replace

import openpyxl
import pytest
from numpy.testing import assert_allclose

from devicelab.core.limits import MAX_PATCHES
from devicelab.formats.files import read_measurements, write_measurements
from tests.formats.messages import assert_names
from tests.formats.samples import BANDS_NM, PLAIN, PLAIN_DEVICE, PLAIN_SPECTRA, SHEET

ROWS = list(csv.reader(SHEET.splitlines()))
HEADING, BODY = SHEET.split("\n", 1)


def saved(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


def workbook(*sheets, hidden=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for number, rows in enumerate(sheets, 1):
        sheet = book.create_sheet(f"Run {number}")
        sheet.sheet_state = "hidden" if number in hidden else "visible"
        for row in rows:
            sheet.append([float(c) if re.fullmatch(r"[\d.]+", c) else c or None for c in row])
    book.save(content := io.BytesIO())
    return content.getvalue()


def with_sheet_xml(edit):
    edited = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook(ROWS))) as old, zipfile.ZipFile(edited, "w") as new:
        for name in old.namelist():
            text = old.read(name).decode()
            new.writestr(name, edit(text) if "sheet1" in name else text, zipfile.ZIP_DEFLATED)
    return edited.getvalue()


TURNED = list(zip(*ROWS, strict=True))
SAVINGS = {
    "commas": lambda: SHEET,
    "utf-16 tabs": lambda: saved(ROWS, delimiter="\t").encode("utf-16"),
    "semicolons and decimal commas": lambda: (
        saved(ROWS, delimiter=";").replace(".", ",").encode("cp1252")
    ),
    "quoted decimal commas": lambda: saved(
        [cell.replace(".", ",") for cell in row] for row in ROWS
    ),
    "all quoted": lambda: saved(ROWS, quoting=csv.QUOTE_ALL),
    "spaces": lambda: saved(
        [[cell or "" for cell in row] for row in ROWS], delimiter=" ", quoting=csv.QUOTE_ALL
    ),
    "padded": lambda: SHEET.replace(",", ", ").replace("\n", ",,\n,,,\n"),
    "a title": lambda: f"sep=,\nProof 3, 400 to 700 nm\n# Range,400,700\n\n{SHEET}",
    "a commented heading": lambda: f"# {SHEET}# the end\n",
    "comments": lambda: SHEET.replace("\n", "\n#checked\n"),
    "units": lambda: f"{HEADING}\n,,%,%,%,%,-,-,-,-\n{BODY}",
    "words": lambda: (
        f"Patch,Name,Cyan (%),Magenta (%),Yellow (%),Black (%),400 nm,500 nm,600 nm,700 nm\n{BODY}"
    ),
    "letters": lambda: f",Sample Name,c,m,y,k,400,500,600,700\n{BODY}",
    "percent signs": lambda: saved(
        [
            ROWS[0],
            *(
                [*row[:2], *(f"{c}%" for c in row[2:6]), *(f"{100 * float(c):g}%" for c in row[6:])]
                for row in ROWS[1:]
            ),
        ]
    ),
    "reversed": lambda: saved(row[::-1] for row in ROWS),
    "a column a patch": lambda: "A title\n" + saved(TURNED),
    "workbook": lambda: workbook(ROWS),
    "offset workbook": lambda: workbook([["Notes"]], [["A title"], [], *(["", *r] for r in ROWS)]),
    "a gap among the numbers": lambda: workbook([[*row[:4], "", *row[4:]] for row in ROWS]),
    "a hidden sheet": lambda: workbook(ROWS[:2], ROWS, hidden=[1]),
    "turned workbook": lambda: workbook(TURNED),
    "cgats in cells": lambda: workbook(csv.reader(PLAIN.splitlines(), delimiter="\t")),
    "cgats in one column": lambda: workbook(
        [line.replace("\t", " ")] for line in PLAIN.splitlines()
    ),
    "csv in one column": lambda: workbook([line] for line in SHEET.splitlines()),
    "no cell references": lambda: with_sheet_xml(lambda xml: re.sub(r' r="[A-J]?[124]"', "", xml)),
    "formulas": lambda: with_sheet_xml(lambda xml: xml.replace("<v>12.5", "<f>25/2</f><v>12.5")),
    "too small a stated size": lambda: with_sheet_xml(lambda xml: xml.replace("A1:J4", "A1:C2")),
    "prefixes": lambda: with_sheet_xml(
        lambda xml: re.sub("<(/?)", r"<\1x:", xml).replace("xmlns=", "xmlns:x=")
    ),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_every_saving_reads_the_same(saving, read, warned):
    found = read(SAVINGS[saving]())
    assert found.ids == ("1", "2", "3")
    assert found.columns == {"SAMPLE_NAME": ("bare paper", "", "Türkis")}
    assert found.space.names == ("C", "M", "Y", "K")
    assert tuple(found.wavelengths_nm) == BANDS_NM
    assert_allclose(found.device, PLAIN_DEVICE)
    assert_allclose(found.spectra, PLAIN_SPECTRA)
    assert warned == []


@pytest.mark.parametrize(
    ("heading", "names", "first", "lightness"),
    [
        ("C,M,Y,K,L,a,b", "CMYK", 10, 50),
        ("K,C,M,Y,X,Y,Z", "CMYK", 20, 81.84),
        ("R,G,B,L,A,B,note", "RGB", 10, 40),
        ("Cyan,Magenta,Yellow,Key,L.,a.,b.", "CMYK", 10, 50),
        ("note,R,G,B,L*,a*,b*", "RGB", 20, 50),
        ("Ink 1,Ink 2,Ink 3,Ink 4,CIE L*,C*,h", "", 10, 50),
    ],
)
def test_letters_mean_what_their_neighbours_say(heading, names, first, lightness, read):
    found = read(f"{heading}\n10,20,30,40,50,60,70\n", device_scale=100)
    assert "".join(found.space.names or ()) == names
    assert_allclose([found.device[0, 0] * 100, found.lab[0, 0]], [first, lightness], atol=0.01)


def test_patches_numbered_like_wavelengths(read):
    numbers = list(map(str, range(1, 801)))
    across = read(saved([["nm", *numbers], *([nm, *["0.5"] * 800] for nm in BANDS_NM)]))
    down = read(saved([["ID", *BANDS_NM], *([number, *["0.5"] * 4] for number in numbers)]))
    assert across.ids == down.ids == tuple(numbers)


@pytest.mark.parametrize(
    "text",
    [
        "Illuminant: D65\nL,a,b\n50,0,0\n",
        "Observer,10°\nL,a,b\n50,0,0\n",
        "L*(D65),a*(D65),b*(D65)\n50,0,0\n",
        "L,a,b,Illuminant\n50,0,0,A\n",
        "L,a,b,Illuminant/Observer\n50,0,0,D65/10\n",
        "Lab values (D65)\nL,a,b\n50,0,0\n",
    ],
)
def test_another_light_is_noticed_wherever_it_is_stated(text, refusal):
    assert_names(refusal(text), "D50")


def test_chroma_and_light_cyan_are_told_from_cyan(read):
    found = read("C,M,Y,c,L,a,b,C,h\n10,20,30,40,50,0,9,9,90\n")
    assert (found.space.names, found.lab.tolist()) == (("C", "M", "Y", "LC"), [[50, 0, 9]])


@pytest.mark.parametrize("heading", ["Mode", "Lamp"])
def test_rows_in_two_conditions_are_kept_apart(heading, read, warned):
    text = f"ID,{heading},L,a,b\n1,M0,50,0,0\n1,M2,51,0,0\n2,M0,60,0,0\n2,M2,61,0,0\n"
    assert read(text).lab[:, 0].tolist() == [50, 60]
    assert "Took M0; --condition M2" in warned[0]
    assert read(text, condition="M2").lab[:, 0].tolist() == [51, 61]


def test_sheets_are_chosen_by_number_or_name_or_taken_together(read, refusal, warned):
    content = workbook(ROWS[:2], [ROWS[0], *ROWS[2:]])
    assert read(content).ids == ("1",)
    assert_names(warned[0], "Run 2", "--table")
    assert read(content, table="2").ids == read(content, table="run 2").ids == ("2", "3")
    assert read(content, table="all").ids == ("1", "2", "3")
    assert_names(refusal(content, table="3"), "--table", "Run 1", "Run 2", "all")


def test_inks_on_one_sheet_and_readings_on_another(read):
    readings = [[row[0], *row[6:]] for row in (ROWS[0], *ROWS[:0:-1])]
    found = read(workbook([row[:6] for row in ROWS], readings))
    assert_allclose(found.device, PLAIN_DEVICE)
    assert_allclose(found.spectra, PLAIN_SPECTRA)


@pytest.mark.parametrize("last", ["Total,,100,12.5,40,100,1,1,1,1", "Measured on 3 May"])
def test_what_follows_the_patches_is_left_out_aloud(last, read, warned):
    assert len(read(f"{SHEET}{last}\n")) == 3
    assert "line 5" in warned[0]


@pytest.mark.parametrize(
    ("content", "facts"),
    [
        (SHEET[:-13], ["line 4", "8 values", "10 fields", "cut short"]),
        (SHEET[: SHEET.index(",Tür")], ["line 4", "1 values"]),
        ("L,a,b\n" + "50.00,1.00,12.34\n" * 9 + "50.00,1.00,1", ["line 11", "cut short"]),
        (SHEET.replace("12.5", "12,5"), ["line 3", "11 values"]),
        (SHEET.replace("12.5", "#N/A"), ["line 3", "CMYK_M", "#N/A"]),
        (SHEET.replace("\n2,,100", "\n2,,"), ["line 3", "CMYK_C", "empty"]),
        (SHEET.replace("\n3", "\nA9,,,,,,,,,\n3"), ["line 4", "NM400", "empty"]),
        (SHEET.replace("bare", '"bare'), ["line 2", "quote"]),
        (saved(TURNED).replace("0.6", "x"), ["line 8", "NM500", "patch 2", "x"]),
        (saved(TURNED)[:-8], ["line 10", "2 values", "3 patches"]),
        ("L,a,b\n" + "5,0,0\n" * (MAX_PATCHES + 1), ["line 200002", "200,000"]),
    ],
    ids=range(11),
)
def test_damage_is_named_with_its_line(content, facts, refusal):
    assert_names(refusal(content), *facts)


@pytest.mark.parametrize(
    ("edit", "facts"),
    [
        (lambda xml: xml.replace("<v>12.5</v>", "<f>1+1</f>"), ["Run 1", "row 3", "CMYK_M"]),
        (lambda xml: xml[:-200], ["cut short"]),
        (lambda xml: '<!DOCTYPE a [<!ENTITY b "c">]>' + xml, ["DOCTYPE"]),
        (lambda xml: xml.replace('r="4"', 'r="999999999"'), ["200,000"]),
        (lambda xml: xml + "<" * 2_500_000, ["1,000,000"]),
        (lambda xml: xml + " " * 6_000_000, ["zip bomb"]),
    ],
)
def test_damaged_and_hostile_workbooks(edit, facts, refusal):
    assert_names(refusal(with_sheet_xml(edit)), *facts)


def test_prose_that_names_inks_is_no_table(refusal):
    assert "no table of patches" in refusal("Inks: K, C, M, Y\nK, C, M, Y\nAll new\n")


def test_a_condition_may_be_spelled_in_two_ways(read, warned):
    assert len(read("L,a,b,Backing\n50,0,0,White\n60,0,0,white\n70,0,0,\n")) == 3
    assert warned == []


def test_a_row_that_may_be_commented_out_is_pointed_out(read, warned):
    assert len(read(SHEET.replace("\n2,", "\n#2,"))) == 3
    assert_names(warned[0], "line 3", "#")


def test_a_workbook_cut_short(refusal):
    assert "cut short" in refusal(workbook(ROWS)[:-100])


def test_a_name_like_a_formula_stays_text(read, tmp_path):
    names = ("=1+1", "@SUM(A1)", "-2+3")
    for name in ("out.csv", "out.xlsx"):
        write_measurements(replace(read(SHEET), ids=names), tmp_path / name)
        assert read_measurements(tmp_path / name).ids == names
    rows = csv.DictReader((tmp_path / "out.csv").read_text("utf-8").splitlines())
    assert [row["SAMPLE_ID"] for row in rows] == [f"'{name}" for name in names]
    cell = openpyxl.load_workbook(tmp_path / "out.xlsx").active["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
