import re
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from devicelab.core.colorimetry import delta_e, spectra_to_lab
from devicelab.core.errors import DevicelabError
from devicelab.formats.files import read_measurements
from devicelab.models import regression
from devicelab.models.catalogue import KINDS
from devicelab.models.coverage import effective_coverage
from devicelab.models.fitting import fit_model
from devicelab.models.names import MODEL_NAMES
from tests.models.toy_printer import NM, RGB, coverage, measured, scattered, spectra
from tests.outside import shared_file

each_model = pytest.mark.parametrize("name", ["gp", "ynsn"])


def true_error(model):
    ink = scattered(len(model.space), 200, seed=9)
    predicted = model.predict(model.space.ink_amounts(ink)).lab
    return delta_e(predicted, spectra_to_lab(spectra(ink), NM)).mean()


def lab_alone(patches):
    return replace(patches, wavelengths_nm=None, spectra=None, stated_lab=patches.lab)


def test_every_name_has_a_kind():
    assert tuple(KINDS) == MODEL_NAMES


@each_model
@pytest.mark.parametrize(("inks", "patches"), [(1, 12), (3, 50), (6, 120), (12, 150)])
@pytest.mark.long
def test_any_number_of_inks_is_learnt(name, inks, patches):
    fit = fit_model(measured(scattered(inks, patches)), name)
    assert true_error(fit.model) < 0.4
    assert fit.suspects == ()


@pytest.mark.parametrize("n", [1.5, 4])
def test_ynsn_recovers_n_the_curves_and_a_primary_that_was_never_printed(n):
    found = fit_model(measured(scattered(3, 80, total=2), n=n), "ynsn").model.predictor
    assert found.n == pytest.approx(n, rel=0.05)
    ramp = np.linspace([0, 0, 0], [1, 1, 1], 11)
    assert_allclose(effective_coverage(ramp, found.curves), coverage(ramp), atol=0.01)
    assert_allclose(found.primary_roots[7] ** found.n, spectra(np.ones((1, 3)), n)[0], atol=0.003)


@each_model
def test_rgb_runs_the_other_way(name):
    patches = measured(scattered(3, 50))
    model = fit_model(replace(patches, space=RGB, device=1 - patches.device), name).model
    assert_allclose(model.predict(np.ones((1, 3))).spectra, 0.88, atol=0.005)
    assert model.largest_total_ink is None


def test_lab_alone_gives_a_model_of_lab_alone():
    model = fit_model(lab_alone(measured(scattered(4, 100)))).model
    assert model.wavelengths_nm is None
    assert model.predict(np.zeros((1, 4))).spectra is None
    assert true_error(model) < 0.3


def test_a_fit_repeats_exactly_and_records_its_origin():
    patches = replace(measured(scattered(4, 40, total=1.5), noise=0.01), simulated=True)
    one, other = (fit_model(patches, provenance={"run": 3}) for _ in range(2))
    assert_array_equal(one.loo_lab, other.loo_lab)
    assert one.model.simulated
    assert one.model.largest_total_ink == pytest.approx(1.5)
    assert one.model.provenance == {
        "sources": ["toy.txt"],
        "patch_ids": list(patches.ids),
        "suspect_ids": [],
        "run": 3,
    }


@each_model
def test_repeats_do_not_flatter_the_leave_one_out_error(name):
    once = measured(scattered(3, 60), noise=0.01)
    twice = fit_model(once.select([*range(60)] * 2), name)
    assert_array_equal(twice.loo_lab[:60], twice.loo_lab[60:])
    assert twice.loo_errors.mean() == pytest.approx(fit_model(once, name).loo_errors.mean(), 0.1)


@each_model
def test_swapped_and_smudged_patches_are_named_and_do_no_harm(name):
    clean = measured(scattered(6, 120), noise=0.01)
    spoilt = clean.spectra.copy()
    spoilt[[20, 70]] = spoilt[[70, 20]]
    spoilt[45] *= 0.7
    good, bad = fit_model(clean, name), fit_model(replace(clean, spectra=spoilt), name)
    assert good.suspects == ()
    assert bad.suspects == (20, 45, 70)
    assert bad.model.provenance["suspect_ids"] == ["P20", "P45", "P70"]
    assert bad.loo_errors[[20, 45, 70]].min() > 4
    assert true_error(bad.model) < 1.15 * true_error(good.model)


@pytest.mark.parametrize(("repeats", "bad"), [(1, 1), (2, 1), (50, 15)])
def test_only_the_bad_ones_among_repeats_are_named(repeats, bad):
    patches = measured(np.vstack([np.zeros((repeats, 4)), scattered(4, 80)]), noise=0.005)
    patches.spectra[:bad] *= 0.7
    assert fit_model(patches).suspects == tuple(range(bad))


@each_model
def test_readings_at_and_below_zero_give_physical_predictions(name):
    patches = measured(scattered(3, 80), noise=0.005)
    dark = replace(patches, spectra=np.maximum(patches.spectra - 0.12, -0.002))
    assert (dark.spectra < 0).any()
    predicted = fit_model(dark, name).model.predict(scattered(3, 600, seed=4, total=3))
    assert predicted.spectra.min() >= 0
    assert np.isfinite(predicted.lab).all()


@each_model
@pytest.mark.parametrize("level", [0, 0.9])
def test_a_blank_sheet_is_fitted_as_it_is(name, level):
    patches = measured(scattered(2, 20))
    fit = fit_model(replace(patches, spectra=np.full_like(patches.spectra, level)), name)
    assert_allclose(fit.model.predict(np.array([[0.3, 0.6]])).spectra, level, atol=1e-3)


@each_model
@pytest.mark.long
def test_a_set_too_large_to_invert_is_fitted_through_centres(name, monkeypatch):
    monkeypatch.setattr(regression, "MOST_EXACT_PATCHES", 100)
    monkeypatch.setattr(regression, "SPARSE_CENTRES", 60)
    patches = measured(scattered(3, 2500), noise=0.01)
    patches.spectra[2300] *= 0.6
    fit = fit_model(patches, name)
    assert fit.suspects == (2300,)
    assert true_error(fit.model) < 0.08


@pytest.mark.long
def test_a_real_printer_is_predicted_from_scattered_patches():
    patches = read_measurements(shared_file("data/cmyk-it874-barbieri.txt"))
    rows = np.random.RandomState(0).permutation(len(patches))
    fit, rest = fit_model(patches.select(rows[:1450])), patches.select(rows[1450:])
    error = delta_e(fit.model.predict(rest.device).lab, rest.lab).mean()
    assert error < 0.45
    assert fit.loo_errors.mean() == pytest.approx(error, rel=0.2)
    assert len(fit.suspects) <= 3


GOOD = measured(scattered(3, 20))


@pytest.mark.parametrize(
    ("patches", "name", "message"),
    [
        (GOOD, "spline", "no model 'spline'. Choose one of gp, neugebauer, ynsn"),
        (replace(GOOD, space=None, device=None), "gp", "toy.txt has no ink values"),
        (replace(GOOD, spectra=None, wavelengths_nm=None), "gp", "without readings"),
        (GOOD.select([]), "gp", "needs at least 11"),
        (GOOD.select([*range(10)] * 3), "gp", "too few different patches: 10"),
        (replace(GOOD, device=GOOD.device * [1, 0, 1]), "gp", "C has the same value"),
        (replace(GOOD, device=GOOD.device * 2), "gp", "200 % for 3CLR_1 in patch 2"),
        (replace(GOOD, spectra=GOOD.spectra * np.nan), "gp", "Patch P0 of toy.txt"),
        (replace(GOOD, spectra=GOOD.spectra * 100), "gp", "no print can have"),
        (measured(scattered(13, 60)), "gp", "13 inks, and a model takes at most 12"),
        (GOOD.select([0] * 200_001), "gp", "at most 200,000"),
        (lab_alone(GOOD), "ynsn", "ynsn needs spectra"),
    ],
)
def test_refusals(patches, name, message):
    with pytest.raises(DevicelabError, match=re.escape(message)):
        fit_model(patches, name)


def test_queries_are_checked_and_keep_their_order():
    model = fit_model(GOOD).model
    query = scattered(3, 700)
    assert_allclose(model.predict(query).lab[::-1], model.predict(query[::-1]).lab, atol=1e-6)
    assert model.predict(np.empty((0, 3))).spectra.shape == (0, len(NM))
    for bad in ([[0, 0]], [0, 0, 0], [[0, 0, 1.2]], [[0, np.nan, 0]]):
        with pytest.raises(DevicelabError, match="The query has"):
            model.predict(np.array(bad))
