"""The driver against scripts of exact exchanges."""

from contextlib import contextmanager

import pytest

from drivers.errors import LinkLost, NeedsAttention
from drivers.instruments.errors import InstrumentError, Misread, OutOfReach, TableOffline
from drivers.instruments.spectroscan import SpectroScan
from tests.drivers.instruments.answers import (
    ACK,
    OK,
    captured,
    measured,
    position,
    repeated,
    with_digit,
)
from tests.fakes.scripted_port import ScriptedPort

MEASURE = "> ;D00790012C01"  # x 40 mm, y 30 mm


def ask(request, *answers):
    request = request if request.startswith(">") else f"> ;{request}"
    return [line for answer in answers for line in (request, f"< {answer}")]


GOOD = ask(MEASURE, measured(0.5))
REPEAT = ask("B80900", repeated(0.5))
THERE = ask("D00500", position(400, 300))
CLEAN = GOOD + REPEAT + THERE
RESYNC = ask("D024", ":D18310")
SILENT_PING = ["> ;D024", "! timeout after 6 s"]
WRONG_DIGIT = with_digit(measured(0.5), 12, "4")


@pytest.fixture(params=[1, 3, 64])
def playing(request):
    @contextmanager
    def play(script, kinds=()):
        troubles = []
        with ScriptedPort(script, request.param) as port:
            yield SpectroScan(port, port.clock, on_trouble=troubles.append)
        assert [trouble.kind for trouble in troubles] == list(kinds)

    return play


READINGS = {
    "clean": (CLEAN, []),
    "noise and XON": (ask(MEASURE, "\\xfe\\x11" + measured(0.5)) + REPEAT + THERE, []),
    "validity 00": (ask(MEASURE, measured(0.5, "000000")) + REPEAT + THERE, []),
    "validity FF": (ask(MEASURE, measured(0.5, "FF0000")) + REPEAT + THERE, []),
    "validity 00 and a damaged spectrum": (
        ask(MEASURE, with_digit(measured(0.5, "000000"), 12, "4")) + REPEAT * 2 + THERE,
        ["damaged-digit"],
    ),
    "lost": ([MEASURE, "! timeout after 10 s", *RESYNC, *CLEAN], ["timeout"]),
    "late": (
        [MEASURE, "! timeout after 10 s", "> ;D024", f"< {measured(0.9)}", "< :D18310", *CLEAN],
        ["timeout"],
    ),
    "very late": (
        [MEASURE, *SILENT_PING, *ask("D024", measured(0.9)), "< :D18310", "< :D18310", *CLEAN],
        ["timeout"],
    ),
    "broken off": ([MEASURE, "< :1009 (no line end)", *RESYNC, *CLEAN], ["garbled-reply"]),
    "too short": (ask(MEASURE, measured(0.5)[:-2]) + RESYNC + CLEAN, ["garbled-reply"]),
    "not hex": (ask(MEASURE, ":10?9") + RESYNC + CLEAN, ["garbled-reply"]),
    "endless": (ask(MEASURE, "A" * 2000) + RESYNC + CLEAN, ["garbled-reply"]),
    "unasked": (["< :D1820100", *CLEAN], ["garbled-reply"]),
    "table line error": (ask(MEASURE, ":D1A002") + RESYNC + CLEAN, ["damaged-digit"]),
    "head line error": (GOOD + ask("B80900", ":2604") + REPEAT + THERE, ["damaged-digit"]),
    "busy": (ask(MEASURE, ":2515", ":2515") + CLEAN, ["busy"]),
    "passing refusal": (ask(MEASURE, ":D18005", ":D18005") + CLEAN, ["damaged-digit"]),
    "damaged spectrum": (ask(MEASURE, WRONG_DIGIT) + REPEAT * 2 + THERE, ["damaged-digit"]),
    "damaged repeat": (GOOD + ask("B80900", repeated(0.25)) + REPEAT + THERE, ["damaged-digit"]),
    "damaged flags": (ask(MEASURE, measured(0.5, "010400")) + REPEAT + CLEAN, ["damaged-digit"]),
    "damaged position": (
        GOOD + REPEAT + ask("D00500", position(401, 300)) + THERE,
        ["damaged-digit"],
    ),
    "damaged request": (
        ask(MEASURE, measured(0.9))
        + ask("B80900", repeated(0.9))
        + ask("D00500", position(416, 300)) * 2
        + CLEAN,
        ["damaged-digit"],
    ),
}


@pytest.mark.parametrize("case", READINGS)
def test_a_reading_comes_through(playing, case):
    with playing(*READINGS[case]) as driver:
        assert driver.read_at(40.04, 29.96).reflectance == (0.5,) * 36


def test_a_captured_reading(playing):
    answer = dict(captured("chartread"))[MEASURE[2:]]
    repeat = ":B9" + answer[3:-6] + "010101020000"
    with playing(ask(MEASURE, answer) + ask("B80900", repeat) + THERE) as driver:
        spectrum = driver.read_at(40, 30)
    assert spectrum.reflectance[:3] == pytest.approx((0.1, 0.075, 0.125))
    assert spectrum.wavelengths_nm == tuple(range(380, 740, 10))


def failed(cause):
    return ask(MEASURE, ":D18007") + ask("29", cause, cause)


def reading_of(level):
    return ask(MEASURE, measured(level)) + ask("B80900", repeated(level)) + THERE


@pytest.mark.parametrize(
    ("script", "error_type", "code"),
    [
        (ask(MEASURE, ":D18001") * 2, TableOffline, 0x01),
        (ask(MEASURE, ":D18002") * 3, OutOfReach, 0x02),
        (ask(MEASURE, ":D18003") * 2, InstrumentError, 0x03),
        (ask(MEASURE, ":D18005") * 3, InstrumentError, 0x05),
        (ask(MEASURE, ":D1800A") * 2 + ask("D00D00", OK), Misread, 0x0A),
        (failed(":2F00"), Misread, 0x07),
        (failed(":2F37"), Misread, 0x37),
        (failed(":2F04"), InstrumentError, 0x04),
        (failed(":2F09") + ask("5A010405", ACK), Misread, 0x09),
        (ask(MEASURE, ":D18007") + ask("29", ":2604") * 3, Misread, 0x07),
        (ask(MEASURE, measured(0.5, "000000")) + ask("B80900", ":2537") * 2, Misread, 0x00),
        (
            ask(MEASURE, measured(0.5, "018000")) + ask("B80900", repeated(0.5, "010101028000")),
            Misread,
            0x80,
        ),
        (
            ask(MEASURE, measured(0.5, "000000")) + ask("B80900", repeated(0.5, "000101020000")),
            Misread,
            0x00,
        ),
        (reading_of(float("nan")), Misread, None),
        (reading_of(7.0), Misread, None),
        (reading_of(-0.5), Misread, None),
    ],
)
def test_failed_readings_say_what_to_do(playing, script, error_type, code):
    with playing(script) as driver, pytest.raises(InstrumentError) as error:
        driver.read_at(40, 30)
    assert (type(error.value), error.value.device_code) == (error_type, code)


def test_a_lost_head_is_reconnected_once_and_then_needs_a_person(playing):
    lost = ask(MEASURE, ":D18006") * 2
    with playing(lost + ask("D00B", OK) + lost) as driver:
        with pytest.raises(Misread):
            driver.read_at(40, 30)
        with pytest.raises(NeedsAttention, match="cable between the head"):
            driver.read_at(40, 30)


@pytest.mark.parametrize("point", [(-0.1, 0), (310.1, 0), (0, 230.1), (float("nan"), 0)])
def test_a_point_outside_the_travel_is_never_sent(playing, point):
    with playing([]) as driver, pytest.raises(OutOfReach):
        driver.read_at(*point)


def test_silence_ends_in_a_lost_link_and_parking_then_gives_up_quickly(playing):
    with playing([MEASURE, *SILENT_PING * (3 + 4)], ["timeout"]) as driver:
        with pytest.raises(LinkLost, match="stopped answering"):
            driver.read_at(40, 30)
        with pytest.raises(LinkLost):
            driver.park()


def test_parking_is_what_argyll_sends(playing):
    script = [line for sent, got in captured("chartread")[-4:] for line in ask(sent[1:], got)]
    with playing(script) as driver:
        driver.park()


def test_parking_goes_on_after_a_failed_step(playing):
    script = ask("D010", OK) + ask("D003", ":D18003") * 2 + ask("D013", OK) + ask("D002", OK)
    with playing(script) as driver, pytest.raises(InstrumentError, match="lift the head"):
        driver.park()


def test_the_enter_key_is_told_once(playing):
    pressed, idle = ask("D024", ":D18311") * 2, RESYNC * 2
    with playing(pressed + ask("D02501", OK) + idle + idle) as driver:
        assert [driver.enter_pressed(), driver.enter_pressed()] == [True, False]


def test_a_damaged_status_is_not_a_key_press(playing):
    with playing(ask("D024", ":D18311") + RESYNC * 2, ["damaged-digit"]) as driver:
        assert not driver.enter_pressed()


def test_the_scripted_port_fails_on_leftovers():
    with pytest.raises(AssertionError, match="goes on"), ScriptedPort(RESYNC):
        pass
