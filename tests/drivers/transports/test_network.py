import random
import socket

import pytest

from drivers.errors import DeviceError, LinkLost
from drivers.escp2.printers import printer_named
from drivers.transports.address import open_transport
from drivers.transports.network import host_and_port
from tests.fakes.collecting_printers import LoopbackPrinter
from tests.fakes.epson_answers import BINARY_REPORT, DEVICE_ID, LEVELS, Answers
from tests.fakes.printer_channel import VirtualClock

PRINTER = printer_named("photo-1200")
JOB = random.Random(1).randbytes(600_000)


def test_jobs_arrive_unchanged_and_flow_control_is_not_worth_a_word():
    told = []
    with LoopbackPrinter() as far:
        transport = open_transport(far.address, PRINTER, on_stall=told.append)
        transport.send("sheet-001", [JOB[:7], b"", JOB[7:]])
        transport.send("sheet-002", [b"two"])
        assert (far.jobs, told) == ([JOB, b"two"], [])


@pytest.mark.parametrize("size", [len(JOB), 60_000], ids=["while sending", "in our own buffer"])
def test_a_stalled_server_is_waited_for(size):
    told = []

    def attend(stall):
        told.append(stall.kind)
        far.flowing.set()

    with LoopbackPrinter() as far:
        clock = VirtualClock(speed=800)
        transport = open_transport(far.address, PRINTER, on_stall=attend, clock=clock)
        far.flowing.clear()
        transport.send("sheet-001", [JOB[:size]])
    assert far.jobs == [JOB[:size]]
    assert set(told) == {"printer-stalled"}


@pytest.mark.parametrize("size", [len(JOB), 2000])
def test_a_server_that_drops_the_job_is_found_out(size):
    with LoopbackPrinter(most_bytes=1000) as far:
        transport = open_transport(far.address, PRINTER)
        with pytest.raises(LinkLost, match=r"failed after \d+ bytes of sheet-001"):
            transport.send("sheet-001", [JOB[:size]])


def test_a_server_that_never_hangs_up_does_not_hold_the_run():
    with LoopbackPrinter(hangs_up=False) as far:
        open_transport(far.address, PRINTER, clock=VirtualClock(200)).send("sheet-001", [b"job"])
    assert far.jobs == [b"job"]


def test_the_status_comes_back():
    with LoopbackPrinter(Answers(in_packets=BINARY_REPORT, device_id=DEVICE_ID)) as far:
        status = open_transport(far.address, PRINTER).status()
    assert (status.identity.model, status.ink_percent) == ("Stylus Photo 1200", LEVELS)
    assert far.jobs == []


def test_a_silent_server_has_no_status():
    with LoopbackPrinter() as far:
        assert open_transport(far.address, PRINTER, clock=VirtualClock(100)).status() is None


def test_a_busy_server_is_tried_again_for_a_job(monkeypatch):
    connect, refusals = socket.create_connection, []

    def refuse_twice(*arguments):
        if len(refusals) < 2:
            refusals.append(arguments)
            return connect(closed.getsockname())
        return connect(*arguments)

    with LoopbackPrinter() as far, socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        transport = open_transport(far.address, PRINTER, clock=VirtualClock())
        monkeypatch.setattr(socket, "create_connection", refuse_twice)
        transport.send("sheet-001", [b"job"])
    assert (far.jobs, len(refusals)) == ([b"job"], 2)


def test_a_closed_port_is_found_out_on_opening():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(LinkLost, match=r"No printer answers at 127\.0\.0\.1"):
            open_transport(f"socket://127.0.0.1:{closed.getsockname()[1]}", PRINTER)


@pytest.mark.parametrize(
    ("address", "place"),
    [
        ("socket://printer.test", ("printer.test", 9100)),
        ("socket://printer.test:9101/", ("printer.test", 9101)),
        ("socket://[2001:db8::1]:9102", ("2001:db8::1", 9102)),
    ],
)
def test_addresses_are_read(address, place):
    assert host_and_port(address) == place


@pytest.mark.parametrize(
    "rest",
    ["", "a", "//", "//:1", "//a:0", "//a:65536", "//a:x", "//a/b", "//u@a", "//[", "//a..b"],
)
def test_malformed_addresses_are_refused(rest):
    with pytest.raises(DeviceError, match="Write socket://HOST"):
        host_and_port(f"socket:{rest}")
