from itertools import combinations, product

import numpy as np
import pytest

from devicelab.core.device_space import DeviceSpace
from devicelab.core.errors import DevicelabError
from devicelab.separation.gamut.boundary import find_gamut, gamut_around, srgb_gamut
from devicelab.separation.gamut.comparison import (
    colorant_hull_volume,
    colorant_volume,
    covered_share,
)
from devicelab.separation.limits import Limits

WHITE = np.array([100.0, 0, 0])
WAYS = np.array([[-30.0, -30, -40], [-35, 60, -5], [-10, -30, 45]])
CUBE = np.array([[x, y, z] for x in (30.0, 70) for y in (-20, 20) for z in (-20, 20)])


def straight(ways):
    return lambda ink: WHITE + ink @ ways


@pytest.mark.parametrize(("total", "share"), [(3.0, 1), (2.0, 5 / 6), (1.5, 1 / 2), (1.0, 1 / 6)])
def test_inks_that_add_in_lab_give_a_cut_parallelepiped(total, share):
    gamut = find_gamut(straight(WAYS), np.ones(3), total, 1)
    assert gamut.volume() == pytest.approx(share * abs(np.linalg.det(WAYS)), rel=0.005)


def test_more_inks_give_the_zonotope():
    ways = np.vstack([WAYS / 2, [[-30, 0, 0], [-10, 25, 25], [-12, -30, 5]]])
    exact = sum(abs(np.linalg.det(np.array(three))) for three in combinations(ways, 3))
    gamut = find_gamut(straight(ways), np.ones(6), 6.0, 3)
    assert gamut.volume() == pytest.approx(exact, rel=0.005)
    corners = straight(ways)(np.random.default_rng(0).integers(0, 2, (200, 6)))
    assert gamut.excess(corners).max() < 0.15


def test_a_hollow_counts_for_the_hull_alone():
    def waisted(ink):
        width = 40 + 160 * (ink[:, :1] - 0.5) ** 2
        return np.hstack([100 - 60 * ink[:, :1], width * (ink[:, 1:] - 0.5)])

    gamut = find_gamut(waisted, np.ones(3), 3.0, 4)
    assert gamut.volume() == pytest.approx(60 * (1600 + 12800 / 12 + 25600 / 80), rel=0.02)
    assert gamut.hull_volume() == pytest.approx(60 * 80 * 80, rel=0.03)


def test_inks_without_a_grey_still_have_a_volume():
    ways = np.array([[-30.0, 40, 10], [-10, 10, 60], [-40, 15, 15]])
    gamut = find_gamut(straight(ways), np.ones(3), 3.0, 1)
    assert gamut.volume() == pytest.approx(abs(np.linalg.det(ways)), rel=0.01)


def test_two_inks_have_tones_and_no_volume():
    colours = straight(WAYS)
    gamut = find_gamut(colours, np.array([1.0, 0, 1]), 2.0)
    lightness = colours(np.array([[0, 0, 0], [1, 0, 0], [0, 0, 1], [1, 0, 1.0]]))[:, 0]
    assert gamut.volume() == gamut.hull_volume() == 0
    assert gamut.lightness_range() == pytest.approx((lightness.min(), lightness.max()))


def test_flat_colours_are_refused():
    with pytest.raises(DevicelabError, match="no volume"):
        gamut_around(CUBE[:4])


def test_outlines_excess_and_overlap_of_cubes():
    cube = gamut_around(CUBE)
    (outline,) = cube.outlines(41.0)
    assert np.abs(outline).max(axis=1) == pytest.approx(20, abs=0.3)
    assert outline[0] == pytest.approx(outline[-1])
    assert cube.outlines(80.0) == []
    assert cube.excess(np.array([[50.0, 25, 0], [60, 0, 0]])) == pytest.approx([5, -10], abs=0.01)
    moved = gamut_around(CUBE + np.array([0, 10, 0]))
    assert covered_share(cube, moved) == pytest.approx(0.75, abs=0.015)


def test_srgb_has_the_volume_that_argyll_finds():
    assert srgb_gamut().volume() == pytest.approx(833_500, rel=0.005)


def test_colorant_volume_is_the_chance_that_random_values_are_legal():
    upper = np.array([1, 0.8, 0, 0.9, 1, 0.6])
    ink = np.random.default_rng(0).random((200_000, 5))
    legal = (ink <= upper[upper > 0]).all(axis=1) & (ink.sum(axis=1) <= 2.2)
    limits = Limits(DeviceSpace.of_inks("KCMYGO"), upper, 2.2)
    assert colorant_volume(limits) == pytest.approx(legal.mean(), abs=0.003)


def test_the_colorant_hull_of_a_chart():
    grid = np.array(list(product(np.linspace(0, 1, 5), repeat=4)))
    assert colorant_hull_volume(grid[grid.sum(axis=1) <= 2]) == pytest.approx(0.5, abs=1e-4)
    assert colorant_hull_volume(grid * [1, 1, 1, 0]) == 0
    assert colorant_hull_volume(np.eye(7)) is None
