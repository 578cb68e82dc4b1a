import sqlite3
from contextlib import closing

import pytest

from devicelab.lab.events import PrintStarted
from devicelab.lab.folder import Lab
from devicelab.lab.records import Purpose
from tests.commands import devicelab, exported, figures, refusal, snapshot


def sql(lab, statement):
    with closing(sqlite3.connect(lab / "journal.sqlite")) as database, database:
        return database.execute(statement).fetchall()


@pytest.mark.parametrize("statement", ["DELETE FROM readings", "UPDATE readings SET at = 0"])
def test_a_reading_cannot_be_changed_or_deleted(lab, statement):
    with pytest.raises(sqlite3.IntegrityError, match="only grows"):
        sql(lab, statement)


def test_sheets_and_readings_record_how_they_were_made(finished_lab):
    with Lab(finished_lab) as lab:
        started = lab.journal.last_event(1, PrintStarted, 1).detail
        reading = next(r for r in lab.journal.readings(1) if r.spot.purpose is Purpose.PATCH)
        calibration = lab.journal.calibrations()[reading.calibration]
    assert len(started["job_sha256"]) == 64 and started["fills"] == [1, 2, 3, 4, 5, 6]
    assert started["settings"]["recipe"]["full_scale"] == 0.5
    assert 3600 <= reading.since_print_s < 4200
    assert reading.spot.table_mm and reading.spot.sheet_mm
    assert (calibration.filter, calibration.standard, calibration.backing) == (
        "none",
        "GMDI",
        "black",
    )


def test_a_rejected_reading_leaves_the_export_but_not_the_record(lab):
    before = exported(lab)
    with Lab(lab) as opened:
        reading = next(r for r in opened.journal.readings(1) if r.spot.patch == "7")
        opened.journal.reject(reading, "a hair lay on it")
    assert set(before.ids) - set(exported(lab).ids) == {"7"}
    everything = exported(lab, "--all")
    row = everything.ids.index(str(reading.number))
    assert len(everything) == figures("status", lab)["readings"]
    assert everything.columns["FLAG"][row] == "rejected"
    assert everything.columns["REASON"][row] == "a hair lay on it"
    assert everything.spectra[row] == pytest.approx(reading.reflectance, abs=1e-6)


def test_a_newer_journal_is_refused_and_left_untouched(lab):
    sql(lab, "PRAGMA user_version = 99")
    before = snapshot(lab)
    assert "format version 99" in refusal("characterize", lab)
    assert snapshot(lab) == before


@pytest.mark.parametrize("keep_bytes", [0, 10, 20_000])
def test_a_damaged_journal_is_named(lab, keep_bytes):
    path = lab / "journal.sqlite"
    path.write_bytes(path.read_bytes()[:keep_bytes])
    assert f"{path}" in refusal("status", lab)


def test_a_lab_works_wherever_it_is_moved(lab):
    moved = lab.rename(lab.with_name("a lab? 50% #1"))
    status = figures("status", moved)
    assert (moved / status["model"]).is_file()
    assert "nothing to do" in devicelab("characterize", moved, "--plan", "quick").stderr
