import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.errors import DeviceError
from drivers.halftone import halftoner
from drivers.halftone.juxtaposed import JuxtaposedInks, LineScreen


def flat(areas, rows=13, columns=91):
    """By default, whole repeats of the paper's superscreen."""
    return np.tile(np.rint(np.multiply(areas, 65535)).astype(np.uint16), (rows, columns, 1))


def inks_of(areas):
    return halftoner("juxtaposed", 91, len(areas), full_scale=1).dots(flat(areas)) > 0


def test_figure_7_of_the_paper():
    screen = LineScreen(rise=2, run=5, periods=(20,))
    lines = JuxtaposedInks(20, 3, full_scale=1, screen=screen)
    dots = lines.dots(flat([0.25, 0.20, 0.25], 12, 20)) > 0
    assert dots.mean(axis=(0, 1)).tolist() == [0.25, 0.20, 0.25]
    assert dots.sum(axis=2).max() == 1
    assert np.array_equal(dots[4:], dots[:-4])  # the vertical period
    assert np.array_equal(dots[2:, 5:], dots[:-2, :-5])  # the slope


def test_the_superscreen_has_92_levels_shared_evenly_between_its_two_lines():
    y, x = np.mgrid[:13, :91]
    number = (4 * x - 7 * y) % 91
    for level in range(92):
        inked = set(number[inks_of([level / 91])[:, :, 0]].tolist())
        assert inked == {*range((level + 1) // 2), *range(46, 46 + level // 2)}


@given(st.lists(st.integers(0, 100), min_size=6, max_size=6), st.sampled_from([100, 600]))
def test_plain_inks_keep_their_coverage_and_overlap_no_more_than_they_must(percents, whole):
    coverages = np.divide(percents, whole)
    inked = inks_of(coverages)
    assert abs(inked.mean(axis=(0, 1)) - coverages).max() < 1 / 91
    assert inked.sum(axis=2).max() <= -(-sum(percents) // whole)


def test_an_impossible_screen_is_refused():
    with pytest.raises(DeviceError, match="lowest terms"):
        LineScreen(rise=2, run=4)
