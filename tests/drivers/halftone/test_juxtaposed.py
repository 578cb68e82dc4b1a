import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.errors import DeviceError
from drivers.halftone import halftoner
from drivers.halftone.juxtaposed import JuxtaposedColorants, LineScreen

PAPER = ()


def flat(areas, rows=13, columns=91):
    """By default, whole repeats of the paper's superscreen."""
    return np.tile(np.rint(np.multiply(areas, 65535)).astype(np.uint16), (rows, columns, 1))


def inks_of(areas):
    return halftoner("juxtaposed", 91, len(areas), full_scale=1).dots(flat(areas)) > 0


def test_figure_7_of_the_paper():
    screen = LineScreen(rise=2, run=5, periods=(20,))
    lines = JuxtaposedColorants(20, [[0], [1], [2], PAPER], 3, full_scale=1, screen=screen)
    dots = lines.dots(flat([0.25, 0.20, 0.25, 0.30], 12, 20)) > 0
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


@given(st.lists(st.integers(0, 50), min_size=2, max_size=20).filter(any))
def test_any_number_of_colorants_fill_the_area_within_a_level_and_never_overlap(weights):
    areas = np.divide(weights, sum(weights))
    colorants = [[ink for ink in range(5) if number >> ink & 1] for number in range(len(areas))]
    dots = JuxtaposedColorants(91, colorants, 5, full_scale=1).dots(flat(areas))
    numbers = (dots > 0) @ (1 << np.arange(5))
    found = np.bincount(numbers.ravel(), minlength=len(areas)) / numbers.size
    assert abs(found - areas).max() < 1 / 91
    assert not found[areas == 0].any()


@given(st.lists(st.integers(0, 100), min_size=6, max_size=6), st.sampled_from([100, 600]))
def test_plain_inks_keep_their_coverage_and_overlap_no_more_than_they_must(percents, whole):
    coverages = np.divide(percents, whole)
    inked = inks_of(coverages)
    assert abs(inked.mean(axis=(0, 1)) - coverages).max() < 1 / 91
    assert inked.sum(axis=2).max() <= -(-sum(percents) // whole)


def test_a_full_scale_below_1_thins_the_dots_inside_the_lines():
    areas, colorants = flat([0.6, 0.4], 130, 182), [[0, 1], [2]]
    solid, thin = (
        JuxtaposedColorants(182, colorants, 3, full_scale=scale).dots(areas) > 0
        for scale in (1, 0.5)
    )
    assert not thin[~solid].any()
    assert thin.mean(axis=(0, 1)) == pytest.approx([0.3, 0.3, 0.2], abs=0.01)


@pytest.mark.parametrize("areas", [[0, 0], [0.5, 0.4], [0.6, 0.6]])
def test_areas_must_sum_to_1(areas):
    with pytest.raises(DeviceError, match=r"x = 0, y = 0 sum to .* not 1"):
        JuxtaposedColorants(91, [[0], PAPER], 1, full_scale=1).dots(flat(areas))


def test_impossible_colorants_and_screens_are_refused():
    with pytest.raises(DeviceError, match="from 0 to 1"):
        JuxtaposedColorants(91, [[2]], 2, full_scale=1)
    with pytest.raises(DeviceError, match="lowest terms"):
        LineScreen(rise=2, run=4)
