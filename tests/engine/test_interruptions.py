"""Runs that stop, and go on."""

import signal

import pytest

from devicelab.lab.events import Measured, Printed
from devicelab.lab.folder import Lab
from devicelab.lab.journal import Journal
from devicelab.lab.records import Purpose
from drivers.transports.channel import ChannelTransport
from tests.commands import SMALL, devicelab, exported, figures, refusal, start, wait_for_patches


def readings_of(lab):
    with Lab(lab) as opened:
        return [(r.number, r.spot, r.reflectance.tolist()) for r in opened.journal.readings()]


def interrupt_at(monkeypatch, step, sheet=1):
    """Press Ctrl-C just before an event is recorded, once."""
    add_event = Journal.add_event

    def interrupted(journal, run, event, this_sheet=None):
        if isinstance(event, step) and this_sheet == sheet:
            monkeypatch.setattr(Journal, "add_event", add_event)
            raise KeyboardInterrupt
        add_event(journal, run, event, this_sheet)

    monkeypatch.setattr(Journal, "add_event", interrupted)


def cut_off_the_job(monkeypatch):
    """Press Ctrl-C once the printer has had the start of a job, once."""
    send = ChannelTransport.send

    def start_of(chunks):
        yield next(iter(chunks))[:1000]
        raise KeyboardInterrupt

    def interrupted(transport, name, chunks):
        monkeypatch.setattr(ChannelTransport, "send", send)
        send(transport, name, start_of(chunks))

    monkeypatch.setattr(ChannelTransport, "send", interrupted)


@pytest.mark.long
def test_a_killed_run_goes_on_with_no_sheet_printed_again_and_no_reading_lost(tmp_path):
    lab = tmp_path / "lab"
    with start("characterize", lab, *SMALL, "--pace", 0.02) as process:
        wait_for_patches(process, lab, 30)
        process.send_signal(signal.SIGSTOP)
        assert figures("status", lab)["state"] == "running"
        assert len(exported(lab)) >= 30
        assert "Another devicelab process" in refusal("characterize", lab, *SMALL)
        process.kill()
    before = readings_of(lab)
    assert figures("status", lab)["state"] == "stopped"

    status = figures("characterize", lab, *SMALL)
    after = readings_of(lab)
    assert (status["state"], status["sheets_printed"]) == ("finished", 1)
    assert after[: len(before)] == before
    assert "rejected" not in exported(lab, "--all").columns["FLAG"]
    first_readings = [spot.patch for _, spot, _ in before if spot.purpose is Purpose.PATCH]
    later_readings = [
        spot.patch for _, spot, _ in after[len(before) :] if spot.purpose is Purpose.PATCH
    ]
    assert len(set(first_readings) & set(later_readings)) <= 2  # a suspect may be read again


@pytest.mark.long
def test_sigterm_parks_the_head_and_can_be_resumed(tmp_path):
    lab = tmp_path / "lab"
    with start("characterize", lab, *SMALL, "--pace", 0.02) as process:
        wait_for_patches(process, lab, 5)
        process.terminate()
        _, messages = process.communicate()
    wire = (lab / "logs/run-001-wire.txt").read_text().splitlines()
    assert process.returncode == 3 and "Traceback" not in messages
    assert [line for line in wire if line.startswith(">")][-3:] == ["> ;D003", "> ;D013", "> ;D002"]
    assert figures("status", lab)["state"] == "stopped"


@pytest.mark.long
def test_a_job_that_was_cut_off_is_replaced_by_a_sheet_with_a_new_code(tmp_path, monkeypatch):
    cut_off_the_job(monkeypatch)
    devicelab("characterize", tmp_path, *SMALL, status=3)
    assert figures("status", tmp_path)["sheets_printed"] == 0
    status = figures("characterize", tmp_path, *SMALL)
    assert [sheet["state"] for sheet in status["run"]["sheets"]] == ["spoiled", "measured"]
    assert status["sheets_printed"] == 1


@pytest.mark.long
def test_a_sheet_that_came_out_whole_before_a_crash_is_not_printed_again(tmp_path, monkeypatch):
    interrupt_at(monkeypatch, Printed)
    devicelab("characterize", tmp_path, *SMALL, status=3)
    status = figures("characterize", tmp_path, *SMALL)
    assert [sheet["state"] for sheet in status["run"]["sheets"]] == ["measured"]


@pytest.fixture
def stopped_lab(tmp_path, monkeypatch):
    interrupt_at(monkeypatch, Measured)
    devicelab("characterize", tmp_path / "lab", *SMALL, status=3)
    return tmp_path / "lab"


@pytest.mark.long
def test_a_reprinted_sheet_replaces_the_readings_of_the_spoiled_one(stopped_lab):
    assert "has printed a sheet 5" in refusal("characterize", stopped_lab, *SMALL, "--reprint", 5)
    assert "is unfinished" in refusal("characterize", stopped_lab)
    status = figures("characterize", stopped_lab, *SMALL, "--reprint", 1)
    assert figures("characterize", stopped_lab, *SMALL, "--reprint", 1) == status
    everything = exported(stopped_lab, "--all").columns
    assert status["sheets_printed"] == 2
    assert set(exported(stopped_lab).columns["SHEET"]) == {"2"}
    assert {
        f for f, s in zip(everything["FLAG"], everything["SHEET"], strict=True) if s == "1"
    } == {"rejected"}


@pytest.mark.long
def test_an_abandoned_run_keeps_its_readings_and_makes_way(stopped_lab):
    readings = figures("status", stopped_lab)["readings"]
    devicelab("characterize", stopped_lab, "--abandon")
    assert figures("status", stopped_lab)["readings"] == readings
    assert "no unfinished run" in refusal("characterize", stopped_lab, "--abandon")
    assert figures("characterize", stopped_lab, "--dry-run")["sheets"][0]["number"] == 2


@pytest.mark.long
def test_a_full_disk_stops_the_run_with_the_head_parked_and_nothing_lost(tmp_path, monkeypatch):
    add_reading = Journal.add_reading

    def on_a_filling_disk(journal, *arguments, **options):
        if journal.totals()["patches_measured"] == 40:
            journal._database.rows("PRAGMA max_page_count = 1")  # no page more than it has
        return add_reading(journal, *arguments, **options)

    monkeypatch.setattr(Journal, "add_reading", on_a_filling_disk)
    assert "disk has room" in devicelab("characterize", tmp_path, *SMALL, status=1).stderr
    assert (tmp_path / "logs/run-001-wire.txt").read_text().splitlines()[-2] == "> ;D002"
    before = readings_of(tmp_path)
    monkeypatch.undo()
    assert figures("characterize", tmp_path, *SMALL)["sheets_printed"] == 1
    assert readings_of(tmp_path)[: len(before)] == before
