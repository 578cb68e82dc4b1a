"""Whether a model still holds, and what each command does about it. Advice is run as given."""

import json
import shutil

import numpy as np
import pytest
from PIL import Image

from devicelab.core.colorimetry import delta_e
from devicelab.core.measurements import Measurements
from devicelab.history.in_use import model_at
from devicelab.history.truth import true_colours
from devicelab.lab.folder import Lab
from tests.commands import (
    SMALL,
    advised,
    devicelab,
    edit_rig,
    exported,
    figures,
    refusal,
    warning_kinds,
)

STOPPED = 3
long = pytest.mark.long


@pytest.fixture
def lab(finished_lab, tmp_path):
    """Its name needs quoting in every command that is advised."""
    return shutil.copytree(finished_lab, tmp_path / "Ann's lab")


@pytest.fixture
def photo(tmp_path):
    Image.new("RGB", (8, 8), (90, 140, 200)).save(path := tmp_path / "photo.tif")
    return path


def follow(text, verb, status=0):
    return devicelab(*advised(text, verb)[0], status=status)


def doubts(lab, paper="default"):
    own = figures("status", lab)["papers"][paper]
    assert own["holds"] == (not set(own["doubts"]) - {"own-printing"})
    return own["doubts"]


def sheets(lab):
    return figures("status", lab)["sheets_printed"]


def true_mean(folder):
    model = model_at(folder, None, print)
    inks = np.random.default_rng(0).dirichlet(np.ones(7), 60)[:, :6] * 1.5
    query = Measurements("query", tuple(map(str, range(60))), model.space, np.minimum(inks, 1))
    with Lab(folder) as lab:
        truth = true_colours(lab, query, None, print).lab
    return delta_e(model.predict(query.device).lab, truth).mean()


def add_paper(lab, name):
    rig = lab / "rig.toml"
    section = rig.read_text().split("[papers.default]")[1].split("\n[")[0]
    rig.write_text(f"{rig.read_text()}\n[papers.{name}]{section}")
    devicelab("characterize", lab, *SMALL, "--paper", name)


def drift(lab, ink, percent):
    devicelab("sim", "change-ink", lab, ink, "--strength", percent, "--shift", 0)


def test_a_declared_change_stops_a_print_until_it_is_withdrawn(lab, photo):
    before = exported(lab)
    said = devicelab("declare", lab, "--changed-ink", "K", "--changed-paper").stderr
    assert doubts(lab) == ["out-of-date"]
    assert advised(refusal("print", lab, photo), "rerun")
    follow(said, "declare")
    assert doubts(lab) == [] and exported(lab).ids == before.ids
    assert figures("status", lab)["papers"]["default"]["fills"]["K"] == 1
    assert "withdrawn" in devicelab("versions", lab).stdout
    refusal("declare", lab, "--withdraw")


def test_status_knows_of_an_edit_to_the_rig_file(lab, photo):
    edit_rig(lab, "drying_minutes = 60", "drying_minutes = 30")
    assert doubts(lab) == []
    edit_rig(lab, "both_directions = false", "both_directions = true")
    assert doubts(lab) == ["rig-edited"]
    assert advised(refusal("print", lab, photo), "characterize")
    (lab / "rig.toml").write_text("[")
    assert doubts(lab) == ["rig-edited"]


def test_a_lab_stands_for_its_model_and_tells_what_is_against_it(lab, tmp_path):
    query, model = lab / "exports/run-001.txt", lab / "models/run-001.model"
    outputs = [tmp_path / f"{name}.txt" for name in "ab"]
    for source, output in zip((lab, model), outputs, strict=True):
        assert "Warning" not in devicelab("predict", source, query, "-o", output).stderr
    rows = [path.read_text().split("BEGIN_DATA\n")[1] for path in outputs]
    assert rows[0] == rows[1]
    devicelab("declare", lab, "--changed-ink", "Y")
    for source in (lab, model):
        assert advised(devicelab("predict", source, query, "-o", outputs[0]).stderr, "rerun")
    assert "'rag'" in refusal("predict", lab, query, "-o", outputs[0], "--paper", "rag")
    assert "--paper" in refusal("predict", model, query, "-o", outputs[0], "--paper", "default")


@long
def test_every_command_that_takes_a_model_takes_a_lab(lab, photo, tmp_path):
    devicelab("declare", lab, "--changed-paper")
    for words in (
        ("separate", lab, photo, "-o", tmp_path / "inks.tif"),
        ("profile", lab, "-o", tmp_path / "a.icc", "--inks", "C,M,Y"),
        ("gamut", lab, "--paper", "default"),
        ("print", lab, photo, "--preview", tmp_path / "page.png"),
        ("print", lab, photo, "--force"),
        ("doctor", lab),
    ):
        assert advised(devicelab(*words).output, "rerun")
    refusal("print", lab, photo, "-o", tmp_path / "job.prn")


@long
def test_a_failed_check_stops_prints_on_every_paper(lab, photo, tmp_path):
    add_paper(lab, "rag")
    devicelab("separate", lab, photo, "-o", old := tmp_path / "old.tif")
    assert figures("status", lab)["model"] == "models/run-001.model"
    assert set(exported(lab).columns["SHEET"]) == {"1"}
    assert figures("print", lab, photo)["paper"] == "default"
    assert "--force" in refusal("print", lab, old, "--paper", "rag")

    drift(lab, "C", -25)
    devicelab("check", lab, status=1)
    stops = [refusal("print", lab, photo, "--paper", paper) for paper in ("default", "rag")]
    assert doubts(lab) == doubts(lab, "rag") == ["check-failed"]
    assert "--force" in refusal("print", lab, old)
    assert "failed" in figures("report", lab, "-o", tmp_path / "r.html", "--quick")["verdict"]
    assert figures("print", lab, photo, "--force")["printed"]

    follow(stops[0], "rerun")
    assert (doubts(lab), doubts(lab, "rag")) == (["provisional"], ["out-of-date"])
    follow(refusal("print", lab, photo), "check")
    assert figures("print", lab, photo)["printed"]
    stop = refusal("print", lab, old)
    assert advised(stop, "linearize")


@long
def test_a_drift_that_has_gone_is_cleared_by_a_check_on_any_paper(lab):
    add_paper(lab, "rag")
    drift(lab, "M", 25)
    devicelab("check", lab, status=1)
    drift(lab, "M", -20)
    devicelab("check", lab, "--paper", "rag")
    assert doubts(lab) == doubts(lab, "rag") == []


@long
def test_a_drift_too_small_for_a_target_printed_again_still_fails_the_check(lab):
    drift(lab, "M", 7)
    devicelab("rerun", lab, "--target", "ramps", status=None)
    assert figures("check", lab, status=1)["cause"] == "M"


@long
def test_a_target_printed_again_does_not_hide_a_drift(lab):
    before = exported(lab)
    drift(lab, "M", 12)
    said = devicelab("rerun", lab, "--target", "ramps", status=STOPPED).stderr
    assert exported(lab).ids == before.ids and doubts(lab) == ["drifted"]
    follow(said, "check", status=1)
    follow(said, "rerun")
    assert figures("check", lab)["passed"] and "drifted" not in doubts(lab)


@long
def test_a_rerun_by_mistake_is_asked_about_and_can_be_withdrawn(lab):
    before = exported(lab)
    devicelab("rerun", lab, "--changed-ink", "K")
    said = devicelab("rerun", lab, "--changed-ink", "K", status=STOPPED).stderr
    assert sheets(lab) == 2 and figures("status", lab)["papers"]["default"]["fills"]["K"] == 2
    follow(said, "declare")
    assert figures("status", lab)["papers"]["default"]["fills"]["K"] == 3
    for version in (2, 1):
        devicelab("declare", lab, "--withdraw")
        assert figures("status", lab)["version"] == version
    assert doubts(lab) == [] and exported(lab).ids == before.ids


@long
def test_a_change_that_was_real_cannot_be_withdrawn_into_a_model_that_holds(lab):
    drift(lab, "O", 15)
    devicelab("rerun", lab, "--changed-ink", "O")
    assert doubts(lab) == []  # it was there from the first row, with nothing flushed
    devicelab("declare", lab, "--changed-ink", "O", "--withdraw")
    assert (figures("status", lab)["version"], doubts(lab)) == (1, ["drifted"])


@long
def test_a_drift_that_curves_hide_is_settled_before_a_rerun_prints(lab, photo):
    drift(lab, "M", 8)
    devicelab("linearize", lab)
    assert doubts(lab) == [] and figures("print", lab, photo)["linearized"]
    assert "--force" in refusal("print", lab, photo, "--no-curves")
    devicelab("sim", "change-ink", lab, "O")
    said = refusal("rerun", lab, "--changed-ink", "O")
    assert sheets(lab) == 2 and doubts(lab) == []
    assert "curves" in follow(said, "rerun").stderr
    assert sheets(lab) == 3 and figures("check", lab)["passed"]


@long
def test_ink_that_is_still_arriving_leaves_the_model_provisional(lab, photo):
    devicelab("sim", "change-ink", lab, "O", "--gradual", "--tube-ml", 2)
    devicelab("purge", lab, "O")
    devicelab("rerun", lab, "--changed-ink", "O")
    assert doubts(lab) == ["provisional"]
    for _ in range(8):
        if not doubts(lab):
            break
        devicelab(
            *advised(figures("status", lab)["warnings"][-1]["text"])[0], status=None
        )  # a check may pass or fail
    assert doubts(lab) == []
    devicelab("purge", lab, "O", "--pages", 6)
    assert figures("check", lab)["passed"]


@long
def test_a_tile_that_was_dirty_at_first_has_the_sheet_read_again(tmp_path):
    lab = tmp_path / "my lab"
    devicelab("init", lab, "--simulate")
    devicelab("sim", "dirty-tile", lab)
    devicelab("characterize", lab, *SMALL)
    devicelab("sim", "dirty-tile", lab, "--percent", 0)
    said = devicelab("check", lab, status=1).stdout
    follow(said, "rerun")
    assert sheets(lab) == 2 and doubts(lab) == [] and figures("check", lab)["passed"]


@long
@pytest.mark.parametrize("new_paper", [False, True])
def test_dirt_on_the_tile_is_not_taken_for_a_new_paper(lab, new_paper):
    before = true_mean(lab)
    if new_paper:
        devicelab("sim", "change-paper", lab)
    devicelab("sim", "dirty-tile", lab)
    devicelab("rerun", lab, "--changed-paper")
    assert warning_kinds(lab) == ["dirty-tile"] and sheets(lab) == 2
    assert true_mean(lab) < before + 0.15


@long
def test_a_renamed_ink_keeps_its_limits_and_wastes_no_sheet(tmp_path):
    lab = tmp_path / "my lab"
    devicelab("init", lab, "--simulate", "--inks", "K,M,G", "--simulated-paper", "thin")
    limits = figures("characterize", lab)["limits"]["default"]
    printed = sheets(lab)
    devicelab("sim", "change-ink", lab, "G", "--to", "B")
    edit_rig(lab, '"G"', '"B"')
    [warning] = [w["text"] for w in figures("status", lab)["warnings"] if w["kind"] == "rig-edited"]
    assert "B" in advised(warning, "rerun")[0]
    follow(devicelab("declare", lab, "--changed-ink", "B").stderr, "rerun")
    status = figures("status", lab)
    assert status["sheets_printed"] == printed + 1 and status["verification"]["mean"] < 0.6
    assert json.dumps(status["limits"]["default"]) == json.dumps(limits).replace('"G"', '"B"')
    assert doubts(lab) == []


@long
def test_a_first_model_of_another_halftone_is_said_to_be_one(tmp_path, photo):
    plan, lab = tmp_path / "plan.toml", tmp_path / "my lab"
    plan.write_text(
        SMALL[-1].read_text().replace("\n\n", '\n[printing]\nhalftone = "blue-noise"\n\n', 1)
    )
    devicelab("characterize", lab, "--simulate", "--plan", plan)
    assert doubts(lab) == ["own-printing"]
    assert advised(devicelab("print", lab, photo).stderr, "characterize")
