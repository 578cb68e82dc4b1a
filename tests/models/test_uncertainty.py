from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from devicelab.core.colorimetry import delta_e
from devicelab.core.errors import DevicelabError
from devicelab.formats.files import read_measurements
from devicelab.models import uncertainty
from devicelab.models.fitting import fit_model
from devicelab.models.gaussian_process import GaussianProcess
from devicelab.models.store import load_model, save_model
from tests.models.toy_printer import measured, scattered
from tests.outside import shared_file


@pytest.fixture(scope="module")
def light_model():
    return fit_model(measured(scattered(4, 80, total=1.5), noise=0.005)).model


def share_inside(model, fresh):
    predicted = model.predict(fresh.device)
    return (delta_e(predicted.lab, fresh.lab) <= predicted.de95).mean()


@pytest.mark.parametrize(("patches", "anchors"), [(100, 1000), (200, 50)])
def test_about_95_percent_of_fresh_prints_fall_inside(patches, anchors, monkeypatch):
    monkeypatch.setattr(uncertainty, "MOST_ANCHORS", anchors)
    prints = measured(scattered(3, patches + 2000), noise=0.01)
    model = fit_model(prints.select(range(patches))).model
    assert len(model.predictor.uncertainty.anchors) == min(patches, anchors)
    assert 0.9 < share_inside(model, prints.select(range(patches, len(prints)))) < 0.99


def test_a_real_printer_falls_inside_too():
    patches = read_measurements(shared_file("data/cmyk-proof-spectroscan.ti3"))
    rows = np.random.RandomState(0).permutation(len(patches))
    model = fit_model(patches.select(rows[:200])).model
    assert 0.9 < share_inside(model, patches.select(rows[200:])) < 0.98


def test_it_grows_away_from_the_patches(light_model):
    at_limit, beyond, far = light_model.predict(np.outer([0.35, 0.7, 1], np.ones(4))).de95
    assert at_limit < beyond < far
    assert far > 2 * at_limit


@pytest.mark.parametrize("level", [0, 0.9])
def test_a_blank_sheet_is_certain(level):
    patches = measured(scattered(2, 20))
    model = fit_model(replace(patches, spectra=np.full_like(patches.spectra, level))).model
    assert 0 <= model.predict(np.array([[0.3, 0.6]])).de95[0] < 0.1


def test_it_is_stored_with_the_model(light_model, tmp_path):
    save_model(light_model, tmp_path / "m")
    query, loaded = scattered(4, 300, seed=3), load_model(tmp_path / "m")
    assert_allclose(loaded.predict(query).de95, light_model.predict(query).de95, rtol=1e-6)
    assert loaded.predict(query[:0]).de95.shape == (0,)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("anchors", np.zeros((80, 3))),
        ("anchors", np.zeros((1001, 4))),
        ("anchor_noise", -np.ones(80)),
        ("anchor_roots", np.zeros((80, 2))),
        ("errors", np.zeros((3, 3))),
        ("noise", np.array(-1.0)),
        ("floor", np.ones(2)),
        ("fade", np.full(4, 3.0)),
    ],
)
def test_damaged_arrays_are_refused(light_model, tmp_path, monkeypatch, name, value):
    arrays = light_model.predictor.arrays() | {f"de95_{name}": value}
    monkeypatch.setattr(type(light_model.predictor), "arrays", lambda _: arrays)
    save_model(light_model, tmp_path / "m")
    with pytest.raises(DevicelabError, match="damaged"):
        load_model(tmp_path / "m")


def test_a_model_stored_without_it_has_none(light_model):
    arrays = GaussianProcess.arrays(light_model.predictor)
    model = replace(light_model, predictor=GaussianProcess.from_arrays(**arrays))
    assert model.predict(np.zeros((1, 4))).de95 is None
