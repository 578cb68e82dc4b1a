import shutil

import numpy as np
import pytest

from devicelab.models.store import load_model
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
    devicelab("characterize", lab, "--fault", "smudge")
    return lab


def test_the_limits_are_found_on_one_more_sheet_and_bind_the_model(probed_lab):
    status, paper = figures("status", probed_lab), PAPERS["thin"]
    limits, true = status["limits"]["default"], 100 * (paper.capacity + 0.5 / paper.bleed_mm)
    assert 0.85 * true <= limits["total_percent"] == limits["found_total_percent"] <= true
    assert 45 <= limits["ink_percent"]["K"] <= 65 and limits["ink_percent"]["M"] > 80
    assert status["sheets_printed"] == 2 and status["verification"]["mean"] < 0.5
    recipe = load_model(probed_lab / status["model"]).recipe
    assert 100 * recipe.total_limit == pytest.approx(limits["total_percent"])
    assert 100 * recipe.limit_of_each[0] == pytest.approx(limits["ink_percent"]["K"])

    patches = exported(probed_lab)
    roles, totals = np.array(patches.columns["ROLE"]), patches.device.sum(axis=1)
    assert set(roles) == {"fit", "verify", "repeat"}
    assert totals[roles == "verify"].max() <= recipe.total_limit < totals.max() < true / 100
    black = patches.device[:, 0]
    assert black[roles == "verify"].max() <= recipe.limit_of_each[0] < black.max()


def test_a_smudged_probe_is_reported(probed_lab):
    warnings = figures("status", probed_lab)["warnings"]
    assert any(each["kind"] == "smudge" and "probes" in each["text"] for each in warnings)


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
    assert not probes(lab, "--accuracy", 1, "--max-sheets", 1)
    edit_rig(lab, TOTAL, "total_limit_percent = 250")
    edit_rig(lab, 'ink_limit_percent = "auto"', "ink_limit_percent = 100")
    assert not probes(lab)
    narrow = new_lab(tmp_path / "hand", "--instrument", "mf45")
    assert "keeps to 250%" in devicelab("characterize", narrow, "--dry-run").stdout
