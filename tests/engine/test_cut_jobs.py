"""A job is cut off, and nobody is there to say whether its sheet is whole."""

import re

import pytest

from devicelab.lab.events import Inspected, Printed
from devicelab.lab.folder import Lab
from devicelab.lab.records import Purpose
from devicelab.rig import simulated
from devicelab.rig.printers.escp2 import Escp2Printer
from devicelab.sim.operator import SimulatedOperator
from devicelab.sim.rig import SimulatedRig
from devicelab.sim.tray import BLANK
from tests.commands import SMALL, devicelab, figures
from tests.engine.test_interruptions import cut_off_the_job, interrupt_at

pytestmark = pytest.mark.long


@pytest.fixture(autouse=True)
def nobody_to_ask(monkeypatch):
    """Whoever lays the sheets says nothing, and lays what came out."""

    def lay_sheet(operator, job_sha256):
        operator.lay(operator._tray.find(job_sha256) or BLANK)
        return True

    monkeypatch.setattr(simulated.OperatorOfSimulator, "answer", lambda operator, call: None)
    monkeypatch.setattr(SimulatedOperator, "lay_sheet", lay_sheet)


def cure_in(message):
    return re.search(r"same command with (--reprint \d+)", message)[1].split()


def test_a_blank_is_not_taken_as_printed_and_its_cure_works(tmp_path):
    command = ("characterize", tmp_path, *SMALL)
    with pytest.MonkeyPatch.context() as patch:
        cut_off_the_job(patch)
        devicelab(*command, status=3)
    assert cure_in(devicelab(*command, status=3).stderr) == ["--reprint", "1"]
    for _ in range(2):
        stop = devicelab(*command, status=3).stderr.split("Stopped: ")[1]
        assert "lies face down" in stop and figures("status", tmp_path)["sheets_printed"] == 0
    status = figures(*command, *cure_in(stop))
    assert [sheet["state"] for sheet in status["run"]["sheets"]] == ["spoiled", "measured"]
    assert status["sheets_printed"] == 1


def test_a_whole_sheet_counts_once_the_table_has_seen_it(tmp_path, monkeypatch):
    command = ("characterize", tmp_path, *SMALL)
    interrupt_at(monkeypatch, Printed)
    devicelab(*command, status=3)
    devicelab(*command, status=3)
    assert figures(*command)["sheets_printed"] == len(SimulatedRig(tmp_path / "sim").tray.sheets())
    with Lab(tmp_path) as lab:
        steps = [type(event) for event in lab.journal.events(1, Inspected, Printed)]
        patches = [r for r in lab.journal.readings(1) if r.spot.purpose is Purpose.PATCH]
    assert steps == [Inspected, Printed]
    times_s = [reading.since_print_s for reading in patches]
    assert times_s == sorted(times_s) and 3600 <= times_s[0] < 4200


def test_a_sheet_that_stops_short_of_its_last_marks_is_not_taken(tmp_path, monkeypatch):
    whole = Escp2Printer.render

    def short(printer, raster, settings, path):
        whole(printer, raster, settings, path)
        job = path.read_bytes()
        path.write_bytes(job[: job.index(b"\x1b(v", len(job) * 85 // 100)] + b"\x0c\x1b@")

    command = ("characterize", tmp_path, *SMALL)
    monkeypatch.setattr(Escp2Printer, "render", short)
    interrupt_at(monkeypatch, Printed)
    devicelab(*command, status=3)
    devicelab(*command, status=3)
    stop = devicelab(*command, status=3).stderr.split("Stopped: ")[1]
    assert "not printed whole" in stop and cure_in(stop) == ["--reprint", "1"]
    assert figures("status", tmp_path)["sheets_printed"] == 0
