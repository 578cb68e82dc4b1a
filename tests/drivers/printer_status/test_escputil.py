"""Our bytes beside those of Gutenprint's escputil, which is always given its device and model."""

import subprocess

import pytest

from drivers.escp2.printers import printer_named, printer_names
from drivers.printer_status.query import query_status
from drivers.printer_status.requests import cleaning_job, nozzle_check_job
from tests.fakes.collecting_printers import TerminalPrinter
from tests.fakes.epson_answers import BINARY_REPORT, DEVICE_ID, REQUESTS, TEXT_REPORT, Answers
from tests.fakes.printer_channel import ScriptedChannel, VirtualClock
from tests.outside import program

termios = pytest.importorskip("termios")
tty = pytest.importorskip("tty")

MODELS = {
    "photo-1200": "escp2-1200",
    "pro-5500": "escp2-5500",
    "photo-1400": "escp2-1400",
    "l1800": "escp2-l1800",
}


def escputil(model, device, option):
    command = [program("escputil"), "-q", "-m", model, "-r", device, option]
    return subprocess.check_output(command, stdin=subprocess.DEVNULL, text=True, timeout=60)


@pytest.mark.parametrize("name", [name for name in printer_names() if name in MODELS])
@pytest.mark.parametrize(("option", "job"), [("-n", nozzle_check_job), ("-c", cleaning_job)])
def test_care_jobs_are_the_same(tmp_path, name, option, job):
    (tmp_path / "out").touch()
    escputil(MODELS[name], tmp_path / "out", option)
    assert job(printer_named(name)) == (tmp_path / "out").read_bytes()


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
    status = query_status(ours, VirtualClock(), device_id=device_id, port_status=None)
    assert ours.received == b"".join(REQUESTS[name] for name in ours.answers.heard)
    assert {name for name in ours.answers.heard if REQUESTS[name] not in far.received} <= only_ours
    levels = [int(line.split()[-1]) for line in listing.splitlines() if line[-1:].isdigit()]
    assert levels == list(status.ink_percent.values())
