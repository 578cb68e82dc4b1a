"""A lab's ink follows its printer and each paper's kind, and the simulator shows the result."""

import json
import re

import numpy as np
import pytest

from devicelab.core.colorimetry import spectra_to_lab
from devicelab.rig.simulated import open_simulator
from devicelab.sim.drops import UNIT_DROP_PL, large_drop_pl
from devicelab.sim.physics.materials import PAPERS
from drivers.escp2.printers import printer_named
from tests.commands import devicelab, edit_rig, figures


def new_lab(folder, printer="photo-1200", *options):
    devicelab("init", folder, "--simulate", "--printer", printer, *options)
    return folder


def amounts(lab, *options):
    """The full scale, the safe total and the probes' ceiling, in large dots a position."""
    limits = figures("characterize", lab, "--dry-run", "--plan", "quick", *options)["limits"]
    said = devicelab("characterize", lab, "--dry-run", *options).stdout
    scale, ceiling = limits["full_scale_percent"] / 100, int(re.search(r"up to (\d+)%", said)[1])
    return scale, scale * limits["total_percent"] / 100, scale * ceiling / 100


def test_amounts_follow_the_printer_and_each_papers_kind(tmp_path):
    lab = new_lab(tmp_path / "lab", "photo-1400")
    assert amounts(lab) == pytest.approx((1, 1.9, 2.47))
    with (lab / "rig.toml").open("a") as rig:
        rig.write('[papers.office]\nkind = "Plain"\n')
    edit_rig(lab, 'model = "photo-1400"', 'model = "photo-1200"')
    assert amounts(lab) == pytest.approx((0.5, 1.25, 1.625), abs=0.01)
    assert amounts(lab, "--paper", "office") == pytest.approx((0.35, 0.7, 0.91))


@pytest.mark.parametrize("line", ["full_scale_percent = 50", ""])
def test_a_rig_file_of_version_1_keeps_its_amounts(tmp_path, line):
    lab = new_lab(tmp_path / "lab", "photo-1400")
    edit_rig(lab, "format_version = 3", "format_version = 1")
    edit_rig(lab, 'mode = "auto"', "")
    edit_rig(lab, 'full_scale_percent = "auto"', line)
    assert amounts(lab) == pytest.approx((0.5, 1.25, 1.625), abs=0.01)


def black_at(lab, coverage):
    tile = np.zeros((96, 96, 6), np.uint8)
    tile[..., 0] = 3 * (np.random.default_rng(0).random((96, 96)) < coverage)
    simulator = open_simulator(lab)
    return spectra_to_lab(simulator.true_spectra([tile]), simulator.wavelengths_nm)[0, 0]


def test_small_drops_show_a_weak_black_unless_the_simulator_is_an_old_one(tmp_path):
    large, small = new_lab(tmp_path / "large"), new_lab(tmp_path / "small", "photo-1400")
    assert black_at(small, 0.5) > black_at(large, 0.5) + 15
    assert black_at(small, 1) < black_at(small, 0.5) - 20

    path = small / "sim" / "simulator.json"
    settings = json.loads(path.read_text()) | {"version": 2}
    del settings["large_drop_pl"]
    path.write_text(json.dumps(settings))
    assert black_at(small, 0.5) == black_at(large, 0.5)


@pytest.mark.long
def test_an_old_simulator_keeps_its_drops_when_it_is_rebuilt(tmp_path):
    lab = new_lab(tmp_path / "lab", "photo-1400", "--inks", "K,C")
    path = lab / "sim" / "simulator.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"large_drop_pl": UNIT_DROP_PL}))
    edit_rig(lab, 'full_scale_percent = "auto"', "full_scale_percent = 50")
    devicelab("characterize", lab, "--plan", "quick", "--seed", 1)
    rebuilt = json.loads(path.read_text())
    assert (rebuilt["seed"], rebuilt["large_drop_pl"]) == (1, UNIT_DROP_PL)


@pytest.mark.long
def test_the_default_plan_on_the_smallest_drops(tmp_path):
    """benchmarks/ink_limits.py has the other printers."""
    lab, paper = new_lab(tmp_path / "lab", "photo-1400"), PAPERS["coated"]
    devicelab("characterize", lab)
    status = figures("status", lab)
    drop = large_drop_pl(printer_named("photo-1400")) / UNIT_DROP_PL
    true = 100 * (paper.capacity + 0.5 / paper.bleed_mm) / drop
    assert 0.85 * true <= status["limits"]["default"]["total_percent"] <= true
    assert status["verification"]["mean"] <= 0.5
