"""Babaei and Hersch 2016."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose

from devicelab.core.errors import DevicelabError
from devicelab.core.printing import PrintRecipe
from devicelab.models.fitting import fit_model
from devicelab.models.published.barycentric import barycentres, subsimplex_weights
from devicelab.models.published.ink_spreading import halftones_on_solids
from devicelab.models.published.tiles import (
    distinct_tiles,
    predictive_tiles,
    tile_inks,
    tile_numbers,
    tile_texts,
)
from devicelab.models.published.two_by_two import tile_shares
from tests.models.published.prints import PRIMARIES, at, greys, grid, prints, quick
from tests.models.toy_printer import NM, scattered


def test_ink_spreading_solves_for_coverages_that_depend_on_each_other():
    # At n = 1 the halves cover 60 % and 50 % of paper, and 80 % and 90 % of the other solid.
    halves = {(0.5, 0): 0.474, (0, 0.5): 0.485, (0.5, 1): 0.064, (1, 0.5): 0.061}
    model = quick(greys(PRIMARIES | halves), "ink-spreading", n=1)
    a = 0.7 / 0.92  # from a = 0.6 + 0.2 b and b = 0.5 + 0.4 a
    b = 0.5 + 0.4 * a
    expected = (1 - a) * (1 - b) * 0.81 + a * (1 - b) * 0.25 + (1 - a) * b * 0.16 + a * b * 0.04
    assert_allclose(at(model, (0.5, 0.5), *halves), [expected, *halves.values()])
    assert_allclose(at(model, (0.25, 0)), 0.81 - 0.3 * 0.56)  # the curves are linear


def spreading(ink):
    """The second ink gains 12 % more at its middle where it lies on the first."""
    a, b = ink[:, :1], ink[:, 1:]
    b = b + 0.48 * a * b * (1 - b)
    first, second = np.linspace(0.3, 0.9, len(NM)), np.linspace(0.8, 0.4, len(NM))
    return 0.9 * ((1 - a + a * first) * (1 - b + b * second)) ** 2


def test_curves_without_halftones_of_their_own_are_estimated():
    ink = np.vstack([grid(2, (0, 1)), [[0.5, 0], [0, 0.5]], scattered(2, 60)[3:]])
    model, query = quick(prints(ink, spreading(ink)), "ink-spreading"), np.array([[1, 0.5]])
    assert model.found["n"] == 2 and model.found["curves"] == {"measured": 2, "estimated": 2}
    assert_allclose(model.predictor.coverage(query), [[1, 0.62]], atol=0.01)


def test_patch_counts_are_those_of_table_1():
    assert len(np.unique(barycentres(7), axis=0)) == 255
    assert len(distinct_tiles(7)) == 1072
    assert len(set(tile_numbers(predictive_tiles(7)))) == 100
    assert len(np.unique(halftones_on_solids(3), axis=0)) == 12 * 3


def test_the_point_of_figure_5():
    """Red (here the rest) 41 %, cyan 37 % and magenta 22 % lie between r, cr and cmr."""
    table = {(0, 0): 0.64, (1, 0): 0.9, (0, 1): 0.9, (0.5, 0): 0.25, (0, 0.5): 0.9}
    model = quick(greys(table | {(0.5, 0.5): 0.9, (0.333, 0.333): 0.09}), "barycentric", n=2)
    assert_allclose(at(model, (0.37, 0.22)), (0.04 * 0.8 + 0.30 * 0.5 + 0.66 * 0.3) ** 2)
    assert model.found["primaries"] == {"measured": 7, "synthesized": 0}


@pytest.mark.parametrize("inks", [1, 3, 7])
def test_weights_are_the_ratios_of_volumes_of_equation_3(inks):
    for areas in np.random.RandomState(0).dirichlet(np.ones(inks + 1), 5):
        weights = subsimplex_weights(areas[None, 1:]).toarray()[0]
        corners = barycentres(inks)[weights > 0]

        def volume(points):
            return abs(np.linalg.det(points[1:] - points[0]))

        opposite = [np.vstack([np.delete(corners, k, 0), areas[1:]]) for k in range(inks + 1)]
        assert_allclose(weights[weights > 0], [volume(each) / volume(corners) for each in opposite])


COLORANTS = np.array([np.linspace(*ends, len(NM)) for ends in ((0.9, 0.9), (0.1, 0.8), (0.7, 0.2))])
MIXED = np.random.RandomState(0).dirichlet(np.ones(3), 40)[:, 1:]


def side_by_side(ink, n):
    return (np.column_stack([1 - ink.sum(axis=1), ink]) @ COLORANTS ** (1 / n)) ** n


@pytest.mark.parametrize("form", ["nominal", "cellular"])
@pytest.mark.parametrize("n", [-2.5, 1.6])
@pytest.mark.parametrize("own", [barycentres(2), np.empty((0, 2))])
def test_both_forms_find_a_printer_that_follows_equation_1(form, n, own):
    ink = np.vstack([own, MIXED[:20]])
    model = quick(prints(ink, side_by_side(ink, n)), "barycentric", form=form)
    assert model.found["n"] == n
    assert_allclose(model.predict(MIXED).spectra, side_by_side(MIXED, n), atol=1e-5)


def test_barycentres_are_estimated_where_colorants_overlap():
    def printed(ink):
        return side_by_side(ink, 2) * (1 - 0.5 * ink.min(axis=1, keepdims=True))

    ink = np.vstack([np.zeros(2), np.eye(2), MIXED[:25]])
    nominal, cellular = (
        np.abs(
            quick(prints(ink, printed(ink)), "barycentric", form=form).predict(MIXED[25:]).spectra
            - printed(MIXED[25:])
        ).mean()
        for form in ("nominal", "cellular")
    )
    assert cellular < nominal / 3


def test_tile_shares_are_those_of_the_discrete_lines():
    # A window lies on the lines t, t + 4, t - 7 and t - 3. So each of the four edges of the
    # superscreen's two stripes gives 4 tiles of one dot, 3 of a row and 4 of three dots.
    shares = tile_shares(np.array([[44 / 91]])).toarray()[0] * 91
    found = dict(zip(tile_texts(distinct_tiles(1)), shares.round(9), strict=True))
    assert {tile: count for tile, count in found.items() if count} == {
        "0-0-0-0": 25,
        "0-0-0-1": 16,
        "0-0-1-1": 12,
        "0-1-1-1": 16,
        "1-1-1-1": 22,
    }


def tiled(tiles, spectra, ink=None, halftones=None):
    inks = tile_inks(tiles, tiles.max())
    if ink is None:
        return prints(inks, spectra, TILE=tile_texts(tiles))
    texts = tile_texts(tiles) + ("-",) * len(ink)
    return prints(np.vstack([inks, ink]), np.vstack([spectra, halftones]), TILE=texts)


def test_two_by_two_by_hand_with_tiles_in_any_mirror_image():
    tiles = np.array([[0, 0, 0, 0], [1, 0, 0, 0], [1, 1, 0, 0], [1, 0, 1, 0], [1, 0, 0, 1]])
    tiles = np.vstack([tiles, [[1, 1, 0, 1], [1, 1, 1, 1]]])
    patches = tiled(tiles, np.array([0.9, 0.7, 0.5, 0.45, 0.4, 0.3, 0.2]) ** 2)
    model = quick(patches, "two-by-two", n=2, form="full")
    roots = (25 * 0.9 + 16 * 0.7 + 12 * 0.5 + 16 * 0.3 + 22 * 0.2) / 91
    assert_allclose(at(model, [44 / 91], [0], [1]), [roots**2, 0.81, 0.04])
    recipe = PrintRecipe("photo-1200", "plain", "juxtaposed", 0.5, 1, 1)
    halved = fit_model(patches, "two-by-two", options={"n": 2}, recipe=recipe).model
    assert_allclose(at(halved, [88 / 91]), roots**2)


def test_without_overlap_two_by_two_is_the_nominal_model():
    tiles = distinct_tiles(2)
    ink = np.array([lines for lines in product(range(0, 92, 17), repeat=2) if sum(lines) < 92]) / 91
    patches = tiled(tiles, side_by_side(tile_inks(tiles, 2), 1.6), ink, side_by_side(ink, 1.6))
    fit = fit_model(patches, "two-by-two", screen=False)
    assert fit.model.found["n"] == 1.6
    assert_allclose(fit.model.predict(ink).spectra, side_by_side(ink, 1.6), atol=1e-9)
    assert fit.loo_mean < 1e-3 and np.isnan(fit.loo_errors[: len(tiles)]).all()
    slope = (
        1.6
        * side_by_side(ink[7:8], 1.6) ** (0.6 / 1.6)
        * np.diff(COLORANTS[:2] ** (1 / 1.6), axis=0)
    )
    assert_allclose(fit.model.jacobian(ink[7:8])[..., 0], slope, rtol=0.01)
    other = fit_model(patches, "barycentric", screen=False)
    assert other.model.provenance["patch_ids"] == list(patches.ids[len(tiles) :])
    assert np.isnan(other.loo_errors[: len(tiles)]).all() and other.loo_mean < 0.1


def test_the_predictive_form_finds_the_other_tiles_from_its_subset():
    tiles = distinct_tiles(2)
    across = (tiles[:, [0, 2]] != tiles[:, [1, 3]]).sum(axis=1, keepdims=True)
    down = (tiles[:, [0, 1]] != tiles[:, [2, 3]]).sum(axis=1, keepdims=True)
    roots = np.sqrt(COLORANTS)[tiles].mean(axis=1) - 0.03 * across - 0.01 * down
    model = quick(tiled(tiles, roots**2), "two-by-two", n=2, form="predictive")
    assert model.found["primaries"] == {"measured": 12, "synthesized": 15}
    assert_allclose(model.predictor.tile_roots, roots, atol=1e-5)


SOLIDS = prints(barycentres(2), side_by_side(barycentres(2), 2))
FEW_TILES = tiled(predictive_tiles(2), np.linspace(0.9, 0.2, 12))


@pytest.mark.parametrize(
    ("patches", "name", "options", "message"),
    [
        (greys(PRIMARIES), "barycentric", {}, "up to 200 %.*--plan babaei"),
        (greys(PRIMARIES), "two-by-two", {}, "up to 200 %"),
        (SOLIDS, "two-by-two", {}, "lacks tiles.*--plan babaei"),
        (SOLIDS.select([0, 1, 3]), "barycentric", {}, "no halftones.*--set n="),
        (FEW_TILES, "barycentric", {}, "too few different patches: 0"),
        (replace(SOLIDS, columns={"TILE": ("0-0-0",) * 7}), "ynsn", {}, "P0.*four numbers"),
        (replace(SOLIDS, columns={"TILE": ("0-0-0-3",) * 7}), "two-by-two", {}, "from 0 to 2"),
        (replace(SOLIDS, columns={"TILE": ("0-0-0-0",) * 7}), "two-by-two", {}, "P1.*other ink"),
        (FEW_TILES, "two-by-two", {"form": "full"}, "27 tiles of the full form"),
    ],
)
def test_refusals(patches, name, options, message):
    with pytest.raises(DevicelabError, match=message):
        quick(patches, name, **options)


def test_other_halftones_and_overfull_queries_are_refused():
    with pytest.raises(DevicelabError, match="printed with floyd"):
        fit_model(SOLIDS, "barycentric", recipe=PrintRecipe("p", "q", "floyd", 1, 1, 1))
    with pytest.raises(DevicelabError, match="120 % of ink in patch 2"):
        at(quick(SOLIDS, "barycentric"), (0.5, 0.5), (0.6, 0.6))
