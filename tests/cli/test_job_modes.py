"""Jobs for printers with many heads, in modes whose dots are not square."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

from devicelab.core.device_space import DeviceSpace
from devicelab.core.printing import PrintRecipe, StatedPrinting
from devicelab.formats.ink_tiff_writer import write_ink_tiff
from drivers.escp2.printers import printer_named, printer_names
from tests.commands import devicelab, figures, refusal

ENCODE = "job", "encode", "in.tif", "-o", "out.prn", "--paper-size", "2x2in"
RECIPE = PrintRecipe(
    "r3000",
    "rag",
    "multilevel",
    0.7,
    1,
    2,
    variable_dots=True,
    paper_kind="matte",
    mode="1440x720",
    black="matte",
)


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save(value, channels=8, **options):
    """Save a quarter of an inch square."""
    options = {"photometric": "minisblack", "resolution": (180, 180)} | options
    pixels = np.full((45, 45, channels), value, np.uint8)
    tifffile.imwrite("in.tif", pixels, planarconfig="contig", **options)


def separate(recipe, inks=("K", "C")):
    recipe = replace(recipe, halftone_settings="")
    pixels, space = np.full((45, 45, len(inks)), 30000, np.uint16), DeviceSpace.of_inks(inks)
    write_ink_tiff(Path("in.tif"), [pixels], (45, 45), space, recipe, (180, 180), "m")


def decoded(printer):
    (page,) = figures("job", "decode", "out.prn", "-o", "out.tif", "--printer", printer)["pages"]
    return page["mode"], {each["head"]: each for each in page["heads"] if each["x"]}


@pytest.mark.parametrize(("name", "mode"), [("r3000", "1440x720"), ("pro-4900", "720x1440")])
def test_an_image_keeps_its_shape_and_its_highlights_get_small_drops(name, mode):
    printer = printer_named(name).in_mode(mode)
    save(26, len(printer.mode.channels))
    devicelab(*ENCODE, "--printer", name, "--mode", mode)
    found, heads = decoded(name)
    assert (found, tuple(heads)) == (mode, printer.mode.channels)
    columns, rows = printer.mode.across_dpi // 4, printer.mode.dpi // 4
    ink = 26 / 255 * printer.paper_kind("plain").amounts.solid * columns * rows
    for each in heads.values():
        assert (np.ptp(each["x"]), np.ptp(each["y"])) == (columns - 1, rows - 1)
        assert each["small"] * printer.dot_volumes[0] == pytest.approx(ink, rel=0.01)
        assert each["medium"] == each["large"] == 0
    job = Path("out.prn").read_bytes()
    devicelab("job", "encode", "out.tif", "-o", "again.prn", "--printer", name, "--dots")
    assert Path("again.prn").read_bytes() == job


def test_a_preview_looks_alike_in_every_mode():
    save([0, 0, 0, 128, 0, 0, 0, 0])
    pictures = []
    for mode in ("720x720", "1440x720"):
        devicelab(*ENCODE, "--printer", "r3000", "--mode", mode)
        devicelab("job", "preview", "out.prn", "-o", "out.png", "--printer", "r3000")
        pictures.append(np.asarray(Image.open("out.png"), float))
    assert pictures[0].shape == (240, 240, 3) and pictures[0][:30, 15:45, 0].mean() < 100
    assert abs(pictures[0] - pictures[1]).max() < 25


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--printer pro-4900 --mode 1440x720", ["Pro 4900", "1440x720", "720x1440"]),
        ("--printer r3000 --paper-kind canvas", ["R3000", "canvas", "matte"]),
        ("--printer r3000 --paper-size 17x22in", ["R3000", "17 x 22"]),
        ("--printer p800 --mode 2880x1440 --variable-dots", ["P800", "one dot size", "2880x1440"]),
        ("--printer p800 --mode 2880x1440 --dots", ["P800", "one dot size", "2880x1440"]),
        ("--printer p800 --black matte", ["P800", "matte"]),
    ],
)
def test_what_a_printer_lacks_is_refused_by_name(options, words):
    save(2)
    message = refusal(*ENCODE, *options.split())
    assert all(word in message for word in words) and not Path("out.prn").exists()


def test_a_separation_keeps_its_mode_and_switches_the_black_only_when_asked():
    separate(RECIPE)
    made = figures(*ENCODE)
    assert made["mode"] == decoded("r3000")[0] == "1440x720"
    assert "--black matte" in made["warnings"][0]
    assert "REMOTE IK" not in devicelab("job", "list", "out.prn").stdout
    assert not figures(*ENCODE, "--black", "matte")["warnings"]
    assert "switch to matte" in devicelab("job", "list", "out.prn").stdout
    assert "1440x720" in refusal(*ENCODE, "--mode", "720x720")
    separate(replace(RECIPE, mode=None))
    assert "720x720" in refusal(*ENCODE, "--mode", "1440x720")


def test_a_separation_goes_to_its_heads_with_its_held_inks():
    recipe = replace(RECIPE, printer="r2000", black="photo", heads=(1, 2), held=((7, 0.1),))
    separate(recipe)
    devicelab(*ENCODE)
    _, heads = decoded("r2000")
    assert list(heads) == ["PK", "C", "GO"]
    assert heads["GO"]["small"] * 0.235 == pytest.approx(0.1 * 0.7 * 360 * 180, rel=0.01)
    stated = StatedPrinting.in_text(recipe.text)
    assert (stated.mode, stated.black, stated.held) == ("1440x720", "photo", recipe.held)
    separate(replace(recipe, held=((2, 0.1),)))
    assert "head 3" in refusal(*ENCODE)


@pytest.mark.parametrize(
    ("options", "head"), [("", "MK"), ("--paper-kind photo", "PK"), ("--black photo", "PK")]
)
def test_k_goes_to_the_black_head_that_suits_the_paper(options, head):
    save([0, 0, 0, 99], 4, photometric="separated")
    devicelab(*ENCODE, "--printer", "r2000", *options.split())
    assert list(decoded("r2000")[1]) == [head]


def test_too_few_unnamed_channels_are_not_sent_to_the_greys_in_silence():
    save(20, 6)
    assert "K, LK, LLK" in figures(*ENCODE, "--printer", "r3000")["warnings"][0]


def test_the_list_has_every_printer_and_claims_nothing_for_an_owners():
    listed = {each["name"]: each for each in figures("printers")["printers"]}
    assert sorted(listed) == sorted(printer_names(twins=True))
    marked = {name for name, each in listed.items() if each["experimental_in_gutenprint"]}
    assert marked == {"p400", "p600", "p800"} and listed["pro-7800"]["twin_of"] == "pro-4880"
    assert "2880x1440" in devicelab("printers", "3800").stdout
    Path("r3000.toml").write_text('version = 3\nlike = "r3000"')
    (mine,) = figures("printers", "r3000.toml")["printers"]
    assert [mode["checked_against"] for mode in mine["modes"]] == [[]] * 3
