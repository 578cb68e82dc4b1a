"""Operators who do not do quite what they were asked."""

import pytest

from devicelab.core.colorimetry import delta_e
from devicelab.formats.files import read_measurements
from devicelab.lab.folder import Lab
from devicelab.rig.operator import Call, Task
from devicelab.rig.simulated import OperatorOfSimulator
from drivers.instruments.abilities import Identity
from drivers.instruments.spectroscan import SpectroScan
from tests.commands import QUICK, SMALL, devicelab, exported, figures, warning_kinds

pytestmark = pytest.mark.long


def worst_against_truth(lab):
    measured = exported(lab)
    devicelab("sim", "truth", lab, lab.with_name("exported.txt"), "-o", lab / "truth.txt")
    return delta_e(measured.lab, read_measurements(lab / "truth.txt").lab).max()


def erring(monkeypatch, mistake):
    """`mistake` turns a call into what the operator really does, or into None for nothing."""
    attend = OperatorOfSimulator.attend

    def attend_badly(operator, call, signal):
        done = mistake(call)
        return done is None or attend(operator, done, signal)

    monkeypatch.setattr(OperatorOfSimulator, "attend", attend_badly)


def test_a_tile_that_stays_dirty_never_replaces_good_readings(tmp_path, monkeypatch):
    lab = tmp_path / "lab"
    command = ("characterize", lab, *QUICK, "--seed", 2, "--fault", "dirty-tile")
    erring(monkeypatch, lambda call: None if call.task is Task.CLEAN_TILE else call)
    stopped = devicelab(*command, status=3).stderr.splitlines()[-1]
    assert "Clean the white tile" in stopped and "--reprint" not in stopped
    assert set(exported(lab).columns["FLAG"]) == {"unchecked"}
    with Lab(lab) as opened:
        first = [each for each in opened.journal.readings(1) if each.spot.purpose == "patch"][:27]
    assert not any(each.rejected for each in first)

    monkeypatch.undo()
    connect = SpectroScan.connect
    other_head = Identity("SpectroScan", "999", "1", "GMDI")
    monkeypatch.setattr(SpectroScan, "connect", lambda table: connect(table) and other_head)
    assert "serial number 999" in devicelab(*command, status=3).stderr
    assert figures(*command, "--remeasure")["sheets_printed"] == 1
    with Lab(lab) as opened:
        assert opened.journal.serials_behind(1) == {"999"}


@pytest.mark.parametrize("slip", ["a tint on bare paper, twice", "a row too low"])
def test_a_slip_of_the_hand_is_outvoted(slip, tmp_path, monkeypatch):
    lab = tmp_path / "lab"
    devicelab("init", lab, "--simulate", "--instrument", "spectrolino")
    places = []

    def mistake(call):
        if call.task is not Task.PLACE:
            return call
        places.append(call.sheet_mm)
        if slip == "a row too low":
            wrong = call.sheet_mm[1] == -35 and places.count(call.sheet_mm) <= 2
            return Call(call.task, "", sheet_mm=(call.sheet_mm[0], -28)) if wrong else call
        wrong = len(places) >= 5 and call.sheet_mm == places[4] and places.count(places[4]) <= 2
        return Call(call.task, "", sheet_mm=(14, 0)) if wrong else call

    erring(monkeypatch, mistake)
    assert figures("characterize", lab, *QUICK)["state"] == "finished"
    assert "misread" in warning_kinds(lab)
    assert worst_against_truth(lab) < 2.5


def test_a_blank_sheet_measured_by_hand_is_not_blamed_on_the_printer(tmp_path):
    devicelab("init", tmp_path, "--simulate", "--instrument", "mf45", "--inks", "K,C")
    assert (
        figures("characterize", tmp_path, *SMALL, "--fault", "wrong-sheet")["state"] == "finished"
    )
    assert "wrong-sheet" in warning_kinds(tmp_path) and "ink-runs-out" not in warning_kinds(
        tmp_path
    )
