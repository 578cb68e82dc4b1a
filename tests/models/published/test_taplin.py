"""Taplin 2001, chapters 3 and 4."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from devicelab.core.errors import DevicelabError
from devicelab.models.published.mixing import Absorption, Roots
from devicelab.models.published.ramps import ANY_N, Ramp, coverage_tables, ramps_in, search_n
from tests.models.published.prints import (
    PRIMARIES,
    TINTS,
    at,
    from_ratio,
    greys,
    grid,
    prints,
    quick,
    ramps,
)
from tests.models.toy_printer import NM, coverage, measured, scattered, spectra


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [  # the areas are 0.24, 0.06, 0.56 and 0.14
        ("neugebauer", {}, 0.1944 + 0.015 + 0.0896 + 0.0056),
        ("ynsn", {"n": 1}, 0.3046),
        ("ynsn", {"n": 2}, (0.216 + 0.03 + 0.224 + 0.028) ** 2),
        ("ynsn", {"n": -2}, (0.24 / 0.9 + 0.12 + 1.4 + 0.7) ** -2),
    ],
)
def test_nominal_coverage_needs_the_primaries_alone(name, options, expected):
    model = quick(greys(PRIMARIES), name, coverage="nominal", **options)
    assert_allclose(at(model, (0.2, 0.7)), expected)


@pytest.mark.parametrize("n", [1000, -1000])
def test_a_large_n_of_either_sign_is_beers_law(n):
    model = quick(greys(PRIMARIES), "ynsn", coverage="nominal", n=n)
    assert_allclose(at(model, (0.5, 0)), (0.81 * 0.25) ** 0.5, rtol=1e-3)


def test_effective_coverage_comes_from_the_ramps_and_no_other_patch_counts():
    model = quick(greys(PRIMARIES | TINTS | {(0.4, 0.6): 0.7}), "ynsn", n=2)
    roots = 0.25 * 0.7 * 0.9 + 0.75 * 0.7 * 0.5 + 0.25 * 0.3 * 0.4 + 0.75 * 0.3 * 0.2
    assert_allclose(at(model, (0.5, 0.25), (1, 1)), [roots**2, 0.04])
    assert model.found["primaries"] == {"measured": 4, "synthesized": 0}


def test_equation_3_3_is_least_squares_over_the_bands():
    ramp = Ramp(np.array([0, 0.5, 1]), np.array([[0.9, 0.8], [0.5, 0.7], [0.1, 0.4]]), NM[:2])
    assert_allclose(ramp.areas(Roots(1)), [0, (0.32 + 0.04) / (0.64 + 0.16), 1])


def test_a_noisy_ramp_gives_a_rising_table():
    reflectance = np.array([[0.9], [0.5], [0.55], [0.09], [0.1]])
    table = coverage_tables([Ramp(np.array([0, 0.4, 0.41, 0.9, 1]), reflectance, NM[:1])], Roots(1))
    assert (np.diff(table.values) > 0).all()
    assert_allclose(table.values[0, [0, -1]], [0, 1], atol=1e-12)


@pytest.mark.parametrize("n", [1, 6, 15, -2.5])
def test_the_search_finds_the_n_that_made_the_ramps(n):
    patches = measured(np.vstack([grid(2, (0, 1)), ramps(2)]), n=n)
    assert search_n(ramps_in(patches), ANY_N) == n
    model, query = quick(patches, "ynsn", n="any"), grid(2, (0.13, 0.77))
    assert_allclose(model.predict(query).spectra, spectra(query, n), atol=1e-5)
    assert quick(patches, "ynsn").found["n"] == (n if n > 0 else 20)


def test_ramps_need_paper_and_a_tint():
    with pytest.raises(DevicelabError, match="no ramp of K"):
        ramps_in(greys(PRIMARIES))


def test_under_an_ink_limit_the_highest_value_is_the_solid():
    patches = measured(0.8 * np.vstack([grid(2, (0, 1)), ramps(2)]))
    model, query = quick(patches, "ynsn"), grid(2, (0.3, 0.7))
    assert model.found["primaries"]["measured"] == 4
    assert_allclose(model.predict(query).spectra, spectra(query), atol=1e-5)
    assert (at(model, (0.9, 0)) < at(model, (0.8, 0))).all()


def test_the_cell_is_rescaled_as_in_equation_3_5():
    others = {(0.5, 0.5): 0.09, (1, 0.5): 0.0625, (0.5, 1): 0.01}
    patches = greys(PRIMARIES | TINTS | others)
    model = quick(patches, "cellular", n=2, nodes="0,50,100")
    # (0.90 - 0.75) / 0.25 = 0.6 of its cell, and 0.3 / 0.6 = 0.5
    roots = 0.2 * 0.6 + 0.3 * 0.5 + 0.2 * 0.3 + 0.3 * 0.25
    assert_allclose(at(model, (0.75, 0.25), (0.5, 1)), [roots**2, 0.01])
    nominal = quick(patches, "cellular", n=1, nodes="0,50,100", coverage="nominal")
    assert_allclose(at(nominal, (0.75, 0.25)), (0.36 + 0.25 + 0.09 + 0.0625) / 4)


def test_one_cell_is_the_plain_model():
    patches, query = greys(PRIMARIES | TINTS), grid(2, (0.1, 0.6))
    for cellular, plain in (("cellular", "ynsn"), ("cellular-km", "km")):
        assert_allclose(
            at(quick(patches, cellular, nodes=2), *query), at(quick(patches, plain), *query)
        )


def test_k_over_s():  # equations 3.6 and 3.9
    domain = Absorption.on(np.array([0.9]))
    assert_allclose(domain.into(np.array([0.5, 0.2, 0.1])), [0.25, 1.6, 4.05])
    assert_allclose(domain.back(np.array([0, 0.25, 1.6, 4.05])), [1, 0.5, 0.2, 0.1])


KM = {(0, 0): 0.8, (1, 0): 0.2, (0, 1): 0.1}  # K/S is 0.025, 1.6 and 4.05


def test_km_adds_unit_absorptions():
    model = quick(greys(KM), "km", coverage="nominal")
    assert_allclose(at(model, (0.4, 0.2), (1, 1)), from_ratio(np.array([1.46, 5.625])))


def test_km_has_effective_concentrations():
    tints = {(0.25, 0): 0.6, (0.5, 0): 0.5, (0.75, 0): 0.3, (0, 0.25): 0.4, (0, 0.5): 0.25}
    model = quick(greys(KM | tints | {(0, 0.75): 0.15}), "km")
    assert_allclose(at(model, (0.5, 0.25)), from_ratio(0.25 + 0.45 - 0.025))


def test_km_keeps_a_brightened_paper():
    model = quick(greys(KM | {(0, 0): 1.1}), "km", coverage="nominal")
    assert_allclose(at(model, (0, 0), (1, 0)), [1.1, 0.2])


def test_cellular_km_takes_the_lightest_corner_for_paper():
    table = dict.fromkeys(map(tuple, grid(2, (0, 0.5, 1))), 0.7)
    table |= {(0.5, 0.5): 0.5, (1, 0.5): 0.2, (0.5, 1): 0.1}
    model = quick(greys(table), "cellular-km", coverage="nominal")
    assert_allclose(at(model, (0.7, 0.6)), from_ratio(0.25 + 0.4 * 1.35 + 0.2 * 3.8))


def test_a_given_n_holds_on_scattered_patches():
    model = quick(measured(scattered(2, 30), n=3), "ynsn", n=3)
    assert model.predictor.n == 3
    area = coverage(np.array([0.5]))
    ends = spectra(np.array([[0.0, 0], [1, 0]]), 3) ** (1 / 3)
    assert_allclose(at(model, (0.5, 0)), ((1 - area) * ends[0, 0] + area * ends[1, 0]) ** 3, 0.01)


def test_twelve_inks_from_their_primaries():
    ink = grid(12, (0, 1))
    model = quick(prints(ink, 0.9 * 0.7 ** ink.sum(axis=1)), "neugebauer", coverage="nominal")
    assert_allclose(at(model, [0.5] * 12), 0.9 * 0.85**12)
