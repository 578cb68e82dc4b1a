"""Expected answers come from the protocol reference and from ArgyllCMS's captured sessions."""

import re
import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from devicelab.core.cie_tables import colour_science
from devicelab.sim.rig import SimulatedRig
from tests.outside import shared_file
from tests.sim.bench import OK, Bench, difference, lab, new_rig, spectrum_in, word

# By the answer's type: the stretches of hex digits that hold a unit's own values.
OWN_VALUES = {
    "D191": [(4, 12)],
    "D192": [(4, 20)],
    "D193": [(4, 16)],
    "D194": [(4, 28)],
    "D181": [(10, 18)],
    "31": [(38, 66)],
    "B6": [(40, 88)],
    "B4": [(4, 292), (294, 330)],
    "B9": [(6, 294)],
    "BB": [(6, 30)],
    "10": [(6, 294)],
}


def shape(answer):
    for start, stop in OWN_VALUES.get(answer[:4] if answer[:2] == "D1" else answer[:2], []):
        answer = answer[:start] + "." * len(answer[start:stop]) + answer[stop:]
    return answer


def position(bench, reference):
    return struct.unpack("<HH", bytes.fromhex(bench.ask(f"D005{reference:02X}"))[5:9])


@pytest.mark.parametrize("name", ["spotread-wire.txt", "chartread-wire.txt"])
def test_captured_sessions_get_answers_of_the_captured_shape(bench, name):
    text = shared_file(f"protocols/{name}").read_text()
    exchanges = re.findall(r"^> ;(\w+)\n< :(\w+)$", text, re.MULTILINE)
    assert len(exchanges) > 50
    geometry = bench.rig.instrument.geometry
    for request, answer in exchanges:
        if request == "D0000196000000":  # back to where that table's sight was at the start
            request = f"D00001{word(geometry.sight_x)}{word(geometry.sight_y)}"
        assert shape(bench.ask(request)) == shape(answer), request


@pytest.mark.parametrize(
    ("line", "answer"),
    [
        (b"D024", b"D1A001"),
        (b";D0 24", b"D1A002"),
        (b";d024", b"2602"),
        (b";D02", b"D1A003"),
        (b";D02400", b"D1A003"),
        (b";D007" + b"00" * 5000, b"D1A003"),
        (b";16010103", b"2603"),
        (b";EE", b"2604"),
        (b";", b"2606"),
        (b";D0", b"D1A006"),
        (b";B80800", b"2607"),
        (b";4D27", b"2610"),
        (b";D0EE", b"D18005"),
        (b";D007" + word(3101).encode() + b"0000", b"D18002"),
        (b";D000000000" + word(2301).encode(), b"D18002"),
        (b";D001FFFF0000", b"D18002"),
        (b";D0200B", b"D18002"),
        (b";D00D01", b"D18008"),
        (b";D02610", b"D18008"),
        (b";1601010302", b"1F0800"),
        (b";5B9C", b"5C9C9B0000"),
        (b";08", b"13000000"),
        (b";D022", b"D1820000"),
        (b"noise;D0\x1124", b"D18310"),
    ],
)
def test_odd_requests(rig, line, answer):
    assert rig.instrument.feed(line + b"\r\n") == b":" + answer + b"\r\n"


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    return new_rig(tmp_path_factory.mktemp("rig")).instrument


REQUESTS = st.builds(
    lambda prefix, kind, rest: b";" + (prefix + bytes([kind, *rest])).hex().upper().encode(),
    st.sampled_from([b"", b"\xd0"]),
    st.one_of(st.integers(0, 0x34), st.sampled_from([0x4D, 0x5A, 0x5B, 0xB3, 0xB8, 0xBA])),
    st.lists(st.sampled_from([0, 1, 2, 4, 7, 9, 255]), max_size=5),
)


@given(st.lists(REQUESTS | st.binary(max_size=20), max_size=30), st.integers(1, 40))
def test_every_line_gets_one_answer_however_it_is_split(table, lines, piece):
    data = b"".join(line + b"\r\n" for line in lines)
    answers = b"".join(table.feed(data[at : at + piece]) for at in range(0, len(data), piece))
    assert re.fullmatch(rb"(:([0-9A-F]{2})+\r\n){%d}" % data.count(b"\n"), answers)


def test_offline_it_tells_its_position_but_does_not_move(bench):
    bench.ask(f"D00000{word(1000)}{word(500)}")
    assert (bench.ask("D011"), bench.ask("D024")) == (OK, "D18300")
    for request in ("D002", "D004", "D00600", "D00A", "D012", "D00701000100"):
        assert bench.ask(request) == "D18001"
    assert bench.ask("D00500") == "D181000000E803F40100"
    assert [bench.ask(request) for request in ("D010", "D012", "D024")] == [OK, OK, "D18390"]


def test_the_sight_is_offset_and_the_firmware_applies_the_offset(bench):
    bench.ask(f"D00001{word(1000)}{word(500)}")
    assert position(bench, 1) == (1000, 500)
    assert np.hypot(*np.subtract(position(bench, 0), (1000, 500))) > 100
    assert bench.ask("D0000100000000") == "D18002"  # the sensor would leave the travel


def test_digitising_stores_a_point_for_each_enter(bench):
    bench.ask(f"D00001{word(1000)}{word(500)}")
    assert (bench.ask("D014"), bench.ask("D024")) == (OK, "D18320")
    bench.rig.instrument.press_enter()
    assert bench.ask("D023") == "D1820100"
    assert (bench.ask("D01501"), bench.ask("D01501")) == ("D181010000E803F40100", "D18002")


@pytest.mark.parametrize("forgetting", [None, "5A010405", "D00A", "D00B"])
def test_it_does_not_read_uncalibrated(bench, forgetting):
    if forgetting:
        bench.calibrate()
        bench.read_at(100, 100)
        bench.ask(forgetting)
    assert bench.ask("D00764006400") == "D18007"
    assert (bench.ask("29"), bench.ask("20")) == ("2F37", "2537")
    assert bench.ask("B80900")[294:296] == "00"


@pytest.mark.parametrize("steps", [["D004"], ["D00600"], ["D00601", "D004"]])
def test_a_calibration_away_from_the_tile_is_doubtful(bench, steps):
    for request in steps:
        bench.ask(request)
    assert (bench.ask("220907"), bench.ask("20")) == ("2532", "2537")


def test_an_unchecked_calibration_takes_anything_for_white(bench):
    bench.ask("D004")
    assert bench.ask("220901") == "2513"
    assert lab(bench.read_at(100, 100))[0] > 90


def test_the_tile_reads_as_its_stored_data_only_with_the_head_down(bench):
    stored = np.frombuffer(bytes.fromhex(bench.ask("B301"))[2:146], "<f4")
    bench.calibrate()
    assert bench.ask("20") == "2500"
    assert spectrum_in(bench.ask("B80900")).max() < 0.2
    bench.ask("D004")
    assert [bench.ask(request) for request in ("20", "07", "07")] == ["2500", "120109", "120009"]
    assert difference(spectrum_in(bench.ask("B80900")), stored) < 0.15


def test_the_last_reading_and_its_place_can_be_asked_for_again(bench):
    bench.lay_chart([[[0, 0, 0.6]]])
    spectrum = bench.read_patch(0, 0)
    assert np.array_equal(spectrum_in(bench.ask("B80900")), spectrum)
    assert position(bench, 0) == bench.on_table(0.5, 0.5)
    assert spectrum_in(bench.ask("B80901")) == pytest.approx(-np.log10(spectrum), abs=1e-6)


def test_the_head_gives_colour_in_each_space(bench):
    colour = colour_science()

    bench.lay_chart([[[0, 0, 0.6]]])
    spectrum = bench.read_patch(0, 0)
    white = colour.CCS_ILLUMINANTS["CIE 1931 2 Degree Standard Observer"]["D50"]
    xyz = colour.Lab_to_XYZ(lab(spectrum), white)
    expected = [
        colour.XYZ_to_xyY(xyz) * (1, 1, 100),
        lab(spectrum),
        colour.Lab_to_LCHab(lab(spectrum)),
        colour.XYZ_to_Luv(xyz, white),
        100 * xyz,
    ]
    for space, values in enumerate(expected):
        answer = bytes.fromhex(bench.ask(f"BA09{space:02X}"))
        assert struct.unpack("<3f", answer[3:15]) == pytest.approx(values, rel=2e-3)


def test_a_reading_takes_three_seconds_and_a_calibration_nine_plus_the_line(bench):
    clock, byte_s = bench.rig.clock, 10 / 9600
    start = clock.now()
    bench.calibrate()
    assert clock.now() - start == pytest.approx(9 + 66 * byte_s, abs=0.02)
    bench.read_at(1000, 1000)
    start = clock.now()
    bench.read_at(1070, 1000)
    assert clock.now() - start == pytest.approx(3 + (15 + 303) * byte_s, abs=0.02)


def test_the_rate_outlives_us_and_the_wrong_rate_is_not_heard(bench, tmp_path):
    bench.port.write(b";D0200A\r\n")
    assert bench.port.read(1) == b""
    later = Bench(SimulatedRig(tmp_path / "rig"))
    later.port.timeout, start = 0.5, later.rig.clock.now()
    later.port.write(b";D012\r\n")
    assert later.port.read(1) == b""
    assert later.rig.clock.now() - start == pytest.approx(0.5, abs=0.01)
    later.port.baudrate = 57600
    assert later.ask("D024") == "D18310"


def test_an_answer_that_misses_its_time_out_comes_late(bench):
    port = bench.port
    port.timeout = 0.5
    port.write(b";D00A\r\n")
    assert (port.read(9), port.in_waiting) == (b"", 0)
    port.reset_input_buffer()
    port.write(b";D024\r\n")
    bench.rig.clock.sleep(18)
    assert port.read(100) == b":D18000\r\n:D18310\r\n"
    port.write(b";D024\r\n")
    bench.rig.clock.sleep(1)
    port.reset_input_buffer()
    assert port.read(1) == b""


def test_a_port_refuses_to_hang_or_to_work_when_closed(bench):
    bench.port.timeout = None
    with pytest.raises(OSError, match="for ever"):
        bench.port.read(1)
    bench.port.close()
    with pytest.raises(OSError, match="closed"):
        bench.port.write(b";D024\r\n")
