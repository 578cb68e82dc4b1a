import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drivers.escp2.printers import printer_named
from drivers.escp2.reader import JobError, JobReader, Raster
from drivers.escp2.writer import encode_page, encode_pages
from drivers.pages import PAGES, Page, page_named
from tests.drivers.escp2.decoded import decode_pages
from tests.outside import shared_file

PRINTER = printer_named("photo-1200")
VARIABLE_5500 = printer_named("pro-5500").with_variable_dots()
# One of each weave. tests/drivers/escp2/test_gutenprint.py has every printer and mode.
WEAVES = [("photo-1200", "720x720"), ("pro-5500", "720x720"), ("l1800", "720x720")]
WEAVES += [("xp-15000", "1440x720"), ("r2400", "1440x720")]
EVERY_MODE = pytest.mark.parametrize(
    "printer",
    [*(printer_named(name).in_mode(mode) for name, mode in WEAVES), VARIABLE_5500],
    ids=[*map("-".join, WEAVES), "pro-5500-variable"],
)
SMALL = Page.of_dots(1440, 1440, 720)
COLUMNS, ROWS = 1260, 1350  # printable on it
DOT = np.full((1, 1, 6), 3, np.uint8)


def encode(bands, page=SMALL, printer=PRINTER, **options):
    return b"".join(encode_page(bands, printer, page, **options))


def framing(job):
    return job[: job.index(b"\x1b(v")], job[job.rindex(b"\r\x0c") :]


@pytest.mark.parametrize(
    ("printer", "name", "page"),
    [
        ("photo-1200", "photo1200-720sw", PAGES["letter"]),
        ("photo-1200", "photo1200-720sw-edges", SMALL),
        ("pro-5500", "pro5500-720mw", PAGES["letter"]),
        ("photo-1400", "photo1400-720sw", PAGES["letter"]),
        ("l1800", "l1800-720sw", PAGES["letter"]),
    ],
)
def test_header_and_trailer_are_gutenprints(printer, name, page):
    theirs = shared_file(f"escp2-jobs/{name}.prn").read_bytes()
    assert framing(encode([DOT], page, printer_named(printer))) == framing(theirs)


def test_variable_dots_are_framed_as_for_the_pro_10000_but_from_the_paper_tray():
    theirs = shared_file("escp2-jobs/pro10000-720mw.prn").read_bytes()
    theirs = theirs.replace(b"PP\x03\0\0\x02\0", b"PP\x03\0\0\x01\x01")
    assert framing(encode([DOT], PAGES["letter"], VARIABLE_5500)) == framing(theirs)


# Read off jobs that Gutenprint 5.3.4 made with these options.
@pytest.mark.parametrize(
    ("printer", "page", "options", "part"),
    [
        ("photo-1200", "letter", {"bidirectional": True}, "1b2869010000 1b5500 1b2865"),
        ("pro-5500", "letter", {"bidirectional": True}, "1b2869010001 1b5500 1b2865"),
        ("l1800", "letter", {"bidirectional": False}, "1b2869010000 1b5501 1b2865"),
        ("pro-5500", "letter", {"paper_kind": "photo"}, "0480 534e0300000500 50500300000101"),
        ("photo-1400", "a4", {"paper_kind": "matte"}, "4d49040000010500"),
        ("photo-1400", "letter", {"paper_kind": "photo"}, "1b286d010054"),
        ("photo-1400", "a3", {}, "762f0000 1b28630800 00000000 362e0000 1b28530800 e4200000"),
        ("photo-1400", "5x7in", {}, "4d4904000001001c"),
        ("l1800", "5x7in", {}, "4d4904000001001c"),
        ("l1800", "8x10in", {}, "4d4904000001000c"),
        ("l1800", "super-b", {}, "4d4904000001003d"),
        ("l1800", "super-b", {}, "70350000 1b28630800 30fdffff f0370000 1b28530800 90240000"),
    ],
)
def test_options_change_the_header_as_they_change_gutenprints(printer, page, options, part):
    opening, _ = framing(encode([DOT], page_named(page, 720), printer_named(printer), **options))
    assert bytes.fromhex(part) in opening


@pytest.mark.parametrize(("kind", "sequence"), [("plain", 1), ("matte", 7), ("photo", 8)])
def test_a4_and_paper_kinds_are_as_in_gutenprints_jobs(kind, sequence):
    opening, _ = framing(encode([DOT], PAGES["a4"], paper_kind=kind))
    assert b"SN\x03\0\0\0" + bytes([sequence]) in opening
    assert opening.endswith(
        bytes.fromhex("1b28430400e4200000 1b2863040000009420 1b285308003e170000e4200000")
    )


@EVERY_MODE
@settings(max_examples=12)
@given(data=st.data(), seed=st.integers(0, 999), density=st.sampled_from([0.0002, 0.02, 1]))
def test_random_dots_come_back_exactly(printer, data, seed, density):
    area, width = printer.printable_rows(SMALL), printer.printable_columns(SMALL)
    rows = data.draw(st.integers(1, 100 if printer.printer_weaves else 900))
    columns = data.draw(st.integers(1, 70))
    top, left = (
        data.draw(st.sampled_from([least, most]) | st.integers(least, most))
        for least, most in ((area.start, area.stop - rows), (0, width - columns))
    )
    cuts = sorted(data.draw(st.lists(st.integers(0, rows), max_size=5)))
    random = np.random.default_rng(seed)
    dots = random.integers(0, 4, (rows, columns, len(printer.mode.channels)), np.uint8)
    dots[random.random(dots.shape) > density] = 0
    job = encode(np.split(dots, cuts), SMALL, printer, left_dots=left, top_dots=top)
    assert job == encode([dots], SMALL, printer, left_dots=left, top_dots=top)
    (page,) = decode_pages([job], printer)
    meant = dots if printer.dot_mode.bits == 2 else dots > 0
    assert np.array_equal(page[top : top + rows, left : left + columns], meant)
    assert np.count_nonzero(page) == np.count_nonzero(dots)


@EVERY_MODE
def test_a_solid_page_has_one_full_drop_at_every_printable_position(printer):
    area, columns = printer.printable_rows(SMALL), printer.printable_columns(SMALL)
    heads = len(printer.mode.channels)
    job = encode([np.full((len(area), columns, heads), 3, np.uint8)], SMALL, printer)
    drops = np.zeros((heads, printer.size_dots(SMALL)[1], columns), np.uint8)
    for each in JobReader(printer).feed(job):
        if isinstance(each, Raster):
            lines, dots = each.codes.shape
            under = drops[each.head, each.y :: each.y_step, each.x :: each.x_step]
            under[:lines, :dots] += each.codes
    assert (drops[:, area.start : area.stop] == 3).all()
    assert np.count_nonzero(drops) == heads * len(area) * columns


@EVERY_MODE
def test_several_pages_share_a_header_and_each_starts_at_its_top(printer):
    dot = np.ones((1, 1, len(printer.mode.channels)), np.uint8)
    job = b"".join(encode_pages([[dot], [], [dot * 0, dot]], printer, SMALL))
    top = printer.top_margin_dots
    found = [np.argwhere(page.all(axis=2)).tolist() for page in decode_pages([job], printer)]
    assert found == [[[top, 0]], [], [[top + 1, 0]]]
    assert job.count(b"\x1b(G") == 1


def test_bands_are_drawn_only_as_the_head_needs_them():
    drawn = []

    def bands():
        for number in range(700):
            drawn.append(number)
            yield np.ones((10, 8, 6), np.uint8)

    reader = JobReader(PRINTER)
    for chunk in encode_page(bands(), PRINTER, PAGES["letter"]):
        for event in reader.feed(chunk):
            assert not isinstance(event, Raster) or 10 * len(drawn) - event.y <= 48 * 6 + 10
    assert len(drawn) == 700


@pytest.mark.parametrize("bands", [[], [np.zeros((9, 9, 6), np.uint8)], [DOT[:, :0]]])
def test_no_dots_make_a_blank_page(bands):
    (page,) = decode_pages([encode(bands)], PRINTER)
    assert not page.any()


def test_blank_parts_may_overhang_the_margins():
    band = np.pad(DOT, ((0, 200), (0, 200), (0, 0)))
    (page,) = decode_pages([encode([band], left_dots=COLUMNS - 1, top_dots=ROWS - 1)], PRINTER)
    assert (page[ROWS - 1, COLUMNS - 1] == 3).all() and np.count_nonzero(page) == 6


@pytest.mark.parametrize(
    ("bands", "options", "words"),
    [
        ([DOT], {"left_dots": COLUMNS}, "outside the printable area"),
        ([DOT], {"left_dots": -1}, "outside the printable area"),
        ([DOT], {"top_dots": -1}, "outside the printable area"),
        ([DOT], {"top_dots": 10**12}, "outside the printable area"),
        ([DOT, DOT], {"top_dots": ROWS - 1}, "y = 1350 to 1350 are outside"),
        ([DOT + 1], {}, "value 4"),
        ([DOT[:, :, :4]], {}, "not uint8 rows x columns x 6"),
        ([DOT.astype(float)], {}, "float64"),
        ([DOT, DOT.repeat(2, 1)], {}, "2 dots wide"),
        ([DOT], {"paper_kind": "vellum"}, "Choose from: plain"),
        ([DOT], {"black": "matte"}, "cannot switch.*to matte"),
        ([DOT], {"page": Page.of_dots(9361, 7920, 720)}, "takes paper from"),
    ],
)
def test_what_cannot_be_printed_is_refused_before_the_first_byte(bands, options, words):
    with pytest.raises(JobError, match=words):
        next(encode_page(bands, PRINTER, **{"page": SMALL, **options}))
