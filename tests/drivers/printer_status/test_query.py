from collections import deque

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.errors import NeedsAttention
from drivers.printer_status.query import query_status
from tests.fakes.epson_answers import (
    BINARY_REPORT,
    DEVICE_ID,
    LEVELS,
    REQUESTS,
    TEXT_REPORT,
    Answers,
)
from tests.fakes.printer_channel import ScriptedChannel, VirtualClock

PLAIN_ID = "MFG:EPSON;CMD:ESCPL2,BDC;MDL:Stylus Pro 5500;"
PLAINLY = ["reports on", "reports off"]
IN_PACKETS = [
    *("enter", "init", "find", "open", "ask credit", "give credit"),
    *("status", "close", "exit", "leave"),
]


def ask(channel, clock=None):
    return query_status(
        channel,
        clock or VirtualClock(),
        list(LEVELS),
        device_id=channel.identity,
        port_status=channel.port,
    )


@pytest.mark.parametrize("report", [TEXT_REPORT, BINARY_REPORT], ids=["text", "binary"])
@pytest.mark.parametrize(
    ("usb_id", "ejl_id", "way", "requests"),
    [
        (DEVICE_ID, None, "in_packets", ["leave", *IN_PACKETS]),
        (DEVICE_ID, None, "plainly", ["leave", "enter", "leave", *PLAINLY]),
        (PLAIN_ID, None, "plainly", PLAINLY),
        (None, DEVICE_ID, "in_packets", ["leave", "identity", *IN_PACKETS]),
        (None, PLAIN_ID, "plainly", ["leave", "identity", *PLAINLY]),
        (None, None, "plainly", ["leave", "identity", *PLAINLY]),
        (None, None, "in_packets", ["leave", "identity", *PLAINLY, *IN_PACKETS]),
    ],
    ids=range(7),
)
def test_the_way_is_worked_out_from_the_id_or_by_trying(report, usb_id, ejl_id, way, requests):
    channel = ScriptedChannel(Answers(device_id=ejl_id, **{way: report}), usb_id)
    status = ask(channel)
    assert (status.state, status.ink_percent, status.problem) == ("idle", LEVELS, None)
    assert (status.identity is None) == (usb_id is ejl_id is None)
    assert channel.received == b"".join(REQUESTS[name] for name in requests)


@given(st.integers(1, 64), st.integers(5, 64), st.lists(st.integers(0, 9), max_size=60))
def test_fragments_and_short_writes_change_nothing(read_bytes, packet_bytes, writes):
    answers = Answers(in_packets=BINARY_REPORT, device_id=DEVICE_ID, packet_bytes=packet_bytes)
    channel = ScriptedChannel(answers, read_bytes=read_bytes, writes=deque(writes))
    assert ask(channel).ink_percent == LEVELS


def test_an_old_report_and_a_printer_left_in_packet_mode_do_not_mislead():
    answers = Answers(plainly=TEXT_REPORT, in_packets=b"")
    answers.in_packet_mode = True
    channel = ScriptedChannel(answers, unread=b"@BDC ST\r\nST:00;ER:06;\f")
    assert ask(channel).state == "idle"


def test_the_status_is_not_asked_for_without_credit():
    none = bytes.fromhex("00 00 00 0C 01 00 84 00 02 02 00 00")
    for refusals, levels in ((2, LEVELS), (99, {})):
        answers = Answers(in_packets=BINARY_REPORT, replies={"ask credit": [none] * refusals})
        assert ask(ScriptedChannel(answers, DEVICE_ID)).ink_percent == levels
        assert ("status" in answers.heard) == bool(levels)


@given(st.sampled_from(IN_PACKETS[:-1]), st.binary(max_size=12), st.booleans())
def test_packet_mode_is_left_in_time_whatever_comes_back(step, noise, framed):
    reply = bytes([0, 0, 0, len(noise) + 6, 1, 0]) + noise if framed else noise
    answers, clock = Answers(in_packets=BINARY_REPORT, replies={step: [reply]}), VirtualClock()
    assert ask(ScriptedChannel(answers, DEVICE_ID), clock).ink_percent in (LEVELS, {})
    assert not answers.in_packet_mode and clock.now() < 10


@pytest.mark.parametrize("writes", [[], [0] * 1000], ids=["silent", "deaf"])
def test_a_printer_that_says_nothing_has_no_status(writes):
    clock = VirtualClock()
    assert ask(ScriptedChannel(writes=deque(writes)), clock) is None
    assert clock.now() < 7


@pytest.mark.parametrize("babble", [b"\0" * 64, b"\2\2\0\6\0\0" * 10, b"\0\0\0\7\1\0\3" * 10])
def test_a_printer_that_never_falls_silent_is_given_up(babble):
    class Babbler(ScriptedChannel):
        def read(self, size):
            return super().read(size) or babble

    answers = Answers(in_packets=BINARY_REPORT, replies={"init": [b""]})
    assert ask(Babbler(answers, DEVICE_ID)).state is None
    assert not answers.in_packet_mode


def test_half_a_query_left_in_the_printer_is_told():
    with pytest.raises(NeedsAttention, match="Switch it off and on"):
        ask(ScriptedChannel(writes=deque([5] + [0] * 10_000)))
