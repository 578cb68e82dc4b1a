"""A journal that is cut or changed is refused, and what is sound in it can be saved."""

import re
import shlex
import shutil
import sqlite3
from collections import Counter
from contextlib import closing

import numpy as np
import pytest

from devicelab.formats.files import read_measurements
from devicelab.lab.folder import Lab
from devicelab.lab.salvage import salvage_of
from tests.commands import QUICK, devicelab, exported, figures, refusal, snapshot, warning_kinds
from tests.lab.damages import KINDS, PAGE_BYTES, Truth, damaged
from tests.lab.test_journal import sql
from tests.releases.archives import unpacked


def advised(message, word):
    """The arguments of the message's command that begins with that word."""
    return shlex.split(re.search(rf"`devicelab ({word} [^`]*)`", message)[1])


def cut(lab, lost_bytes):
    path = lab / "journal.sqlite"
    path.write_bytes(path.read_bytes()[:-lost_bytes])


def spoil(lab, table, condition):
    """Change a bit of one row, as a failing disk would."""
    [(proof,)] = sql(lab, f"SELECT proof FROM {table} WHERE {condition}")
    path = lab / "journal.sqlite"
    path.write_bytes(path.read_bytes().replace(proof, proof[:-1] + bytes([proof[-1] ^ 1])))


@pytest.mark.parametrize("seeds", [range(27), pytest.param(range(27, 180), marks=pytest.mark.long)])
def test_any_damage_gives_the_truth_or_a_clear_error(lab, seeds):
    truth, verdicts = Truth.of(lab), Counter()
    for seed in seeds:
        journal = damaged(truth.journal, KINDS[seed % len(KINDS)], np.random.default_rng(seed))
        verdicts[truth.verdict_on(journal)] += 1
        if seed % 10 == 0:
            truth.salvaged()
    assert verdicts.keys() <= {"true", "refused"} and verdicts["refused"] > len(seeds) / 2


@pytest.mark.parametrize("lost_bytes", [200, 1000])
def test_a_cut_journal_is_named_and_the_advice_saves_its_readings(lab, lost_bytes, monkeypatch):
    truth = Truth.of(lab := lab.rename(lab.with_name("my lab")))
    monkeypatch.chdir(lab.parent)
    cut(lab, lost_bytes)
    before = snapshot(lab)
    message = refusal("export", lab, "--all", "-o", "all.txt")
    assert refusal("characterize", lab, *QUICK) == message
    devicelab(*(words := advised(message, "export")))
    assert snapshot(lab) == before
    truth.check(saved := read_measurements(lab.parent / words[-1]))
    assert len(saved) >= len(truth.readings) - 4

    done = figures(*advised(message, "recover"))
    assert (lab / "set-aside/001/journal.sqlite").read_bytes() == before[lab / "journal.sqlite"]
    assert done["readings_saved"] == len(saved)
    assert figures("status", lab)["readings"] == done["readings"] >= len(saved) - 4
    assert figures("recover", lab) == {"recovered": False}


def test_half_a_journal_gives_the_readings_in_that_half(tmp_path):
    lab = unpacked("formats-2", tmp_path)
    truth, old = Truth.of(lab), shutil.copytree(lab, tmp_path / "old")
    devicelab("declare", lab, "--changed-paper")  # which migrates it
    for each in (old, lab):
        cut(each, (each / "journal.sqlite").stat().st_size // 2)
        assert "is damaged" in refusal("status", each)
        saved = exported(each, "--salvage")
        truth.check(saved)
        assert len(saved) > 100 and saved.device is not None


def test_a_lost_rejection_does_not_make_its_reading_pass_for_good(lab):
    with Lab(lab) as opened:
        reading = next(r for r in opened.journal.readings(1) if r.spot.patch == "7")
        opened.journal.reject(reading, "a hair lay on it")
    truth = Truth.of(lab)
    spoil(lab, "rejections", f"reading = {reading.number}")
    assert truth.salvaged() == len(truth.readings)


@pytest.mark.parametrize(
    "statements",
    [
        "DROP TRIGGER no_delete_of_readings; DELETE FROM readings WHERE number = 50",
        "DROP TRIGGER no_delete_of_events; DELETE FROM events WHERE step = 'finished'",
        "DROP TRIGGER no_update_of_patches; UPDATE patches SET role = 'verify' WHERE name = '7'",
        "INSERT INTO rejections (reading, at, reason) VALUES (50, 0, 'made up')",
        "DELETE FROM seal",
    ],
)
def test_rows_that_are_lost_or_changed_in_a_well_built_file_are_found(lab, statements):
    triggers = sql(lab, "SELECT sql FROM sqlite_master WHERE type = 'trigger'")
    with closing(sqlite3.connect(lab / "journal.sqlite")) as connection:
        connection.executescript(statements)
        for (trigger,) in triggers:
            connection.execute(trigger.replace("TRIGGER", "TRIGGER IF NOT EXISTS"))
    assert "is damaged" in refusal("status", lab)


def test_a_journal_that_sqlite_has_repacked_is_sound(lab):
    before = figures("status", lab)
    with closing(sqlite3.connect(lab / "journal.sqlite")) as connection:
        connection.executescript(
            "PRAGMA journal_mode = DELETE; PRAGMA page_size = 1024; VACUUM; ANALYZE"
        )
    assert figures("status", lab) == before
    assert not salvage_of(lab / "journal.sqlite").short_tables


def test_readings_are_saved_though_the_header_and_schema_are_gone(lab):
    truth = Truth.of(lab)
    assert truth.verdict_on(bytes(PAGE_BYTES) + truth.journal[PAGE_BYTES:]) == "refused"
    assert figures("recover", lab)["readings"] == len(truth.readings)
    assert figures("status", lab)["state"] == "finished"


@pytest.mark.long
def test_a_lab_that_lost_a_step_goes_on_from_before_it_and_prints_nothing(lab):
    model = (lab / "models/run-001.model").read_bytes()
    spoil(lab, "events", "step = 'inspected'")
    done = figures("recover", lab)
    assert 0 < done["readings"] < done["readings_saved"]
    assert (lab / "set-aside/001/models/run-001.model").read_bytes() == model
    status = figures("characterize", lab, *QUICK)
    assert status["state"] == "finished" and status["verification"]["mean"] < 1
    assert len(list(lab.glob("sim/sheets/*.json"))) == 1


@pytest.mark.parametrize("name", ["formats-1", "formats-2"])
def test_a_cut_journal_of_an_old_format_is_found_too(name, tmp_path):
    truth = Truth.of(unpacked(name, tmp_path))
    for lost_bytes in (PAGE_BYTES, 1000, 1, 200):
        assert truth.verdict_on(truth.journal[:-lost_bytes]) == "refused"
    assert truth.salvaged() >= len(truth.readings) - 1
    truth.recovered(tmp_path)


@pytest.fixture
def killed(tmp_path):
    """A lab of an old format whose last warning is only in the log, as a kill left them then."""
    lab = unpacked("formats-2", tmp_path)
    with closing(sqlite3.connect(lab / "journal.sqlite", isolation_level=None)) as connection:
        connection.execute("INSERT INTO warnings (at, kind, text) VALUES (0, 'last', '')")
        return shutil.copytree(lab, tmp_path / "killed", ignore=shutil.ignore_patterns("*-shm"))


def test_the_log_of_a_killed_run_is_read_where_nothing_may_be_written(killed, monkeypatch):
    def connect(address, *arguments, real=sqlite3.connect, **options):
        """Permissions do not stop root, so SQLite is sent to a folder that is not there."""
        return real(address.replace("file://", f"file://{killed}/no"), *arguments, **options)

    before = snapshot(killed)
    monkeypatch.setattr(sqlite3, "connect", connect)
    assert "last" in warning_kinds(killed)
    assert "may be written to" in refusal("declare", killed, "--changed-paper")
    assert snapshot(killed) == before


@pytest.mark.parametrize("kept_bytes", [0, 300_000])
def test_a_log_is_never_moved_into_a_damaged_journal(killed, kept_bytes):
    path, log = killed / "journal.sqlite", killed / "journal.sqlite-wal"
    path.write_bytes(path.read_bytes()[:kept_bytes])
    before = path.read_bytes(), log.read_bytes()
    assert "is damaged" in refusal("status", killed)
    assert (path.read_bytes(), log.read_bytes()) == before
    devicelab("recover", killed)
    assert (killed / "set-aside/001" / log.name).read_bytes() == before[1]
