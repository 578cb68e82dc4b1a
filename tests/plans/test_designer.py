"""Targets that are chosen for their use."""

from dataclasses import replace

import numpy as np
import pytest

from devicelab.core.device_space import DeviceSpace
from devicelab.core.everyday import kinds_among
from devicelab.core.printing import PrintRecipe
from devicelab.lab.records import Role, RunSettings
from devicelab.models.design import unexplained
from devicelab.models.support import Support
from devicelab.plans.designer import Designer, amounts_of
from devicelab.plans.plan import PAST_THE_LIMITS, can_be_fitted, legal_inks
from devicelab.plans.rough_colours import guessed_lab
from devicelab.plans.standard import fewest_patches, standard_choice
from drivers.modes import InkAmounts, Mode
from targets import patches

RGB = DeviceSpace(("RGB_R", "RGB_G", "RGB_B"), ("R", "G", "B"))


def settings_for(inks, total=2.5):
    space = RGB if inks == "RGB" else DeviceSpace.of_inks(inks.split())
    recipe = PrintRecipe(
        "photo-1200", "default", "floyd", 0.5, 1.0, 3.0 if inks == "RGB" else total
    )
    amounts, mode = InkAmounts(0.5, 1.25), Mode(space.labels, 720)
    return RunSettings(
        space, recipe, "letter", "matte", "spectroscan", "none", "black", amounts, mode=mode
    )


def designer_for(inks, **options):
    return Designer(settings_for(inks), np.random.default_rng(0), **options)


@pytest.mark.parametrize(
    "inks", ["K", "K LK LLK", "X1 X2", "RGB", "K C M Y G O", "K C M Y G O R B V LC LM LK"]
)
@pytest.mark.parametrize("count", [None, 150])
def test_any_inks_get_the_count_asked_for_and_a_model_that_covers_them(inks, count):
    designer = designer_for(inks)
    settings, legal = designer.settings, legal_inks(designer.settings)
    chosen = standard_choice(designer, count := count or fewest_patches(settings)).patches
    fitted, aside = (amounts_of(settings, chosen, role) for role in (Role.FIT, Role.VERIFY))
    assert len(chosen) == count and can_be_fitted(chosen) and len(aside) >= 5
    assert legal.allows(np.vstack([fitted, aside])).all()
    assert len(np.unique(np.vstack([np.unique(fitted, axis=0), aside]), axis=0)) == len(
        np.unique(fitted, axis=0)
    ) + len(aside)
    # A model ends at its heaviest patch, which on the smallest chart is short of the limit.
    total = legal.total_limit if count == 150 else fitted.sum(axis=1).max()
    assert not Support.around(fitted, legal.upper, total).is_partial


def test_rgb_has_white_paper_true_greys_and_whole_levels():
    choice = standard_choice(designer_for("RGB"), 150)
    device = np.array([each.device for each in choice.patches])
    assert choice.repeat_colours[0].tolist() == device[0].tolist() == [1, 1, 1]
    assert np.allclose(255 * device, np.round(255 * device), atol=1e-9)
    assert (np.ptp(device, axis=1) == 0).sum() >= 10 and not device.max(axis=1).all()


def test_chosen_patches_leave_less_doubt_of_everyday_colours_than_spread_ones():
    designer, rng = designer_for("K C M Y G O"), np.random.default_rng(1)
    legal = legal_inks(designer.settings)
    taken = np.vstack([patches.paper(legal), patches.solids(legal)])
    everyday = replace(designer, rng=rng).to_verify(200, taken)
    chosen, spread = (
        designer.to_fit(100, taken, everyday),
        patches.space_filling(legal, 100, taken, rng),
    )
    left = [unexplained(np.vstack([taken, own]), everyday).mean() for own in (chosen, spread)]
    assert left[0] < 0.75 * left[1]


def test_even_a_small_verification_has_every_kind_of_colour():
    designer = designer_for("K C M Y G O")
    lab = guessed_lab(designer.settings.space, designer.to_verify(24, np.empty((0, 6))))
    assert min(own.sum() for own in kinds_among(lab).values()) >= 3
    assert (lab[:, 0] > 50).mean() >= 0.4


def test_patches_past_a_found_limit_are_named_so():
    legal = legal_inks(settings_for("K C M Y"))
    chosen = standard_choice(designer_for("K C M Y", reach=replace(legal, total_limit=2.6)), 200)
    totals = {True: [], False: []}
    for each in chosen.patches:
        totals[each.target == PAST_THE_LIMITS].append(sum(each.device))
    assert max(totals[False]) <= 2.5 + 1e-9 < min(totals[True]) <= max(totals[True]) <= 2.6 + 1e-9


def test_more_patches_promise_a_smaller_error():
    designer = designer_for("K C M Y G O")
    fitted = amounts_of(designer.settings, standard_choice(designer, 200).patches, Role.FIT)
    few, many = designer.expected_mean(fitted[:60]), designer.expected_mean(fitted)
    assert 1.3 * many[0] < few[0] and many[0] < many[1] < few[1] / 1.3
