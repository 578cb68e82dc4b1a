import errno
from collections import deque

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.errors import LinkLost
from drivers.escp2.printers import printer_named
from drivers.transports.channel import ChannelTransport
from tests.fakes.epson_answers import TEXT_REPORT, Answers, binary_report
from tests.fakes.printer_channel import Refusal, ScriptedChannel, VirtualClock

JOB = bytes(range(251)) * 200
JAM = b"@BDC ST\r\nST:00;ER:04;\f"
NO_INK = binary_report("01 01 00  02 01 05")


def transport_to(channel, on_stall=None):
    return ChannelTransport(lambda: channel, printer_named("photo-1200"), VirtualClock(), on_stall)


def kinds_told(*writes, jobs=1):
    channel, told = ScriptedChannel(writes=deque(writes)), []
    transport = transport_to(channel, told.append)
    for _ in range(jobs):
        transport.send("sheet-001", [JOB])
    assert (channel.received, channel.closings) == (JOB * jobs, jobs)
    return [stall.kind for stall in told]


@given(
    st.lists(
        st.integers(0, 20000) | st.builds(Refusal, st.none() | st.integers(0, 255), st.binary()),
        max_size=30,
    )
)
def test_every_byte_arrives_once_whatever_the_printer_does(writes):
    assert kinds_told(*writes).count("short-write") <= 1


def test_a_printer_that_pauses_and_takes_whole_writes_is_not_worth_a_word():
    assert kinds_told(16384, *[Refusal(0x18)] * 50) == []


def test_a_short_write_is_told_once_a_job():
    assert kinds_told(5, 5, 16384, 16384, 16384, 16384, 5, 5, jobs=2) == ["short-write"] * 2


@pytest.mark.parametrize(
    ("refusals", "kinds"),
    [
        ([Refusal(0x10, JAM), Refusal(0x10), Refusal(0x08)], ["paper-jam"]),
        ([Refusal(None, NO_INK)] * 5, ["ink-out"]),
        ([Refusal(0x10), Refusal(0x10, NO_INK)], ["printer-stalled", "ink-out"]),
        ([Refusal(0x10, JAM), Refusal(0x30), Refusal(0x10, JAM)], ["paper-jam", "paper-out"]),
        ([Refusal(0x30), *[Refusal(0x18)] * 3000], ["paper-out"]),
        ([Refusal(0x18, JAM)], []),
        ([Refusal(None, JAM + TEXT_REPORT)], []),
    ],
)
def test_reports_that_the_printer_volunteers_name_the_stall(refusals, kinds):
    assert kinds_told(*refusals) == kinds


def test_reports_left_over_from_one_stall_are_not_taken_for_the_next():
    channel, told = ScriptedChannel(writes=deque([Refusal(says=JAM), 16384, Refusal()])), []

    def attend(stall):
        told.append(stall.kind)
        channel.unread += JAM

    transport_to(channel, attend).send("sheet-001", [JOB])
    assert told == ["paper-jam"]


def test_no_query_goes_into_a_job_or_after_one_that_was_cut_off():
    writes = deque([16384, Refusal(0x30), OSError(errno.EIO, "Input/output error")])
    channel, statuses = ScriptedChannel(Answers(plainly=TEXT_REPORT), writes=writes), []
    transport = transport_to(channel, lambda stall: statuses.append(transport.status()))
    with pytest.raises(LinkLost, match="after 16384 bytes of sheet-001"):
        transport.send("sheet-001", [JOB])
    assert (statuses, transport.status(), channel.received) == ([None], None, JOB[:16384])
    transport.send("sheet-002", [JOB])
    assert transport.status().state == "idle"


def test_a_fault_in_reading_the_job_is_not_blamed_on_the_link():
    def chunks():
        yield b"half"
        raise FileNotFoundError

    channel = ScriptedChannel()
    with pytest.raises(FileNotFoundError):
        transport_to(channel).send("sheet-001", chunks())
    assert channel.closings == 1


def test_a_link_that_fails_in_a_query_has_its_cure():
    channel = ScriptedChannel(writes=deque([OSError(errno.ENODEV, "No such device")]))
    with pytest.raises(LinkLost, match=r"its status \(No such device\). Check the cable"):
        transport_to(channel).status()
