from contextlib import suppress

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from drivers.errors import DeviceError, LinkLost, NeedsAttention
from drivers.instruments.abilities import Filter, Identity
from drivers.instruments.errors import InstrumentError, Misread
from drivers.instruments.gretag.head_reader import POLLS_PER_LOOK
from drivers.instruments.spectrolino import Spectrolino
from tests.drivers.instruments.answers import ACK, captured, on_line, repeated, with_digit
from tests.drivers.instruments.stub_port import StubPort
from tests.drivers.instruments.stub_table import FIXED, StubTable
from tests.fakes.scripted_port import ScriptedPort

RATES = {"4D27": 9600, "4D28": 19200, "4D98": 28800, "4D99": 57600}


class StubHead(StubPort):
    def __init__(self, baud=9600):
        super().__init__(Spectrolino, baud)
        self.level, self.news, self.button_on = None, 0, False

    def press(self, level):
        assert self.button_on
        self.level, self.news = level, 1

    def _act(self, request):
        if request in RATES:
            self.baud = RATES[request]
            return ""
        match request:
            case "07":
                news, self.news = self.news, 0
                return f":12{news:02X}09"
            case "20":
                self.level, self.news = 0.5, 1
                return ":2500"
            case "220907":
                self.news = 3
                return ":2513"
            case "B80900":
                return ":2537" if self.level is None else repeated(self.level)
            case "33000000" | "5A010405":
                self.button_on = request == "33000000"
                return ACK
            case "4D1F":
                return ACK
        return ":2604" if request.startswith("D0") else FIXED.get(request, ":2604")


def ready():
    head = StubHead()
    head.driver.connect()
    head.driver.calibrate_on("white tile")
    head.requests.clear()
    head.log.clear()
    return head


def levels(head, polls=2 * POLLS_PER_LOOK):
    spectra = [head.driver.button_reading() for _ in range(polls)]
    assert all(len(set(spectrum.reflectance)) == 1 for spectrum in spectra if spectrum)
    return [spectrum.reflectance[0] for spectrum in spectra if spectrum]


def session(driver):
    identity = driver.connect()
    filters = [driver.calibrate_on(step) for step in driver.calibration_steps]
    return identity, filters, driver.read_spot().reflectance, driver.button_reading()


EXPECTED = (Identity("Spectrolino", "4711", "1.2", "GMDI"), [Filter.NONE], (0.5,) * 36, None)


@pytest.mark.parametrize("baud", [110, 2400, 9600, 57600])
def test_a_session_at_any_rate(baud):
    head = StubHead(baud)
    assert session(head.driver) == EXPECTED
    assert (head.baud, head.baudrate, head.troubles) == (57600, 57600, [])
    assert head.driver.has_button


def test_a_session_with_the_answers_of_the_capture():
    head = StubHead()
    answers = {sent[1:]: got for sent, got in captured("spotread")}
    head.say = {sent: got for sent, got in answers.items() if sent[:2] not in ("D0", "07")}
    identity, _, reflectance, _ = session(head.driver)
    assert (identity.serial, reflectance[:2]) == ("12345", (0.25, 0.125))


def test_a_reading_at_the_wire():
    head = ready()
    head.driver.read_spot()
    fetch = ["> ;B80900", f"< {repeated(0.5)}"]
    assert head.log == [
        *("> ;07", "< :120009", "> ;20", "< :2500", "> ;07", "< :120109"),
        *(*fetch, *fetch, "> ;07", "< :120009"),
    ]


@pytest.mark.parametrize("say", [{}, {"00": ":D18006"}, {"D024": [":D1A002"]}])
def test_a_table_in_its_place_is_named_and_left_alone(say):
    table = StubTable(57600)
    table.say = say
    with pytest.raises(InstrumentError, match="SpectroScan table, not a bare"):
        Spectrolino(table, table.clock).connect()
    assert {request.lstrip("?") for request in table.requests} == {"00", "D024"}


def test_nothing_on_the_port():
    with pytest.raises(LinkLost, match="No Spectrolino"):
        StubHead(38400).driver.connect()


def test_each_press_is_given_once_and_nothing_else_is():
    head = ready()
    assert levels(head) == []
    head.press(0.25)
    assert levels(head, 1) + levels(head) == [0.25]
    head.driver.read_spot()
    assert levels(head) == []
    head.press(0.75)
    head.driver.calibrate_on("white tile")
    assert (levels(head), head.troubles) == ([], [])


def test_a_press_whose_news_is_lost_is_given_at_once():
    head = ready()
    head.press(0.25)
    head.tamper = on_line(1, lambda line: "")
    assert (levels(head, 1), levels(head)) == ([0.25], [])


def test_a_press_while_fetching_gives_the_later_reading_once():
    head = ready()
    head.press(0.25)
    head.tamper = on_line(5, lambda line: head.press(0.75) or line)
    assert levels(head) == [0.75]


def test_a_stuck_head_never_gives_a_reading_twice():
    head = ready()
    head.press(0.25)
    assert levels(head) == [0.25]
    head.press(0.25)
    with pytest.raises(Misread, match="repeated its last"):
        head.driver.button_reading()
    assert head.kinds == {"stuck-reading"}


@pytest.mark.parametrize("asked", ["07", "33000000"])
def test_a_head_whose_button_cannot_be_used_still_reads(asked):
    head = StubHead()
    head.say[asked] = ":2604"
    assert session(head.driver) == EXPECTED
    assert (head.driver.has_button, head.kinds) == (False, {"quirk"})


def test_nothing_is_read_without_a_calibration():
    head = StubHead()
    head.driver.connect()
    assert levels(head) == []
    head.press(0.25)
    for read in (head.driver.button_reading, head.driver.read_spot):
        with pytest.raises(Misread, match="calibrated"):
            read()
    with pytest.raises(ValueError, match="white tile"):
        head.driver.calibrate_on("black trap")


@pytest.mark.parametrize(
    ("say", "error_type", "words"),
    [
        ({"20": ":250E"}, Misread, "overflowed"),
        ({"20": ":2504"}, InstrumentError, "lamp.*repair"),
        ({"20": ":2506"}, NeedsAttention, "filter cap"),
        ({"20": ""}, LinkLost, "no usable answer"),
        ({"07": [":120209"]}, Misread, "calibrated unasked"),
        ({"07": ":120109"}, Misread, "button may be stuck"),
        ({"B80900": repeated(0.5, "000101020000")}, Misread, "not valid"),
        ({"B80900": repeated(0.5, "010101020004")}, Misread, "reflectance out of range"),
        ({"B80900": repeated(0.5, "010501020000")}, Misread, "from none to uv-cut"),
        ({"B80900": repeated(0.5, "010100020000")}, Misread, "relative to the paper"),
        ({"B80900": repeated(float("nan"))}, Misread, "nan"),
    ],
)
def test_failed_readings_say_what_to_do(say, error_type, words):
    head = ready()
    head.say = say
    with pytest.raises(error_type, match=words):
        head.driver.read_spot()


def test_after_a_misread_it_reads_only_once_calibrated():
    head = ready()
    head.say["20"] = [":250E"]
    for _ in range(2):
        with pytest.raises(Misread):
            head.driver.read_spot()
    head.driver.calibrate_on("white tile")
    assert head.driver.read_spot().reflectance == (0.5,) * 36


def test_a_locked_head_is_reset_once_and_then_needs_a_person():
    head = ready()
    head.say["20"] = ":2509"
    with pytest.raises(Misread):
        head.driver.read_spot()
    head.driver.calibrate_on("white tile")
    with pytest.raises(NeedsAttention, match="locked"):
        head.driver.read_spot()
    assert (head.requests.count("5A010405"), head.button_on) == (1, True)


def test_a_doubtful_calibration_is_repeated_once():
    head = ready()
    head.say = {"220907": [":2532"], "00": ":0B0101030005"}
    assert head.driver.calibrate_on("white tile") is Filter.UV_CUT
    head.say["220907"] = ":2532"
    with pytest.raises(NeedsAttention, match="seat the head flat"):
        head.driver.calibrate_on("white tile")


@pytest.mark.parametrize("number", range(8))
def test_no_damaged_digit_changes_loses_or_doubles_a_press(number):
    head = ready()
    head.press(0.25)
    head.driver.button_reading()
    line, level = head.log[number][2:], 0.25
    for index in [index for index in range(1, len(line)) if not 16 < index < 286]:
        for digit in "0123F".replace(line[index], ""):
            head.press(level := 1 - level)
            head.tamper = on_line(number, lambda line: with_digit(line, index, digit))  # noqa: B023
            try:
                assert levels(head, POLLS_PER_LOOK + 1) == [level]
            except Misread:  # the news now tells of a calibration
                assert (line[:3], index) == (":12", 4)
                head.driver.calibrate_on("white tile")


NOISE = st.binary(max_size=12).map(lambda data: data.decode("latin-1"))


@example(number=16, noise="\n", chunk_bytes=1)  # a line is left over at a change of rate
@given(st.integers(0, 100), NOISE, st.sampled_from([1, 3, 64]))
def test_a_session_survives_a_wrecked_answer_and_its_log_replays(number, noise, chunk_bytes):
    head = StubHead()
    head.tamper = on_line(number, lambda line: noise if line[0] == ":" else line)
    assert session(head.driver) == EXPECTED
    log = []
    with ScriptedPort(head.log, chunk_bytes) as port:
        assert session(Spectrolino(port, port.clock, log=log.append)) == EXPECTED
    assert log == head.log


@given(st.randoms(use_true_random=True), st.floats(0.02, 0.3))
def test_a_noisy_line_gives_the_right_spectrum_or_a_device_error(random, share):
    def damage(line):
        if random.random() > share:
            return line
        return with_digit(line, random.randrange(1, len(line)), random.choice("01239DF:\n\xff"))

    head = StubHead()
    head.tamper = damage
    with suppress(DeviceError):
        assert session(head.driver)[2:] == EXPECTED[2:]
