import numpy as np
import pytest

from devicelab.separation.images.converters import distinct_pixels
from devicelab.separation.images.table import ColourTable

RANDOM = np.random.default_rng(0)


@pytest.mark.parametrize(("channels", "dtype"), [(1, "u2"), (3, "u1"), (3, "u2"), (4, "u1")])
def test_a_linear_function_is_kept_on_uneven_nodes(channels, dtype):
    slopes = RANDOM.random((channels, 5)) * 65535 / channels
    table = ColourTable([np.linspace(0, 1, 6) ** 2] * channels, 5, lambda at: np.rint(at @ slopes))
    most = np.iinfo(dtype).max
    pixels = RANDOM.integers(0, most + 1, (30_000, channels)).astype(dtype)
    pixels[:2] = [[0], [most]]
    assert abs(table(pixels) - pixels / most @ slopes).max() < 2


def test_greys_need_only_grey_nodes_and_each_is_separated_once():
    asked = []
    table = ColourTable([np.linspace(0, 1, 9)] * 3, 3, lambda at: asked.extend(at) or at * 65535)
    greys = np.repeat(np.arange(256, dtype="u1")[:, None], 3, axis=1)
    assert np.array_equal(table(greys[:100]), table(greys)[:100])
    assert len(asked) == 9 and np.ptp(asked, axis=1).max() == 0


def test_no_pixel_passes_a_total_that_the_nodes_reach():
    def at_the_limit(at):
        return RANDOM.multinomial(60_001, [0.2] * 5, len(at))

    table = ColourTable([np.linspace(0, 1, 5)] * 3, 5, at_the_limit)
    totals = table(RANDOM.integers(0, 65536, (5000, 3), np.uint16)).sum(axis=1)
    assert 59_996 <= totals.min() <= totals.max() <= 60_001


def test_equal_pixels_are_separated_once():
    pixels = RANDOM.random((4, 31), np.float32)[RANDOM.integers(0, 4, 100)]
    distinct, places = distinct_pixels(pixels)
    assert len(distinct) == 4 and np.array_equal(distinct[places], pixels)
