"""What all the published models promise."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from devicelab.core.colorimetry import delta_e, spectra_to_lab
from devicelab.core.errors import DevicelabError
from devicelab.models.catalogue import KINDS
from devicelab.models.fitting import Fitter, fit_model
from devicelab.models.names import JUXTAPOSED_MODELS, MODEL_NAMES
from devicelab.models.published.options import as_recorded, checked_options
from devicelab.models.published.tiles import distinct_tiles, tile_inks, tile_texts
from devicelab.models.store import load_model, save_model
from tests.models.published.prints import PRIMARIES, greys, grid, prints, quick, ramps
from tests.models.toy_printer import NM, RGB, measured, scattered, spectra

OWN = np.vstack([grid(2, (0, 0.4, 1)), ramps(2), scattered(2, 23)[3:]])
OVERPRINTING = [name for name in MODEL_NAMES[1:] if name not in JUXTAPOSED_MODELS]
VARIANTS = [(name, {}) for name in MODEL_NAMES[1:]] + [
    ("cellular", {"n": "-2", "nodes": "0,40,100/0,100"}),
    ("advanced-cellular", {"mixing": "roots"}),
    ("barycentric", {"form": "nominal"}),
]


def suited(name):
    if name not in JUXTAPOSED_MODELS:
        return measured(OWN)
    tiles, ink = distinct_tiles(2), scattered(2, 20, total=1)
    patches = measured(np.vstack([tile_inks(tiles, 2), ink]))
    return replace(patches, columns={"TILE": tile_texts(tiles) + ("-",) * len(ink)})


@pytest.mark.parametrize(("name", "options"), VARIANTS)
def test_a_model_comes_back_from_its_file_and_has_a_jacobian(tmp_path, name, options):
    model = quick(suited(name), name, **options)
    save_model(model, tmp_path / "m")
    loaded, query = load_model(tmp_path / "m"), np.array([[0.113, 0.517], [0.653, 0.229]])
    assert (loaded.options, loaded.found) == (model.options, model.found)
    assert set(loaded.options) == set(options)
    assert_allclose(loaded.predict(query).spectra, model.predict(query).spectra, atol=1e-12)
    assert loaded.predict(query).de95 is None
    assert loaded.predict(np.empty((0, 2))).spectra.shape == (0, len(NM))
    assert np.isfinite(loaded.jacobian(np.array([[0, 0], [1, 0], [0, 0.4]]))).all()
    step = 1 / 91 if name == "two-by-two" else 1e-6
    for ink, nudge in enumerate(step * np.eye(2)):
        rise = loaded.predict(query + nudge).spectra - loaded.predict(query - nudge).spectra
        assert_allclose(loaded.jacobian(query)[..., ink], rise / (2 * step), atol=1e-5)


@pytest.mark.parametrize(("name", "options"), VARIANTS)
def test_arrays_that_do_not_belong_together_are_refused(tmp_path, name, options):
    model = quick(suited(name), name, **options)
    save_model(replace(model, space=RGB, stated_support=model.support), tmp_path / "m")
    with pytest.raises(DevicelabError, match="damaged"):
        load_model(tmp_path / "m")


def test_the_jacobian_of_rgb_runs_the_other_way():
    ink = grid(3, (0, 1))
    patches = replace(prints(ink, 0.9 - 0.2 * ink.sum(axis=1)), space=RGB, device=1 - ink)
    model = quick(patches, "neugebauer", coverage="nominal")
    assert_allclose(model.jacobian(np.array([[0.3, 1, 0]])), 0.2)


def test_de95_is_worked_out_only_when_asked_for():
    asked = []

    class Doubtful:
        def reflectance(self, ink):
            return np.full((len(ink), len(NM)), 0.5)

        def de95(self, ink):
            asked.append(len(ink))
            return ink[:, 0]

    model = replace(quick(measured(OWN), "km"), predictor=Doubtful())
    query = scattered(2, 300)
    prediction = model.predict(query)
    assert not asked
    assert_array_equal(prediction.de95, query[:, 0])


@cache
def scattered_fitter(inks):
    return Fitter(measured(scattered(inks, 12 * inks + 4)), screen=False)


@pytest.mark.parametrize("inks", [1, 3])
@pytest.mark.parametrize("name", OVERPRINTING)
def test_missing_patches_are_estimated_from_scattered_ones(name, inks):
    model, query = (
        scattered_fitter(inks).fit(name, cross_validate=False).model,
        scattered(inks, 50, 5),
    )
    error = delta_e(model.predict(query).lab, spectra_to_lab(spectra(query), NM)).mean()
    # The toy printer is a Yule-Nielsen model, which the others can only approach.
    limits = {"km": 9, "neugebauer": 3, "cellular-km": 3, "advanced-cellular": 1}
    assert error < limits.get(name, 0.3)


@pytest.mark.parametrize("name", ["km", "cellular", "advanced-cellular", "ink-spreading"])
@pytest.mark.parametrize("row", [4, 20])  # a primary and a scattered patch
def test_no_reading_reaches_its_own_held_out_prediction(name, row):
    patches = measured(OWN)
    changed = replace(patches, spectra=patches.spectra.copy())
    changed.spectra[row] *= 0.8
    fits = [fit_model(each, name, screen=False) for each in (patches, changed)]
    assert_allclose(fits[0].loo_lab[row], fits[1].loo_lab[row], atol=1e-6)
    assert fits[0].loo_method == "5-fold cross-validation"


def test_cross_validation_can_be_skipped():
    fit = fit_model(measured(OWN), "cellular", screen=False, cross_validate=False)
    assert fit.loo_mean is None and fit.loo_method is None


def test_a_bad_primary_is_named_and_replaced():
    patches = measured(np.vstack([grid(2, (0, 0.4, 1)), ramps(2), scattered(2, 60)[3:]]))
    patches.spectra[4] *= 0.6
    fit = fit_model(patches, "cellular", cross_validate=False)
    assert fit.suspects == (4,)
    assert_allclose(fit.model.predict(OWN[4:5]).spectra, spectra(OWN[4:5]), atol=1e-3)


@pytest.mark.parametrize("level", [0, 0.9])
@pytest.mark.parametrize("name", MODEL_NAMES[1:])
@pytest.mark.filterwarnings("error")
def test_a_blank_sheet_gives_a_blank_model(name, level):
    patches = suited(name)
    model = quick(replace(patches, spectra=np.full_like(patches.spectra, level)), name)
    assert_allclose(model.predict(np.array([[0.3, 0.6]])).spectra, level, atol=1e-3)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("gp", {"n": "2"}, "gp has no option 'n'. It has none"),
        ("km", {"n": "2"}, "no option 'n'. Choose from coverage"),
        ("ynsn", {"n": "0"}, "n cannot be '0'"),
        ("ynsn", {"n": "nan"}, "n cannot be 'nan'"),
        ("ynsn", {"coverage": "real"}, "one of effective, nominal"),
        ("barycentric", {"form": "full"}, "one of cellular, nominal"),
        ("cellular", {"nodes": "1"}, "count from 2"),
        ("cellular", {"nodes": "10,50,100"}, "rise from 0"),
        ("cellular", {"nodes": "0,50,50"}, "rise from 0"),
        ("cellular", {"nodes": "0,100/0,100/0,100"}, "or 2 with /"),
        ("cellular", {"nodes": "0,100", "spacing": "area"}, "only one"),
        ("ynsn", {}, "lacks its ramps.*--plan taplin"),
        ("ink-spreading", {}, "lacks halftones.*--plan taplin"),
        ("advanced-cellular", {}, "lacks its ramps.*--plan hua"),
        ("cellular", {"n": "any"}, "lacks the ramps.*--plan chen"),
    ],
)
def test_refusals(name, options, message):
    with pytest.raises(DevicelabError, match=message):
        quick(greys(PRIMARIES), name, **options)


@given(
    key=st.sampled_from(KINDS["cellular"].options),
    text=st.text()
    | st.text("0123456789,/.-e ")
    | st.from_regex(r"0(,[1-9][0-9])+", fullmatch=True),
)
def test_any_text_is_refused_or_recorded_as_it_was_meant(key, text):
    keys = KINDS["cellular"].options
    try:
        options = checked_options("cellular", keys, {key: text}, 2)
    except DevicelabError as error:
        assert key in str(error)
    else:
        assert checked_options("cellular", keys, as_recorded(options), 2) == options


@pytest.mark.parametrize(
    ("options", "message"),
    [({"nodes": 4}, "16,777,216 primaries"), ({"nodes": 2}, "by weighted regression")],
)
def test_a_model_too_large_says_so_first(options, message):
    patches = measured(np.vstack([np.zeros(12), ramps(12, (0.2, 0.5, 0.7, 1))]))
    with pytest.raises(DevicelabError, match=message):
        quick(patches, "cellular", **options)
