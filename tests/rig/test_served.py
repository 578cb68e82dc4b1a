"""Runs through real ports, against `sim serve`."""

import os
import pty
import sys

import pytest

from tests.commands import devicelab, edit_rig, figures, refusal, served, start, warning_kinds

pytestmark = [
    pytest.mark.long,
    pytest.mark.skipif(sys.platform != "linux", reason="devices need Linux"),
]


def test_a_whole_run_works_through_pseudo_terminals(tmp_path):
    log = tmp_path / "calls; touch hacked"
    lab = tmp_path / "lab"
    devicelab("init", lab, "--simulate")
    script = "import sys; open(sys.argv[1], 'a').write(sys.argv[2] + chr(10))"
    edit_rig(lab, "command = []", f'command = ["{sys.executable}", "-c", "{script}", "{log}"]')
    with served(lab, "--printer-pty") as addresses:
        assert "sim serve" in refusal("characterize", lab, "--plan", "quick")
        noted = ("--note", "new bottle", "--temperature", 21.5)
        status = figures("characterize", lab, "--plan", "quick", *addresses, *noted)
    assert status["state"] == "finished" and status["verification"]["mean"] < 1.5
    assert warning_kinds(lab) == []
    assert status["run"]["notes"][0]["temperature_c"] == 21.5
    assert "new bottle" in (lab / status["report"]).read_text()
    called, finished = log.read_text().splitlines()
    assert called.startswith("devicelab: Lay sheet 1") and "is finished" in finished


def test_a_real_lab_stops_for_the_operator_and_goes_on_at_a_terminal(tmp_path):
    lab, job = tmp_path / "lab", tmp_path / "job.prn"
    devicelab("init", lab)
    edit_rig(lab, "drying_minutes = 60", "drying_minutes = 0")
    with served(tmp_path / "rig") as (*_, instrument):
        command = ("characterize", lab, "--plan", "quick", "--printer-at", job)
        command += ("--instrument-at", instrument)
        assert f"Send {job} to the printer" in devicelab(*command, status=3).stderr
        status = figures("status", lab)
        assert (status["state"], status["sheets_printed"]) == ("waiting", 0)
        assert job.read_bytes() == (lab / "jobs/sheet-001.prn").read_bytes()

        keyboard, terminal = pty.openpty()
        with start(*command, stdin=terminal) as process:
            asked = ""
            while not asked.endswith("[y/n]:"):
                asked += process.stderr.read(1) or pytest.fail(asked)
            os.write(keyboard, b"n\n")
            while "Preparing sheet 2" not in process.stderr.readline():
                assert process.poll() is None
            process.terminate()
        os.close(keyboard)
        os.close(terminal)
    assert "Is sheet 1" in asked
    assert figures("status", lab)["run"]["sheets"][0]["state"] == "spoiled"
