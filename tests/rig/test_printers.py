"""Whole runs on every transport, printer and halftone."""

import shutil
import sys
from contextlib import contextmanager

import pytest
import usb.backend.libusb1

from devicelab.rig import access, simulated
from tests.commands import QUICK, devicelab, edit_rig, figures, warning_kinds
from tests.fakes.collecting_printers import LoopbackPrinter
from tests.fakes.cups_server import cups_server
from tests.fakes.epson_answers import DEVICE_ID, TEXT_REPORT, Answers
from tests.fakes.usb_backend import FakeBackend, FakePrinter


def answers():
    return Answers(in_packets=TEXT_REPORT, device_id=DEVICE_ID)


@contextmanager
def usb_printer(monkeypatch):
    """Each of these yields an address, and a function that gives the jobs that have arrived."""
    printer, visits = FakePrinter(answers=answers()), []

    class Backend(FakeBackend):
        def release_interface(self, dev, intf):
            super().release_interface(dev, intf)
            visits.append(bytes(dev.received))
            dev.received.clear()

    monkeypatch.setattr(usb.backend.libusb1, "get_backend", lambda: Backend(printer))
    yield "usb", lambda: [each for each in visits if each and b"EPSON-CTRL" not in each]


@contextmanager
def print_server(_):
    with LoopbackPrinter(answers()) as printer:
        yield printer.address, lambda: printer.jobs


@contextmanager
def cups_queue(monkeypatch):
    with cups_server() as server:
        for name, value in server.environment.items():
            monkeypatch.setenv(name, value)
        yield server.address, lambda: server.jobs


def print_first_sheet(fresh, folder, address):
    """Run a copy of a new real lab until it wants its sheet laid on the table."""
    lab = shutil.copytree(fresh / "lab", folder / "lab")
    rig = simulated.open_simulator(shutil.copytree(fresh / "table", folder / "table"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(access, "open_port", lambda _: rig.open_port())
        patch.setattr(access, "SystemClock", lambda: rig.clock)
        at = ("--printer-at", address, "--instrument-at", folder / "port")
        devicelab("characterize", lab, "--plan", "quick", *at, status=3)
    return lab


@pytest.fixture(scope="module")
def fresh(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fresh")
    devicelab("init", folder / "lab")
    devicelab("init", folder / "table", "--simulate")
    return folder


@pytest.fixture(scope="module")
def job_in_a_file(fresh, tmp_path_factory):
    folder = tmp_path_factory.mktemp("filed")
    print_first_sheet(fresh, folder, folder / "job.prn")
    return (folder / "job.prn").read_bytes()


@pytest.mark.skipif(sys.platform != "linux", reason="devices need Linux")
@pytest.mark.parametrize("far_end", [usb_printer, print_server, cups_queue])
def test_a_run_sends_the_same_bytes_every_way(far_end, fresh, job_in_a_file, tmp_path, monkeypatch):
    with far_end(monkeypatch) as (address, jobs):
        lab = print_first_sheet(fresh, tmp_path, address)
        assert [job == job_in_a_file for job in jobs()] == [True]
    status = figures("status", lab)
    assert (status["state"], status["sheets_printed"], status["warnings"]) == ("waiting", 1, [])


@pytest.mark.parametrize(
    ("printer", "halftone", "most_error"),
    [
        ("pro-5500", "blue-noise", 1.5),
        ("l1800", "multilevel", 1.5),
        # Where the lines of two inks meet, their dots overlap: colour is less smooth in the inks.
        ("photo-1400", "juxtaposed", 5),
    ],
)
@pytest.mark.long
def test_a_run_is_sound_on_each_other_printer_and_halftone(printer, halftone, most_error, tmp_path):
    devicelab("init", tmp_path, "--simulate", "--printer", printer)
    edit_rig(tmp_path, 'halftone = "auto"', f'halftone = "{halftone}"')
    status = figures("characterize", tmp_path, *QUICK)
    assert (status["state"], status["sheets_printed"]) == ("finished", 1)
    assert not {"clogged-nozzle", "ink-runs-out", "swapped-inks"} & set(warning_kinds(tmp_path))
    assert status["verification"]["mean"] < most_error
