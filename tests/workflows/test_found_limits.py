import shutil
from dataclasses import replace

import numpy as np
import pytest

from devicelab.analysis.probe_ramps import odd_probes
from devicelab.lab.folder import Lab
from devicelab.lab.measured import measured_in
from devicelab.models.store import load_model
from devicelab.rig.simulated import open_simulator
from devicelab.sim.physics.materials import PAPERS
from tests.commands import devicelab, edit_rig, exported, figures

pytestmark = pytest.mark.long

TOTAL = 'total_limit_percent = "auto"'


def new_lab(folder, *options):
    devicelab("init", folder, "--simulate", "--inks", "K,M", *options)
    return folder


@pytest.fixture(scope="module")
def probed_lab(tmp_path_factory):
    """At a full scale of 100, two inks are enough to flood the paper, and black saturates."""
    lab = new_lab(tmp_path_factory.mktemp("probed") / "lab", "--simulated-paper", "thin")
    edit_rig(lab, 'full_scale_percent = "auto"', "full_scale_percent = 100")
    devicelab("characterize", lab)
    return lab


def test_the_limits_are_found_on_the_first_sheet_and_bind_the_model(probed_lab):
    status, paper = figures("status", probed_lab), PAPERS["thin"]
    limits, true = status["limits"]["default"], 100 * (paper.capacity + 0.5 / paper.bleed_mm)
    assert 0.85 * true <= limits["total_percent"] == limits["found_total_percent"] <= true
    assert 45 <= limits["ink_percent"]["K"] <= 65 and limits["ink_percent"]["M"] > 80
    assert status["verification"]["mean"] < 0.5
    recipe = load_model(probed_lab / status["model"]).recipe
    assert 100 * recipe.total_limit == pytest.approx(limits["total_percent"])
    assert 100 * recipe.limit_of_each[0] == pytest.approx(limits["ink_percent"]["K"])

    patches = exported(probed_lab)
    roles, totals = np.array(patches.columns["ROLE"]), patches.device.sum(axis=1)
    assert set(roles) == {"fit", "verify", "repeat"}
    assert totals[roles == "verify"].max() <= recipe.total_limit < totals.max() < true / 100
    black = patches.device[:, 0]
    assert black[roles == "verify"].max() <= recipe.limit_of_each[0] < black.max()


def test_a_smudged_window_is_found_by_its_ramp(probed_lab):
    with Lab(probed_lab) as lab:
        measured = measured_in(lab.journal, lab.journal.runs()[0])
    assert odd_probes(measured) == []
    window = [each for each in measured if each.patch.window_mm][5]
    smudged = [replace(each, reflectance=0.7 * each.reflectance) for each in window.readings]
    measured[measured.index(window)] = replace(window, readings=smudged)
    assert odd_probes(measured) == [window.patch.name]


def test_a_paper_that_takes_far_more_or_less_than_usual_gets_a_second_sheet(tmp_path):
    for paper, kind in (("heavy", "plain"), ("thin", "photo")):
        lab = tmp_path / paper
        devicelab("init", lab, "--simulate", "--inks", "K,C,M", "--simulated-paper", paper)
        edit_rig(lab, 'full_scale_percent = "auto"', "full_scale_percent = 100")
        edit_rig(lab, 'kind = "matte"', f'kind = "{kind}"')
        edit_rig(lab, 'mode = "auto"', 'mode = "720x720"')
        status = figures("characterize", lab)
        true = 100 * (PAPERS[paper].capacity + 0.5 / PAPERS[paper].bleed_mm)
        assert status["sheets_printed"] == 2 and status["verification"]["mean"] < 0.5
        assert 0.75 * true < status["limits"]["default"]["total_percent"] < true


def test_a_paper_is_probed_once_and_a_number_overrules(probed_lab, tmp_path):
    lab = shutil.copytree(probed_lab, tmp_path / "lab")
    found = figures("status", lab)["limits"]["default"]
    assert "changed" not in devicelab("characterize", lab).stderr
    for options in (("--seed", 1), ("--plan", "quick")):
        shown = figures("characterize", lab, "--dry-run", *options)
        assert not shown["finds_limits"] and shown["limits"] == found
    edit_rig(lab, TOTAL, "total_limit_percent = 80")
    edit_rig(lab, 'ink_limit_percent = "auto"', "ink_limit_percent = { m = 70 }")
    shown = figures("characterize", lab, "--dry-run", "--seed", 1)["limits"]
    assert shown["total_percent"] == 80
    assert shown["ink_percent"] == {"K": found["ink_percent"]["K"], "M": 70}

    with (lab / "rig.toml").open("a") as rig:
        rig.write('[papers.rag]\nfull_scale_percent = 100\ntotal_limit_percent = "auto"\n')
    assert figures("characterize", lab, "--dry-run", "--paper", "rag")["finds_limits"]


def test_when_no_probes_are_printed(tmp_path):
    def probes(lab, *options):
        return figures("characterize", lab, "--dry-run", *options)["finds_limits"]

    lab = new_lab(tmp_path / "table")
    assert probes(lab)
    assert not probes(lab, "--plan", "quick")
    assert probes(lab, "--accuracy", 1, "--max-sheets", 1)
    assert not probes(lab, "--max-patches", 150)
    edit_rig(lab, TOTAL, "total_limit_percent = 250")
    edit_rig(lab, 'ink_limit_percent = "auto"', "ink_limit_percent = 100")
    assert not probes(lab)
    narrow = new_lab(tmp_path / "hand", "--instrument", "mf45")
    assert "keeps to 250%" in devicelab("characterize", narrow, "--dry-run").stdout


def test_ink_that_beads_lowers_the_limit_and_a_finer_mode_mends_it(tmp_path):
    lab, options = tmp_path / "lab", ("--max-patches", 330)
    devicelab("init", lab, "--simulate", "--simulated-paper", "glossy", "--inks", "K,C,M,Y")
    status = figures("characterize", lab, *options)
    true = 100 * open_simulator(lab).beading_onset("default", "720x720") / 0.5
    coarse = status["limits"]["default"]["total_percent"]
    [advice] = [each["text"] for each in status["warnings"] if each["kind"] == "mottle"]
    assert 0.8 * true < coarse < 1.05 * true and "1440x720" in advice
    edit_rig(lab, 'mode = "auto"', 'mode = "1440x720"')
    assert not figures("status", lab)["papers"]["default"]["holds"]
    status = figures("characterize", lab, *options, "--seed", 1)
    assert status["limits"]["default"]["total_percent"] > 1.15 * coarse


def test_slight_beading_is_seen_on_a_photo_paper(tmp_path):
    lab = tmp_path / "lab"
    devicelab("init", lab, "--simulate", "--simulated-paper", "glossy", "--printer", "r2000")
    edit_rig(lab, 'kind = "matte"', 'kind = "photo"')
    edit_rig(lab, "left_out = [", 'left_out = ["R", "O", ')
    status = figures("characterize", lab, "--max-patches", 330)
    limits = status["limits"]["default"]
    onset = open_simulator(lab).beading_onset("default", "1440x720")
    assert 0.8 < limits["total_percent"] * limits["full_scale_percent"] / (1e4 * onset) < 1.05
