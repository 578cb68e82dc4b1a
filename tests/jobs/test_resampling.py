import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from devicelab.jobs.resampling import resampled

sizes = st.tuples(st.integers(1, 90), st.integers(1, 30))


def resample(pixels, dots, cuts=()):
    bands = [band for band in np.split(pixels, sorted(cuts)) if len(band)]
    found = resampled(bands, pixels.shape[:2], dots)
    return np.concatenate([band / np.iinfo(band.dtype).max for band in found])


@given(pixels=sizes, dots=sizes, cuts=st.lists(st.integers(0, 90), max_size=5))
def test_any_size_comes_out_the_same_in_any_bands(pixels, dots, cuts):
    image = np.random.default_rng(0).integers(0, 256, (*pixels, 2), np.uint8)
    image[:, :, 1] = 77
    found = resample(image, dots, cuts)
    assert found.shape == (*dots, 2)
    assert found == pytest.approx(resample(image, dots), abs=1e-9)
    assert found[:, :, 1] == pytest.approx(77 / 255)


@pytest.mark.parametrize(
    ("dots", "method"),
    [((144, 72), Image.Resampling.NEAREST), ((20, 15), Image.Resampling.BOX)],
)
def test_pillow_agrees(dots, method):
    image = np.random.default_rng(0).integers(0, 256, (60, 30), np.uint8)
    theirs = Image.fromarray((image / 255).astype(np.float32)).resize(dots[::-1], method)
    assert abs(resample(image[:, :, None], dots)[:, :, 0] - np.array(theirs)).max() < 2e-5


def test_a_photograph_is_blended_and_a_chart_keeps_its_patches():
    ramp = np.array([[[0], [6000]], [[12000], [18000]]], np.uint16)
    blended = np.concatenate(list(resampled([ramp[:1], ramp[1:]], (2, 2), (6, 6), smooth=True)))
    shares = np.array([0, 0, 1 / 3, 2 / 3, 1, 1])
    assert abs(blended[:, :, 0] - (12000 * shares[:, None] + 6000 * shares)).max() < 4
    chart = np.concatenate(list(resampled([ramp], (2, 2), (200, 200), smooth=True)))
    assert (chart[:95, :95] == 0).all() and (chart[105:, 105:] == 18000).all()


def test_a_photograph_that_shrinks_a_little_keeps_a_ramp_straight():
    ramp = (600 * np.arange(100, dtype=np.uint16))[None, :, None]
    (found,) = resampled([ramp], (1, 100), (1, 93), smooth=True)
    assert abs(np.diff(found.ravel().astype(int)) - 600 * 100 / 93).max() < 2
