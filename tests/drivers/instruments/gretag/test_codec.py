import re
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.instruments.abilities import Filter
from drivers.instruments.gretag import codes, framing, head, table
from drivers.instruments.gretag.codes import Refusal
from drivers.instruments.gretag.messages import Request
from drivers.instruments.replies import Garbled
from tests.drivers.instruments.answers import captured
from tests.outside import shared_file

REQUESTS = [
    *(value for part in (head, table) for value in vars(part).values() if type(value) is Request),
    head.tile_data(Filter.NONE),
    table.measure_at(table.Point(400, 300)),
    table.set_baud_rate(9600),
]


def line_of(request):
    return framing.encode_request(request.message).decode().removesuffix("\r\n")


def parse(request, line):
    return request.read_answer(framing.decode_answer(line.encode() + b"\r\n"))


def test_requests_are_those_of_argyll_and_its_answers_parse():
    answers = dict(captured("spotread") + captured("chartread"))
    unseen = {line_of(request) for request in REQUESTS} - answers.keys()
    assert unseen == {
        *(";29", ";33000000", ";4D1F"),
        *(";D00500", ";D00D00", ";D02100", ";D02501", ";D02701"),
    }
    for request in REQUESTS:
        if answer := answers.get(line_of(request)):
            parse(request, answer)
            assert len(answer) == 1 + 2 * request.answer_bytes


def test_captured_answers_give_the_documented_values():
    answers = dict(captured("spotread"))

    def value(request):
        return parse(request, answers[line_of(request)])

    assert value(table.MODEL) == "SpectroScan"
    assert value(head.NAMEPLATE) == head.Nameplate("Spectrolino", 12345, "SIM 1.0")
    assert value(head.WAVELENGTHS) == tuple(range(380, 740, 10))
    assert value(head.SETTINGS) == head.HeadSettings(absolute=True, filter=Filter.NONE)
    reading, settings = value(head.LAST_READING)
    assert reading.reflectance[:2] == (0.25, 0.125)
    assert (reading.valid, reading.flags, settings) == (True, 0, value(head.SETTINGS))


def test_moves_and_the_sights_position_as_documented():
    assert line_of(table.move(table.Part.SENSOR, table.Point(1000, 500))) == ";D00000E803F401"
    assert parse(table.SIGHT_POSITION, ":D181010000E803F40100").point.mm == (100, 50)
    with pytest.raises(Garbled):
        parse(table.POSITION, ":D181010000E803F40100")


def test_every_patch_of_the_chartread_capture():
    patches = [pair for pair in captured("chartread") if pair[0].startswith(";D007")]
    assert len(patches) >= 60
    for sent, answer in patches:
        # The capture's first two bands are x / 4000 and y / 4000.
        x, y = parse(REQUESTS[-2], answer).reflectance[:2]
        assert line_of(table.measure_at(table.Point(round(x * 4000), round(y * 4000)))) == sent


@pytest.mark.parametrize(
    ("number", "expected"),
    [(0, None), (1, "none"), (2, "polarizer"), (3, "d65"), (5, "uv-cut"), (6, "custom")],
)
def test_filters(number, expected):
    assert parse(head.SETTINGS, f":0B01010300{number:02X}").filter == expected


@pytest.mark.parametrize("answer", [":2F04", ":2F040000"])
def test_both_layouts_of_the_last_error(answer):
    assert "lamp" in parse(head.LAST_ERROR, answer).meaning


@pytest.mark.parametrize(
    ("section", "look_up"),
    [("7.1", codes.table_code), ("7.2", codes.head_code), ("7.4", codes.line_code)],
)
def test_every_documented_code_has_its_action(section, look_up):
    actions = {
        "operator (a hand": "OFFLINE",
        "operator": "OPERATOR",
        "`D0 0B`": "RECONNECT_HEAD",
        "`D0 0D": "SELECT_REFLECTANCE",
        "reset": "RESET_HEAD",
        "recal": "RECALIBRATE",
        "wait": "WAIT",
        "retry once": "BUG",
        "retry": "RETRY",
        "flush": "RETRY",
        "bug": "BUG",
        "service": "SERVICE",
    }
    text = shared_file("protocols/spectroscan.md").read_text().split(f"### {section}")[1]
    rows = re.findall(r"^\| ([0-9A-F]{2}[^|]*)\|[^|]*\| (\S[^|]*)\|$", text.split("\n#")[0], re.M)
    assert len(rows) >= 6
    for cell, policy in rows:
        numbers = [int(number, 16) for number in re.findall("[0-9A-F]{2}", cell)]
        action = next(name for start, name in actions.items() if policy.startswith(start))
        for number in range(numbers[0], numbers[1] + 1) if " to " in cell else numbers:
            assert look_up(number).action.name == action
            assert "undocumented" not in look_up(number).meaning


@given(st.integers(1, 0xFFFF))
def test_any_flag_is_a_refusal_that_keeps_the_raw_value(flags):
    with pytest.raises(Refusal) as refusal:
        head.RESET.read_answer(b"\x1f" + flags.to_bytes(2, "little"))
    assert refusal.value.code.number == flags


@given(st.binary(min_size=1, max_size=200), st.binary(max_size=20), st.integers(0, 400))
def test_answers_survive_leading_noise_and_flow_control(message, noise, at):
    line = b":" + framing.encode_request(message)[1:]
    at %= len(line)
    assert framing.decode_answer(noise + line[:at] + b"\x13\x11" + line[at:]) == message


@given(st.lists(st.binary(max_size=40) | st.just(b"A" * 400) | st.just(b"\r\n"), max_size=12))
def test_splitting_loses_nothing_and_bounds_the_buffer(chunks):
    lines, buffer = [], b""
    for chunk in chunks:
        line, buffer = framing.split_line(buffer + chunk)
        while line is not None:
            lines.append(line)
            line, buffer = framing.split_line(buffer)
        assert len(buffer) < framing.MAX_LINE_BYTES
    assert b"".join(lines) + buffer == b"".join(chunks)
    assert all(b"\n" not in line[:-1] and len(line) <= framing.MAX_LINE_BYTES for line in lines)


@given(st.binary(min_size=160, max_size=160), st.integers(-2, 2))
def test_fuzzed_answers_are_accepted_only_at_a_documented_length(noise, extra):
    starts = ["", "100900", "B90900", "D18100", "D183", "D190", "D194", "B6", "31", "0B", "2F"]
    starts += ["12", "D18101"]
    for request in REQUESTS:
        for start in starts:
            answer = (bytes.fromhex(start) + noise)[: request.answer_bytes + extra]
            with suppress(Garbled, Refusal):
                request.read_answer(answer)
                assert not extra or answer[0] in (0x25, 0x2F)
