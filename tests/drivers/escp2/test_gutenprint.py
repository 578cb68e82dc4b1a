"""Every printer and mode beside Gutenprint, through the commands that a user runs."""

import json
from itertools import cycle

import numpy as np
import pytest
import tifffile

from drivers.escp2.printers import printer_named, printer_names
from drivers.escp2.reader import JobReader
from drivers.pages import page_named
from tests.commands import devicelab, figures
from tests.drivers.escp2.gutenprint import INKS, MEDIA, resolution_of, run_gutenprint

PAGES = {"letter": "Letter", "a4": "A4", "5x7in": "w360h504", "super-b": "SuperB"}
DIRECTIONS = {None: "None", "one": "Unidirectional", "both": "Bidirectional"}
PHOTO_BLACK = b"IK\2\0\0\x31"
QUICK = {("r3000", "1440x720"), ("pro-4900", "720x1440")}
EVERY_MODE = pytest.mark.parametrize(
    ("name", "mode"),
    [
        pytest.param(name, mode, marks=() if (name, mode) in QUICK else pytest.mark.long)
        for name in printer_names(twins=True)
        for mode in printer_named(name).modes
    ],
)


def made_by_gutenprint(printer, folder, jobs):
    jobs = {name: {"Resolution": resolution_of(printer), **each} for name, each in jobs.items()}
    typed = json.dumps(jobs).encode()
    return json.loads(run_gutenprint("gutenprint_jobs.py", printer, folder, typed=typed))


def our_job(printer, dots, folder, *options):
    tifffile.imwrite(folder / "in.tif", dots, photometric="minisblack", planarconfig="contig")
    options += ("--printer", printer.name, "--mode", printer.mode.name, "--dots", "--flood")
    devicelab("job", "encode", folder / "in.tif", "-o", folder / "ours.prn", *options)
    return folder / "ours.prn"


def framing(job):
    start = min(job.index(each) for each in (b"\x1b(v", b"\x1b($", b"\x1bi") if each in job)
    return job[:start], job[job.rindex(b"\r\x0c") :]


@EVERY_MODE
def test_both_jobs_decode_to_the_random_dots_that_were_given(name, mode, tmp_path):
    printer = printer_named(name).in_mode(mode)
    heads, rows = printer.mode.channels, printer.printable_rows(page_named("2x2in", 720))
    random = np.random.default_rng(0)  # from the first printable row to the last
    dots = random.integers(0, 2**printer.dot_mode.bits, (len(rows), 80, len(heads)), np.uint8)
    if printer.printer_weaves:  # each row is sent as any other
        dots[100:-50] = 0
    theirs = made_by_gutenprint_in_its_order(printer, dots, tmp_path)
    for job in (theirs, our_job(printer, dots, tmp_path, "--paper-size", "2x2in")):
        found = figures("job", "decode", job, "-o", tmp_path / "out.tif", "--printer", name)
        assert [page["mode"] for page in found["pages"]] == [mode]
        page = tifffile.imread(tmp_path / "out.tif")
        assert np.array_equal(page[rows.start : rows.stop, :80], dots)
        assert np.count_nonzero(page) == np.count_nonzero(dots)


def made_by_gutenprint_in_its_order(printer, dots, folder):
    names = [INKS[head] for head in printer.mode.channels]
    order = [names.index(ink) for ink in made_by_gutenprint(printer, folder, {})["channels"]]
    np.save(folder / "theirs.npy", dots[:, :, order])
    made_by_gutenprint(printer, folder, {"theirs": {"points": [144, 144]}})
    return folder / "theirs.prn"


@EVERY_MODE
def test_headers_trailers_and_margins_are_gutenprints(name, mode, tmp_path):
    """The one difference: Gutenprint always switches the black, and we only when asked."""
    printer = printer_named(name).in_mode(mode)
    dot = np.ones((1, 1, len(printer.mode.channels)), np.uint8)
    blacks = (None, "matte", None, "photo") if printer.switches_black else (None,)
    ways = list(zip(printer.paper_kinds, PAGES, cycle(DIRECTIONS), cycle(blacks)))
    jobs = {}
    for kind, page, direction, black in ways:
        np.save(tmp_path / f"{kind}.npy", dot)
        jobs[kind] = {"MediaType": MEDIA[kind], "PageSize": PAGES[page]}
        jobs[kind] |= {"PrintingDirection": DIRECTIONS[direction]}
        jobs[kind] |= {"InkSet": f"ultra3{black}"} if black else {}
    areas = made_by_gutenprint(printer, tmp_path, jobs)["areas"]
    for kind, page, direction, black in ways:
        options = ["--paper-kind", kind, "--paper-size", page]
        options += ["--direction", direction] * bool(direction) + ["--black", black] * bool(black)
        ours = our_job(printer, dot, tmp_path, *options).read_bytes()
        theirs = (tmp_path / f"{kind}.prn").read_bytes()
        assert (PHOTO_BLACK in theirs) == (printer.switches_black and black != "matte")
        assert framing(ours) == framing(theirs if black else theirs.replace(PHOTO_BLACK, b"", 1))
        (reader := JobReader(printer)).feed(ours)
        assert reader.black == black
        area = printer.print_area(page_named(page, 720))
        sides = [72 * x / area.across_dpi for x in (area.columns.start, area.columns.stop)]
        assert areas[kind] == sides + [72 * y / area.dpi for y in (area.rows.stop, area.rows.start)]
