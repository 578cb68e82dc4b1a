"""Debian's chartread and spotread, with the simulated DTP41 on a pseudo-terminal."""

import os

import pytest

from benchmarks.strip_campaign import misplaced
from tests.commands import devicelab, exported, figures, refusal, served
from tests.sim.argyll import put_wrapped_on_the_path


@pytest.mark.long
def test_chartread_reads_a_whole_quick_run(tmp_path, monkeypatch):
    lab = tmp_path / "lab"
    devicelab("init", lab, "--simulate", "--instrument", "dtp41")
    with served(lab, "--fault", "reversed-strip") as (*printer, instrument_at, terminal):
        put_wrapped_on_the_path(terminal, tmp_path / "bin", monkeypatch)
        done = figures(
            "characterize", lab, "--plan", "quick", *printer, instrument_at, "/dev/ttyS0"
        )
    assert done["state"] == "finished" and done["verification"]["mean"] < 1.5
    assert done["patches_measured"] == 8 * 23 and misplaced(lab) == []
    readings = exported(lab)
    assert "DTP41" in readings.conditions.instrument and readings.conditions.standard == "XRGA"
    assert readings.wavelengths_nm[[0, -1]].tolist() == [400, 700]


@pytest.fixture
def real_lab(tmp_path):
    devicelab("init", tmp_path / "lab", "--printer", "external", "--instrument", "i1pro")
    return tmp_path / "lab"


def test_a_missing_argyll_is_one_message_and_no_run(real_lab, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert "install argyll" in refusal("characterize", real_lab, "--max-patches", 100)
    assert "install argyll" in devicelab("doctor", real_lab, status=1).stdout
    assert figures("status", real_lab)["run"] is None


def test_an_unplugged_instrument_is_one_message_and_no_run(real_lab, tmp_path, monkeypatch):
    ours, theirs = os.openpty()
    try:
        put_wrapped_on_the_path(os.ttyname(theirs), tmp_path / "bin", monkeypatch)
        run = ("characterize", real_lab, "--max-patches", 100)
        assert "address" in refusal(*run)  # no port is searched unasked
        assert "plugged in" in refusal(*run, "--instrument-at", "usb")
        assert "plugged in" in refusal(*run, "--instrument-at", "2")
    finally:
        os.close(ours)
        os.close(theirs)
    assert figures("status", real_lab)["run"] is None
