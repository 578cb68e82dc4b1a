import errno
import os
import random
import sys
from pathlib import Path

import pytest

from drivers.errors import DeviceError, LinkLost, NeedsAttention
from drivers.escp2.printers import printer_named
from drivers.transports import address, udev
from drivers.transports.address import open_transport
from tests.fakes.collecting_printers import TerminalPrinter
from tests.fakes.epson_answers import BINARY_REPORT, DEVICE_ID, LEVELS, Answers
from tests.fakes.printer_channel import VirtualClock

fcntl = pytest.importorskip("fcntl")
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="usblp is Linux's")

PRINTER = printer_named("photo-1200")
JOB = random.Random(2).randbytes(300_000)


def act_as_usblp(monkeypatch, device_id, port_status=0x18):
    def ioctl(descriptor, request, buffer):
        reply = {
            0x84005001: (len(device_id) + 2).to_bytes(2) + device_id.encode(),
            0x060B: port_status.to_bytes(4, sys.byteorder),
        }[request]
        buffer[: len(reply)] = reply

    monkeypatch.setattr(fcntl, "ioctl", ioctl)


def send_through_a_stall(far, chunks):
    told = []

    def attend(stall):
        told.append(stall.kind)
        far.flowing.set()

    transport = open_transport(far.address, PRINTER, on_stall=attend, clock=VirtualClock())
    far.flowing.clear()
    transport.send("sheet-001", chunks)
    return told


def test_a_cooked_terminal_passes_every_byte(tmp_path):
    told = []
    with TerminalPrinter() as far:
        (tmp_path / "link").symlink_to(far.address)
        transport = open_transport(str(tmp_path / "link"), PRINTER, on_stall=told.append)
        transport.send("sheet-001", [JOB[:7], b"", JOB[7:]])
    assert (far.received, told) == (JOB, [])


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.ENXIO])
def test_a_write_refused_for_want_of_paper_or_while_off_line_is_waited_out(code, monkeypatch):
    write, refusals = os.write, [OSError(code, os.strerror(code))] * 3

    def refusing(descriptor, data):
        if refusals:
            raise refusals.pop()
        return write(descriptor, data)

    with TerminalPrinter() as far:
        transport = open_transport(far.address, PRINTER, clock=VirtualClock())
        monkeypatch.setattr(os, "write", refusing)
        transport.send("sheet-001", [JOB])
    assert (far.received, refusals) == (JOB, [])


def test_a_report_names_the_stall_and_is_not_echoed():
    def chunks():
        far.say(b"@BDC ST\r\nST:00;ER:02;\f")
        yield JOB

    with TerminalPrinter() as far:
        assert send_through_a_stall(far, chunks()) == ["cover-open"]
    assert far.received == JOB


@linux_only
def test_the_port_status_names_the_stall(monkeypatch):
    act_as_usblp(monkeypatch, DEVICE_ID, 0x30)
    with TerminalPrinter() as far:
        assert set(send_through_a_stall(far, [JOB])) == {"paper-out"}
    assert far.received == JOB


def test_packet_mode_passes_through_a_terminal():
    answers = Answers(in_packets=BINARY_REPORT, device_id=DEVICE_ID)
    with TerminalPrinter(answers) as far:
        assert open_transport(far.address, PRINTER).status().ink_percent == LEVELS
    assert not answers.in_packet_mode


@linux_only
def test_another_model_is_refused(monkeypatch):
    act_as_usblp(monkeypatch, "MFG:EPSON;MDL:Stylus Photo 750;")
    with TerminalPrinter() as far, pytest.raises(DeviceError, match="'Stylus Photo 750'"):
        open_transport(far.address, PRINTER)
    assert far.received == b""


@linux_only
def test_a_write_only_printer_is_sent_no_query(monkeypatch):
    def read(descriptor, size):
        raise OSError(errno.EINVAL, "Invalid argument")

    act_as_usblp(monkeypatch, DEVICE_ID)
    with TerminalPrinter() as far, monkeypatch.context() as patch:
        patch.setattr(os, "read", read)
        status = open_transport(far.address, PRINTER).status()
    assert (status.identity.model, status.problem, far.received) == ("Stylus Photo 1200", None, b"")


def test_a_device_that_goes_away_says_how_far_the_job_got():
    far_end, terminal = os.openpty()

    def chunks():
        yield b"half"
        os.close(far_end)
        yield b"lost"

    with pytest.raises(LinkLost, match="after 4 bytes of sheet-001"):
        open_transport(os.ttyname(terminal), PRINTER).send("sheet-001", chunks())
    os.close(terminal)


def test_a_device_in_use_has_its_cure():
    with TerminalPrinter() as far, pytest.raises(NeedsAttention, match="cupsdisable"):
        fcntl.flock(far.terminal, fcntl.LOCK_EX)
        open_transport(far.address, PRINTER)


def test_denied_access_points_at_rules_that_exist(monkeypatch):
    def deny(path, flags):
        raise PermissionError(errno.EACCES, "Permission denied")

    with TerminalPrinter() as far, monkeypatch.context() as patch:
        patch.setattr(os, "open", deny)
        with pytest.raises(NeedsAttention) as refusal:
            open_transport(far.address, PRINTER)
    assert str(udev.rules_path()) in str(refusal.value)
    assert 'KERNEL=="lp[0-9]*"' in udev.rules_path().read_text()


def test_an_unplugged_printer_does_not_become_a_file(tmp_path, monkeypatch):
    monkeypatch.setattr(address, "_DEVICE_FOLDERS", (Path(tmp_path).resolve(),))
    with pytest.raises(LinkLost, match="There is no printer at"):
        open_transport(str(tmp_path / "lp0"), PRINTER)
    assert not list(tmp_path.iterdir())
