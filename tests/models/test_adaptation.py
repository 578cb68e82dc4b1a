from dataclasses import replace

import numpy as np
import pytest

from devicelab.core.colorimetry import delta_e, spectra_to_lab
from devicelab.formats.files import write_measurements
from devicelab.models.adaptation import adapt_model
from devicelab.models.change import rebuilding, sizes
from devicelab.models.fitting import fit_model
from devicelab.models.store import load_model, save_model
from tests.commands import devicelab, figures, refusal
from tests.models import toy_printer as toy

QUERY = toy.scattered(3, 200, seed=5)


@pytest.fixture(autouse=True)
def _small(monkeypatch):
    monkeypatch.setattr(rebuilding, "_LEAST_CENTRES", 200)
    monkeypatch.setattr(sizes, "_MOST_PATHS", 15)


@pytest.fixture(scope="module")
def old():
    return fit_model(toy.measured(toy.scattered(3, 120), noise=0.004)).model


def weaker_second_ink(ink):
    return ink * [1, 0.85, 1]


def after_the_change(patches):
    ink = toy.scattered(3, patches, seed=2)
    return replace(toy.measured(weaker_second_ink(ink), noise=0.004), device=ink)


def error(model, printed=weaker_second_ink):
    truth = spectra_to_lab(toy.spectra(printed(QUERY)), toy.NM)
    return delta_e(model.predict(QUERY).lab, truth).mean()


def test_a_few_patches_beat_the_old_model_and_a_fresh_fit(old):
    new = after_the_change(12)
    model = adapt_model(old, new).model
    assert error(model) < 0.5 * min(error(old), error(fit_model(new).model))
    truth = toy.spectra(weaker_second_ink(QUERY))
    assert np.abs(model.predict(QUERY).spectra - truth).mean() < 0.003


def test_colours_without_the_changed_ink_stay(old):
    model = adapt_model(old, after_the_change(20), changed_inks=[1]).model
    without = QUERY * [1, 0, 1]
    assert delta_e(model.predict(without).lab, old.predict(without).lab).max() < 0.03
    assert error(model) < 0.2 * error(old)


def test_an_unchanged_printer_keeps_its_model(old):
    model = adapt_model(old, toy.measured(toy.scattered(3, 30, seed=2), noise=0.004)).model
    assert model.found["change_share"] == 0
    assert delta_e(model.predict(QUERY).lab, old.predict(QUERY).lab).max() < 0.001


def test_a_smudge_is_named_and_left_out(old):
    new = after_the_change(30)
    new.spectra[17] *= 0.8
    fit = adapt_model(old, new, changed_inks=[1])
    assert fit.suspects == (17,)
    assert error(fit.model) < 0.2 * error(old)


def test_a_published_model_and_readings_of_lab_alone_give_a_model_of_lab(tmp_path):
    published = fit_model(toy.measured(toy.scattered(3, 60)), "ynsn").model
    new = after_the_change(20)
    new = replace(new, stated_lab=new.lab, spectra=None, wavelengths_nm=None)
    model = adapt_model(published, new).model
    assert model.wavelengths_nm is None
    assert error(model) < 0.25 * error(published)


def test_the_command_writes_a_model_that_can_be_updated_again(old, tmp_path):
    first, second, third, chart = (tmp_path / name for name in ("1", "2", "3", "new.txt"))
    save_model(old, first)
    write_measurements(after_the_change(20), chart)
    found = figures("update", first, chart, "-o", second, "--changed-ink", "c")
    assert found["loo_mean"] < 0.3 * found["old_mean"]
    devicelab("update", second, chart, "-o", third)
    model = load_model(third)
    assert error(model) < 0.2 * error(old)
    assert len(model.provenance["adapted_from"]) == 2
    assert model.evidence.ids == after_the_change(20).ids

    assert "no ink 'O'" in refusal("update", first, chart, "-o", third, "--changed-ink", "O")
    assert "one of the inputs" in refusal("update", first, chart, "-o", first)
    write_measurements(after_the_change(2), chart)
    assert "too few different patches" in refusal("update", first, chart, "-o", third)
    write_measurements(toy.measured(toy.scattered(4, 20)), chart)
    assert "has the inks" in refusal("update", first, chart, "-o", third)
