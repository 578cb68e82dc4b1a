from dataclasses import replace

import numpy as np
import pytest

from benchmarks import soundness as spoil
from devicelab.core.device_space import DeviceSpace
from devicelab.models.fitting import fit_model
from devicelab.models.soundness import DOUBTFUL, SOUND, UNSOUND
from devicelab.models.soundness.verdict import judge
from tests.models.toy_printer import measured, scattered
from tests.outside import shared_file

SLIPS = spoil.SPOILED | spoil.SIBLINGS


def toy(ink):
    """Its inks are not the process colours, so they do not bear their names."""
    return replace(measured(ink, 0.01), space=DeviceSpace.of_inks("PQRSTU"[: ink.shape[1]]))


def real(name, size, seed):
    shared_file(spoil.FILES[name])
    return spoil.chart(name, size, seed)


@pytest.mark.parametrize("kind", SLIPS)
def test_a_slip_is_refused_with_its_cause_and_place(kind):
    rows, cause, row = SLIPS[kind](100)
    found = judge(spoil.with_colours_of(toy(scattered(4, 100)), rows))
    assert (found.grade, found.cause) == (UNSOUND, cause)
    assert spoil.names_row(found, row)


@pytest.mark.parametrize(
    "ink",
    [
        scattered(6, 20),
        scattered(1, 6),
        np.random.default_rng(0).dirichlet(np.full(5, 0.5), 60),
        np.kron(np.eye(4), np.linspace(0, 1, 11)[:, None]),
        np.indices((3, 3, 3, 3)).reshape(4, -1).T / 2,
        np.repeat(scattered(3, 15), 10, axis=0),
        scattered(4, 60) / 10,
    ],
    ids=["few", "one ink", "juxtaposed", "ramps", "grid", "repeats", "pale"],
)
def test_an_honest_chart_of_any_design_is_sound(ink):
    assert judge(toy(ink)).grade == SOUND


def test_one_colorant_that_spreads_far_more_than_the_others_is_no_fault():
    random = np.random.default_rng(0)
    shares = random.dirichlet(np.full(6, 0.5), 150) * (random.random((150, 6)) > 0.3)
    assert judge(replace(toy(shares ** [2, 1, 0.25, 1, 1, 1]), device=shares)).grade == SOUND


def test_the_noise_of_a_chart_read_by_hand_is_no_fault():
    patches = spoil.by_hand(toy(scattered(4, 100)), 0)
    assert fit_model(patches).loo_mean > 1.5
    assert judge(patches).grade == SOUND


def test_one_spot_read_with_much_noise_is_still_one_spot():
    patches = spoil.with_colours_of(toy(scattered(4, 100)), np.zeros(100, int))
    assert judge(spoil.by_hand(patches, 0)).cause == "alike"


def test_a_few_patches_are_judged_by_the_model_that_they_update():
    old = fit_model(toy(scattered(4, 40)), screen=False).model
    new = toy(scattered(4, 6))
    new = spoil.with_lab(new, spoil.other_printer(new))
    assert judge(new, old=old).grade == SOUND
    assert judge(spoil.with_colours_of(new, spoil.shifted(6, 2)), old=old).grade == UNSOUND


def test_rows_are_named_as_their_own_file_has_them():
    whole = spoil.with_colours_of(toy(scattered(4, 100)), spoil.shifted(100, 70))
    files = [whole.select(range(60)), replace(whole.select(range(60, 100)), source="second.txt")]
    assert "row 11 (ID P70) of second.txt" in judge(whole, files=files).reason


@pytest.mark.parametrize(
    ("cause", "change"),
    [("inverted", lambda ink: 1 - ink), ("mislabelled", lambda ink: ink[:, [3, 0, 1, 2]])],
)
def test_ink_columns_must_be_what_they_are_called(cause, change):
    patches = real("barbieri", 100, 0)
    found = judge(replace(patches, device=change(patches.device)))
    assert (found.grade, found.cause) == (UNSOUND, cause)


@pytest.mark.long
@pytest.mark.parametrize("name", spoil.FILES)
def test_real_charts_pass_as_they_are_and_are_refused_when_spoiled(name):
    for size in (30, 100, 400, spoil.ALL):
        assert judge(real(name, size, 7)).grade == SOUND
    for kind, slip in spoil.SPOILED.items():
        rows, cause, _ = slip(100)
        found = judge(spoil.with_colours_of(real(name, 100, 7), rows))
        assert (found.grade, found.cause) == (UNSOUND, cause), kind


@pytest.mark.long
def test_a_chart_with_a_few_bad_patches_is_fitted_and_they_are_named():
    patches, bad = spoil.with_bad_patches(real("proof", 400, 7), 7)
    assert judge(patches).grade == SOUND
    assert bad <= set(fit_model(patches).suspects)


def test_a_block_from_another_printer_is_doubted():
    patches = toy(scattered(4, 200))
    lab = np.vstack([patches.lab[:120], spoil.other_printer(patches)[120:]])
    found = judge(spoil.with_lab(patches, lab))
    assert (found.grade, found.cause) == (DOUBTFUL, "mixed")
    assert spoil.names_row(found, 120)


def test_a_drivers_own_greys_in_a_row_are_not_another_printers():
    greys = np.outer(np.linspace(0, 1, 24), np.ones(3))
    ink = np.vstack([greys, np.random.default_rng(0).random((150, 3))])
    black = np.sin(np.pi * ink.mean(axis=1)) * np.exp(-np.square(np.ptp(ink, axis=1) / 0.16))
    nm = np.arange(400.0, 701, 10)
    density = 2.5 * ink @ np.exp(-np.square((nm - np.array([[630], [540], [440]])) / 60))
    spectra = 0.9 * np.exp(-density - 0.3 * black[:, None])
    space = DeviceSpace(("RGB_R", "RGB_G", "RGB_B"), ("R", "G", "B"))
    patches = replace(toy(ink), space=space, device=1 - ink, spectra=spectra, wavelengths_nm=nm)
    assert judge(patches).grade == SOUND
