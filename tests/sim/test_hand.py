"""Expected answers come from the two protocol references."""

import math
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from devicelab.core.errors import DevicelabError
from tests.sim.bench import (
    OK,
    Bench,
    chart_bands,
    difference,
    job_of,
    lab,
    new_rig,
    on_page,
    print_job,
    spectrum_in,
)

CHART = [[[0, 0.6, 0, 0], [0, 0, 0.3, 0.8]]]
BLACK, WHITE, MEASURE = b"B2R 00E6", b"W2R 00FB", b"M1@ 00DE"


def rig_with_sheet(folder, instrument, seed=1):
    rig = new_rig(folder, instrument=instrument, seed=seed)
    label = print_job(rig, job_of(chart_bands(CHART)))
    rig.clock.sleep(36000)
    assert rig.operator.lay_sheet(label)
    return rig, label


def calibrated_spectrolino(folder):
    rig, label = rig_with_sheet(folder, "spectrolino")
    bench = Bench(rig)
    assert bench.ask("220907") == "2532"  # it lies on the desk
    rig.operator.seat_on("white tile")
    assert (bench.ask("220907"), bench.ask("07")) == ("2513", "120309")
    return bench, label


def test_a_bare_spectrolino_rejects_the_table_and_owns_its_line(tmp_path):
    bench = Bench(new_rig(tmp_path, instrument="spectrolino"))
    answers = [bench.ask(request) for request in ("D024", "00", "4DCF", "4D27")]
    assert answers == ["2604", "0B0101030000", "1F0000", "1F0000"]
    bench.port.write(b";4D99\r\n")
    assert bench.port.read(1) == b""
    bench.port.baudrate = 57600
    assert bench.ask("5A010405") == "1F0000"
    bench.port.write(b";5A010401\r\n")
    assert bench.rig.instrument.state.baud_rate == 9600


def test_the_button_reads_what_is_under_it_unless_it_is_off(tmp_path):
    bench, label = calibrated_spectrolino(tmp_path)
    place = on_page(0.5, 1.5)
    bench.rig.operator.place_on(*place, press_button=True)
    answers = [bench.ask(request) for request in ("08", "08", "07", "07")]
    assert answers == ["13018000", "13000000", "120109", "120009"]
    truth = bench.rig.paper_spectra(label, [place])[0]
    assert difference(spectrum_in(bench.ask("B80900")), truth) < 0.3
    bench.ask("33000100")
    bench.rig.operator.place_on(*place, press_button=True)
    assert (bench.ask("08"), bench.ask("07")) == ("13000000", "120009")


def test_a_hand_misses_a_little_and_now_and_then_by_a_cell(tmp_path):
    bench, _ = calibrated_spectrolino(tmp_path)
    bench.rig.arm_faults(["wrong-patch"], occasion=1)
    misses = []
    for _ in range(150):
        bench.rig.operator.place_on(30, 40, press_button=True)
        misses.append(math.dist(bench.rig.instrument.state.on_sheet_mm, (30, 40)))
    near, far = ([miss for miss in misses if (miss > 3) == wrong] for wrong in (False, True))
    assert np.sqrt(np.mean(np.square(near))) == pytest.approx(0.4, abs=0.05)
    assert len(far) in (3, 4) and far == pytest.approx([7] * len(far), abs=1)


def dci(rig, request):
    """The status and the spectrum from 380 to 730 nm, if there is one."""
    reply = rig.instrument.feed(request + b":\r\n")
    lines = rb"(\r\n(?:(?:\d{3}\.\d{3}[ ,]){4}\d{3}\.\d{3}\r\n){8})?"
    frame = re.fullmatch(rb"\*(.{20})" + lines + rb"([0-9A-F]{4}):\r\n", reply)
    assert int(frame[3], 16) == sum(reply[1:-7]) % 65536
    percent = np.array(re.findall(rb"[\d.]+", frame[2] or b""), float)
    return frame[1].decode(), percent[2:-2] / 100


def calibrate_mf45(rig):
    rig.operator.seat_on("black trap")
    assert dci(rig, BLACK)[0] == "ENB000xxxxxxxxxm1.00"
    rig.operator.seat_on("white tile")
    assert dci(rig, WHITE)[0] == "ENR000xxxxxxxxxm1.00"


@pytest.mark.parametrize("seed", [1, 2])
def test_the_mf45_reads_the_paper_through_a_small_aperture(tmp_path, seed):
    rig, label = rig_with_sheet(tmp_path, "mf45", seed)
    calibrate_mf45(rig)
    rig.operator.place_on(*on_page(0.5, 0.5), press_button=False)
    truth, near_edge = rig.paper_spectra(label, [on_page(0.5, 0.5), on_page(0.5, 1.6 / 7)])
    assert difference(dci(rig, MEASURE)[1], truth) < 0.4
    assert difference(near_edge, truth) < 0.6  # 4 mm would take in 5 % of bare paper


def test_the_mf45_syncs_refuses_and_names_what_it_lacks(tmp_path):
    rig = new_rig(tmp_path, instrument="mf45")
    port = rig.open_port()
    port.timeout = 1
    for rate, reply in ((9600, b""), (19200, b"?")):
        port.baudrate = rate
        port.write(b":\r\n")
        assert port.read(9) == reply
    for request in (b"M1@ 00DF", b"M1@ 00de", b"Z1@ ****", b"M1@"):
        assert rig.instrument.feed(request + b":\r\n") == b"?"
    assert dci(rig, b"AS  ****")[0][13] == "E"
    assert dci(rig, b"B2T ****")[0][8] == "E"


def test_the_mf45_fails_or_misreads_after_a_wrong_calibration(tmp_path):
    rig, label = rig_with_sheet(tmp_path, "mf45")
    operator, patch = rig.operator, on_page(0.5, 0.5)
    assert dci(rig, MEASURE)[0][11] == "E"
    operator.seat_on("white tile")
    assert (dci(rig, WHITE)[0][8], dci(rig, BLACK)[0][8]) == ("E", "E")
    truth = lab(rig.paper_spectra(label, [patch])[0])

    operator.lay_sheet("no such sheet")  # black is taken on the bare desk
    operator.place_on(0, 0, press_button=False)
    assert dci(rig, BLACK)[0][2] == "B"
    operator.seat_on("black trap")
    assert dci(rig, WHITE)[0][8] == "E"
    operator.seat_on("white tile")
    assert dci(rig, WHITE)[0][2] == "R"
    operator.lay_sheet(label)
    operator.place_on(*patch, press_button=False)
    assert lab(dci(rig, MEASURE)[1])[0] < truth[0] - 2


@pytest.mark.parametrize("instrument", ["spectrolino", "mf45"])
def test_any_line_gets_an_answer(tmp_path, instrument):
    device = new_rig(tmp_path, instrument=instrument).instrument

    @given(st.binary(max_size=12) | st.from_regex(rb"\A[MBWAG]..[ B]\*{4}:\Z"))
    def check(line):
        assert device.feed(line + b"\r\n")

    check()


def test_the_sight_is_aimed_only_on_an_offline_table(bench):
    bench.lay_chart(CHART)
    with pytest.raises(DevicelabError, match="arrow keys are dead"):
        bench.rig.operator.aim_sight(0, 0)
    assert (bench.ask("D02501"), bench.ask("D011")) == (OK, OK)
    misses = []
    for _ in range(40):
        bench.rig.operator.aim_sight(*on_page(0.5, 1.5))
        sight = np.frombuffer(bytes.fromhex(bench.ask("D00501"))[5:9], "<u2")
        misses.append(math.dist(sight, bench.on_table(0.5, 1.5)) / 10)
    assert bench.ask("D024") == "D18301"
    assert np.sqrt(np.mean(np.square(misses))) == pytest.approx(0.2, abs=0.06)


def test_what_cannot_be_done_is_refused(rig, tmp_path):
    hand = new_rig(tmp_path / "hand", instrument="mf45").operator
    for attempt, message in [
        (lambda: rig.operator.seat_on("white tile"), "on a table"),
        (lambda: rig.operator.fit_filter("pink"), "Choose from none, uv-cut"),
        (lambda: hand.seat_on("floor"), "'black trap'"),
        (lambda: hand.aim_sight(0, 0), "no table"),
        (lambda: new_rig(tmp_path / "other", instrument="i1"), "no instrument named 'i1'"),
    ]:
        with pytest.raises(DevicelabError, match=message):
            attempt()
