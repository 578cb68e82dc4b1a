from dataclasses import replace

import numpy as np
import pytest

from devicelab.formats.files import write_measurements
from devicelab.models.names import MODEL_NAMES
from devicelab.models.published.tiles import distinct_tiles, tile_inks, tile_texts
from devicelab.models.store import load_model
from tests.commands import devicelab, figures, refusal
from tests.models.published.prints import grid, ramps
from tests.models.toy_printer import measured, scattered

PATCHES = measured(np.vstack([grid(2, (0, 0.4, 1)), ramps(2), scattered(2, 33)[3:]]))


@pytest.fixture
def chart(tmp_path):
    write_measurements(PATCHES, tmp_path / "chart.txt")
    return tmp_path / "chart.txt"


def test_rank_orders_the_models_and_says_why_others_are_missing(chart):
    ranking = figures("rank", chart, "--illuminant", "d65", "--observer", "10")
    means = {each["model"]: each["ciede2000"]["mean"] for each in ranking["models"]}
    assert list(means.values()) == sorted(means.values())
    assert means["ynsn"] < 0.02 and means["neugebauer"] > 0.2  # the toy printer has an n of 2
    assert {*means, *ranking["unsuited"]} == set(MODEL_NAMES)
    assert "--plan babaei" in ranking["unsuited"]["barycentric"]
    assert (ranking["illuminant"], ranking["observer"]) == ("D65", 10)
    assert (ranking["fitted_patches"], ranking["held_out_patches"]) == (41, 6)


@pytest.mark.long
def test_rank_holds_out_the_verification_rows_and_reads_tiles(tmp_path):
    tiles, ink = distinct_tiles(2), scattered(2, 30, total=1)
    columns = {"TILE": tile_texts(tiles) + ("-",) * 30, "ROLE": ("fit",) * 50 + ("verify",) * 7}
    patches = measured(np.vstack([tile_inks(tiles, 2), ink]))
    write_measurements(replace(patches, columns=columns, simulated=True), tmp_path / "a.txt")
    text = devicelab("rank", tmp_path / "a.txt").stdout
    assert "50 simulated patches and scored on 7 with the ROLE verify" in text
    assert "D50, 2 degree observer" in text and "Not ranked" not in text
    assert all(f"\n{name} " in text for name in MODEL_NAMES)
    assert (
        figures("fit", tmp_path / "a.txt", "-o", tmp_path / "m", "--model", "km")["patches"] == 23
    )
    result = devicelab("predict", tmp_path / "m", tmp_path / "a.txt", "-o", tmp_path / "p.txt")
    assert "27 of its patches" in result.stderr and "has tiles of dots" in result.stderr


def test_an_unknown_illuminant_is_refused(chart):
    assert "Choose one of A, C, D50" in refusal("rank", chart, "--illuminant", "candle")


def test_fit_records_its_options_and_tells_what_it_found(chart, tmp_path):
    options = ["--model", "cellular", "--set", "n=-3", "--set", "nodes=0,40,100"]
    text = devicelab("fit", chart, "-o", tmp_path / "m", *options).stdout
    assert "primaries: 9 measured, 0 synthesized" in text and "5-fold cross-validation" in text
    assert load_model(tmp_path / "m").options == {"n": -3, "nodes": [[0, 0.4, 1]] * 2}


def test_bad_options_make_no_model(chart, tmp_path):
    command = ["fit", chart, "-o", tmp_path / "m", "--model", "ynsn", "--set"]
    assert "not KEY=VALUE" in devicelab(*command, "n", status=2).stderr
    assert "two values" in devicelab(*command, "n=2", "--set", "n=3", status=2).stderr
    assert "no option 'nodes'" in refusal(*command, "nodes=3")
    assert not (tmp_path / "m").exists()


def test_a_verification_patch_that_one_model_cannot_take_costs_only_that_model(tmp_path):
    patches = measured(np.vstack([scattered(2, 12, total=1), [[0.9, 0.9]]]))
    roles = ("fit",) * 12 + ("verify",)
    write_measurements(replace(patches, columns={"ROLE": roles}), tmp_path / "a.txt")
    why = figures("rank", tmp_path / "a.txt")["unsuited"]["barycentric"]
    assert f"Patch {patches.ids[-1]} of {tmp_path / 'a.txt'} has 180 %" in why


@pytest.mark.parametrize(("scale", "nodes"), [(0.6, "3"), (1, "0,40,60")])
def test_predict_warns_past_the_limit_of_one_ink(tmp_path, scale, nodes):
    chart, query, model = tmp_path / "a.txt", tmp_path / "q.txt", tmp_path / "m"
    write_measurements(measured(scale * PATCHES.device), chart)
    write_measurements(measured(np.array([[1, 0], [0.6, 0.6]])), query)
    devicelab("fit", chart, "-o", model, "--model", "cellular", "--set", f"nodes={nodes}")
    told = devicelab("predict", model, query, "-o", tmp_path / "p.txt").stderr
    assert told.count("extrapolated") == 1
    assert "In 1 of its patches" in told and "than the 60%" in told


def test_a_file_of_rejected_readings_is_refused_as_such(tmp_path):
    flags = {"FLAG": ("rejected",) * len(PATCHES)}
    write_measurements(replace(PATCHES, columns=flags), tmp_path / "a.txt")
    assert "is a rejected reading" in refusal("fit", tmp_path / "a.txt", "-o", tmp_path / "m")
