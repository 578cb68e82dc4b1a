import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drivers.escp2.printers import printer_named
from drivers.escp2.reader import JobError, JobReader, PageEnd, Raster
from drivers.pages import Page
from tests.drivers.escp2.decoded import decode_pages
from tests.outside import shared_file

PRINTER = printer_named("photo-1200")


def esc(letter, layout, *values):
    arguments = struct.pack("<" + layout, *values)
    return b"\x1b(" + letter.encode() + struct.pack("<H", len(arguments)) + arguments


def raster(data=b"\x1b", *, ink=0, compression=0, bits=2, width=1, lines=1):
    return b"\x1bi" + struct.pack("<BBBHH", ink, compression, bits, width, lines) + data


SETUP = {
    "G": esc("G", "B", 1),
    "U": esc("U", "BBBH", 2, 2, 2, 1440),
    "e": esc("e", "BB", 0, 0x10),
    "D": esc("D", "HBB", 14400, 120, 40),
    "c": esc("c", "hH", 0, 1360),
    "S": esc("S", "II", 1440, 1440),
}
HEADER = b"".join(SETUP.values())
JOB = (
    b"\0\0\0\x1b\x01@EJL 1284.4\n@EJL     \n\x1b@"
    + b"\x1b(R\x08\0\0REMOTE1SN\x03\0\0\0\x01\x1b\0\0\0"
    + HEADER
    + esc("v", "I", 7)
    + esc("$", "I", 11)
    + raster(b"\xfe\x0c\x02\x1b\x0d\xff", ink=0x12, compression=1, width=3, lines=2)
    + b"\r"
    + raster(b"\xe4", ink=1)
    + b"\r\x0c\x1b@"
)


def plain(event):
    if isinstance(event, PageEnd):
        return event
    return event.head, event.x, event.y, event.x_step, event.y_step, event.codes.tolist()


def outcome(chunks):
    reader = JobReader(PRINTER)
    try:
        events = [plain(event) for chunk in chunks for event in reader.feed(chunk)]
        reader.finish()
    except JobError as error:
        return str(error)
    return events


def test_a_job_read_a_byte_at_a_time():
    assert outcome(bytes([byte]) for byte in JOB) == [
        (4, 11, 7, 2, 6, [[0, 0, 3, 0] * 3, [0, 1, 2, 3, 0, 0, 3, 1, 3, 3, 3, 3]]),
        (2, 0, 7, 2, 6, [[3, 2, 1, 0]]),
        PageEnd(Page.of_dots(1440, 1440, 720)),
    ]


@settings(max_examples=400)
@given(
    damage=st.lists(st.tuples(st.integers(0, len(JOB) - 1), st.binary(max_size=2)), max_size=3),
    size=st.integers(1, 40),
)
def test_damaged_jobs_give_one_result_however_they_are_split(damage, size):
    job = JOB
    for place, replacement in damage:
        job = job[:place] + replacement + job[place + 1 :]
    assert outcome(job[start : start + size] for start in range(0, len(job), size)) == outcome(
        [job]
    )


EXTREMES = st.lists(st.sampled_from([0, 1, 2, 0x10, 0x7F, 0x80, 0xFF]), max_size=8).map(bytes)
COMMANDS = st.one_of(
    st.builds(
        lambda c, data: esc(c, f"{len(data)}s", data), st.sampled_from("GUeDcCSvV$/\\R"), EXTREMES
    ),
    EXTREMES.map(b"\x1bi".__add__),
    st.sampled_from([*SETUP.values(), raster(), b"\r", b"\x0c", b"\x1b@"]),
)


@settings(max_examples=150)
@given(st.lists(COMMANDS, max_size=6))
def test_any_commands_with_any_arguments_are_refused_or_land_on_the_page(commands):
    events = outcome([HEADER, *commands, raster(), b"\x0c"])
    for event in [] if isinstance(events, str) else events:
        assert isinstance(event, PageEnd) or min(event[1:3]) >= 0


def test_a_job_cut_off_anywhere_before_its_page_ends_gives_no_page():
    for size in range(JOB.index(b"\x1bi") + 1, JOB.rindex(b"\x0c") + 1):
        with pytest.raises(JobError, match="cut off"):
            next(decode_pages([JOB[:size]], PRINTER))


@pytest.mark.parametrize(
    "tail", [b"\x1b", b"\x1b(v\x04\0\0", raster(b""), b"\x1b(R\x08\0\0REMOTE1"]
)
def test_finish_names_the_command_that_was_cut(tail):
    assert f"byte {len(HEADER)}: it is cut off" in outcome([HEADER + tail])


@pytest.mark.parametrize(
    ("moves", "x", "y"),
    [
        (esc("v", "H", 3) + esc("v", "I", 4), 0, 7),
        (esc("v", "H", 3) + esc("V", "I", 4), 0, 4),
        (esc("c", "iI", 90, 1360) + esc("V", "H", 4), 0, 94),
        (b"\x1b$\x09\0\x1b\\\xfe\xff", 7, 0),
        (esc("$", "I", 9) + esc("/", "i", -4) + esc("\\", "Hh", 1440, 6), 8, 0),
        (esc("U", "B", 10) + esc("v", "I", 3) + esc("$", "I", 5), 10, 6),
        (raster(), 8, 0),
        (esc("Z", "3s", b"\x1b\x0c\r"), 0, 0),
    ],
)
def test_every_form_of_move(moves, x, y):
    assert outcome([HEADER + moves + raster()])[-1][1:3] == (x, y)


@pytest.mark.parametrize(
    ("before", "bad", "words"),
    [
        (b"", raster(lines=49), "49 lines, for 48 nozzles"),
        (b"", raster(width=65535), "wider than the printer"),
        (b"", raster(ink=3), "ink code 0x03"),
        (b"", raster(bits=1), "2 bits a dot"),
        (b"", raster(compression=2), "compression 2"),
        (raster(b"", compression=1), b"\x80", "PackBits"),
        (raster(b"", compression=1), b"\xff\0", "PackBits"),
        (esc("v", "I", 9), esc("v", "i", -1), "1 rows backward"),
        (esc("v", "I", 9), esc("V", "I", 2), "7 rows backward"),
        (b"", esc("v", "I", 1361), "past the bottom margin"),
        (esc("v", "I", 1354), raster(b"\0\1", lines=2), "below the bottom margin"),
        (esc("c", "hH", -5, 1360), raster(), "above the top margin"),
        (esc("$", "I", 1254), raster(), "past the right margin"),
        (b"", esc("/", "i", -1), "past the left margin"),
        (b"", esc("D", "HBB", 14400, 160, 20), "8 rows apart and its dots 1"),
        (b"", esc("e", "BB", 0, 0x11), "dot size is 0x11"),
        (b"", esc("i", "B", 1), "weave"),
        (b"", esc("S", "II", 6120, 2**32 - 1), "takes paper from"),
        (b"", esc("U", "BBBH", 1, 1, 1, 0), "unit of 1/0"),
        (esc("U", "BBBH", 1, 1, 1, 1440), esc("$", "I", 1), "720 dpi grid"),
        (b"", esc("v", "B", 1), "no form with 1 bytes"),
        (raster(), b"\x1b@", "middle of a page"),
        (raster(), SETUP["S"], "middle of a page"),
        (b"\n", raster(), "line feed"),
        (b"", b"\x1b.\0\5\5\1\10\0\xff", "Stylus Photo EX"),
        (b"", b"\x1bk\1", "ESC k is not"),
        (b"", b"%PDF", "0x25 starts no"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_the_printer_could_not_do_is_refused_at_its_offset(before, bad, words):
    reader = JobReader(PRINTER)
    reader.feed(HEADER + before)
    for data in (bad, b"\r"):  # and it stays refused
        with pytest.raises(JobError, match=rf"byte {len(HEADER + before)}: .*{words}"):
            reader.feed(data)


@pytest.mark.parametrize("letter", "GeDcS")
def test_dots_need_their_setup(letter):
    assert f"(ESC ( {letter})" in outcome([HEADER.replace(SETUP[letter], b"") + raster()])


@pytest.mark.parametrize("name", ["pro5500-720mw", "photo1400-720sw", "photoex-720sw"])
def test_other_printers_jobs_are_refused(name):
    job = shared_file(f"escp2-jobs/{name}.prn").read_bytes()
    assert "not made for the Epson Stylus Photo 1200" in outcome([job])


def test_a_head_that_lands_high_may_start_above_the_paper_with_blank_lines():
    printer = printer_named("photo-1400")
    setup = SETUP | {
        "e": esc("e", "BB", 0, 0x21),
        "D": esc("D", "HBB", 14400, 160, 20),
        "S": esc("S", "II", 1440, 1680),
    }
    header = b"".join(setup.values())
    (event,) = JobReader(printer).feed(header + raster(b"\0\xc0", ink=1, lines=2))
    assert plain(event) == (2, 0, 4, 1, 8, [[3, 0, 0, 0]])
    with pytest.raises(JobError, match="above the top margin"):
        JobReader(printer).feed(header + raster(b"\xc0\0", ink=1, lines=2))


def test_blank_padding_is_cut_off_at_the_margins():
    corner = esc("v", "I", 1359) + esc("$", "I", 1259)
    (event,) = JobReader(PRINTER).feed(HEADER + corner + raster(b"\xc0\0", lines=2))
    assert isinstance(event, Raster) and event.codes.tolist() == [[3]]


def test_the_page_is_known_once_declared():
    reader = JobReader(PRINTER)
    assert reader.page is None
    reader.feed(JOB)
    assert reader.page == Page.of_dots(1440, 1440, 720)


def test_each_page_has_its_own_size_and_starts_at_its_top():
    wider = esc("S", "II", 1500, 1440)
    job = HEADER + esc("v", "I", 9) + raster(b"\xc0") + b"\x0c" + wider + raster(b"\x40") + b"\x0c"
    first, second = decode_pages([job], PRINTER)
    assert (first.shape, np.argwhere(first).tolist()) == ((1440, 1260, 6), [[9, 0, 0]])
    assert (second.shape, np.argwhere(second).tolist()) == ((1440, 1320, 6), [[0, 0, 0]])


def test_a_second_pass_does_not_erase_the_first():
    job = HEADER + raster(b"\xc4") + b"\r" + raster(b"\x28") + b"\x0c"
    (page,) = decode_pages([job], PRINTER)
    assert page[0, 0:8:2, 0].tolist() == [3, 2, 2, 0]
