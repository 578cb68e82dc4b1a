import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter

from drivers.errors import DeviceError
from drivers.halftone import halftoner

PATCH, MARGIN, WINDOW = 198, 28, 113  # 7, 1 and 4 mm
LEVELS = np.array([0, 0.003, 0.01, 0.04, 0.125, 0.25, 1 / 3, 0.5, 2 / 3, 0.8, 0.97, 0.997, 1])


def halftone(coverage, *, full_scale=1.0, seed=0):
    values = np.rint(coverage * 65535).astype(np.uint16)
    return halftoner("floyd", *values.shape[1:], full_scale=full_scale, seed=seed).dots(values)


@pytest.fixture(scope="module")
def patches():
    """The level of each patch and ink of a shuffled sheet, and its dots."""
    levels = np.random.default_rng(1).choice(LEVELS, (7, 8, 6))
    inked = halftone(levels.repeat(PATCH, 0).repeat(PATCH, 1)) == 3
    tiles = inked.reshape(7, PATCH, 8, PATCH, 6).transpose(0, 2, 4, 1, 3)
    return levels.ravel(), tiles.reshape(-1, PATCH, PATCH)


def test_every_window_inside_a_patch_has_the_coverage_asked(patches):
    levels, tiles = patches
    inner = tiles[:, MARGIN:-MARGIN, MARGIN:-MARGIN]
    sums = np.pad(inner.cumsum(1).cumsum(2), ((0, 0), (1, 0), (1, 0)))
    across = sums[:, :, WINDOW:] - sums[:, :, :-WINDOW]
    counts = across[:, WINDOW:] - across[:, :-WINDOW]
    points_off = 100 * abs(counts / WINDOW**2 - levels[:, None, None])
    assert np.mean(points_off <= 0.1) > 0.999
    assert points_off.max() < 0.16


def test_patches_neither_start_late_nor_spill(patches):
    levels, tiles = patches
    assert abs(tiles.mean(axis=(1, 2)) - levels).max() < 0.001
    for level in (0.003, 0.01):
        first_millimetre = tiles[levels == level, :MARGIN]
        assert first_millimetre.mean() == pytest.approx(level, rel=0.15)


def test_paper_stays_bare_and_solids_whole_beside_any_neighbour(patches):
    levels, tiles = patches
    assert not tiles[levels == 0].any()
    assert tiles[levels == 1].all()


@pytest.mark.parametrize("level", [0.25, 1 / 3, 0.5, 2 / 3])
def test_texture_does_not_depend_on_place_or_neighbours(patches, level):
    levels, tiles = patches
    inner = tiles[levels == level, MARGIN:-MARGIN, MARGIN:-MARGIN]
    for down, right in ((0, 1), (1, 0), (1, 1)):
        touching = inner[:, :-1, :-1] & np.roll(inner, (-down, -right), (1, 2))[:, :-1, :-1]
        assert touching.mean(axis=(1, 2)).std() < 0.004


@pytest.mark.parametrize("level", [0.05, 0.25, 1 / 3, 0.5])
def test_equal_inks_overlap_as_if_by_chance(level):
    inked = halftone(np.full((300, 300, 6), level)).reshape(-1, 6) > 0
    assert abs(np.corrcoef(inked.T) - np.eye(6)).max() < 0.03


def test_a_picture_looks_the_same_from_a_distance():
    y, x = np.mgrid[:300, :400]
    grain = np.random.default_rng(2).uniform(-0.1, 0.1, x.shape)
    picture = 0.5 + 0.39 * np.sin(x * x / 3000) * np.cos(y / 17) + grain
    error = halftone(picture[:, :, None])[:, :, 0] / 3 - picture
    # Dots thrown at random would leave 0.04.
    assert gaussian_filter(error, 3).std() < 0.008


def test_full_scale_is_the_coverage_of_the_largest_value():
    dots = halftone(np.ones((200, 200, 1)), full_scale=0.35)
    assert set(np.unique(dots)) == {0, 3}
    assert np.mean(dots > 0) == pytest.approx(0.35, abs=0.001)


@given(cuts=st.lists(st.integers(0, 40), max_size=6), columns=st.integers(1, 9))
def test_band_height_does_not_matter(cuts, columns):
    values = np.random.default_rng(3).integers(0, 65536, (40, columns, 3), np.uint16)
    whole, banded = (halftoner("floyd", columns, 3, full_scale=0.8, seed=5) for _ in range(2))
    bands = [banded.dots(band) for band in np.split(values, sorted(cuts))]
    assert np.array_equal(np.concatenate(bands), whole.dots(values))


def test_the_seed_chooses_the_dots():
    grey = np.full((50, 50, 1), 0.4)
    assert not np.array_equal(halftone(grey, seed=1), halftone(grey, seed=2))


@pytest.mark.parametrize("full_scale", [0, -1, 1.01, float("nan")])
def test_impossible_full_scales_are_refused(full_scale):
    with pytest.raises(DeviceError, match="full scale"):
        halftoner("floyd", 4, 6, full_scale=full_scale, seed=0)


@pytest.mark.parametrize("band", [np.zeros((2, 5, 6), np.uint16), np.zeros((2, 4, 6), np.uint8)])
def test_a_band_of_another_shape_or_type_is_refused(band):
    with pytest.raises(DeviceError, match="uint16 rows x 4 x 6"):
        halftoner("floyd", 4, 6, full_scale=1, seed=0).dots(band)


def test_an_unknown_halftone_lists_the_known():
    with pytest.raises(DeviceError, match="Choose from: floyd"):
        halftoner("bayer", 4, 6, full_scale=1, seed=0)
