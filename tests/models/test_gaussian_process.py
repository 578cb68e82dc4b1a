from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from devicelab.core.colorimetry import delta_e
from devicelab.models.fitting import fit_model
from devicelab.models.screening import discounted, screen
from devicelab.models.training import Readings
from tests.models.toy_printer import NM, measured, scattered, spectra


def differences(function, ink, step=1e-5):
    nudges = step * np.eye(ink.shape[1])
    return np.stack([function(ink + by) - function(ink - by) for by in nudges], -1) / (2 * step)


@pytest.mark.parametrize("inks", [1, 3, 5])
def test_the_jacobian_is_the_slope_of_the_prediction(inks):
    ink = scattered(inks, 20 * inks)
    predictor = fit_model(measured(ink, noise=0.01)).model.predictor
    others = scattered(inks, 30, seed=5)
    query = np.vstack([ink[:8], others, 0.4 + others / 10])  # paper, solids, centres, near greys
    assert_allclose(predictor.jacobian(query), differences(predictor.reflectance, query), atol=1e-5)


def test_the_jacobian_is_close_to_the_printers_own():
    model, query = fit_model(measured(scattered(3, 60))).model, scattered(3, 50, seed=5)[4:]
    assert_allclose(model.jacobian(query), differences(spectra, query), atol=0.02)


@pytest.mark.parametrize(("inks", "patches"), [(1, 12), (3, 50), (4, 40), (5, 60)])
def test_data_without_noise_does_not_lead_the_tuning_astray(inks, patches):
    model = fit_model(measured(scattered(inks, patches))).model
    fresh = measured(scattered(inks, 200, seed=9))
    assert delta_e(model.predict(fresh.device).lab, fresh.lab).mean() < 0.1


def test_a_smudge_too_faint_to_name_has_less_say():
    clean = measured(scattered(3, 100), noise=0.002)
    bands = clean.spectra.copy()
    bands[40] *= 0.96
    readings = Readings.grouped(clean.device, bands, NM)
    verdict = screen(readings)
    assert verdict.trusted.all()
    say = discounted(readings.pooled(verdict.trusted), verdict.settings).readings[readings.group]
    assert say[40] < 0.2
    assert (say == 1).mean() > 0.8


def test_smudges_on_neighbouring_colours_do_not_hide_each_other():
    ink = scattered(3, 200)
    ink[51] = ink[50] + 0.01
    patches = measured(ink, noise=0.005)
    patches.spectra[[50, 51]] *= 0.82
    assert fit_model(patches).suspects == (50, 51)


def test_a_patch_that_is_far_too_light_is_named_too():
    patches = measured(scattered(4, 100), noise=0.005)
    lighter = patches.spectra.copy()
    lighter[30] *= 1.3
    assert fit_model(replace(patches, spectra=lighter)).suspects == (30,)
