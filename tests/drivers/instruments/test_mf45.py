from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.errors import DeviceError, LinkLost, NeedsAttention
from drivers.instruments.abilities import Filter, Identity, Spectrum
from drivers.instruments.errors import InstrumentError, Misread
from drivers.instruments.mf45 import MF45
from tests.drivers.instruments.answers import on_line, with_digit
from tests.drivers.instruments.datacolor_replies import GOOD, RAMP, reply, status
from tests.drivers.instruments.stub_port import StubPort
from tests.fakes.scripted_port import ScriptedPort

MEASURE, BLACK, WHITE = "M1@ 00DE", "B2R 00E6", "W2R 00FB"
SPECTRUM = Spectrum(tuple(range(380, 751, 10)), tuple(percent / 100 for percent in RAMP[2:]))
EXPECTED = (Identity("MF45", "unknown", "1.00", "unknown"), [Filter.NONE] * 2, SPECTRUM)


class StubMF45(StubPort):
    def __init__(self, baud=19200):
        super().__init__(MF45, baud)
        self.percents = RAMP

    def _request_in(self, line):
        return line.removesuffix(":")

    def _on_the_wire(self, answer):
        return answer if answer == "?" else answer + "\r\n"

    def _act(self, request):
        if request == BLACK:
            return reply(status(3, "B"))
        return reply(GOOD, self.percents) if request in (MEASURE, WHITE) else "?"


def calibrate(driver):
    return [driver.calibrate_on(step) for step in driver.calibration_steps]


def session(driver):
    return driver.connect(), calibrate(driver), driver.read_spot()


def ready():
    stub = StubMF45()
    session(stub.driver)
    stub.troubles.clear()
    stub.requests.clear()
    return stub


def exchange(request, answer):
    lines = answer.replace(" ", "\\x20").split("\r\n")
    return [f"> {request}:", *(f"< {line}" for line in lines)]


SYNC = ["> :", "< ? (no line end)"]
READ = exchange(MEASURE, reply(GOOD, RAMP))
START = ["= 19200 baud", *SYNC * 3, *READ, *exchange(BLACK, reply(status(3, "B")))]
START += exchange(WHITE, reply(GOOD, RAMP)) + READ
LATE = exchange("", reply(GOOD, [50.0] * 40))
READINGS = {
    "clean": (READ, []),
    "lost": ([READ[0], "! timeout after 15 s", *SYNC, *READ], ["timeout"]),
    "late": ([READ[0], "! timeout after 15 s", *LATE, SYNC[1], *READ], ["timeout"]),
    "broken off": ([*READ[:4], *SYNC, *READ], ["garbled-reply"]),
    "refused": ([READ[0], "< ?", *SYNC, *READ], ["damaged-digit"]),
    "wrong checksum": (
        [line.replace("012.000", "012.400") for line in READ] + SYNC + READ,
        ["damaged-digit"],
    ),
    "unasked": (LATE[1:] + READ, ["garbled-reply"]),
}


@pytest.mark.parametrize("chunk_bytes", [1, 64])
@pytest.mark.parametrize("case", READINGS)
def test_a_reading_comes_through_at_the_wire(case, chunk_bytes):
    script, kinds = READINGS[case]
    troubles = []
    with ScriptedPort(START + script, chunk_bytes) as port:
        assert session(MF45(port, port.clock, on_trouble=troubles.append)) == EXPECTED
    assert [trouble.kind for trouble in troubles] == ["unverified", *kinds]


@pytest.mark.parametrize("baud", [1200, 4800, 9600, 57600])
def test_a_session_at_any_rate(baud):
    stub = StubMF45(baud)
    assert session(stub.driver) == EXPECTED
    assert stub.driver.calibration_steps == ("black trap", "white tile")
    assert (stub.driver.has_button, stub.driver.button_reading()) == (False, None)


def test_silence_asks_for_a_capture():
    stub = StubMF45(300)
    with pytest.raises(LinkLost, match=r"unverified.*listen-only capture"):
        stub.driver.connect()
    assert 18 < stub.clock.now() < 45


def test_a_unit_that_will_not_measure_uncalibrated_still_connects():
    stub = StubMF45()
    stub.say[MEASURE] = ["?"] * 6
    identity, _, spectrum = session(stub.driver)
    assert (identity.firmware, spectrum) == ("unknown", SPECTRUM)


def test_a_sibling_is_named():
    stub = StubMF45()
    stub.say[MEASURE] = [reply(status(16, "s"), RAMP)]
    stub.driver.connect()
    assert "SF600" in stub.troubles[-1].text


def test_padded_bands_are_left_out_of_every_reading():
    stub = StubMF45()
    stub.percents = [RAMP[4]] * 4 + RAMP[4:35] + [RAMP[34]] * 5
    assert session(stub.driver)[2] == Spectrum(
        tuple(range(400, 701, 10)), SPECTRUM.reflectance[2:33]
    )
    stub.percents = [3.0] * 40
    assert stub.driver.read_spot().wavelengths_nm == tuple(range(400, 701, 10))


def test_bands_that_are_equal_by_chance_are_kept():
    stub = StubMF45()
    stub.say[MEASURE] = [reply(GOOD, [*RAMP[:39], RAMP[38]])] * 3
    assert session(stub.driver) == EXPECTED


def test_a_flat_tile_shows_nothing_about_padding():
    stub = StubMF45()
    stub.percents = [90.0] * 40
    assert session(stub.driver)[2].wavelengths_nm == SPECTRUM.wavelengths_nm
    assert "quirk" in stub.kinds


@pytest.mark.parametrize(
    ("answer", "error_type", "words"),
    [
        (reply(status(12, "T"), RAMP), Misread, "disagree"),
        (reply(status(12, "F")), Misread, "too little light"),
        (reply(status(9, "E"), RAMP), Misread, "calibration failed"),
        (reply(status(3, "B"), RAMP), Misread, "no white calibration"),
        (reply(status(4, "001"), RAMP), Misread, "filter"),
        (reply(GOOD, [*RAMP[:39], 999.0]), Misread, "9.99 at 750 nm"),
        (reply(status(9, "EE"), RAMP), InstrumentError, "repair"),
        (reply(status(14, "T"), RAMP), NeedsAttention, "aperture"),
        ("?", InstrumentError, "refuses to measure"),
        ("", LinkLost, "no usable answer"),
    ],
)
def test_failed_readings_say_what_to_do(answer, error_type, words):
    stub = ready()
    stub.say[MEASURE] = answer
    with pytest.raises(error_type, match=words):
        stub.driver.read_spot()


def test_calibration_goes_in_order_and_comes_before_reading():
    stub = StubMF45()
    stub.driver.connect()
    with pytest.raises(NeedsAttention, match=r"first.*black trap"):
        stub.driver.calibrate_on("white tile")
    with pytest.raises(ValueError, match="green tile"):
        stub.driver.calibrate_on("green tile")
    calibrate(stub.driver)
    stub.driver.calibrate_on("black trap")
    with pytest.raises(Misread, match="must be calibrated"):
        stub.driver.read_spot()


@pytest.mark.parametrize(("asked", "step"), [(BLACK, "black trap"), (WHITE, "white tile")])
def test_a_failed_calibration_is_repeated_once(asked, step):
    stub = ready()
    stub.say[asked] = [reply(status(9, "E"))] * 3
    with pytest.raises(NeedsAttention, match=f"Clean the {step}"):
        stub.driver.calibrate_on(step)
    with pytest.raises(Misread):
        stub.driver.read_spot()
    assert stub.driver.calibrate_on(step) is Filter.NONE
    assert stub.kinds == {"calibration"}


def test_a_power_cycle_voids_the_calibration():
    stub = ready()
    stub.unread = b"\xfc"
    with pytest.raises(Misread, match="switched off"):
        stub.driver.read_spot()
    calibrate(stub.driver)
    assert (stub.driver.read_spot(), stub.kinds) == (SPECTRUM, {"power-cycle"})


def test_the_reading_after_ctrl_c_is_not_the_old_one():
    stub = ready()
    stub.say[MEASURE] = [reply(GOOD, [50.0] * 40)]
    stub.interrupt(0, bytes_lost=0)
    with pytest.raises(KeyboardInterrupt):
        stub.driver.read_spot()
    assert stub.driver.read_spot() == SPECTRUM


NOISE = st.binary(max_size=12).map(lambda data: data.decode("latin-1").replace("\xfc", "?"))


@given(st.integers(0, 18), NOISE, st.sampled_from([1, 3, 64]))
def test_a_session_survives_a_wrecked_line_and_its_log_replays(number, noise, chunk_bytes):
    stub = StubMF45()
    stub.tamper = on_line(number, lambda line: noise)
    assert session(stub.driver) == EXPECTED
    log = []
    with ScriptedPort(stub.log, chunk_bytes) as port:
        assert session(MF45(port, port.clock, log=log.append)) == EXPECTED
    assert log == stub.log


@given(st.randoms(use_true_random=True), st.floats(0.02, 0.4))
def test_a_noisy_line_gives_the_right_spectrum_or_a_device_error(random, share):
    def damage(line):
        if random.random() > share:
            return line
        return with_digit(line, random.randrange(len(line)), random.choice("0159.x*?:\n\xfc"))

    stub = StubMF45()
    stub.tamper = damage
    with suppress(DeviceError):
        assert session(stub.driver)[1:] == EXPECTED[1:]
