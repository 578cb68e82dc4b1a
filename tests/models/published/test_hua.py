"""Hua and Huang."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.models.published.prints import PRIMARIES, TINTS, at, greys, grid, prints, quick, ramps
from tests.models.toy_printer import NM, measured


def test_equations_2_to_4_by_hand():
    model = quick(greys(PRIMARIES | TINTS), "advanced-cellular", n=2, nodes=2)
    # (1 - 0.6/0.9) / (1 - 0.5/0.9) = 0.75, and (1 - 0.75/0.9) / (1 - 0.4/0.9) = 0.3
    expected = 0.175 * 0.81 + 0.525 * 0.25 + 0.075 * 0.16 + 0.225 * 0.04
    assert_allclose(at(model, (0.5, 0.25)), expected)


def test_density_is_linear_between_the_levels_of_a_ramp():  # section 2.1
    model = quick(greys(PRIMARIES | TINTS), "advanced-cellular", n=1, nodes=2)
    assert_allclose(at(model, (0.375, 0)), np.sqrt(0.5476 * 0.36))


def test_the_solid_density_is_that_of_the_cells_own_edge():  # section 2.2
    others = {(0.5, 0.5): 0.2, (1, 0.5): 0.1, (0.5, 1): 0.08}
    model = quick(greys(PRIMARIES | TINTS | others), "advanced-cellular", n=1, nodes=3)
    area = (1 - 0.2916 / 0.36) / (1 - 0.1 / 0.2)
    assert_allclose(at(model, (0.75, 0.5)), 0.2 - 0.1 * area)


@pytest.mark.parametrize(
    ("mixing", "n"), [("linear", 1), ("roots", 1), ("roots", 5), ("roots", -2)]
)
def test_each_band_has_its_own_coverage_so_ramps_come_back_exactly(mixing, n):
    patches = measured(np.vstack([grid(2, (0, 1)), ramps(2)]), n=3)
    model = quick(patches, "advanced-cellular", nodes=2, n=n, mixing=mixing)
    assert_allclose(model.predict(patches.device).spectra, patches.spectra, atol=1e-6)


def test_n_is_found_for_each_cell_and_band():
    """Beer's law, but with test patches that follow equations 2 to 4 at a known n."""
    ink = np.vstack([grid(2, (0, 0.5, 1)), ramps(2, (0.25, 0.75))])
    readings = 0.9 * 0.2 ** ink.sum(axis=1, keepdims=True) * np.ones(len(NM))
    tests = np.array([[0.25, 0.25], [0.75, 0.75]])
    n = np.array([np.ones(len(NM)), np.where(NM < 550, 2.0, 6.0)])
    area = (1 - 0.2 ** (0.25 / n)) / (1 - 0.2 ** (0.5 / n))
    tested = np.array([[0.9], [0.18]]) * (1 - area + area * 0.2**0.5) ** 2
    patches = prints(np.vstack([ink, tests]), np.vstack([readings, tested]))
    found = quick(patches, "advanced-cellular", nodes="0,50,100").predictor.n
    assert_allclose(found[[0, 3]], n)
