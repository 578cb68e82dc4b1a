import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from drivers.errors import DeviceError
from drivers.escp2 import printers
from drivers.escp2.description_files import built_in_path
from drivers.escp2.writer import encode_page
from drivers.pages import Page, page_named
from tests.drivers.escp2.decoded import decode_pages

DESCRIPTION = Path(printers.__file__).with_name("descriptions") / "photo-1200.toml"
VERSION_2 = re.sub(r'(?s)\n\[modes.*|, mode = "\w+"', "", DESCRIPTION.read_text()).replace(
    "version = 3", "version = 2"
)


def test_an_unknown_printer_lists_the_known():
    with pytest.raises(DeviceError, match=r"Choose from: .*photo-1200"):
        printers.printer_named("photo-9")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("version = 3", "version = 4", "version 4.*Upgrade"),
        ("film = { solid", "flim = { solid", "ink.film: it is missing.*ink.flim"),
        ("solid = 0.35", "solid = 35", "ink.plain.solid: 35"),
        ("total = 0.7", "total = 0.2", "ink.plain: its total"),
        ("version = 3", "version = 1", "ink.plain: it has no use"),
        ("total = 0.7", "total = 6.1", "ink.plain: its total must be at most 6"),
        ("\ndpi = 720", "", "dpi: it is missing"),
        ("dpi = 720", "dpi = 700", "dpi: it must divide"),
        ("dpi = 720", "dpi = 288", "head.pitch: 6 is wrong; at 288 dpi.*paper.largest: 31680"),
        ('"LC", "LM"', '"LC"', "head.ink_codes: it must have 5 items"),
        ('"LC", "LM"', '"LC", "LC"', "head.channels: its items must all differ"),
        ('"LC", "LM"', '"LC", "l,m"', "head.channels: 'l,m'"),
        ("0x12, 0x11", "0x12, 0x12", "head.ink_codes: its items must all differ"),
        ("nozzles = 48", "", "head.nozzles: it is missing"),
        ("nozzles = 48", "nozzles = 0", "line 11, head.nozzles: 0"),
        ("nozzles = 48", "nozzles = true", "head.nozzles: True"),
        ("nozzles = 48", "nozzles = 1", "head.passes"),
        ("nozzles = 48", "nozzles = 48\nnozles = 4", "head.nozles.*did you mean nozzles"),
        ("[dots]", "[experimental_dots]\nsize_cod = 1\n[dots]", "did you mean size_code"),
        ("[dots]", "[experimental_dots]\nsize_code = 1\n[dots]", "experimental_dots.size_code"),
        ("pitch = 6", "pitch = 13", "head.pitch: 13"),
        ('"host"', '"printer"', "head.nozzles: it has no use"),
        ("[0, 0, 0, 0, 0, 0]", "[0, 0, 0, 0, 0]", "head.offsets.* 6 items"),
        ("[0.25, 0.5, 1.0]", "[0.5, 0.25, 1.0]", "dots.volumes: it must rise"),
        ("[0.25, 0.5, 1.0]", "[nan, 0.5, 1.0]", "dots.volumes: nan"),
        ("smallest = [1440, 1440]", "smallest = [9999, 1440]", "paper.largest"),
        ("left_margin = 90", "left_margin = 1400", "paper.left_margin"),
        ("unit_base = 1440", "unit_base = 1000", "multiple of 720"),
        ("plain =", "plane =", "job.paper_kinds.plain: it is missing"),
        ("PM 00 00", "PM zz", "job.opening: 'PM zz'"),
        ('"Epson Stylus Photo 1200"', '" "', "title"),
        ("[head]", "[head", "line"),
        ("modes.1440x720]", "modes.1000x720]", "modes.1000x720: name it by multiples of 720"),
        ("modes.1440x720]", "modes.2880x720]", "modes.2880x720: .* divide job.unit_base"),
        ('mode = "1440x720"', 'mode = "1440"', "photo.mode: it must be one of 720x720, 1440x720"),
        ("passes = 4", "", "modes.1440x720.passes: it is missing"),
        ("ink.film =", "ink.flim =", "modes.1440x720.ink.film: it is missing"),
        ("passes = 4", "passes = 4\nmethods.silk = 1", "methods.silk"),
        ("dpi = 720", 'dpi = 720\nlike = "r9"', "like: 'r9'.*r3000"),
        ("dpi = 720", "dpi = 720\nlike = [1]", "like: "),
    ],
)
def test_a_newer_or_broken_description_is_refused(tmp_path, old, new, words):
    path = tmp_path / "mine.toml"
    path.write_text(DESCRIPTION.read_text().replace(old, new))
    with pytest.raises(DeviceError, match=rf"(?s)mine\.toml.*{words}"):
        printers.load_printer(path)


@pytest.mark.parametrize("name", printers.printer_names(twins=True))
def test_the_built_in_descriptions_pass_the_checks_that_they_are_spared(name):
    assert printers.load_printer(built_in_path(name)) == printers.printer_named(name)


def test_version_1_means_the_channels_and_resolution_that_it_could_not_state(tmp_path):
    later = r"(?m)^(dpi|channels|ink_codes) = .*|^\[ink\]|^\w+ = \{ solid.*"
    text = re.sub(later, "", VERSION_2).replace("version = 2", "version = 1")
    (tmp_path / "old.toml").write_text(text)
    old, new = printers.load_printer(tmp_path / "old.toml"), printers.printer_named("photo-1200")
    assert (old.mode, old.ink_codes, old.largest_page) == (
        new.mode,
        new.ink_codes,
        new.largest_page,
    )


def test_version_2_has_one_mode_and_gives_the_same_jobs(tmp_path):
    (tmp_path / "old.toml").write_text(VERSION_2)
    old, new = printers.load_printer(tmp_path / "old.toml"), printers.printer_named("photo-1200")
    assert old.modes == (old.usual_mode("photo"),) == ("720x720",)
    dots, page = np.ones((9, 9, 6), np.uint8), page_named("a4", 720)
    assert [*encode_page([dots], old, page)] == [*encode_page([dots], new, page)]


def test_a_description_may_give_only_what_differs_from_a_built_in_one(tmp_path):
    text = 'version = 3\nlike = "p600"\n[head]\noffsets = [0, 1, 2, 3, 4, 5, 6, 7]'
    (tmp_path / "mine.toml").write_text(text)
    mine = printers.load_printer(tmp_path / "mine.toml").in_mode("2880x1440")
    theirs = printers.printer_named("r3000").in_mode("2880x1440")
    assert mine.head_offsets == (0, 2, 4, 6, 8, 10, 12, 14) and mine.setup == theirs.setup
    assert mine.in_mode(None) == printers.load_printer(tmp_path / "mine.toml")


def test_an_owners_printer_is_named_by_its_path_and_prints(tmp_path):
    text = DESCRIPTION.read_text()
    for old, new in [
        ("nozzles = 48", "nozzles = 15"),
        ("pitch = 6", "pitch = 4"),
        ("passes = 2", "passes = 3"),
        ("[0, 0, 0, 0, 0, 0]", "[0, 10, 1, 2, 9, 0]"),
        ("size_code = 0x10\nvolumes", "size_code = 2\n#"),
        ("top_margin = 0", "top_margin = 7"),
    ]:
        text = text.replace(old, new)
    (tmp_path / "Mine.toml").write_text(text, encoding="utf-8-sig", newline="\r\n")
    printer = printers.printer_named(str(tmp_path / "Mine.toml"))
    dots = np.random.default_rng(0).integers(0, 2, (1343, 50, 6), np.uint8)
    (page,) = decode_pages(encode_page([dots], printer, Page.of_dots(1440, 1440, 720)), printer)
    assert np.array_equal(page[7:1350, :50], dots) and page.sum() == dots.sum()
    with pytest.raises(DeviceError, match="one dot size"):
        printer.with_variable_dots()


@pytest.mark.parametrize(
    ("text", "dots"),
    [("A4", (5950, 8420)), ("4 x 6 in", (2880, 4320)), ("127x177.8mm", (3600, 5040))],
)
def test_pages_by_name_or_measure(text, dots):
    assert page_named(text, 720) == Page.of_dots(*dots, 720)


def test_a_page_needs_its_unit():
    with pytest.raises(DeviceError, match="such as 4x6in"):
        page_named("4x6", 720)


@pytest.mark.parametrize(
    ("modules", "unwanted"),
    [
        (
            "drivers.halftone, drivers.transports.address, devicelab.cli.job",
            {"numpy", "numba", "usb", "colour", "tifffile", "pydantic"},
        ),
        (
            "drivers.escp2.reader, devicelab.formats.dots_tiff",
            {"colour", "drivers.escp2.weave", "drivers.escp2.writer", "drivers.escp2.framing"},
        ),
    ],
)
def test_imports_stay_apart(modules, unwanted):
    code = f"import sys, {modules}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not unwanted.intersection(loaded)
