"""Curves for grey inks that have a tint."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from devicelab.core.device_space import DeviceSpace
from devicelab.separation.media import to_absolute
from devicelab.separation.monochrome import grey_curves
from devicelab.separation.relighting import without_tint
from devicelab.separation.separator import Separator
from devicelab.separation.settings import SeparationSettings
from tests.models.published.prints import grid, prints, quick, ramps
from tests.models.toy_printer import NM, coverage
from tests.separation.printers import SOLIDS, legal, press

CARBON, COOL, BROWN = 1.03, -1.1, 1.4  # how much denser a pigment is in the blue than in the red
DILUTIONS = {"LK": 0.5, "LLK": 0.2, "LLLK": 0.08}
GREYS = ("K", *DILUTIONS)


@cache
def tinted(slope, names=GREYS):
    """A neutral black and dilutions of one pigment. As carbon, LK is near Lab 49, 9, 17."""
    density = 1.45 * (1 + slope * (555 - NM) / 350)
    solids = SOLIDS | {name: 10 ** (-share * density) for name, share in DILUTIONS.items()}
    ink = np.vstack([grid(len(names), (0, 1)), ramps(len(names))])
    area, roots = coverage(ink)[..., None], np.sqrt([solids[name] for name in names])
    patches = prints(ink, 0.008 + 0.87 * (1 - area + area * roots).prod(axis=1) ** 2)
    model = quick(replace(patches, space=DeviceSpace.of_inks(names)), "ynsn")
    return replace(model, largest_total_ink=2.0)


def curves_of(model, tone=None, inks=None):
    settings, warnings = SeparationSettings(**{"inks": inks} if inks else {}), []
    return grey_curves(model, settings, warnings.append, tone, tone), warnings


def roles_of(model):
    return Separator(model).matcher.preference.roles


@pytest.mark.parametrize("slope", [0.7, CARBON, COOL, BROWN])
def test_tinted_greys_go_before_black_and_deepen_it(slope):
    curves, warnings = curves_of(model := tinted(slope))
    lightness, darkest = curves.lab[:, 0], model.predict(np.array([[1.0, 1, 0, 0]])).lab[0, 0]
    assert curves.figures["inks"] == list(GREYS) and not warnings
    assert curves.figures["linearity_error"] < 0.1
    assert curves.ink[lightness > 70, 0].max() < 0.01 and curves.ink[lightness > 88, 1].max() < 0.01
    assert lightness[-1] == pytest.approx(darkest, abs=1)


def test_every_dilution_of_carbon_is_grey_beside_a_colour():
    roles = roles_of(tinted(CARBON, (*GREYS, "C")))
    assert roles.is_grey.tolist() == [True] * 4 + [False]
    assert roles.is_black.tolist() == [True] + [False] * 4


@pytest.mark.parametrize("names", [("K", "C", "M", "LC", "LM"), ("K", "Y", "R", "G", "B", "V")])
def test_no_colour_ink_is_grey_however_light_or_dark(names):
    assert np.flatnonzero(roles_of(press(names)).is_grey).tolist() == [0]
    curves, warnings = curves_of(press(names))
    assert curves.figures["inks"] == ["K"] and not warnings


def test_a_greyish_ink_that_is_left_out_is_named_with_a_way_to_use_it():
    model = tinted(BROWN, ("K", "LK", "C"))
    curves, (warning,) = curves_of(model)
    assert curves.figures["inks"] == ["K"] and ": LK." in warning and "K,LK" in warning
    curves, warnings = curves_of(model, inks=("K", "LK"))
    assert curves.figures["inks"] == ["K", "LK"] and not warnings


def test_a_black_far_lighter_than_the_colours_make_gets_a_warning():
    curves, (warning,) = curves_of(press(("LK", "C", "M", "Y")))
    assert curves.figures["inks"] == ["LK"] and "deeper black" in warning


def test_a_neutral_black_tones_warm_greys_down():
    plain, toned = (curves_of(tinted(CARBON), tone)[0] for tone in (None, "neutral"))
    assert toned.lab[128, 2] < 3 and plain.lab[128, 2] > 10
    assert toned.lab[-1] == pytest.approx(plain.lab[-1])


def test_a_model_without_tint_keeps_its_lightness_with_or_without_spectra():
    spectral = tinted(CARBON)
    ink = legal(spectral, 50)
    neutral = spectral.predict(ink).lab * [1, 0, 0]
    for model in (without_tint(spectral), without_tint(without_tint(spectral))):
        assert model.predict(ink).lab == pytest.approx(neutral, abs=0.01)


@pytest.mark.parametrize("slope", [CARBON, COOL])
def test_a_picture_gets_the_black_of_the_curves_though_it_is_a_little_tinted(slope):
    model = tinted(slope)
    deepest = model.predict(np.array([[1.0, 1, 0, 0]])).lab
    separator = Separator(model)
    black = to_absolute(separator.matcher.reach.greys.black, separator.paper_lab)
    assert black[0] < deepest[0, 0] + 1
