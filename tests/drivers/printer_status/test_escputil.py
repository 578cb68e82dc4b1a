"""Our bytes beside those of Gutenprint's escputil, which is always given its device and model."""

import subprocess

import pytest

from drivers.errors import DeviceError
from drivers.escp2.printers import printer_named
from drivers.printer_status.identity import identity_in
from drivers.printer_status.query import query_status
from drivers.printer_status.requests import cleaning_job, nozzle_check_job
from tests.fakes.collecting_printers import TerminalPrinter
from tests.fakes.epson_answers import BINARY_REPORT, DEVICE_ID, REQUESTS, TEXT_REPORT, Answers
from tests.fakes.printer_channel import ScriptedChannel, VirtualClock
from tests.outside import program

termios = pytest.importorskip("termios")
tty = pytest.importorskip("tty")

PRINTER = printer_named("photo-1200")


def escputil(model, device, option):
    command = [program("escputil"), "-q", "-m", model, "-r", device, option]
    return subprocess.check_output(command, stdin=subprocess.DEVNULL, text=True, timeout=60)


@pytest.mark.parametrize(
    ("model", "device_id"),
    [
        ("escp2-1200", ""),
        ("escp2-1400", ""),
        ("escp2-l1800", DEVICE_ID),
        ("escp2-5500", DEVICE_ID.replace(",D4", "")),
    ],
    ids=["1200", "1400", "l1800", "5500"],
)
@pytest.mark.parametrize(("option", "job"), [("-n", nozzle_check_job), ("-c", cleaning_job)])
def test_care_jobs_are_the_same_and_differ_only_by_packet_mode(
    tmp_path, model, device_id, option, job
):
    (tmp_path / "out").touch()
    escputil(model, tmp_path / "out", option)
    assert job(PRINTER, identity_in(device_id)) == (tmp_path / "out").read_bytes()


def test_another_printer_is_not_cleaned():
    with pytest.raises(DeviceError, match="'Stylus Photo 750'"):
        cleaning_job(PRINTER, identity_in("MDL:Stylus Photo 750;"))


@pytest.mark.parametrize(
    ("model", "device_id", "answers", "only_ours"),
    [
        ("escp2-5500", "MDL:Stylus Pro 5500;CMD:BDC;", {"plainly": TEXT_REPORT}, {"reports off"}),
        ("escp2-1200", DEVICE_ID, {"in_packets": TEXT_REPORT}, {"leave", "exit"}),
        ("escp2-1400", DEVICE_ID, {"in_packets": BINARY_REPORT}, {"leave", "close", "exit"}),
    ],
    ids=["text", "text in packets", "binary in packets"],
)
def test_queries_and_levels_are_the_same_but_that_we_tidy_up(model, device_id, answers, only_ours):
    with TerminalPrinter(Answers(**answers)) as far:
        tty.setraw(far.terminal)
        settings = termios.tcgetattr(far.terminal)
        settings[6][termios.VMIN], settings[6][termios.VTIME] = 0, 1
        termios.tcsetattr(far.terminal, termios.TCSANOW, settings)
        listing = escputil(model, far.address, "-i")
    ours = ScriptedChannel(Answers(**answers))
    status = query_status(ours, VirtualClock(), "KCMYcm", device_id=device_id, port_status=None)
    assert ours.received == b"".join(REQUESTS[name] for name in ours.answers.heard)
    assert {name for name in ours.answers.heard if REQUESTS[name] not in far.received} <= only_ours
    levels = [int(line.split()[-1]) for line in listing.splitlines() if line[-1:].isdigit()]
    assert levels == list(status.ink_percent.values())
