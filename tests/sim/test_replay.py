from dataclasses import replace

import numpy as np
import pytest

from devicelab.core.colorimetry import delta_e, spectra_to_lab
from devicelab.core.device_space import DeviceSpace
from devicelab.core.errors import DevicelabError
from devicelab.core.measurements import Conditions, Measurements
from devicelab.formats.files import read_measurements
from drivers.pages import PAGES
from tests.outside import shared_file
from tests.sim.bench import MM, NM, PATCH, Bench, lab, new_rig, tiles

GREYS = Measurements(
    "greys.txt",
    tuple("abcde"),
    DeviceSpace.of_inks(["C", "K"]),
    np.array([[0, 0], [0, 1], [0.5, 0], [0.5, 0], [0.51, 0]]),
    NM,
    np.outer([0.9, 0.1, 0.4, 0.5, 0.3], np.ones(36)),
)


def replaying(tmp_path, measurements):
    return new_rig(tmp_path / "rig", inks=[], replay=measurements)


@pytest.mark.parametrize(
    ("name", "step"), [("cmyk-it874-barbieri.txt", 3), ("rgb-epson-p800-matte.txt", 8)]
)
@pytest.mark.long
def test_the_patches_of_a_real_file_come_back(tmp_path, name, step):
    source = read_measurements(shared_file(f"data/{name}"))
    bench = Bench(replaying(tmp_path, source), PAGES["letter"])
    amounts = source.space.ink_amounts(source.device)
    order = np.random.default_rng(0).permutation(len(source))[::step]
    for rows in np.array_split(np.resize(order, (-(-len(order) // 26), 26)), 3):
        bench.lay_chart(amounts[rows], full_scale=1)
        means = [
            source.spectra[(amounts == amounts[row]).all(axis=1)].mean(axis=0) for row in rows.flat
        ]
        expected = spectra_to_lab(np.array(means), source.wavelengths_nm)
        assert delta_e(lab(bench.read_chart(*rows.shape)), expected).max() < 0.3


def test_the_nearest_patch_answers_and_repeats_are_averaged(tmp_path):
    values = [[0.1, 0.1], [0.5, 0], [0.503, 0], [0.507, 0], [0.2, 0.9]]
    spectra = replaying(tmp_path, GREYS).true_spectra(tiles(values, full_scale=1))
    assert spectra[:, 0] == pytest.approx([0.9, 0.45, 0.45, 0.3, 0.1])


def test_edges_and_corners_mix_by_area(tmp_path):
    bench = Bench(replaying(tmp_path, GREYS))
    bench.lay_chart([[[0, 1], [0.5, 0]], [[0, 0], [0, 0]]], full_scale=1)
    one_mm_in = 0.8045  # the share of a 4 mm circle that is past a line 1 mm from its centre
    for row, column, expected in [
        (1, 0.5, (0.1 + 0.9) / 2),
        (0.5, 1, (0.1 + 0.45) / 2),
        (1 - MM / PATCH, 0.5, one_mm_in * 0.1 + (1 - one_mm_in) * 0.9),
        (1, 1, (0.1 + 0.45 + 0.9 + 0.9) / 4),
    ]:
        assert bench.read_at(*bench.on_table(row, column)) == pytest.approx(expected, abs=0.02)


def test_nothing_dries_or_drifts(tmp_path):
    bench = Bench(replaying(tmp_path, GREYS))
    bench.lay_chart([[[0.5, 0]]], full_scale=1, dry_s=0)
    fresh = bench.read_patch(0, 0)
    bench.rig.clock.sleep(86400)
    later = bench.read_patch(0, 0)
    assert not np.array_equal(fresh, later)
    assert [fresh.mean(), later.mean()] == pytest.approx([0.45, 0.45], abs=0.001)


def test_other_bands_are_resampled(tmp_path):
    coarse = np.arange(400.0, 701.0, 20.0)
    source = replace(GREYS, wavelengths_nm=coarse, spectra=np.tile(coarse / 1000, (5, 1)))
    (spectrum,) = replaying(tmp_path, source).true_spectra(tiles([[0]]))
    assert spectrum == pytest.approx(NM.clip(400, 700) / 1000)


@pytest.mark.parametrize(("name", "code"), [(None, "01"), ("M1", "01"), ("M2", "05"), ("M3", "02")])
def test_the_filter_is_the_files_and_is_seen_at_a_calibration(tmp_path, name, code):
    bench = Bench(replaying(tmp_path, replace(GREYS, conditions=Conditions(filter=name))))
    assert bench.ask("00")[-2:] == "00"
    bench.calibrate()
    assert bench.ask("00")[-2:] == code


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"spectra": None, "stated_lab": np.zeros((5, 3))}, "no spectra"),
        ({"space": None, "device": None}, "no ink values"),
        ({"space": DeviceSpace.of_inks("CMYKOGV"), "device": np.zeros((5, 7))}, "7 inks"),
    ],
)
def test_a_file_that_cannot_be_replayed_is_refused(tmp_path, changes, message):
    with pytest.raises(DevicelabError, match=f"greys.txt: it has {message}"):
        replaying(tmp_path, replace(GREYS, **changes))
    assert list(tmp_path.iterdir()) == []
