"""What every halftoner promises, and what is special to the multilevel and blue-noise ones."""

import json

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from scipy.spatial import KDTree

from drivers.errors import DeviceError
from drivers.halftone import HALFTONES, halftoner

PATCH = 198  # 7 mm
VOLUMES = (0.13, 0.58, 1.0)
EVERY_HALFTONE = pytest.mark.parametrize("name", HALFTONES)


def halftone(name, coverage, **options):
    values = np.rint(coverage * 65535).astype(np.uint16)
    options = {"full_scale": 1.0, "dot_volumes": VOLUMES} | options
    return halftoner(name, *values.shape[1:], **options).dots(values)


@EVERY_HALFTONE
@pytest.mark.parametrize("full_scale", [1, 0.35])
def test_patches_of_7_mm_have_the_coverage_asked_over_the_whole_range(name, full_scale):
    levels = np.append(np.linspace(0, 1, 66), [0.002, 0.998, 0.13, 0.58, 0.5, 1 / 3])
    levels = np.random.default_rng(0).permutation(levels).reshape(3, 4, 6)
    dots = halftone(name, levels.repeat(PATCH, 0).repeat(PATCH, 1), full_scale=full_scale)
    ink = np.array([0, *VOLUMES])[dots].reshape(3, PATCH, 4, PATCH, 6).mean(axis=(1, 3))
    assert abs(ink - levels * full_scale).max() < (1 / 91 if name == "juxtaposed" else 0.002)
    assert ink[levels == 0] == 0
    assert ink[levels == 1] == 1 or full_scale < 1


@EVERY_HALFTONE
@pytest.mark.parametrize("channels", [1, 7])
def test_bands_of_any_height_give_the_same_dots(name, channels):
    values = np.random.default_rng(1).integers(0, 65536, (300, 131, channels), np.uint16)
    whole, banded = (halftoner(name, 131, channels, full_scale=0.8, seed=5) for _ in range(2))
    bands = [banded.dots(band) for band in np.split(values, [0, 1, 8, 140])]
    assert np.array_equal(np.concatenate(bands), whole.dots(values))
    assert np.mean(bands[-1] > 0, axis=(0, 1)).min() > 0.35


@EVERY_HALFTONE
def test_settings_can_be_recorded_and_a_wrong_band_is_refused(name):
    screen = halftoner(name, 4, 6, full_scale=1)
    assert json.loads(json.dumps(screen.settings)) == screen.settings
    assert screen.settings["name"] == name
    with pytest.raises(DeviceError, match="uint16 rows x 4 x 6"):
        screen.dots(np.zeros((2, 3, 6), np.uint16))


@pytest.mark.parametrize("name", ["multilevel", "blue-noise"])
@pytest.mark.parametrize("level", [0.05, 1 / 3, 0.8])
def test_dots_lie_evenly_with_no_lattice_and_inks_overlap_by_chance(name, level):
    dots = halftone(name, np.full((256, 256, 6), level))
    marks = (dots > dots.min()).astype(float)
    assert abs(np.corrcoef(marks.reshape(-1, 6).T) - np.eye(6)).max() < 0.04
    grain = marks[:, :, 0] - marks.mean()
    # Dots thrown at random would leave 0.094 of their deviation.
    assert gaussian_filter(grain, 3, mode="wrap").std() < 0.035 * grain.std()
    power = abs(np.fft.fft2(grain)) ** 2
    assert power.max() < 0.01 * power.sum()


@pytest.mark.parametrize("level", [0.001, 0.004, 0.008, 0.013, 0.02, 0.98, 0.996])
def test_the_screens_rarest_dots_and_holes_leave_no_void_and_no_cluster(level):
    inked = halftone("blue-noise", np.full((128, 128, 1), level))[:, :, 0] > 0
    rare = KDTree(np.argwhere(inked if level < 0.5 else ~inked), boxsize=128)
    spacing = min(level, 1 - level) ** -0.5
    assert rare.query(np.argwhere(np.ones((128, 128))))[0].max() < 1.15 * spacing
    assert rare.query(rare.data, 2)[0][:, 1].min() > 0.4 * spacing


@pytest.mark.parametrize(
    ("volumes", "level", "codes"),
    [
        (VOLUMES, 0.1, {0, 1}),
        (VOLUMES, 0.3, {1, 2}),
        (VOLUMES, 0.9, {2, 3}),
        ((1, 1, 1), 0.3, {0, 3}),
        ((0.661, 1, 1), 0.9, {1, 3}),
    ],
)
def test_multilevel_mixes_the_two_nearest_sizes(volumes, level, codes):
    dots = halftone("multilevel", np.full((100, 100, 1), level), dot_volumes=volumes)
    assert set(np.unique(dots)) == codes
    assert np.array([0, *volumes])[dots].mean() == pytest.approx(level, abs=0.002)


@pytest.mark.parametrize("volumes", [(0.5, 0.2, 1), (0, 0.5, 1), (0.2, 0.5, 0.9), (0.5, 1)])
def test_impossible_volumes_are_refused(volumes):
    with pytest.raises(DeviceError, match="must rise to 1"):
        halftoner("multilevel", 4, 6, full_scale=1, dot_volumes=volumes)


@pytest.mark.parametrize("name", ["multilevel", "blue-noise"])
@pytest.mark.parametrize(("channels", "aspect"), [(8, 2), (10, 0.5), (12, 2)])
def test_many_inks_in_oblong_dots_get_their_ink_in_small_drops_first(name, channels, aspect):
    levels = np.geomspace(0.005, 0.95, channels)
    coverage = np.broadcast_to(levels, (128, 256, channels))
    dots = halftone(name, coverage, aspect=aspect, small_first=True)
    assert np.array([0, *VOLUMES])[dots].mean(axis=(0, 1)) == pytest.approx(levels, abs=0.002)
    assert np.array_equal(dots.max(axis=(0, 1)), 1 + np.searchsorted(VOLUMES, levels))


@pytest.mark.parametrize("name", ["floyd", "blue-noise"])
@pytest.mark.parametrize(("aspect", "blur"), [(2, (2, 4, 0)), (0.5, (4, 2, 0))])
def test_knowing_the_shape_of_the_dots_leaves_less_grain_on_the_paper(name, aspect, blur):
    coverage = np.broadcast_to([0.05, 0.1, 0.2, 0.33], (256, 256, 4))
    knowing, blind = (
        gaussian_filter(halftone(name, coverage, aspect=each) / 3 - coverage, blur)[16:-16, 16:-16]
        for each in (aspect, 1)
    )
    assert knowing.std() < (0.95 if name == "floyd" else 1) * blind.std()


def test_juxtaposed_lines_keep_their_slope_on_the_paper():
    square = halftone("juxtaposed", np.full((50, 50, 3), 0.2))
    narrow = halftone("juxtaposed", np.full((50, 100, 3), 0.2), aspect=2)
    assert np.array_equal(narrow, square.repeat(2, axis=1))
