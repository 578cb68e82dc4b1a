"""Labs that an earlier release left unfinished go on, and lose nothing."""

import json
import resource
import shutil

import numpy as np
import pytest

from devicelab.formats.files import read_measurements
from devicelab.lab.schema import FORMAT_VERSION
from tests.commands import SMALL, devicelab, exported, figures, refusal, snapshot, start
from tests.lab.test_damage import advised
from tests.lab.test_journal import sql
from tests.releases.archives import unpacked


@pytest.fixture
def labs(tmp_path):
    return unpacked("stopped-2", tmp_path).parent


def assert_has_its_old_readings(lab):
    old = read_measurements(lab.with_suffix(".txt"))
    found = exported(lab, "--all").select(list(range(len(old))))
    assert found.ids == old.ids and found.columns["PATCH"] == old.columns["PATCH"]
    assert np.array_equal(found.spectra, old.spectra) and np.array_equal(found.device, old.device)


@pytest.mark.parametrize("name", ["killed", "imported"])
def test_it_opens_whole(labs, name):
    expected = json.loads((labs / f"{name}.json").read_text())
    assert expected.items() <= figures("status", labs / name).items()
    assert_has_its_old_readings(labs / name)


@pytest.mark.long
def test_a_run_killed_in_mid_sheet_resumes_with_no_new_sheet(labs):
    status = figures("characterize", lab := labs / "killed", *SMALL)
    assert status["state"] == "finished" and status["verification"]["mean"] < 1
    assert status["sheets_printed"] == len(list(lab.glob("sim/sheets/*.json"))) == 1
    assert sql(lab, "PRAGMA user_version") == [(FORMAT_VERSION,)]
    assert_has_its_old_readings(lab)


@pytest.mark.long
def test_a_disk_that_fills_during_the_migration_loses_nothing(labs):
    room = (labs / "killed/journal.sqlite-wal").stat().st_size + 20_000

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    with start("characterize", lab := labs / "killed", *SMALL, preexec_fn=limit) as process:
        message = process.communicate()[1]
    assert process.returncode == 1 and "has room" in message and "Traceback" not in message
    assert sql(lab, "PRAGMA user_version") == [(2,)]
    assert_has_its_old_readings(lab)


@pytest.mark.long
def test_a_target_that_was_half_imported_takes_the_rest(labs):
    status = figures("target", "import", lab := labs / "imported", labs / "whole.ti3")
    whole, half = read_measurements(labs / "whole.ti3"), read_measurements(labs / "imported.txt")
    assert (status["state"], status["imported"]) == ("finished", len(whole) - len(half))
    assert_has_its_old_readings(lab)


@pytest.mark.parametrize("left_out", ["*-shm", "jobs logs"])
def test_a_copy_without_its_log_names_the_loss_until_that_is_settled(labs, left_out):
    ignore = shutil.ignore_patterns("*-wal", *left_out.split())
    copy = shutil.copytree(labs / "killed", labs / "copy", ignore=ignore)
    before = snapshot(copy)
    message = refusal("characterize", copy, *SMALL)
    assert "-wal" in message and figures("status", copy)["message"] in message
    assert snapshot(copy) == before

    mended = shutil.copytree(copy, labs / "mended")
    shutil.copy(labs / "killed/journal.sqlite-wal", mended)
    assert figures("status", mended)["readings"] == len(read_measurements(labs / "killed.txt"))
    devicelab(*advised(message, "recover"))
    assert figures("status", copy)["state"] == "new"
