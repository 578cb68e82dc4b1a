"""A lab whose journal is older than its other files, or gone, or copied without its log."""

import shlex
import shutil
import sqlite3
from contextlib import closing

import pytest

from devicelab.lab import database
from devicelab.lab.events import Finished, Measured, PrintStarted
from devicelab.lab.folder import Lab
from tests.commands import QUICK, SMALL, devicelab, exported, figures, refusal, snapshot
from tests.engine.test_interruptions import interrupt_at
from tests.lab.test_damage import advised


def results_of(lab):
    parts = ("models", "exports", "reports", "jobs", "logs")
    files = (path for part in parts for path in (lab / part).glob("*"))
    return {path.relative_to(lab): path.read_bytes() for path in files}


def copied_without_the_log(lab):
    ignore = shutil.ignore_patterns("*-wal", "*.prn", "*.dots")
    return shutil.copytree(lab, lab.with_name("copy"), ignore=ignore)


def read_again(journal):
    last = journal.readings()[-1]
    spectrum = last.wavelengths_nm, last.reflectance
    journal.add_reading(last.spot, *spectrum, calibration=last.calibration, printed_at=None)


@pytest.mark.parametrize("also", [(), ("tally.json",)])
def test_a_lab_whose_journal_is_gone_keeps_its_files(lab, also):
    for name in ("journal.sqlite", *also):
        (lab / name).unlink()
    before, results = snapshot(lab), results_of(lab)
    message = refusal("characterize", lab, *QUICK)
    assert refusal("init", lab) == refusal("status", lab) == message
    assert snapshot(lab) == before

    devicelab(*advised(message, "recover"))
    assert results_of(lab / "set-aside/001") == results and not results_of(lab)
    status = figures("status", lab)
    assert (status["state"], status["simulated"]) == ("new", True)


def test_an_older_journal_is_known_though_it_only_lacks_a_declaration(lab):
    older = (lab / "journal.sqlite").read_bytes()
    devicelab("declare", lab, "--changed-ink", "C")
    (lab / "journal.sqlite").write_bytes(older)
    message = refusal("check", lab)
    assert figures("status", lab)["message"] in message
    assert "is behind" in devicelab("export", lab, "-o", lab.with_name("out.txt")).stderr
    assert "Declare again" in devicelab(*advised(message, "recover")).stderr
    assert figures("status", lab)["state"] == "finished"


def test_the_journal_of_another_lab_is_refused(lab, tmp_path):
    devicelab("init", other := tmp_path / "other lab")
    shutil.copy(other / "journal.sqlite", lab)
    assert "another lab" in refusal("characterize", lab, *QUICK)


@pytest.mark.long
def test_a_journal_from_mid_run_overwrites_nothing_even_with_no_tally(tmp_path, monkeypatch):
    lab = tmp_path / "lab"
    interrupt_at(monkeypatch, Measured)
    devicelab("characterize", lab, *SMALL, status=3)
    older = (lab / "journal.sqlite").read_bytes()
    devicelab("characterize", lab, *SMALL)
    (lab / "journal.sqlite").write_bytes(older)
    (lab / "tally.json").unlink()
    model = (lab / "models/run-001.model").read_bytes()
    devicelab(*advised(refusal("characterize", lab, *SMALL), "recover"))
    assert figures("characterize", lab, *SMALL)["sheets_printed"] == 1
    assert (lab / "set-aside/001/models/run-001.model").read_bytes() == model


@pytest.mark.long
def test_files_that_a_crash_left_unrecorded_are_kept_and_the_run_goes_on(tmp_path, monkeypatch):
    for attempt in range(3):
        interrupt_at(monkeypatch, PrintStarted)
        devicelab("characterize", tmp_path, *SMALL, status=3)
        if attempt == 0:
            (tmp_path / "jobs/sheet-001.prn").write_bytes(b"another job")
    assert {path.name for path in tmp_path.glob("jobs/*")} == {"sheet-001.prn", "sheet-001.2.prn"}
    interrupt_at(monkeypatch, Finished, None)
    devicelab("characterize", tmp_path, *SMALL, status=3)
    left = results_of(tmp_path)
    status = figures("characterize", tmp_path, *SMALL)
    assert status["model"] == "models/run-001.2.model"
    assert left.items() <= results_of(tmp_path).items()
    assert (tmp_path / "jobs/sheet-001.prn").read_bytes() == b"another job"


def test_a_copy_without_the_log_has_every_reading(lab):
    count = figures("status", lab)["readings"]
    with Lab(lab) as running:
        for _ in range(3):
            read_again(running.journal)
        copy = copied_without_the_log(lab)
    assert figures("status", copy)["state"] == "finished"
    assert len(exported(copy, "--all")) == count + 3


def test_a_reading_that_a_stuck_reader_kept_in_the_log_is_missed_aloud(lab, monkeypatch):
    monkeypatch.setattr(database, "_READER_PATIENCE_MS", 0)
    count = figures("status", lab)["readings"]
    with Lab(lab) as running, closing(sqlite3.connect(lab / "journal.sqlite")) as reader:
        reader.executescript("BEGIN; SELECT * FROM runs")
        read_again(running.journal)
        copy = copied_without_the_log(lab)
    assert f"lacks 1 of {count + 1} readings" in refusal("characterize", copy, *QUICK)


@pytest.mark.parametrize("options", [(), ("--simulate",)])
@pytest.mark.parametrize("name", ["my lab", "it's $HOME", "-lab"])
def test_init_advises_a_command_that_can_be_pasted(name, options, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    words = shlex.split(devicelab("init", *options, "--", name).stderr.split("Next: ")[1])
    assert words[:2] == ["devicelab", "characterize"]
    assert figures("status", words[2])["state"] == "new"
