"""Tiny plans, printed and measured on the simulated rig."""

import numpy as np
import pytest

from devicelab.core.colorimetry import delta_e
from devicelab.formats.files import read_measurements
from devicelab.models.store import load_model
from devicelab.plans.papers import taplin
from devicelab.rig.layouts.grid import GridLayout
from tests.commands import devicelab, exported, figures, refusal

TILES = """format_version = 1
printing = { halftone = "juxtaposed", full_scale_percent = 100, total_limit_percent = 100 }
targets = [
    { name = "tiles", generator = "tiles" },
    { name = "mixed", generator = "random", count = 20 },
    { name = "aside", generator = "random", count = 10, role = "verify" },
    { name = "flood", generator = "grid", levels_percent = [70], role = "probe" },
]
models = [{ model = "two-by-two", name = "dots" }]
"""


def stop_before_sheet(monkeypatch, number):
    def raster(layout, lab_name, run, sheet, *others, real=GridLayout.raster):
        if sheet.number == number:
            raise KeyboardInterrupt
        return real(layout, lab_name, run, sheet, *others)

    monkeypatch.setattr(GridLayout, "raster", raster)


def two_ink_lab(tmp_path):
    devicelab("init", tmp_path / "lab", "--simulate", "--inks", "K,M")
    return tmp_path / "lab"


@pytest.mark.long
def test_a_later_stage_is_chosen_once_from_the_first_and_ends_in_tables(tmp_path, monkeypatch):
    lab = two_ink_lab(tmp_path)
    monkeypatch.setattr(taplin, "_RANDOM_PATCHES", 10)
    with monkeypatch.context() as stopping:
        stop_before_sheet(stopping, 2)
        devicelab("characterize", lab, "--plan", "taplin", status=3)
    stopped = figures("status", lab)["run"]
    assert [(s["stage"], s["state"]) for s in stopped["sheets"]] == [
        (1, "measured"),
        (2, "planned"),
    ]

    monkeypatch.setattr(taplin, "equal_area_nodes", None)  # choosing again would fail
    assert "Its midpoints (Taplin 2001" in devicelab("characterize", lab, "--plan", "taplin").stdout
    status, measured = figures("status", lab), exported(lab, "--target", "midpoints")
    levels = stopped["stages"][1]["findings"]["levels"]
    assert np.unique(measured.device[:, 1]) == pytest.approx(levels[1][1::2])
    assert levels[1][4] < 0.4  # half of the area is covered long before half of the ink is laid
    row = next(table for table in status["tables"] if table["key"] == "midpoints")["rows"][1]
    assert (row["name"], row["paper_mean"]) == ("Cellular YNSN", 0.94)
    assert load_model(lab / row["file"]).found["primaries"]["measured"] == 9
    assert f"<td>{row['mean']:.2f}</td>" in (lab / status["report"]).read_text()
    assert status["verification"]["patches"] == 16 + 10


@pytest.mark.long
def test_a_users_plan_with_tiles_and_a_probe_resumes_without_its_file(tmp_path, monkeypatch):
    lab, plan = two_ink_lab(tmp_path), tmp_path / "mine.toml"
    plan.write_text(TILES)
    with monkeypatch.context() as stopping:
        stop_before_sheet(stopping, 1)
        devicelab("characterize", lab, "--plan", plan, status=3)
    plan.write_text(TILES.replace("count = 20", "count = 21"))
    assert "without that file" in refusal("characterize", lab, "--plan", plan)
    plan.unlink()
    status = figures("characterize", lab, "--plan", plan)

    measured = read_measurements(lab / status["export"])
    devicelab("sim", "truth", lab, lab / status["export"], "-o", tmp_path / "truth.txt")
    assert delta_e(measured.lab, read_measurements(tmp_path / "truth.txt").lab).max() < 2

    model, probe = load_model(lab / status["model"]), measured.columns["ROLE"].index("probe")
    checks = measured.select([measured.columns["TILE"].index("0-2-2-0")])
    assert checks.lab[0, 0] < model.predict(checks.device).lab[0, 0] - 3  # lines leave paper bare
    assert (model.recipe.halftone, model.recipe.full_scale) == ("juxtaposed", 1)
    repeats = measured.columns["ROLE"].count("repeat")
    assert len(model.provenance["patch_ids"] + model.provenance["suspect_ids"]) == 20 + repeats
    assert measured.columns["SHEET"][probe] == "2" and measured.device[probe].sum() > 1
    dots = status["tables"][0]["rows"][0]
    assert (dots["name"], dots["primaries"], dots["patches"]) == ("dots", 27, 10)
    refit = tmp_path / "refit"
    devicelab("fit", lab / status["export"], "-o", refit, "--model", "two-by-two")
    assert measured.ids[probe] not in load_model(refit).provenance["patch_ids"]


@pytest.mark.long
def test_a_goal_adds_sheets_to_a_finished_run_until_it_is_met_or_the_budget_is_spent(tmp_path):
    lab, chart = two_ink_lab(tmp_path), tmp_path / "chart.txt"
    rows = [f"G{k}-{m} {k} {m} fit" for k in (0, 40, 100) for m in (0, 40, 100)]
    rows += [f"V{step} {step} {70 - step} verify" for step in range(5, 70, 5)]
    chart.write_text(
        "CGATS.17\nBEGIN_DATA_FORMAT\nSAMPLE_ID 2CLR_1 2CLR_2 ROLE\nEND_DATA_FORMAT\n"
        "BEGIN_DATA\n" + "\n".join(rows) + "\nEND_DATA\n"
    )
    spent = figures("characterize", lab, "--plan", chart, "--accuracy", 0.6, "--max-sheets", 1)
    assert spent["accuracy"] == {"goal": 0.6, "max_sheets": 1, "sheets": 1, "reached": False}
    assert "budget is spent" in devicelab("status", lab).stdout
    assert "G40-100" in exported(lab).ids

    met = figures("characterize", lab, "--plan", chart, "--accuracy", 0.6)
    assert met["accuracy"] == {"goal": 0.6, "max_sheets": 6, "sheets": 2, "reached": True}
    assert met["run"]["number"] == 1 and met["verification"]["mean"] <= 0.6
    assert met["model"] != spent["model"] and (lab / spent["model"]).is_file()
    assert "is reached, with 2 sheets" in devicelab("status", lab).stdout
    assert figures("characterize", lab, "--plan", chart, "--accuracy", 0.6) == met
