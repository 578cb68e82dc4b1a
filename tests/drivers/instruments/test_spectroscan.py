"""Whole procedures, against a stub that answers back."""

from contextlib import suppress
from itertools import count

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.errors import DeviceError, LinkLost, NeedsAttention
from drivers.instruments.abilities import Filter, Identity
from drivers.instruments.errors import Misread, PaperReleased
from drivers.instruments.ports import PORT_ERRORS
from drivers.instruments.spectroscan import SpectroScan
from tests.drivers.instruments.answers import captured, on_line, position, repeated, with_digit
from tests.drivers.instruments.stub_table import FIXED, TILE, StubTable, level_at, ready
from tests.fakes.scripted_port import ScriptedPort

SPECTRUM = (level_at(400, 300),) * 36


def session(driver):
    identity = driver.connect()
    driver.hold_paper()
    results = identity, driver.calibrate(), driver.read_at(40, 30), driver.enter_pressed()
    driver.park()
    return results


@pytest.mark.parametrize("baud", [110, 300, 2400, 9600, 19200, 28800, 57600])
def test_connects_at_any_rate_and_goes_to_the_fastest(baud):
    table = StubTable(baud)
    assert table.driver.connect() == Identity("SpectroScan", "4711", "head 1.2, table 2.5", "GMDI")
    assert (table.baud, table.baudrate, table.xonxoff, table.rtscts) == (57600, 57600, 0, 0)
    assert table.requests.index("D010") < table.requests.index("D00A")
    assert not table.troubles


def test_connects_with_the_answers_of_the_capture():
    table = StubTable()
    table.say = {sent[1:]: got for sent, got in captured("spotread")}
    assert table.driver.connect().serial == "12345"


def test_connects_after_a_killed_run_and_keeps_the_hold():
    table = StubTable(57600, status=0x80)
    table.down, table.half_request, table.unread = True, "D0079", b":D18000\r\n:10090000"
    table.driver.connect()
    assert (table.status, table.down) == (0x90, False)
    assert not {"D00A", "D013"} & set(table.requests)


def test_connects_to_a_table_that_is_still_initialising():
    table = StubTable(4800)
    table.tamper = lambda line: line if table.clock.now() > 18 or line[0] == ";" else ""
    assert table.driver.connect().name == "SpectroScan"


def test_steps_down_to_a_rate_that_works():
    table = StubTable()
    table.fastest_heard = 19200
    table.driver.connect()
    assert (table.baud, table.baudrate, table.kinds) == (19200, 19200, {"slow-line"})


def test_steps_down_from_a_rate_that_damages_digits():
    table, digits = StubTable(), count()

    def damage(line):
        noisy = table.baud == 57600 and line.startswith(":D190")
        return with_digit(line, 9, str(next(digits) % 3)) if noisy else line

    table.tamper = damage
    table.driver.connect()
    assert table.baud == 28800


def test_leaves_the_rate_alone_where_the_port_cannot_set_it():
    table = StubTable()
    table.follows_host = True
    table.driver.connect()
    assert table.baud == 9600


def test_nothing_on_the_port():
    table = StubTable(baud=38400)
    with pytest.raises(LinkLost, match="any baud rate"):
        table.driver.connect()
    assert table.clock.now() < 60


def test_a_bare_spectrolino_is_named():
    table = StubTable()
    table.say["D024"] = ":2604"
    with pytest.raises(DeviceError, match="Spectrolino without a table"):
        table.driver.connect()


def test_other_bands_are_refused():
    table = StubTable()
    table.say["2B"] = FIXED["2B"][:-12] + "90011F000A00"
    with pytest.raises(DeviceError, match="31 bands"):
        table.driver.connect()


def test_a_transmission_table_is_set_to_reflectance_its_own_way():
    table = StubTable()
    table.say["D030"] = ":D190" + b"SpectroScanT".ljust(18).hex()
    session(table.driver)
    assert "D00D00" in table.requests
    assert "4D9B" not in table.requests


@pytest.mark.parametrize("status", [0x10, 0x90], ids=["empty", "holding paper"])
@pytest.mark.parametrize("refused", [("D003", "D002"), ("D010", "D003", "D002", "D006", "D007")])
def test_a_table_left_in_transmission_mode_connects(refused, status):
    class Transmitting(StubTable):
        in_transmission = True

        def _act(self, request):
            self.in_transmission &= request != "D00D00"
            refuses = self.in_transmission and request.startswith(refused)
            return ":D1800A" if refuses else super()._act(request)

    table = Transmitting(status=status)
    table.say["D030"] = ":D190" + b"SpectroScanT".ljust(18).hex()
    table.driver.connect()
    assert not table.in_transmission and table.status == status
    table.driver.park()


def test_a_table_that_keeps_its_firmware_to_itself_connects():
    table = StubTable()
    table.say["D034"] = ":D18005"
    assert table.driver.connect().serial == "4711"


def test_calibration_reports_the_filter_that_it_found():
    table = ready()
    table.say["00"] = ":0B0101030005"
    assert table.driver.calibrate() is Filter.UV_CUT
    assert (table.calibrated_on, table.down) == ((TILE, True), False)


def test_one_doubtful_calibration_is_repeated():
    table = ready()
    table.say["220907"] = [":2532"]
    assert table.driver.calibrate() is Filter.NONE
    assert table.requests.count("220907") == 2


@pytest.mark.parametrize(
    ("answer", "error_type", "words"),
    [
        (":2532", NeedsAttention, "Clean the white tile"),
        (":2500", NeedsAttention, "did not confirm"),
        (":2506", NeedsAttention, "filter cap"),
        (":2515", NeedsAttention, "busy"),
        (":2504", DeviceError, "lamp.*repair"),
        ("", LinkLost, "no usable answer"),
    ],
)
def test_a_failed_calibration_lifts_the_head(answer, error_type, words):
    table = ready()
    table.say["220907"] = answer
    with pytest.raises(error_type, match=words):
        table.driver.calibrate()
    assert "D004" in table.requests
    assert not table.down


def test_a_dropped_hold_is_noticed_at_the_next_calibration():
    table = ready()
    table.status = 0x10
    with pytest.raises(PaperReleased):
        table.driver.calibrate()


def test_a_changed_filter_is_a_misread():
    table = ready()
    table.say["B80900"] = repeated(SPECTRUM[0], "010501020000")
    with pytest.raises(Misread, match="from none to uv-cut"):
        table.driver.read_at(40, 30)


def test_a_head_that_stops_reaching_its_points_is_a_misread():
    table = ready()
    table.driver.read_at(10, 10)
    table.say["D00500"] = position(100, 100)
    with pytest.raises(Misread, match="stopped twice"):
        table.driver.read_at(40, 30)


@pytest.mark.parametrize(
    ("asked", "answer", "measurements"),
    [
        ("B80900", ":2604", 2),
        ("B80900", ":2537", 2),
        ("B80900", "", 2),
        ("B80900", repeated(0.875), 2),
        ("D00500", ":D18005", 2),
        ("D00500", position(0, 0), 2),
        ("D00500", position(402, 299), 1),
        ("D02701", ":D18005", 1),
        ("D02501", ":D18005", 1),
        ("D024", ":D18310", 1),
    ],
)
def test_a_unit_that_differs_on_an_uncertain_point_still_works(asked, answer, measurements):
    table = StubTable(status=0x11)
    table.say[asked] = answer
    assert session(table.driver)[2].reflectance == SPECTRUM
    assert "quirk" in table.kinds
    table.requests.clear()
    assert table.driver.read_at(40, 30).reflectance == SPECTRUM
    assert table.requests.count("D00790012C01") == measurements
    assert not table.driver.enter_pressed()


def test_without_cross_checks_a_damaged_request_is_still_caught():
    table = ready()
    table.say["D00500"] = ":D18005"
    table.tamper = on_line(0, lambda line: with_digit(line, 5, "A"))
    assert table.driver.read_at(40, 30).reflectance == SPECTRUM


@pytest.mark.parametrize("number", range(6))
def test_no_damaged_digit_of_a_reading_gets_through_or_goes_untold(number):
    table = ready()
    table.driver.read_at(40, 30)
    line = table.log[-6 + number][2:]
    # The middle bands are like the outer ones.
    for index in [index for index in range(1, len(line)) if not 24 < index < 280]:
        for digit in "0123456789ABCDEF".replace(line[index], ""):
            table.troubles.clear()
            table.tamper = on_line(number, lambda line: with_digit(line, index, digit))  # noqa: B023
            assert table.driver.read_at(40, 30).reflectance == SPECTRUM
            validity = number == 1 and index in (295, 296)
            unused_field = (number == 5 and index in (7, 8, 9, 10)) or (
                (number, index, digit) in [(5, 20, "1"), (3, 298, "0")]
            )
            assert table.troubles or unused_field or validity


def test_no_damaged_digit_spoils_a_calibration_in_silence():
    table = ready()
    table.log.clear()
    table.driver.calibrate()
    for number, line in enumerate([line[2:] for line in table.log]):
        for index in range(1, len(line)):
            for digit in "0134A".replace(line[index], ""):
                table.calibrated_on = None
                table.tamper = on_line(number, lambda line: with_digit(line, index, digit))  # noqa: B023
                try:
                    assert table.driver.calibrate() is Filter.NONE
                except PaperReleased:
                    assert table.status == 0x10
                    table.driver.hold_paper()
                assert (table.calibrated_on, table.status) == ((TILE, True), 0x90)


NOISE = st.binary(max_size=12).map(lambda data: data.decode("latin-1"))


@given(st.integers(0, 150), NOISE, st.sampled_from([1, 3, 64]))
def test_a_session_survives_a_wrecked_answer_and_its_log_replays(number, noise, chunk_bytes):
    table = StubTable()
    table.tamper = on_line(number, lambda line: noise if line[0] == ":" else line)
    results = session(table.driver)
    assert results[1:] == (Filter.NONE, results[2], False)
    assert results[2].reflectance == SPECTRUM
    log = []
    with ScriptedPort(table.log, chunk_bytes) as port:
        assert session(SpectroScan(port, port.clock, log=log.append)) == results
    assert log == table.log


@given(st.randoms(use_true_random=True), st.floats(0.02, 0.4))
def test_a_noisy_line_gives_the_right_spectrum_or_a_device_error(random, share):
    def damage(line):
        if random.random() > share:
            return line
        digit = random.choice("0123456789ABCDEF" if line[0] == ";" else "01239DF:\n\xff")
        return with_digit(line, random.randrange(1, len(line)), digit)

    table = ready()
    table.tamper = damage
    for _ in range(5):
        with suppress(DeviceError):
            reflectance = table.driver.read_at(40, 30).reflectance
            # Once a cross-check is given up, readings need only agree to 0.01.
            tolerance = 0.01 if "quirk" in table.kinds else 0
            assert reflectance == pytest.approx(SPECTRUM, abs=tolerance, rel=0)
    with suppress(DeviceError):
        session(table.driver)


@pytest.mark.parametrize("bytes_lost", [0, 5, 1000])
@pytest.mark.parametrize("answer_in_s", [0, 3])
def test_parking_after_ctrl_c_waits_for_the_old_answer_and_does_not_take_it(
    bytes_lost, answer_in_s
):
    table = ready()
    table.answer_in_s = answer_in_s
    table.interrupt(0, bytes_lost)
    with pytest.raises(KeyboardInterrupt):
        table.driver.read_at(40, 30)
    table.answer_in_s = 0
    table.driver.park()
    assert table.requests[1:] == ["D024", "D010", "D003", "D013", "D002"]
    assert not table.troubles
    assert not table.requests_while_busy


def test_parking_works_after_ctrl_c_in_any_exchange():
    def work(table):
        table.driver.calibrate()
        table.driver.read_at(40, 30)
        table.driver.start_aiming()
        table.driver.aimed_point()

    whole = ready()
    work(whole)
    for number in range(len(whole.requests)):
        table = ready()
        table.interrupt(number, bytes_lost=2)
        with pytest.raises(KeyboardInterrupt):
            work(table)
        table.driver.park()
        assert (table.status, table.down, table.point) == (0x10, False, (0, 0))
        assert not table.troubles


def test_parking_works_after_ctrl_c_in_the_middle_of_a_request():
    table = ready()

    def interrupt(data):
        del table.write
        table.half_request = data.decode()[1:6]
        raise KeyboardInterrupt

    table.write = interrupt
    with pytest.raises(KeyboardInterrupt):
        table.driver.read_at(40, 30)
    table.driver.park()
    assert (table.status, table.point) == (0x10, (0, 0))


@pytest.mark.parametrize(("status", "held"), [(0x90, True), (0x80, True), (0x10, False)])
def test_connecting_tells_whether_the_hold_was_on(status, held):
    table = StubTable(status=status)
    table.driver.connect()
    table.driver.hold_paper()
    assert table.driver.found_paper_held is held


@pytest.mark.parametrize("error_type", PORT_ERRORS)
@pytest.mark.parametrize("member", ["read", "write", "reset_input_buffer"])
def test_port_errors_become_a_lost_link(member, error_type):
    def unplugged(*arguments):
        raise error_type(5, "Input/output error")

    table = StubTable()
    setattr(table, member, unplugged)
    with pytest.raises(LinkLost, match="Input/output error"):
        table.driver.connect()
