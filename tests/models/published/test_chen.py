"""Chen, Berns and Taplin 2004."""

from itertools import combinations, pairwise, product

import numpy as np
import pytest
from numpy.testing import assert_allclose

from devicelab.models.published.mixing import Roots
from devicelab.models.published.nodes import equal_area_nodes, equal_lightness_nodes, minimax_nodes
from devicelab.models.published.ramps import Ramp
from devicelab.models.published.synthesis import weighted_regression
from tests.models.published.prints import TINTS, at, from_ratio, greys, grid, quick, ramps
from tests.models.toy_printer import NM, measured, scattered, spectra

LEVELS = np.linspace(0, 1, 256)


def grey_ramp(levels, reflectance):
    return Ramp(levels, reflectance[:, None] * np.ones(len(NM)), NM)


def test_equal_steps_of_area_and_of_lightness():
    ramp = grey_ramp(LEVELS, 0.729 - 0.702 * (2 * LEVELS - LEVELS**2))

    def area_to_level(area):
        return 1 - np.sqrt(1 - np.array(area))

    assert_allclose(
        equal_area_nodes(ramp, 4, Roots(1)), area_to_level([0, 1 / 3, 2 / 3, 1]), atol=1e-4
    )
    lighter = (0.729 - np.array([0.729, 0.343, 0.125])) / 0.702  # cube roots of 0.9, 0.7, 0.5
    assert_allclose(equal_lightness_nodes(ramp, 4), area_to_level([*lighter, 1]), atol=1e-4)


@pytest.mark.parametrize("count", [3, 4, 5])
def test_minimax_nodes_are_the_best_of_all_choices(count):
    levels = np.linspace(0, 1, 18)
    noise = 0.002 * np.random.RandomState(count).standard_normal((18, len(NM)))
    readings = spectra(levels[:, None], 8) + noise
    along = readings[-1] - readings[0]
    area = (readings - readings[0]) @ along

    def worst(nodes):
        errors = [0]
        for low, high in pairwise(nodes):
            share = (area[low:high, None] - area[low]) / (area[high] - area[low])
            mixed = (1 - share) * readings[low] + share * readings[high]
            errors += list(np.sqrt(((mixed - readings[low:high]) ** 2).mean(axis=1)))
        return max(errors)

    least = min(worst((0, *inner, 17)) for inner in combinations(range(1, 17), count - 2))
    found = minimax_nodes(Ramp(levels, readings, NM), count, Roots(1))
    assert worst(np.round(found * 17).astype(int)) == pytest.approx(least)


def test_weighted_regression_is_equations_7_to_9():
    random = np.random.RandomState(0)
    known, values, wanted = random.rand(40, 3), random.rand(40, 2), random.rand(5, 3)

    def areas(a):
        return [np.prod(np.where(has, a, 1 - a)) for has in product([0, 1], repeat=3)]

    found = weighted_regression(known, values, wanted)
    for cell, result in zip(wanted, found, strict=True):
        w = np.diag(1 / ((cell - known) ** 2).sum(axis=1))
        primaries = np.linalg.pinv(w @ [areas(a) for a in known]) @ (w @ values)
        assert_allclose(result, areas(cell) @ primaries, rtol=1e-5)


@pytest.mark.parametrize(("synthesize", "counts"), [("missing", (20, 7)), ("all", (0, 27))])
def test_primaries_past_the_ink_limit_are_synthesized(synthesize, counts):
    nodes = grid(3, (0, 0.4, 1))
    ink = np.vstack([nodes[nodes.sum(axis=1) <= 1.8], ramps(3), scattered(3, 30, total=1.8)])
    model = quick(measured(ink, n=4), "cellular", synthesize=synthesize)
    assert model.found["nodes"] == [[0, 0.4, 1]] * 3
    assert tuple(model.found["primaries"].values()) == counts
    assert_allclose(model.predict(nodes).spectra, spectra(nodes, 4), atol=1e-4)


def test_kubelka_munk_predicts_the_overprint_and_yule_nielsen_the_nodes():
    patches = greys({(0, 0): 0.81, (1, 0): 0.25, (0, 1): 0.16} | TINTS)
    model = quick(patches, "cellular", n=2, nodes="0,50,100", synthesis="km")
    overprint = from_ratio(1.125 + 2.205 - 0.19**2 / 1.62)
    middle = 0.1 * 0.9 + 0.3 * 0.5 + 0.15 * 0.4 + 0.45 * overprint**0.5
    assert_allclose(at(model, (1, 1), (0.5, 0.5)), [overprint, middle**2])


def test_the_finest_printed_grid_is_used_unless_told_otherwise():
    levels = (0, 0.098, 0.231, 0.447, 1)
    patches = measured(np.vstack([grid(3, levels), grid(3, (0.05, 0.3, 0.7)), ramps(3)]))
    for options, nodes in (
        ({}, levels),
        ({"nodes": 3}, (0, 0.231, 1)),
        ({"nodes": "0,9.9,100"}, (0, 0.098, 1)),
        ({"nodes": 3, "spacing": "even"}, (0, 0.5, 1)),
    ):
        assert quick(patches, "cellular", **options).found["nodes"] == [list(nodes)] * 3


def test_coarse_ramps_give_equal_areas_unless_minimax_is_asked_for():
    patches = measured(np.vstack([grid(2, (0, 1)), ramps(2)]))
    # x + 0.6 x (1 - x) is 1/2 at 0.362
    assert_allclose(quick(patches, "cellular", nodes=3).found["nodes"][0][1], 0.362, atol=0.001)
    searched = quick(patches, "cellular", nodes=3, spacing="minimax")
    assert searched.found["nodes"][0][1] in (0.2, 0.4, 0.6, 0.8)


def test_each_ink_may_have_its_own_nodes():
    patches = measured(np.vstack([grid(2, (0, 0.4, 0.6, 1)), ramps(2)]))
    model, query = quick(patches, "cellular", nodes="0,40,60,100/0,100"), grid(2, (0.1, 0.5, 0.9))
    assert model.found["primaries"] == {"measured": 8, "synthesized": 0}
    assert_allclose(model.predict(query).spectra, spectra(query), atol=1e-5)
