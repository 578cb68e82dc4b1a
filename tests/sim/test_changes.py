import json

import numpy as np
import pytest

from devicelab.formats.files import read_measurements
from devicelab.sim.rig import SimulatedRig
from tests.commands import devicelab, figures, refusal
from tests.sim.bench import chart_bands, difference, job_of, new_rig, on_page, print_job, tiles

ORANGE = 5
SOLIDS = list(tiles([[0] * 6, *np.eye(6)]))


def down_the_sheet(rig, rows=6):
    """Prints a block of orange, and gives a function that looks at its top and its bottom."""
    label = print_job(rig, job_of(chart_bands(np.tile(np.eye(6)[ORANGE], (rows, 8, 1)))))
    return lambda at: at.paper_spectra(label, [on_page(0.5, 4), on_page(rows - 0.5, 4)])


def test_a_new_bottle_changes_one_ink_and_no_earlier_sheet(rig, tmp_path):
    look = down_the_sheet(rig, rows=1)
    printed, truths = look(rig), [rig.true_spectra(SOLIDS)]
    for _ in range(2):
        rig.owner.change_ink(ORANGE)
        truths.append(SimulatedRig(tmp_path / "rig").true_spectra(SOLIDS))
    assert np.array_equal(truths[0][:-1], truths[2][:-1])
    steps = difference([truth[-1] for truth in truths[:2]], [truth[-1] for truth in truths[1:]])
    assert steps.min() > 0.5
    assert difference(truths[0][-1], truths[2][-1]) > steps.max()
    assert np.array_equal(look(SimulatedRig(tmp_path / "rig")), printed)


def test_the_seed_decides_a_change_and_either_direction_comes_up(tmp_path):
    def strength(name, seed):
        return new_rig(tmp_path / name, seed=seed).owner.change_ink(ORANGE)[1].strength

    strengths = np.array([strength(str(seed), seed) for seed in range(8)])
    assert strength("again", 3) == strengths[3]
    assert strengths.min() < 0.92 and strengths.max() > 1.09


def test_a_gradual_change_follows_the_ink_that_is_used(rig, tmp_path):
    def orange(of):
        return of.true_spectra(SOLIDS[-1:])[0]

    old, flushed = orange(rig), new_rig(tmp_path / "flushed")
    flushed.owner.change_ink(ORANGE, strength=0.5)
    rig.owner.change_ink(ORANGE, strength=0.5, tube_ml=0.03)
    assert np.array_equal(orange(rig), old)
    look = down_the_sheet(rig)
    top, bottom = look(rig)
    assert difference(top, old) < 1 < 2 < difference(bottom, old)
    assert difference(bottom, orange(rig)) < 1 < difference(orange(rig), orange(flushed))
    rig.printer.engine.clean([ORANGE])
    assert np.array_equal(orange(rig), orange(flushed))
    assert np.array_equal(look(rig), [top, bottom])


def test_each_paper_has_its_own_batches(tmp_path):
    rig = new_rig(tmp_path / "rig", paper_name="matte")
    matte, gloss = (rig.true_spectra(SOLIDS[:1], name) for name in ("matte", "gloss"))
    assert difference(matte, gloss) > 0.4
    rig.owner.change_paper("gloss")
    assert np.array_equal(rig.true_spectra(SOLIDS[:1], "matte"), matte)
    now = rig.true_spectra(SOLIDS[:1], "gloss")
    assert difference(now, gloss) > 0.4
    rig.printer.engine.load("gloss")
    label = print_job(rig, job_of(chart_bands([[[0.5]]])))
    bare = rig.paper_spectra(label, [on_page(3, 3)])
    assert np.ptp(bare / now) < 0.002


def test_a_rig_of_the_first_format_can_be_changed(rig, tmp_path):
    path = tmp_path / "rig/simulator.json"
    values = json.loads(path.read_text())
    del values["paper_name"]
    path.write_text(json.dumps(values | {"version": 1}))
    (tmp_path / "rig/printer.json").write_text('{"in_packet_mode": false, "used": [0,0,0,0,0,0]}')
    old = SimulatedRig(tmp_path / "rig")
    assert np.array_equal(old.true_spectra(SOLIDS[:1], "any"), rig.true_spectra(SOLIDS[:1]))
    old.owner.change_paper("any")
    assert difference(old.true_spectra(SOLIDS[:1], "any"), rig.true_spectra(SOLIDS[:1])) > 0.4


def test_a_dirty_tile_makes_readings_too_light_until_it_is_cleaned(bench):
    bench.lay_chart([[[0.5]]])
    clean = bench.read_patch(0, 0)
    bench.rig.owner.dirty_tile(0.06)
    assert (bench.read_chart(1, 1)[0] / clean)[[3, -1]] == pytest.approx([1.064, 1.031], abs=0.005)
    bench.rig.operator.clean_tile()
    assert difference(bench.read_chart(1, 1)[0], clean) < 0.15


def test_the_commands_change_the_truth(tmp_path):
    lab, query, output = tmp_path / "lab", tmp_path / "query.txt", tmp_path / "truth.txt"
    fields = " ".join(f"6CLR_{ink}" for ink in range(1, 7))
    query.write_text(
        f"CGATS.17\nBEGIN_DATA_FORMAT\nSAMPLE_ID {fields}\nEND_DATA_FORMAT\n"
        "BEGIN_DATA\n1 0 0 0 0 0 0\n2 0 0 0 0 0 100\nEND_DATA\n"
    )

    def truth():
        devicelab("sim", "truth", lab, query, "-o", output)
        return read_measurements(output).spectra

    devicelab("init", lab, "--simulate")
    first = truth()
    asked = figures("sim", "change-ink", lab, "o", "--strength", "-20", "--shift", "1")
    assert (asked["strength_percent"], asked["shift_nm"]) == pytest.approx((-20, 1))
    devicelab("sim", "change-ink", lab, "O", "--to", "V")
    paper, solid = difference(truth(), first)
    assert paper == 0 and solid > 30
    devicelab("sim", "change-paper", lab)
    assert difference(truth(), first)[0] > 0.4
    assert "Choose from K, C, M, Y, G, O" in refusal("sim", "change-ink", lab, "LC")
    assert "Choose from coated" in refusal("sim", "change-paper", lab, "--to", "vellum")
    assert "default" in refusal("sim", "change-paper", lab, "--paper", "gloss")
    devicelab("sim", "change-ink", lab, "O", "--strength", "nan", status=2)
