"""The figures to meet are those of a real rig, mostly from Taplin 2001."""

import itertools

import numpy as np
import pytest

from devicelab.core.device_space import DeviceSpace
from devicelab.core.measurements import Measurements
from devicelab.models.fitting import fit_model
from devicelab.sim.physics.grain import exit_offsets
from devicelab.sim.physics.materials import INKS as KNOWN_INKS
from devicelab.sim.physics.optics import kubelka_munk
from devicelab.sim.physics.unevenness import departure_at
from devicelab.sim.surface import Spot
from drivers.pages import Page
from tests.sim.bench import (
    INKS,
    MM,
    NM,
    PATCH,
    PRINTER,
    Bench,
    difference,
    lab,
    legal_values,
    new_rig,
    tiles,
)

LIGHT = np.array(
    [
        [0.1, 0, 0, 0, 0, 0],
        [0, 0.2, 0.15, 0.15, 0, 0],
        [0, 0, 0, 0.5, 0, 0.1],
        [0, 0.3, 0, 0, 0.2, 0],
    ]
)
DARK = np.array([[0, 1, 1, 0, 0, 0], [0.3, 0.6, 0.5, 0.4, 0.2, 0.3]])
GREYS = {"K": 10, "LK": 40, "LLK": 70}  # the least L*
HUES = {"C": 230, "M": 355, "Y": 93, "G": 165, "O": 55, "R": 40, "B": 285, "V": 310}


def test_kubelka_munk_at_its_limits():
    clear, white, thick = zip(
        *kubelka_munk(np.array([0.7, 0, 30]), np.array([0, 3, 60])), strict=True
    )
    assert clear == pytest.approx((0, np.exp(-0.7)))
    assert white == pytest.approx((3 / 4, 1 / 4))
    assert thick == pytest.approx((1 + 0.5 - np.sqrt(0.5**2 + 2 * 0.5), 0))


def test_light_comes_out_of_every_pixel_once_and_near_where_it_went_in():
    offsets = exit_offsets(1.2)
    exits = (np.indices(offsets.shape[1:]) + offsets).reshape(2, -1)
    assert len(np.unique(exits, axis=1).T) == exits.shape[1]
    assert np.abs(offsets).max() <= 12
    assert offsets.std(axis=(1, 2)) == pytest.approx([2.4, 2.4], rel=0.15)


@pytest.mark.parametrize("name", [name for name in KNOWN_INKS if name not in ("PK", "MK", "GO")])
def test_each_solid_is_the_colour_of_its_name(tmp_path, name):
    rig = new_rig(tmp_path / "rig", inks=[name])
    lightness, a, b = lab(rig.true_spectra(tiles([[1]])))[0]
    if name in GREYS:
        assert GREYS[name] < lightness < GREYS[name] + 10 and np.hypot(a, b) < (
            3 if name == "K" else 8
        )
        return
    assert abs((np.degrees(np.arctan2(b, a)) - HUES[name[-1]] + 180) % 360 - 180) < 20
    assert (lightness > 65 and np.hypot(a, b) > 30) if name[0] == "L" else np.hypot(a, b) > 55


def test_a_ramp_darkens_steadily_and_with_dot_gain(rig):
    spectra = rig.true_spectra(tiles(np.linspace(0, 1, 21)[:, None]))
    assert (np.diff(lab(spectra)[:, 0]) < -0.5).all()
    paper, tint, solid = spectra[[0, 2, 20], 17]
    assert (paper - tint) / (paper - solid) > 0.05 * np.pi * 1.125**2  # more than the dots' area


def test_smaller_dots_print_lighter(rig):
    (tile,) = tiles([[0.3]])
    lightness = lab(rig.true_spectra(tile // 3 * code for code in range(4)))[:, 0]
    assert (np.diff(lightness) < -5).all()


def test_plain_neugebauer_is_far_off(rig):
    corners = np.array(list(itertools.product([0, 1], repeat=6)))
    values = legal_values(40, seed=2)
    demichel = np.where(corners, values[:, None], 1 - values[:, None]).prod(axis=2)
    predicted = demichel @ rig.true_spectra(tiles(corners))
    assert difference(predicted, rig.true_spectra(tiles(values))).mean() > 3


@pytest.mark.long
def test_it_is_too_hard_for_yule_nielsen_but_smooth(rig):
    chance = np.random.default_rng(4)
    sparse = legal_values(150, seed=3) * (chance.random((150, 6)) < 0.6)
    values = np.vstack([np.zeros(6), np.eye(6), np.eye(6) / 3, sparse, legal_values(357, seed=1)])
    bench = Bench(rig, Page.of_dots(5000, 5600, 720))
    bench.lay_chart(values.reshape(26, 20, 6))
    names = tuple(map(str, range(len(values))))
    chart = Measurements("", names, DeviceSpace.of_inks(INKS), values, NM, bench.read_chart(26, 20))
    query = legal_values(100, seed=2)
    truth = rig.true_spectra(tiles(query))
    ynsn, gp = (
        difference(fit_model(chart, name).model.predict(query).spectra, truth).mean()
        for name in ("ynsn", "gp")
    )
    assert ynsn > 1.15
    assert gp < 0.7


def test_the_aperture_mixes_by_area_across_an_edge(bench):
    bench.lay_chart(np.ones((3, 3, 1)))
    black, white = bench.read_patch(1, 1)[17], bench.read_patch(1, 4)[17]
    depths_mm = np.linspace(-1.6, 1.6, 17)
    found_mm = []
    for depth_mm in depths_mm:
        place = bench.on_table(1.5, 3 - depth_mm * MM / PATCH)
        share = (white - bench.read_at(*place)[17]) / (white - black)
        grid = np.linspace(-1, 1, 2001)
        areas = 0.5 + (np.arcsin(grid) + grid * np.sqrt(1 - grid**2)) / np.pi
        found_mm.append(2 * np.interp(share, areas, grid))
    errors_mm = found_mm - depths_mm  # with up to 0.05 from the table's own steps
    assert 0 < errors_mm.mean() < 0.1  # dots and shadows make ink a little wider
    assert errors_mm.std() < 0.045


@pytest.mark.parametrize(("total", "stained"), [(2.5, False), (2.9, False), (3.6, True)])
def test_only_too_much_ink_bleeds_half_a_millimetre(bench, total, stained):
    def beside_the_patch(total):
        bench.lay_chart(np.tile([0, 0, 1, 1, 0, 1], (2, 2, 1)) * total / 6, full_scale=1)
        spectrum = bench.read_at(*bench.on_table(1, 2 + 2.5 * MM / PATCH))
        return spectrum[10] / spectrum[35]  # a ratio, which the paper's unevenness leaves alone

    assert (abs(beside_the_patch(total) / beside_the_patch(0) - 1) > 0.004) == stained


def test_print_noise_is_that_of_a_real_printer(bench):
    values = np.vstack([LIGHT, DARK])
    bench.lay_chart(np.tile(values, (16, 2, 1)))
    spectra = bench.read_chart(16, 12).reshape(32, 6, -1)
    errors = difference(spectra, spectra.mean(axis=0))
    light, dark = errors[:, :4], errors[:, 4:]
    assert 0.14 < light.mean() < 0.26 and light.max() < 0.7
    assert dark.mean() > 1.2 * light.mean()
    assert difference(spectra.mean(axis=0), bench.rig.true_spectra(tiles(values))).mean() < 0.25


def test_part_of_the_unevenness_varies_smoothly_over_the_sheet():
    def paper(mm):
        return [
            departure_at(1, Spot(sheet, mm * MM, 0, 0), PRINTER.mode).body for sheet in range(1000)
        ]

    beside, near, far = (np.corrcoef(paper(0), paper(mm))[0, 1] for mm in (0.3, 25, 200))
    assert beside > 0.97
    assert 0.25 < near < 0.5
    assert far < near - 0.15


def test_a_spot_repeats_to_a_few_hundredths(bench):
    bench.lay_chart([np.vstack([LIGHT, DARK])])
    spectra = np.array([bench.read_chart(1, 6) for _ in range(8)])
    assert 0.02 < difference(spectra[1:], spectra[:-1]).mean() < 0.045


def test_fresh_ink_settles_within_an_hour(bench):
    bench.lay_chart([legal_values(12, seed=5)], dry_s=0)
    fresh = bench.read_chart(1, 12)
    bench.rig.clock.sleep(3600)
    settled = bench.read_chart(1, 12)
    bench.rig.clock.sleep(86400)
    dry = bench.read_chart(1, 12)
    assert 0.3 < difference(fresh, dry).mean() < 0.55
    assert difference(settled, dry).mean() < 0.05


def test_the_white_drifts_until_the_next_calibration(bench):
    bench.lay_chart([LIGHT])
    first = bench.read_chart(1, 4)
    bench.rig.clock.sleep(7200)
    drifted = [bench.read_patch(0, column) for column in range(4)]
    assert difference(drifted, first).mean() > 0.15
    assert difference(bench.read_chart(1, 4), first).mean() < 0.08
