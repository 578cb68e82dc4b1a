from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from devicelab.core.colorimetry import delta_e, spectra_to_lab, spectral_rms
from devicelab.core.errors import DevicelabError
from devicelab.core.viewing import Viewing, metamerism_index
from devicelab.models.fitting import fit_model
from devicelab.separation.names import OBJECTIVES, OPTIMIZERS, PREFERENCES, STARTS
from devicelab.separation.separator import Separator
from devicelab.separation.settings import SeparationSettings
from tests.models.published.prints import grid, quick, ramps
from tests.models.toy_printer import NM, RGB
from tests.separation.printers import CMYK, SIX, bronzing_printer, legal, model_of, paints, readings

CMY = CMYK[1:]
GREYS = np.linspace([94, 0, 0], [30, 0, 0], 257)
STEPS = 1024  # so fine that a jump stands out from a steep slope


def rgb_model():
    patches = readings(CMY, np.vstack([grid(3, (0, 1)), ramps(3)]))
    return quick(replace(patches, space=RGB, device=1 - patches.device), "ynsn")


def lab_model():
    patches = readings(CMY, grid(3, (0, 0.3, 0.7, 1)))
    return quick(replace(patches, stated_lab=patches.lab, spectra=None, wavelengths_nm=None), "gp")


MODELS = {
    "six inks": model_of,
    "RGB": rgb_model,
    "Lab alone": lab_model,
    **{
        kind: lambda kind=kind: model_of(CMYK, kind)
        for kind in ("neugebauer", "km", "cellular", "ink-spreading")
    },
}


def inks_for(lab, **settings):
    return Separator(model_of(), SeparationSettings(**settings)).from_lab(lab).device


@pytest.mark.parametrize("name", MODELS)
def test_printable_colours_make_the_round_trip(name):
    model = MODELS[name]()
    separator, wanted = Separator(model, exact=True), model.predict(legal(model, 300))
    results = [separator.from_lab(wanted.lab, searching=True)]
    if wanted.spectra is not None:
        results.append(separator.from_spectra(wanted.spectra, NM, searching=True))
        assert spectral_rms(model.predict(results[1].device).spectra, wanted.spectra).mean() < 0.001
    for found in results:
        errors = delta_e(model.predict(found.device).lab, wanted.lab)
        assert errors.mean() < 0.05 and errors.max() < 0.5
        assert_allclose(found.error, errors, atol=1e-3)
        assert found.in_gamut.all()
        assert found.device.sum(axis=1).max() <= (model.largest_total_ink or 3)


@pytest.mark.parametrize("kind", ["cellular-km", "advanced-cellular"])
def test_a_model_with_steps_is_inverted_across_them(kind):
    model = model_of(CMY, kind)
    wanted = model.predict(legal(model, 150))
    found = Separator(model, exact=True).from_spectra(wanted.spectra, NM, searching=True)
    errors = delta_e(model.predict(found.device).lab, wanted.lab)
    assert errors.mean() < 0.1 and errors.max() < 1


def test_the_baked_form_states_its_error_and_a_bad_one_does_not_judge():
    separator, device = Separator(model_of()), legal(model_of(), 500, seed=3)
    errors = delta_e(separator.predict_lab(device), model_of().predict(device).lab)
    assert not separator.exact
    assert errors.mean() < 1.5 * separator.baked.mean_error < 0.1
    rough = Separator(model_of(CMY, "cellular-km"))
    assert rough.baked.mean_error > 0.1 and rough.exact


def test_each_objective_is_best_by_its_own_measure():
    wanted, rms, error, index = paints(), {}, {}, {}
    for name in OBJECTIVES:
        lights = ("D50", "A") if name == "metamerism" else ()
        separator = Separator(model_of(), SeparationSettings(name, illuminants=lights), exact=True)
        found = separator.from_spectra(wanted, NM, searching=True)
        given = model_of().predict(found.device).spectra
        rms[name], error[name] = spectral_rms(given, wanted).mean(), found.error.mean()
        index[name] = metamerism_index(wanted, given, NM, Viewing()).mean()
        assert found.in_gamut.all()  # whatever error the objective leaves
    assert min(rms, key=rms.get) == "spectral"
    assert error["colorimetric"] < 0.02 and error["metamerism"] < 0.02
    assert max(error["multistage"], error["weighted"]) < 0.8 * error["spectral"]
    assert index["metamerism"] < index["multistage"] < index["colorimetric"]


def test_a_printable_colour_is_matched_whatever_its_spectrum_unless_the_step_is_the_thesis():
    model = model_of()
    spiky = paints(12) * (1 + 0.8 * np.cos(NM / 18))
    by_colour = Separator(model).from_lab(spectra_to_lab(spiky, NM), searching=True)
    wanted = spiky[by_colour.error < 0.1]
    after_taplin = replace(model, provenance={"plan": "taplin"})
    usual, stepped, asked = (
        Separator(*given, exact=True).from_spectra(wanted, NM, searching=True)
        for given in ([model], [after_taplin], [model, SeparationSettings(step=0.05)])
    )
    assert usual.error.max() < 0.1 < 1 < stepped.error.max()
    assert_allclose(stepped.device, asked.device)


def test_multistage_stays_within_its_step_of_the_spectral_match():
    def coverage(**settings):
        separator = Separator(model_of(CMYK), SeparationSettings(**settings))
        found = separator.from_spectra(paints(), NM, searching=True)
        return separator.baked.curves.coverage(found.device)

    assert 0.009 < abs(coverage(step=0.01) - coverage(step=0)).max() < 0.0105


@pytest.mark.parametrize(
    ("optimizer", "start"),
    [*((name, "km") for name in OPTIMIZERS[1:]), *(("l-bfgs-b", name) for name in STARTS[1:])],
)
def test_the_optimizers_of_the_thesis_find_what_the_fast_one_does(optimizer, start):
    def found(**settings):
        limited = SeparationSettings("spectral", total_limit=0.9, **settings)
        return Separator(model_of(CMY), limited).from_spectra(paints(2), NM, searching=True)

    theirs, ours = found(optimizer=optimizer, start=start), found()
    assert theirs.device.sum(axis=1).max() <= 0.9
    assert_allclose(theirs.spectral_rms, ours.spectral_rms, atol=5e-4)


@pytest.mark.parametrize("optimizer", ["conjugate-gradient", "quasi-newton"])
@pytest.mark.long
def test_optimizers_without_bounds_leave_a_start_on_them(optimizer):
    model = model_of()
    wanted = model.predict(np.array([[0.3, 0, 0.5, 0, 0.2, 0.1], [0, 0.6, 0, 0.4, 0, 0]])).spectra
    found = Separator(model, SeparationSettings("spectral", optimizer=optimizer)).from_spectra(
        wanted, NM
    )
    assert found.spectral_rms.max() < 0.001


def test_a_colour_out_of_gamut_is_marked_and_gets_a_near_one():
    lab, model = np.array([[60, 0, 0], [50, 90, -90], [100, 0, 0], [0, 0, 0.0]]), model_of()
    found = Separator(model).from_lab(lab, searching=True)
    assert found.in_gamut.tolist() == [True, False, False, False]
    others = model.predict(legal(model, 2000)).lab
    assert (found.error < 1.1 * delta_e(lab[:, None], others).min(axis=1) + 0.1).all()


def test_bare_paper_needs_no_ink():
    paper, separator = model_of().predict(np.zeros((1, 6))), Separator(model_of())
    assert not separator.from_lab(paper.lab).device.any()
    assert not separator.from_spectra(paper.spectra, NM).device.any()


def test_black_follows_its_setting():
    least, usual, most = (inks_for(GREYS, black=level)[:, 0] for level in (0, 0.5, 1))
    assert least[:128].max() < 0.002
    assert (usual[128:] > least[128:] + 0.02).all() and (most[64:] > usual[64:] + 0.02).all()
    late = inks_for(GREYS, black_start=0.5)[:, 0]
    assert late[:100].max() < 0.01 and late[-1] > 0.1


def test_a_spot_ink_stays_out_of_greys_and_comes_in_toward_its_hue():
    orange = SIX.index("O")
    assert inks_for(GREYS)[:, orange].max() < 0.005
    blue, warm = inks_for(np.array([[55, 0, -30], [70, 20, 45.0]]))[:, orange]
    assert blue < 0.002 and warm > 0.1


def test_least_ink_spares_ink_and_least_grain_takes_light_inks_first():
    totals = {name: inks_for(GREYS, prefer=name).sum(axis=1) for name in PREFERENCES}
    assert (totals["least-ink"] <= totals["smoothest"] + 0.005).all()
    assert totals["least-ink"].mean() < 0.75 * totals["smoothest"].mean()
    assert inks_for(GREYS, prefer="least-grain")[:80, 0].max() < 0.002
    tint = model_of().predict(0.08 * np.eye(6)[[SIX.index("C")]]).lab
    fine, spare = (
        dict(zip(SIX, inks_for(tint, prefer=name)[0], strict=True))
        for name in ("least-grain", "least-ink")
    )
    assert fine["C"] < 0.015 < 0.1 < fine["LC"]
    assert spare["LC"] < 0.01 < 0.07 < spare["C"]


@pytest.mark.parametrize("prefer", PREFERENCES)
def test_a_gradient_of_lab_is_smooth_in_every_ink(prefer):
    ends = spectra_to_lab(paints(12), NM).reshape(2, -1, 3)
    lab = np.concatenate([np.linspace(*ends, STEPS, axis=1), [np.linspace(*GREYS[::256], STEPS)]])
    inks = inks_for(lab.reshape(-1, 3), prefer=prefer).reshape(*lab.shape[:2], -1)
    assert abs(np.diff(inks, axis=1)).max() < 0.03


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_a_gradient_of_spectra_is_smooth_in_every_ink(objective):
    ends = np.vstack([paints(8), model_of().predict(legal(model_of(), 8) ** 2).spectra])
    spectra = np.linspace(np.cbrt(ends[0::2]), np.cbrt(ends[1::2]), STEPS, axis=1) ** 3
    found = Separator(model_of(), SeparationSettings(objective)).from_spectra(
        np.vstack(spectra), NM
    )
    assert abs(np.diff(found.device.reshape(8, STEPS, -1), axis=1)).max() < 0.03


def test_spectra_that_fade_into_black_make_no_ink_jump():
    spectra = paints(12)[:, None] * np.linspace(1, 0, STEPS)[:, None] ** 2.2
    found = Separator(model_of(), SeparationSettings("spectral")).from_spectra(
        np.vstack(spectra), NM
    )
    assert abs(np.diff(found.device.reshape(12, STEPS, -1), axis=1)).max() < 0.01


def test_a_result_does_not_depend_on_the_other_colours():
    separator, wanted = Separator(model_of()), np.tile(paints(41), (110, 1))
    together = separator.from_spectra(wanted, NM).device
    assert_allclose(together[-41:], together[:41], atol=1e-3)
    assert_allclose(separator.from_spectra(wanted[7:8], NM).device[0], together[7], atol=1e-3)
    assert separator.from_spectra(wanted[:0], NM).device.shape == (0, 6)


def test_spectra_on_other_bands_give_nearly_the_same_inks():
    model, nm = model_of(CMYK), np.arange(380.0, 781, 4)
    device = legal(model, 20) / 2
    spectra = np.array([np.interp(nm, NM, each) for each in model.predict(device).spectra])
    assert_allclose(Separator(model).from_spectra(spectra, nm).device, device, atol=0.02)


def test_colours_that_cannot_be_matched_are_refused():
    separator = Separator(model_of(CMYK))
    with pytest.raises(DevicelabError, match="not a number"):
        separator.from_lab(np.array([[50, np.nan, 0]]))
    with pytest.raises(DevicelabError, match="800 to 1100 nm, and the model from 400 to 700"):
        separator.from_spectra(paints(), NM + 400)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_extreme_spectra_get_legal_inks(objective):
    spectra = np.array([0, -0.01, 1, 3])[:, None] * np.ones(len(NM))
    spectra = np.vstack([spectra, np.arange(len(NM)) % 2, NM == 550])
    found = Separator(model_of(), SeparationSettings(objective)).from_spectra(
        spectra, NM, searching=True
    )
    assert found.device.min() >= 0 and found.device.sum(axis=1).max() <= 2.8
    assert np.isfinite(found.error).all()
    assert found.lab[0, 0] < 25 and found.lab[3, 0] > 90


@pytest.mark.long
def test_a_search_finds_the_colours_behind_a_fold():
    """Cyan bronzes and turns lighter again, so each dark colour has a false twin at solid cyan."""
    model = fit_model(bronzing_printer(CMY, 9), cross_validate=False).model
    wanted = model.predict(np.random.default_rng(0).uniform(0.5, 1, (1000, 3))).lab
    separator = Separator(model, exact=True)
    assert separator.from_lab(wanted).error.max() > 3
    assert separator.from_lab(wanted, searching=True).error.max() < 1
