from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.instruments import datacolor
from drivers.instruments.datacolor import CALIBRATIONS, MEASURE, Refused, Remedy
from drivers.instruments.replies import Garbled
from tests.drivers.instruments.datacolor_replies import GOOD, RAMP, reply, status

BLACK = CALIBRATIONS["black trap"]


def parse(text, asked=MEASURE):
    frame, rest = datacolor.split_reply(text.encode("latin-1") + b"\r\n")
    assert not rest
    return datacolor.read_reply(frame, asked)


@pytest.mark.parametrize("framed", ["M1@ 00DE", "M2@ 00DF", "B2R 00E6", "W2R 00FB"])
def test_documented_checksums(framed):
    assert datacolor.command(framed[:4]).line == framed.encode() + b":\r\n"


@pytest.mark.parametrize("code", ["B1T ", "W1RB", "AU  ", "GE  ", *(c + "003" for c in "FIJKL")])
def test_the_other_documented_commands(code):
    line = datacolor.command(code).line
    assert (line[:4], int(line[4:8], 16), line[8:]) == (code.encode(), sum(code.encode()), b":\r\n")


@pytest.mark.parametrize("code", ["", "M0@ ", "M1@", "AX  ", "F0001", "Z000", "B2R \n"])
def test_an_undocumented_command_cannot_be_built(code):
    with pytest.raises(ValueError, match="not a command"):
        datacolor.command(code)


@given(
    st.lists(st.integers(-9999, 200_000), min_size=40, max_size=40),
    st.sampled_from([" ", ",", ", ", "  ", ""]),
    st.sampled_from(["", "\xfc", "\r\n", "\0x"]),
)
def test_any_spectrum_comes_through(thousandths, gap, noise):
    parsed = parse(noise + reply(GOOD, [value / 1000 for value in thousandths], gap))
    assert parsed.reflectance == tuple(value / 100_000 for value in thousandths)
    assert (parsed.model, parsed.firmware, parsed.faults) == ("Microflash", "1.00", ())


def test_a_checksum_may_leave_out_the_line_ends():
    body = reply(GOOD, RAMP)[1:-5]
    assert parse(f"*{body}{sum(body.encode()) - 9 * (13 + 10):04x}:").reflectance[0] == 0.1


@pytest.mark.parametrize(
    ("position", "letters", "remedy"),
    [
        (9, "E", Remedy.RECALIBRATE),
        (10, "Eq", Remedy.SERVICE),
        (11, "23", Remedy.OPERATOR),
        (11, "4", Remedy.SERVICE),
        (11, "1", None),
        (12, "FTEq", Remedy.RECALIBRATE),
        *[(position, "E", Remedy.NONE) for position in (13, 14, 15)],
        *[(position, "T", Remedy.OPERATOR) for position in (13, 14, 15)],
    ],
)
def test_status_faults(position, letters, remedy):
    for letter in letters:
        faults = parse(reply(status(position, letter)), BLACK).faults
        assert [fault.remedy for fault in faults] == ([remedy] if remedy else [])


@pytest.mark.parametrize(
    ("number", "name"), [("000", "none"), ("xxx", "none"), ("002", "uv-cut"), ("017", "custom")]
)
def test_filters(number, name):
    assert parse(reply(status(4, number)), BLACK).setup.filter == name


@pytest.mark.parametrize(
    ("text", "asked"),
    [
        (reply(GOOD, RAMP[:35]), MEASURE),
        (reply(GOOD, [*RAMP, 1.0]), MEASURE),
        (reply(GOOD, [float("nan")] * 40), MEASURE),
        (reply(GOOD), MEASURE),
        (reply(GOOD, RAMP), BLACK),
        (reply(GOOD[:19]), BLACK),
        (f"*{GOOD}****:", BLACK),
    ],
)
def test_a_reply_of_the_wrong_shape(text, asked):
    with pytest.raises(Garbled):
        parse(text, asked)


def test_no_changed_lost_or_added_byte_alters_a_reply():
    good = reply(GOOD, RAMP).encode() + b"\r\n"
    for index in range(len(good)):
        for new in (b"", b"0", b"9", b"?", b"*", b":", b"\xff", b"1" + good[index : index + 1]):
            frame, _ = datacolor.split_reply(good[:index] + new + good[index + 1 :])
            with suppress(Garbled, Refused):
                assert not frame or datacolor.read_reply(frame, MEASURE) == parse(reply(GOOD, RAMP))


PIECES = st.sampled_from([b"*", b"?", b":\r\n", b"\r\n", b"A" * 700, GOOD.encode(), b"010.000"])


@given(st.lists(st.binary(max_size=20) | PIECES, max_size=14))
def test_splitting_noise_loses_nothing_and_bounds_the_buffer(chunks):
    frames, buffer = [], b""
    for chunk in chunks:
        frame, buffer = datacolor.split_reply(buffer + chunk)
        while frame is not None:
            frames.append(frame)
            with pytest.raises((Garbled, Refused)):
                datacolor.read_reply(frame, MEASURE)
            frame, buffer = datacolor.split_reply(buffer)
        assert len(buffer) < datacolor.MAX_REPLY_BYTES
    assert b"".join(frames) + buffer == b"".join(chunks)
