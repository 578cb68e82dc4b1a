import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.escp2.printers import PAGES, Page, printer_named
from drivers.escp2.reader import JobError, JobReader, Raster
from drivers.escp2.writer import encode_page
from tests.drivers.escp2.decoded import decode_pages
from tests.outside import shared_file

PRINTER = printer_named("photo-1200")
SMALL = Page(1440, 1440)
COLUMNS, ROWS = 1260, 1350  # printable on it
DOT = np.full((1, 1, 6), 3, np.uint8)


def encode(bands, page=SMALL, **options):
    return b"".join(encode_page(bands, PRINTER, page, **options))


def framing(job):
    return job[: job.index(b"\x1b(v")], job[job.rindex(b"\r\x0c") :]


@pytest.mark.parametrize(
    ("name", "page"), [("720sw", PAGES["letter"]), ("720sw-edges", SMALL)], ids=["letter", "small"]
)
def test_header_and_trailer_are_gutenprints(name, page):
    theirs = shared_file(f"escp2-jobs/photo1200-{name}.prn").read_bytes()
    assert framing(encode([DOT], page)) == framing(theirs)


@pytest.mark.parametrize(("kind", "sequence"), [("plain", 1), ("matte", 7), ("photo", 8)])
def test_a4_and_paper_kinds_are_as_in_gutenprints_jobs(kind, sequence):
    opening, _ = framing(encode([DOT], PAGES["a4"], paper_kind=kind))
    assert b"SN\x03\0\0\0" + bytes([sequence]) in opening
    assert opening.endswith(
        bytes.fromhex("1b28430400e4200000 1b2863040000009420 1b285308003e170000e4200000")
    )


@given(data=st.data(), seed=st.integers(0, 999), density=st.sampled_from([0.0002, 0.02, 1]))
def test_random_dots_come_back_exactly(data, seed, density):
    rows = data.draw(st.integers(1, 700))
    columns = data.draw(st.integers(1, 70))
    top = data.draw(st.sampled_from([0, ROWS - rows]) | st.integers(0, ROWS - rows))
    left = data.draw(st.sampled_from([0, COLUMNS - columns]) | st.integers(0, COLUMNS - columns))
    cuts = sorted(data.draw(st.lists(st.integers(0, rows), max_size=5)))
    random = np.random.default_rng(seed)
    dots = random.integers(0, 4, (rows, columns, 6), np.uint8)
    dots[random.random(dots.shape) > density] = 0
    job = encode(np.split(dots, cuts), left_dots=left, top_dots=top)
    assert job == encode([dots], left_dots=left, top_dots=top)
    (page,) = decode_pages([job], PRINTER)
    assert np.array_equal(page[top : top + rows, left : left + columns], dots)
    assert np.count_nonzero(page) == np.count_nonzero(dots)


def test_a_solid_page_is_woven_by_the_four_rules():
    job = encode([np.full((ROWS, COLUMNS, 6), 3, np.uint8)])
    rasters = [event for event in JobReader(PRINTER).feed(job) if isinstance(event, Raster)]
    hits = np.zeros((6, ROWS, COLUMNS), np.uint8)
    for each in rasters:
        lines, dots = each.codes.shape
        hits[each.head, each.y :: 6, each.x :: 2][:lines, :dots] += each.codes > 0
        assert lines <= 48 and each.y + 6 * (lines - 1) < ROWS
    assert (hits == 1).all()
    ys = [each.y for each in rasters]
    assert ys == sorted(ys) and ys[0] == 0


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
        ([DOT], {"page": Page(9361, 7920)}, "takes paper from"),
    ],
)
def test_what_cannot_be_printed_is_refused_before_the_first_byte(bands, options, words):
    with pytest.raises(JobError, match=words):
        next(encode_page(bands, PRINTER, **{"page": SMALL, **options}))
