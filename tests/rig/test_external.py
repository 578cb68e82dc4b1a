"""Corrections, stale files and slips, on a rig that other programs print and measure for."""

from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from devicelab.formats.files import read_measurements, write_measurements
from docs.examples import toy_reader
from tests.commands import devicelab, exported, figures, refusal
from tests.engine.test_every_pair import STOPPED, User


@pytest.fixture
def waiting(tmp_path):
    """A lab that waits for its first readings, those readings, and a way to import any."""
    user = User(tmp_path, "external", "external")
    devicelab("characterize", user.lab, "--plan", tmp_path / "plan.toml", status=STOPPED)
    good = read_measurements(
        user.measure(user.lab / figures("status", user.lab)["waiting_for"]["ti2"])
    )

    def give(readings, *options, status=0):
        write_measurements(readings, tmp_path / "given.txt")
        return devicelab(
            "target", "import", user.lab, tmp_path / "given.txt", *options, status=status
        )

    return user.lab, good, give


def test_a_correction_is_inspected_too_and_the_good_file_undoes_it(waiting):
    lab, good, give = waiting
    give(good)
    no_cyan = np.array([toy_reader.spectrum_of(inks * [1, 0]) for inks in good.device])
    stop = give(
        replace(good, spectra=no_cyan, stated_lab=None), "--again", "replace", status=STOPPED
    )
    assert "ink C" in stop.stderr and figures("status", lab)["version"] == 1
    give(good, "--again", "replace")
    assert exported(lab).spectra == pytest.approx(good.spectra, abs=1e-4)


@pytest.mark.parametrize("repair", [("--remeasure",), ("--reprint", 1)])
def test_readings_that_were_set_aside_return_only_if_asked_to(waiting, repair, tmp_path):
    lab, good, give = waiting
    give(good.select(range(5, len(good))), status=STOPPED)
    devicelab("characterize", lab, "--plan", tmp_path / "plan.toml", *repair, status=STOPPED)
    assert "--again replace" in give(good, status=1).stderr
    give(good, "--again", "replace")
    assert len(exported(lab)) == len(good)


def test_the_last_charts_file_does_not_pass_for_a_checks(waiting):
    lab, good, give = waiting
    give(good)
    devicelab("check", lab, status=STOPPED)
    give(good, status=STOPPED)
    assert figures("status", lab)["check"] is None


def test_a_sheet_that_is_measured_again_is_not_printed_again(waiting):
    lab, good, give = waiting
    give(good)
    assert ".tif" not in devicelab("rerun", lab, "--sheet", 1, status=STOPPED).stderr
    assert "--abandon" in refusal("rerun", lab, "--sheet", 1, "--remeasure")
    give(replace(good, spectra=1.003 * good.spectra, stated_lab=None))
    assert len(exported(lab)) == len(good) and figures("status", lab)["version"] == 2


def test_a_patch_to_measure_again_is_waited_for_after_a_partial_import(waiting):
    lab, good, give = waiting
    give(most := good.select(range(1, len(good))), status=STOPPED)
    give(most, "--partial")
    devicelab("rerun", lab, "--patches", good.ids[20], status=STOPPED)
    assert figures("status", lab)["version"] == 1


def test_a_model_of_another_rips_prints_is_checked_there_and_not_printed_with(tmp_path):
    user = User(tmp_path, "photo-1200", "spectroscan")
    devicelab(
        "target", "export", user.lab, "--plan", tmp_path / "plan.toml", "-o", tmp_path / "t.tif"
    )
    devicelab(
        "target", "import", user.lab, user.measure(tmp_path / "t.ti2"), "--printed-with", "QTR"
    )
    assert user.run("check")["check"]["passed"]
    assert figures("status", user.lab)["papers"]["default"]["doubts"] == []
    Image.new("RGB", (8, 8), "grey").save(tmp_path / "grey.png")
    printing = ("print", user.lab, tmp_path / "grey.png", "-o", tmp_path / "job.prn")
    assert "QTR" in devicelab(*printing, status=1).stderr
    devicelab(*printing, "--force")
