"""Strips through the stand-in for ArgyllCMS: every swipe ends up under the strip that it was of."""

import numpy as np
import pytest

from benchmarks.strip_campaign import FAULTS, misplaced
from devicelab.lab.folder import Lab
from devicelab.sim.operator import SimulatedOperator
from tests.commands import devicelab, edit_rig, exported, figures, refusal, warning_kinds

PLAN = """format_version = 1
targets = [
    {{ name = "ramps", generator = "ramps", levels_percent = [0, 20, 40, 70, 100] }},
    {{ name = "mixtures", generator = "random", count = {} }},
    {{ name = "aside", generator = "random", count = 10, role = "verify" }},
]
"""


def lab_with(folder, instrument, mixtures=40, inks="K,C,M"):
    lab, plan = folder / "lab", folder / "plan.toml"
    devicelab("init", lab, "--simulate", "--instrument", instrument, "--inks", inks)
    plan.write_text(PLAN.format(mixtures))
    return lab, ("characterize", lab, "--plan", plan)


def armed(*faults):
    return [word for fault in faults for word in ("--fault", fault)]


@pytest.mark.long
def test_a_careless_hand_over_two_pages_credits_every_strip_rightly(tmp_path):
    lab, run = lab_with(tmp_path, "colormunki", mixtures=150)
    said = devicelab(*run, *armed(*FAULTS)).stderr
    assert "Page 2 of 2" in said and "left on this page" in said
    assert {"other-strip", "program-ended"} <= set(warning_kinds(lab))
    readings = exported(lab)
    assert len(readings) == sum(each["patches"] for each in figures("status", lab)["run"]["sheets"])
    assert misplaced(lab) == []
    assert (readings.conditions.filter, readings.conditions.standard) == ("M2", "XRGA")
    with Lab(lab) as opened:
        calibrations = opened.journal.calibrations().values()
    assert len(calibrations) > 1 and {each.serial for each in calibrations} == {"1000000"}


def test_each_strip_is_in_the_journal_before_the_next_is_asked_for(tmp_path, monkeypatch):
    lab, run = lab_with(tmp_path, "i1pro3")
    edit_rig(lab, 'filter = "none"', 'filter = "M1"')
    saved, swipe = [], SimulatedOperator.swipe

    def interrupted(self, start_mm, end_mm):
        saved.append(figures("status", lab)["patches_measured"])
        if len(saved) == 3:
            raise KeyboardInterrupt
        swipe(self, start_mm, end_mm)

    monkeypatch.setattr(SimulatedOperator, "swipe", interrupted)
    devicelab(*run, status=3)
    devicelab(*run)
    assert saved[:5] == [0, 21, 42, 42, 63]
    assert exported(lab).conditions.filter == "M1"


@pytest.mark.long
def test_an_old_sheet_or_a_spoiled_one_does_not_pass_for_the_new(tmp_path, monkeypatch):
    lab, run = lab_with(tmp_path, "i1pro")
    devicelab(*run)
    assert figures("check", lab, "--fault", "wrong-sheet")["passed"]
    assert "wrong-sheet" in warning_kinds(lab)

    with monkeypatch.context() as stopped:
        stopped.setattr(
            SimulatedOperator, "swipe", lambda *_: (_ for _ in ()).throw(KeyboardInterrupt)
        )
        devicelab("check", lab, status=3)
    assert figures("check", lab, "--reprint", 3, "--fault", "wrong-sheet")["passed"]
    with Lab(lab) as opened:
        assert all(each.rejected for each in opened.journal.readings(3))
        assert warning_kinds(lab).count("wrong-sheet") == 2


@pytest.mark.long
def test_a_smudge_reads_the_same_twice_and_is_flagged(tmp_path):
    lab, run = lab_with(tmp_path, "i1pro", mixtures=200)
    devicelab(*run, *armed("smudge", "unplug"))
    assert "disagrees" in exported(lab).columns["FLAG"]
    assert "unplug" in warning_kinds(lab)


@pytest.mark.parametrize("instrument", ["i1pro", "dtp41"])
def test_read_takes_spots(instrument, tmp_path):
    lab, _ = lab_with(tmp_path, instrument)
    spots = figures("read", lab, "--count", 2)["readings"]
    assert (
        len(spots) == 2 and np.array([each["lab"] for each in spots])[:, 0].max() < 35
    )  # the desk
    assert figures("doctor", lab)["problems"] == 0


@pytest.mark.parametrize(
    ("instrument", "old", "new"),
    [
        ("colormunki", 'filter = "uv-cut"', 'filter = "none"'),
        ("i1pro", 'filter = "none"', 'filter = "M1"'),
        ("i1pro", "settle = false", "settle = true"),
        ("i1pro", "settle = false", 'options = { MediaType = "Matte" }'),
    ],
)
def test_what_an_instrument_cannot_do_is_refused_with_its_line(instrument, old, new, tmp_path):
    lab, run = lab_with(tmp_path, instrument)
    edit_rig(lab, old, new)
    assert "line " in refusal(*run)
