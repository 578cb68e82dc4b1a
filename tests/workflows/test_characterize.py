"""The main job on the simulated rig, through the command."""

import os

import numpy as np
import pytest
from PIL import Image

from devicelab.analysis.file_rows import usable_rows
from devicelab.core.colorimetry import delta_e
from devicelab.core.files import sha256_of
from devicelab.formats.files import read_measurements
from devicelab.lab.folder import Lab
from devicelab.models.store import load_model
from devicelab.rig.simulated import OperatorOfSimulator
from tests.commands import (
    QUICK,
    devicelab,
    edit_rig,
    exported,
    figures,
    refusal,
    snapshot,
    start,
    wait_for_patches,
)
from tests.outside import shared_file


@pytest.fixture(scope="module")
def default_lab(tmp_path_factory):
    folder = tmp_path_factory.mktemp("default") / "lab"
    devicelab("characterize", folder, "--simulate")
    return folder


def test_the_default_plan_finds_the_limits_and_the_model_on_one_sheet(default_lab):
    status = figures("status", default_lab)
    assert (status["state"], status["simulated"], status["sheets_printed"]) == ("finished", True, 1)
    assert status["readings"] <= 900
    assert 255 < status["limits"]["default"]["found_total_percent"] < 300
    assert status["verification"]["patches"] >= 100
    assert status["verification"]["mean"] <= 0.5
    assert all((default_lab / status[key]).is_file() for key in ("model", "export", "report"))


def test_one_seed_prints_the_same_sheet_on_a_simpler_processor(default_lab, tmp_path):
    if not (extensions := np.show_config("dicts")["SIMD Extensions"].get("found")):
        pytest.skip("NumPy uses no optional instructions on this processor")
    lab, environment = (
        tmp_path / "lab",
        os.environ | {"NPY_DISABLE_CPU_FEATURES": " ".join(extensions)},
    )
    with start("characterize", lab, "--simulate", env=environment) as run:
        wait_for_patches(run, lab, 1)
        run.kill()
    job = "jobs/sheet-001.prn"
    assert sha256_of(lab / job) == sha256_of(default_lab / job)


def test_the_stated_verification_is_that_of_patches_no_fit_saw(default_lab, tmp_path):
    status, measured = figures("status", default_lab), exported(default_lab)
    model = load_model(default_lab / status["model"])
    aside = measured.select(np.flatnonzero(np.array(measured.columns["ROLE"]) == "verify"))
    errors = delta_e(model.predict(aside.device).lab, aside.lab)
    assert not set(aside.ids) & set(model.provenance["patch_ids"])
    assert [errors.mean(), np.percentile(errors, 95), errors.max()] == pytest.approx(
        [status["verification"][key] for key in ("mean", "p95", "max")], abs=0.01
    )


def test_verification_is_of_everyday_colours_of_every_kind(default_lab):
    stated, measured = figures("status", default_lab)["verification"], exported(default_lab)
    lab = measured.lab[np.array(measured.columns["ROLE"]) == "verify"]
    assert stated["everyday"] and (lab[:, 0] > 50).mean() >= 0.35
    assert stated["kinds"]["lights"]["patches"] == (lab[:, 0] > 70).sum()
    assert min(own["patches"] for own in stated["kinds"].values()) >= 5


def test_probes_are_fitted_unless_they_may_have_bled(default_lab):
    model = load_model(default_lab / figures("status", default_lab)["model"])
    every, limit = exported(default_lab, "--all"), model.recipe.total_limit
    totals = dict(zip(every.columns["PATCH"], every.device.sum(axis=1), strict=True))
    targets = dict(zip(every.columns["PATCH"], every.columns["TARGET"], strict=True))
    fitted = model.provenance["patch_ids"]
    probes = {name for name, target in targets.items() if target == "bleed-probes"}
    dry = {name for name in probes if totals[name] <= 1.04 * limit}
    assert dry < probes and probes & set(fitted) == dry
    assert max(totals[name] for name in fitted) <= 1.04 * limit
    assert {"ramps", "bleed-probes"} <= {targets[name] for name in fitted}
    assert "bleed-windows" not in {targets[name] for name in fitted}
    assert exported(default_lab).device.sum(axis=1).max() <= 1.04 * limit
    usable = every.select(sorted(usable_rows(every)))
    assert usable.device.sum(axis=1).max() <= 1.04 * limit


@pytest.mark.long
def test_the_simulator_is_no_easier_than_a_real_printer(default_lab):
    export = default_lab / figures("status", default_lab)["export"]
    ynsn = figures("fit", export, "-o", default_lab.with_name("ynsn"), "--model", "ynsn")
    assert ynsn["verification"]["mean"] > 1


def test_each_exported_colour_is_that_of_its_ink_values(finished_lab, tmp_path):
    export = finished_lab / figures("status", finished_lab)["export"]
    devicelab("sim", "truth", finished_lab, export, "-o", tmp_path / "truth.txt")
    measured, truth = read_measurements(export), read_measurements(tmp_path / "truth.txt")
    errors = delta_e(measured.lab, truth.lab)
    assert measured.space.names == ("K", "C", "M", "Y", "G", "O")
    assert measured.space.fields[0] == "6CLR_1" and measured.simulated
    assert 0.05 < errors.mean() < 0.5 and errors.max() < 2


def test_a_finished_run_is_left_alone(lab):
    before = figures("status", lab)
    assert figures("characterize", lab, *QUICK) == before
    edit_rig(lab, 'total_limit_percent = "auto"', "total_limit_percent = 200")
    assert "rig file has changed" in devicelab("characterize", lab, *QUICK).stderr
    assert figures("status", lab) == before


@pytest.mark.long
def test_a_second_paper_gets_its_own_run_limits_and_export(lab):
    with (lab / "rig.toml").open("a") as rig:
        rig.write('[papers.rag]\nsize = "a4"\ntotal_limit_percent = 150\n')
    status = figures("characterize", lab, *QUICK, "--paper", "rag")
    rag, first = exported(lab, "--paper", "rag"), exported(lab)
    assert (status["sheets_printed"], status["run"]["number"]) == (2, 2)
    assert rag.device.sum(axis=1).max() <= 1.5 + 1e-9 < first.device.sum(axis=1).max()
    assert not set(rag.ids) & set(first.ids)
    both = sorted((lab / "exports").iterdir())
    assert "paper rag" in refusal("fit", *both, "-o", lab / "mixed")
    assert load_model(lab / status["model"]).recipe.total_limit == 1.5
    assert figures("characterize", lab, *QUICK)["model"] == "models/run-001.model"


def test_a_dry_run_shows_the_sheets_that_a_run_prints_and_spends_nothing(finished_lab, tmp_path):
    lab = tmp_path / "lab"
    shown = figures("characterize", lab, *QUICK, "--dry-run")
    [sheet] = shown["sheets"]
    assert figures("status", lab)["state"] == "new"
    assert figures("status", lab)["sheets_printed"] == 0
    assert sheet["patches"] == len(exported(finished_lab))
    assert sheet["code"] in (finished_lab / "reports/run-001.html").read_text()
    assert [visit["task"].split()[0] for visit in shown["visits"]] == ["Load", "Lay", "Take"]
    assert shown["visits"][-1]["minutes"] > 60
    picture = np.asarray(Image.open(lab / sheet["preview"]))
    assert picture[picture.shape[0] // 2, picture.shape[1] // 2].max() < 40  # the centre mark
    with Lab(finished_lab) as printed:
        cells = printed.journal.sheets(1)[0].grid.nozzle_cells
    dots = np.array([cell.centre_mm[::-1] for cell in cells]) * 120 / 25.4
    rows, columns = (dots + np.array(picture.shape[:2]) / 2).round().astype(int).T
    assert picture[rows, columns].min(axis=1).max() < 250  # no nozzle cell is bare
    least, most = shown["expected_mean"]
    assert least < figures("status", finished_lab)["verification"]["mean"] < most


@pytest.mark.parametrize("name", ["cmyk-it874-barbieri.txt", "rgb-epson-p800-matte.txt"])
@pytest.mark.long
def test_replayed_spectra_come_back_through_the_whole_chain(tmp_path, name):
    path = shared_file(f"data/{name}")
    devicelab("characterize", tmp_path / "lab", *QUICK, "--replay", path)
    source, measured = read_measurements(path), exported(tmp_path / "lab")
    assert measured.space == source.space and len(measured) > 150
    for device, lab in zip(measured.device, measured.lab, strict=True):
        same = np.abs(source.device - device).max(axis=1) < 1e-5
        assert delta_e(lab, source.lab[same].mean(axis=0)) < 0.3


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--plan", "fast"], "Choose from: default, quick"),
        (["--paper", "rag"], "Add a section [papers.rag]"),
        (["--replay", "no-such.txt"], "no-such.txt"),
    ],
)
def test_a_wrong_request_makes_no_lab(tmp_path, options, words):
    assert words in refusal("characterize", tmp_path / "new/lab", "--simulate", *options)
    assert not list(tmp_path.iterdir())


def test_a_wrong_rig_file_changes_nothing(lab):
    edit_rig(lab, "drying_minutes = 60", "drying_minutes = -1")
    before = snapshot(lab)
    assert "drying_minutes" in refusal("characterize", lab)
    assert snapshot(lab) == before


def test_readings_of_other_inks_are_never_mixed_in(lab):
    edit_rig(lab, '"G", "O"', '"O", "G"')
    assert "has printed with K, C, M, Y, G, O" in refusal("characterize", lab)


def test_a_real_lab_opens_nothing_unless_told_and_prints_nothing_without_its_instrument(tmp_path):
    lab, job = tmp_path / "lab", tmp_path / "job.prn"
    devicelab("init", lab)
    assert "no address under [printer]" in refusal("characterize", lab)
    assert "no address under [instrument]" in refusal("characterize", lab, "--printer-at", job)
    addresses = ("--printer-at", job, "--instrument-at", tmp_path / "ttyGone")
    assert "ttyGone does not exist" in refusal("characterize", lab, *addresses)
    assert "real lab" in refusal("characterize", lab, "--simulate")
    assert not job.exists()
    assert figures("status", lab)["state"] == "new"


def test_the_wrong_filter_is_found_before_ink_is_spent(tmp_path, monkeypatch):
    monkeypatch.setattr(OperatorOfSimulator, "attend", lambda *call: False)
    devicelab("init", tmp_path, "--simulate")
    edit_rig(tmp_path, 'filter = "none"', 'filter = "uv-cut"')
    assert 'needs "uv-cut"' in refusal("characterize", tmp_path, "--plan", "quick")
    assert figures("status", tmp_path)["sheets_printed"] == 0
