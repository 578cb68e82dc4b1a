import json
import shutil
import subprocess

import numpy as np
import pytest
import tifffile

from devicelab.core.device_space import DeviceSpace
from devicelab.core.errors import DevicelabError
from devicelab.formats.cal import argyll_order, write_cal
from devicelab.lab.curves import curves_in_force
from devicelab.lab.facts import InkChanged
from devicelab.lab.folder import Lab
from devicelab.lab.versions import versions_of
from tests.commands import devicelab, figures, refusal
from tests.outside import program


def failed(lab, *options):
    return json.loads(devicelab("check", lab, "--json", *options, status=1).stdout)


def curves_of(folder):
    with Lab(folder) as lab:
        return curves_in_force(lab.journal, versions_of(lab.journal)[0])


@pytest.fixture(scope="module")
def linearized(finished_lab, tmp_path_factory):
    """Orange is weaker and cyan stronger. Gives the lab, the check before, and the figures."""
    lab = shutil.copytree(finished_lab, tmp_path_factory.mktemp("drifted") / "lab")
    devicelab("sim", "change-ink", lab, "O", "--strength", "-13", "--shift", "0")
    devicelab("sim", "change-ink", lab, "C", "--strength", "9", "--shift", "0")
    return lab, failed(lab), figures("linearize", lab, "-o", lab.with_name("curves.cal"))


def test_a_first_check_names_the_changed_inks_and_the_cure(linearized):
    lab, result, _ = linearized
    assert (result["passed"], result["cause"], result["causes"]) == (False, "O", ["O", "C"])
    assert result["cure"] == f"devicelab rerun {lab} --changed-ink O --changed-ink C"
    assert figures("status", lab)["state"] == "finished"


@pytest.mark.long
def test_curves_make_the_check_pass_and_results_build_up(linearized, tmp_path):
    lab = shutil.copytree(linearized[0], tmp_path / "lab")
    assert linearized[2]["too_weak"] == ["O"]
    result = figures("check", lab)
    assert (result["passed"], result["cause"], result["linearized"]) == (True, None, True)
    first, second = figures("check", lab, "--history")["checks"]
    assert (first["cause"], second["run"]) == ("O", result["run"])
    assert first["inks"]["K"] != second["inks"]["K"]
    assert "FAIL: O, C" in devicelab("check", lab, "--history").stdout


def test_curves_end_with_a_declared_change_or_when_switched_off(linearized, tmp_path):
    off, declared = (shutil.copytree(linearized[0], tmp_path / name) for name in "ab")
    assert figures("linearize", off, "--show") == linearized[2]
    assert figures("linearize", off, "--off") == {"paper": "default", "simulated": True}
    assert "No curves to model version 1" in refusal("linearize", off, "--show")
    with Lab(declared) as lab:
        lab.journal.add_fact(InkChanged(head=0, ink="K", fill=2))
    assert curves_of(declared) is None


def test_argyll_applies_the_curves_to_the_right_channels(linearized, tmp_path):
    def argyll(name, *arguments):
        subprocess.run([program(name), *arguments], cwd=tmp_path, check=True, capture_output=True)

    lab = linearized[0]
    cal, order = lab.with_name("curves.cal"), argyll_order(DeviceSpace.of_inks("KCMYGO"))
    assert order == list("CMYKOG")
    argyll("targen", "-d9", "-f0", "-s3", "chart")
    argyll("printtarg", "-iSS", "-pA4", "-T20", "-K", cal, "chart")
    inks = np.linspace(0, 1, 64)[:, None, None].repeat(8, axis=1).repeat(6, axis=2)
    pixels = np.round(65535 * inks).astype(np.uint16)
    tifffile.imwrite(
        tmp_path / "in.tif", pixels, photometric="separated", planarconfig="contig", metadata=None
    )
    argyll("cctiff", "-p", "-N", cal, "in.tif", "out.tif")
    theirs = tifffile.imread(tmp_path / "out.tif")[..., [order.index(ink) for ink in "KCMYGO"]]
    ours = curves_of(lab).applied(inks)
    assert np.abs(ours - inks).max() > 0.04
    assert theirs / 65535 == pytest.approx(ours, abs=0.002)


@pytest.mark.long
def test_a_clogged_nozzle_fails_the_check_and_calls_for_a_cleaning(lab):
    result = failed(lab, "--fault", "clogged-nozzle")
    assert result["cause"] in result["inks"] and result["cure"].endswith("--clean")


def test_what_cannot_be_done_is_refused_before_ink_is_spent(lab, tmp_path):
    assert "no model of the paper 'gloss'" in refusal("check", lab, "--paper", "gloss")
    assert "no model version 7" in refusal("linearize", lab, "--to", "7")
    assert ".cal" in refusal("linearize", lab, "-o", tmp_path / "curves.txt")
    assert figures("status", lab)["sheets_printed"] == 1
    devicelab("init", tmp_path / "new", "--simulate")
    assert "no model yet" in refusal("check", tmp_path / "new")
    with pytest.raises(DevicelabError, match="no name for the set of inks K, PINK"):
        space = DeviceSpace.of_inks(["K", "PINK"])
        write_cal(np.zeros((2, 256)), space, tmp_path / "a.cal", simulated=True)
