from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

from devicelab.core.colorimetry import delta_e
from devicelab.core.device_space import DeviceSpace
from devicelab.formats.files import read_measurements
from devicelab.models.fitting import fit_model
from devicelab.separation.forms import Forms
from devicelab.separation.lights import Lights
from devicelab.separation.separator import Separator
from devicelab.separation.settings import SeparationSettings
from devicelab.separation.solver.engine import predicted
from tests.models.toy_printer import driven, greys, measured, scattered
from tests.outside import shared_file

RIDGE = 0.08
BETWEEN = greys(41)[1::2]


def errors(model, patches):
    return delta_e(model.predict(patches.device).lab, patches.lab)


@cache
def ridged_fit():
    return fit_model(driven(np.vstack([scattered(3, 120, total=3), greys(21)[1:]]), RIDGE))


def test_greys_that_agree_with_each_other_are_kept_and_followed():
    fit, fresh = ridged_fit(), driven(BETWEEN, RIDGE)
    assert delta_e(fresh.lab, driven(BETWEEN).lab).max() > 3
    assert fit.suspects == ()
    assert errors(fit.model, fresh).max() < 0.5


def test_a_smudged_grey_among_true_ones_is_named():
    patches = driven(np.vstack([scattered(3, 120, total=3), greys(21)[1:]]), RIDGE)
    patches.spectra[128] *= 0.75
    assert fit_model(patches).suspects == (128,)


def test_the_crease_of_a_drivers_black_is_followed():
    def printed(ink):
        patches = driven(ink)
        return replace(patches, spectra=patches.spectra * np.exp(-2 * ink.min(axis=1))[:, None])

    fit, ties = fit_model(printed(scattered(3, 150, total=3))), scattered(3, 60, total=3)
    ties[:, :2] = ties.min(axis=1, keepdims=True)
    assert fit.suspects == () and errors(fit.model, printed(ties)).mean() < 0.5


def test_separations_follow_the_greys():
    model = ridged_fit().model
    near = BETWEEN + 0.02 * np.random.RandomState(0).uniform(-1, 1, BETWEEN.shape)
    ink, forms = np.vstack([BETWEEN, near]), Forms(model, Lights(SeparationSettings()))
    wanted = model.predict(1 - ink).lab
    baked = predicted(forms.spectral, forms.baked.curves.coverage(ink))
    assert_allclose(baked.lab, wanted, atol=0.3)
    found = Separator(model, exact=False).from_lab(wanted)
    assert delta_e(model.predict(found.device).lab, wanted).max() < 0.3


def without_greys():
    ink = scattered(3, 200, total=3)
    return np.vstack([ink[np.ptp(ink, axis=1) > 0.5][:30], greys(2)])


def as_inks(patches):
    return replace(patches, space=DeviceSpace.of_inks("CMY"), device=1 - patches.device)


def test_a_small_rgb_chart_without_greys_keeps_them_near_neutral():
    chart, fresh = driven(without_greys()), driven(BETWEEN)
    unaided = errors(fit_model(as_inks(chart)).model, as_inks(fresh)).mean()
    assert errors(fit_model(chart).model, fresh).mean() < 0.8 * unaided


def test_greys_with_a_true_cast_keep_it():
    def cast(ink):
        return replace(driven(ink ** [1, 1, 0.7]), device=1 - ink)

    fresh = cast(BETWEEN)
    assert np.hypot(*fresh.lab[:, 1:].T).max() > 10
    unaided = errors(fit_model(as_inks(cast(without_greys()))).model, as_inks(fresh)).mean()
    assert errors(fit_model(cast(without_greys())).model, fresh).mean() < unaided + 0.1


def test_inks_side_by_side_are_followed_where_the_paper_closes():
    def printed(count, seed):
        shares = np.random.RandomState(seed).dirichlet(np.full(6, 0.6), count)
        ink = np.vstack([np.zeros(5), np.eye(5), shares[:, 1:]])
        closing = 1 - 0.3 * ink.sum(axis=1, keepdims=True) ** 6
        patches = measured(ink, noise=0.002)
        return replace(patches, spectra=patches.spectra * closing)

    assert errors(fit_model(printed(80, 0)).model, printed(100, 1)).mean() < 0.3


@pytest.mark.long
def test_the_greys_of_the_p800_are_kept_and_followed():
    chart = read_measurements(shared_file("data/rgb-epson-p800-matte.txt"))
    ramp = np.flatnonzero(np.ptp(chart.device, axis=1) == 0)
    levels = np.unique(chart.device[ramp, 0])
    held_out = ramp[np.isin(chart.device[ramp, 0], levels[2::3])]
    rest = chart.select(np.setdiff1d(range(len(chart)), held_out))
    fit = fit_model(rest)
    assert np.ptp(rest.device[list(fit.suspects)], axis=1).all()
    assert errors(fit.model, chart.select(held_out)).max() <= 1.2
