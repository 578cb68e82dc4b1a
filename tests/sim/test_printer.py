"""Expected bytes come from the protocol reference, which has them from escputil and real logs."""

import hashlib
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from devicelab.sim.dots import SheetDots
from devicelab.sim.lattice import Lattice
from devicelab.sim.rig import SimulatedRig
from drivers.escp2.printers import printer_named, printer_names
from drivers.escp2.writer import encode_page
from drivers.pages import PAGES
from tests.sim.bench import (
    CORNER,
    LEAVE,
    PAGE,
    chart_bands,
    ink_levels,
    job_of,
    new_rig,
    print_job,
    remote,
    send,
)

ENTER = b"\0\0\0\x1b\x01@EJL 1284.4\n@EJL\n@EJL\n"
STATUS = remote(b"ST\x02\0\0\x01")
CLEAN = LEAVE + remote(b"CH\x02\0\0\0") + b"\x0c"
NOZZLE_CHECK = LEAVE + remote(b"VI\x02\0\0\0", b"NC\x02\0\0\x10", b"NC\x02\0\0\0") + b"\x1b\0\x0c"
CTRL = b"EPSON-CTRL".hex()
OPENING = [
    (ENTER.hex(), "000000080100C500"),
    ("0000000801000010", "000000090100800010"),
    (f"00000011010009{CTRL}", f"000000130100890002{CTRL}"),
    ("0000001101000102020200020000000000", "00000010010081000202020002000000"),
]
ASK_CREDIT = ("0000000D01000402020080FFFF", "0000000C0100840002020001")
GIVE_CREDIT = ("0000000B01000302020001", "0000000A010083000202")
PACKET_STATUS = bytes.fromhex("0202000B00017374010001")
DOTS = 3 * np.random.default_rng(0).integers(0, 2, (200, 200, 6), np.uint8)


def small_job(printer="photo-1200"):
    described = printer_named(printer)
    dots, page = (
        np.pad(DOTS, ((0, 0), (0, 0), (0, len(described.mode.channels) - 6))),
        PAGE if described.takes(PAGE) else PAGES["letter"],
    )
    return b"".join(encode_page([dots], described, page, left_dots=CORNER, top_dots=CORNER))


def sha(job):
    return hashlib.sha256(job).hexdigest()


def ask(channel, request):
    send(channel, request)
    return channel.read(4096)


def converse(channel, *exchanges):
    for request, reply in exchanges:
        assert ask(channel, bytes.fromhex(request)) == bytes.fromhex(reply)


def dots_of(rig, number, volumes=(0.25, 0.5, 1)):
    mode = rig.printer.engine.printer.mode
    return SheetDots(rig.tray.dots_path(number), volumes, len(mode.channels), Lattice.of(mode))


def ink_on(rig, top=CORNER, size=200):
    return dots_of(rig, rig.tray.sheets()[-1].number).drops(top, CORNER, size)


@pytest.mark.parametrize(
    ("printer", "piece"),
    [*((name, 10**6) for name in printer_names()), ("photo-1200", 29), ("pro-5500", 29)],
)
def test_each_printer_finds_jobs_among_queries_and_places_their_dots(tmp_path, printer, piece):
    rig, job = new_rig(tmp_path, printer=printer), small_job(printer)
    query = LEAVE + STATUS + b"\x1b\0\x1b@" + remote(b"ST\x02\0\0\0") + b"\x1b@"
    send(rig.printer.open_channel(), query + job + query + job + job, piece)
    assert [(s.whole, s.job_sha256) for s in rig.tray.sheets()] == [(True, sha(job))] * 3
    assert np.array_equal(ink_on(rig)[:6], np.moveaxis(DOTS, 2, 0) / 3)


@pytest.mark.parametrize("closes", [True, False])
def test_a_job_that_is_cut_off_spoils_only_its_own_sheet(rig, closes):
    job, channel = small_job(), rig.printer.open_channel()
    send(channel, job[: len(job) // 2])
    if closes:
        channel.close()
        with pytest.raises(OSError, match="closed"):
            channel.write(b"\0")
        channel = rig.printer.open_channel()
    send(channel, job)
    assert [sheet.job_sha256 for sheet in rig.tray.sheets()] == ["", sha(job)]


def test_a_chunk_that_is_sent_twice_does_not_give_the_sheet_meant(rig):
    job = small_job()
    send(rig.printer.open_channel(), job[:9000] + job[5000:])
    assert not rig.operator.came_out_whole(sha(job))


PIECES = [LEAVE, ENTER, STATUS, STATUS[:15], PACKET_STATUS, b"\x1bi", b"\x1b(v\x02\0", b"\x1b("]
PIECES += [bytes.fromhex(request) for request, _ in (*OPENING, ASK_CREDIT, GIVE_CREDIT)]


@settings(max_examples=20)
@given(st.lists(st.sampled_from(PIECES) | st.binary(max_size=12), max_size=20))
def test_a_job_prints_after_any_rubbish(tmp_path_factory, pieces):
    rig, job = new_rig(tmp_path_factory.mktemp("rig")), job_of([DOTS[:2]])
    send(rig.printer.open_channel(), b"".join(pieces) + job)
    assert rig.operator.came_out_whole(sha(job))


def test_identity_and_silence(rig):
    channel, start = rig.printer.open_channel(), rig.clock.now()
    assert "MDL:Stylus Photo 1200;" in channel.device_id() and ",D4" in channel.device_id()
    reply = ask(channel, b"\x1b\x01@EJL ID\r\n")
    assert reply == b"@EJL ID\r\n" + channel.device_id().encode() + b"\x0c"
    assert (channel.port_status(), rig.clock.now()) == (0x18, start)
    assert channel.read(1) == b"" and rig.clock.now() > start


def test_levels_fall_with_use_and_an_empty_cartridge_stops_the_printer(rig, monkeypatch):
    monkeypatch.setattr("devicelab.sim.printing.engine.CARTRIDGE_DOTS", 198 * 198)
    before, job = ink_levels(rig), job_of(chart_bands([[[0, 1, 0.2]]]))
    print_job(rig, job)
    assert before - ink_levels(rig) == pytest.approx([0, 50, 10, 0, 0, 0], abs=1)
    print_job(rig, job)
    channel = rig.printer.open_channel()
    assert ask(channel, STATUS).startswith(b"@BDC ST\r\nST:00;ER:05;WR:11;IQ:")
    assert channel.write(job) < 300 and channel.port_status() == 0x10
    rig.operator.see_to_inks()
    assert ink_levels(rig)[1] == 100 and channel.port_status() == 0x18


@pytest.mark.parametrize(
    ("printer", "pattern"),
    [
        ("photo-1200", rb"@BDC ST\r\nST:04;IQ:[0-9A-F]{12};\x0c"),
        ("l1800", rb"@BDC ST2\r\n\x24\0\x01\x01\x04\x0f\x13\x03\x01\0.\x03\x01.\x04\x02..{21}"),
    ],
)
def test_status_in_packet_mode_waits_for_credit(tmp_path, printer, pattern):
    channel = new_rig(tmp_path, printer=printer).printer.open_channel()
    converse(channel, *OPENING)
    assert ask(channel, PACKET_STATUS)[6] == 0x7F
    converse(channel, ASK_CREDIT)
    assert ask(channel, PACKET_STATUS) == b""
    reply = ask(channel, bytes.fromhex(GIVE_CREDIT[0]))[10:]
    assert reply[:6] == bytes([2, 2, 0, len(reply), 0, 1])
    assert re.fullmatch(pattern, reply[6:], re.DOTALL)
    converse(channel, ("0000000A010002020200", "0000000A010082000202"))


def test_packet_mode_outlives_us_and_swallows_a_job_that_does_not_leave_it(rig, tmp_path):
    converse(rig.printer.open_channel(), OPENING[0])
    job, channel = small_job(), SimulatedRig(tmp_path / "rig").printer.open_channel()
    assert b"@BDC" not in ask(channel, STATUS)
    send(channel, job.removeprefix(LEAVE))
    assert rig.tray.sheets() == []
    send(channel, job)
    assert rig.operator.came_out_whole(sha(job))


def test_the_5500_has_no_packet_mode_and_the_1400_answers_in_no_other(tmp_path):
    old = new_rig(tmp_path / "old", printer="pro-5500").printer.open_channel()
    assert ask(old, ENTER) == b"" and "D4" not in old.device_id()
    assert re.search(rb"\nIQ:[0-9A-F]{12};\x0c", ask(old, remote(b"IQ\x01\0\x01")))
    new = new_rig(tmp_path / "new", printer="photo-1400").printer.open_channel()
    assert ask(new, STATUS) == b""


def test_out_of_paper_it_takes_nothing_until_loaded(rig):
    rig.arm_faults(["paper-out"], occasion=1)
    job, channel = small_job(), rig.printer.open_channel()
    taken, start = channel.write(job), rig.clock.now()
    assert taken < 300 and channel.write(job[taken:]) == 0 and rig.clock.now() > start
    assert channel.port_status() == 0x30 and rig.tray.sheets() == []
    assert b"ST:00;ER:06;" in ask(rig.printer.open_channel(), STATUS)
    rig.operator.load_paper()
    send(channel, job[taken:])
    assert channel.port_status() == 0x18 and rig.operator.came_out_whole(sha(job))


def test_short_writes_go_on_from_the_right_byte(rig):
    rig.arm_faults(["short-write"], occasion=1)
    job = small_job()
    counts = send(rig.printer.open_channel(), job, 1000)
    assert counts.count(0) > 5 and sum(0 < count < 1000 for count in counts) > 20
    assert rig.operator.came_out_whole(sha(job))


@pytest.mark.parametrize("printer", ["l1800", "photo-1200", "photo-1400", "pro-5500"])
def test_a_clog_shows_in_prints_and_the_nozzle_check_until_a_cleaning(tmp_path, printer):
    rig, job = new_rig(tmp_path, printer=printer), small_job(printer)
    channel, meant = rig.printer.open_channel(), np.moveaxis(DOTS, 2, 0) / 3
    rig.arm_faults(["clogged-nozzle"], occasion=1)
    send(channel, job)
    lost = 1 - ink_on(rig).sum(axis=(1, 2)) / meant.sum(axis=(1, 2))
    assert np.count_nonzero(lost) == 1 and 0.008 < lost.max() < 0.08
    send(channel, NOZZLE_CHECK + CLEAN + NOZZLE_CHECK + job)
    clogged, clear = (dots_of(rig, n, (1, 1, 1)) for n in (2, 3))
    left = 60 + 780 * int(lost.argmax())
    steps = (clear.drops(400, left, 720) - clogged.drops(400, left, 720)).sum() / 60
    assert steps in (1, 2, 3) and len(rig.tray.sheets()) == 4
    assert np.array_equal(ink_on(rig), meant)


@pytest.mark.parametrize("seed", range(3))
def test_an_ink_fades_out_unnoticed_and_stays_out(tmp_path, seed):
    rig = new_rig(tmp_path, seed=seed)
    rig.arm_faults(["ink-runs-out"], occasion=1)
    print_job(rig, job_of([np.full((2800, 40, 6), 3, np.uint8)]))
    top, foot = (ink_on(rig, row, 40).mean(axis=(1, 2)) for row in (CORNER, CORNER + 2700))
    assert top.tolist() == [1] * 6 and sorted(foot) == [0, 1, 1, 1, 1, 1] and foot[0] == 1
    assert ink_levels(rig).min() > 50
    print_job(rig, small_job())
    assert np.array_equal(ink_on(rig).max(axis=(1, 2)), foot)
    rig.operator.see_to_inks()
    print_job(rig, small_job())
    assert ink_on(rig).max(axis=(1, 2)).all()


@pytest.mark.parametrize("seed", range(3))
def test_two_colours_swap_wherever_black_is(tmp_path, seed):
    rig = new_rig(tmp_path, seed=seed, inks=["C", "M", "K", "Y"])
    rig.arm_faults(["swapped-inks"], occasion=1)
    print_job(rig, small_job())
    meant = np.moveaxis(DOTS, 2, 0) / 3
    moved = np.flatnonzero((ink_on(rig) != meant).any(axis=(1, 2)))
    assert len(moved) == 2 and set(moved) < {0, 1, 3}
    assert np.array_equal(ink_on(rig)[moved], meant[moved[::-1]])
    rig.arm_faults([], occasion=2)
    print_job(rig, small_job())
    assert np.array_equal(ink_on(rig), meant)
