"""Hand instruments, spot readings, aiming, and the options that add readings."""

from collections import Counter

import numpy as np
import pytest

from devicelab.core.colorimetry import delta_e
from devicelab.formats.files import read_measurements
from devicelab.lab.events import Settled
from devicelab.lab.folder import Lab
from devicelab.rig.reader import SheetNotFound
from devicelab.rig.readers.table import reader as table
from devicelab.rig.simulated import OperatorOfSimulator
from tests.commands import (
    QUICK,
    SMALL,
    devicelab,
    edit_rig,
    exported,
    figures,
    refusal,
    warning_kinds,
)


def errors_against_truth(lab):
    export = lab / figures("status", lab)["export"]
    devicelab("sim", "truth", lab, export, "-o", lab / "truth.txt")
    return delta_e(read_measurements(export).lab, read_measurements(lab / "truth.txt").lab)


@pytest.mark.parametrize("instrument", ["spectrolino", "mf45"])
@pytest.mark.long
def test_a_sheet_is_measured_by_hand_through_a_break_and_some_wrong_patches(
    instrument, tmp_path, monkeypatch
):
    devicelab("init", tmp_path, "--simulate", "--instrument", instrument)
    attend, calls = OperatorOfSimulator.attend, []

    def tiring(operator, call, signal):
        calls.append(call.text)
        return len(calls) != 100 and attend(operator, call, signal)

    monkeypatch.setattr(OperatorOfSimulator, "attend", tiring)
    command = ("characterize", tmp_path, *QUICK, "--fault", "wrong-patch")
    devicelab(*command, status=3)
    status = figures(*command)
    assert status["sheets_printed"] == 1 and len(exported(tmp_path)) == 171
    assert "Read D1." in calls and len(calls) < 260
    assert "wrong-patch" in warning_kinds(tmp_path)
    assert ("unverified" in warning_kinds(tmp_path)) == (instrument == "mf45")
    assert errors_against_truth(tmp_path).max() < 2.5


@pytest.mark.parametrize("instrument", ["spectroscan", "spectrolino", "mf45"])
def test_spot_readings_go_to_the_file_and_the_journal(instrument, tmp_path):
    lab, output = tmp_path / "lab", tmp_path / "spots.txt"
    devicelab("init", lab, "--simulate", "--instrument", instrument)
    shown = figures("read", lab, "-o", output, "--name", "wall paint", "--name", "=1+1")
    spots = read_measurements(output)
    assert spots.ids == ("wall paint", "=1+1") and spots.space is None
    assert spots.lab == pytest.approx(np.array([r["lab"] for r in shown["readings"]]), abs=0.01)
    assert exported(lab, "--all").columns["PATCH"] == spots.ids
    assert "exists" in refusal("read", lab, "-o", output)


def test_a_grid_is_read_from_three_aimed_points(lab):
    with Lab(lab) as opened:
        [sheet] = opened.journal.sheets(1)
    patches = exported(lab)
    grid = read_measurements(lab / figures("read", lab, "--grid", "4x3")["output"])
    assert grid.ids[:5] == ("A1", "B1", "C1", "D1", "A2")
    for (row, column), colour in zip(np.ndindex(3, 4), grid.lab, strict=True):
        if patch := sheet.patches.get((column + 3, row - 4)):
            assert delta_e(colour, patches.lab[patches.ids.index(patch.name)]) < 0.8


@pytest.mark.long
def test_a_sheet_that_cannot_be_found_is_aimed_at(tmp_path, monkeypatch):
    def lost(*_):
        raise SheetNotFound("damaged-marks", "The marks cannot be read.")

    monkeypatch.setattr(table, "sight_sheet", lost)
    assert figures("characterize", tmp_path, *SMALL)["state"] == "finished"
    assert warning_kinds(tmp_path) == ["damaged-marks"] * 2
    assert errors_against_truth(tmp_path).max() < 2


@pytest.mark.long
def test_several_readings_a_patch_are_taken_at_different_spots_and_a_drying_time_is_found(tmp_path):
    devicelab("init", tmp_path, "--simulate", "--inks", "K,C")
    edit_rig(tmp_path, "readings_per_patch = 1", "readings_per_patch = 2")
    edit_rig(tmp_path, "settle = false", "settle = true")
    devicelab("characterize", tmp_path, *SMALL)
    with Lab(tmp_path) as lab:
        spots = {r.spot for r in lab.journal.readings(1) if r.spot.purpose == "patch"}
        settled_s = lab.journal.last_event(1, Settled).seconds
    assert min(Counter(spot.patch for spot in spots).values()) == 2
    assert 30 * 60 <= settled_s <= 120 * 60
    visits = figures("characterize", tmp_path, "--dry-run")["visits"]
    assert f"waits {settled_s / 60:.0f} minutes" in visits[1]["task"]
