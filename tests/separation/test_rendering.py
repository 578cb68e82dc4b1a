"""What each intent prints, on a small press whose inks are like real ones."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from devicelab.core.cie_tables import colour_science
from devicelab.core.colorimetry import delta_e, lab_to_xyz
from devicelab.formats.pictures.colour_spaces import space_named
from devicelab.separation.mapping.even_hue import lab_at, tint_of
from devicelab.separation.media import to_relative
from devicelab.separation.names import INTENTS
from devicelab.separation.rendering import Renderer
from devicelab.separation.separator import Separator
from devicelab.separation.settings import SeparationSettings
from tests.models.published.prints import quick
from tests.models.toy_printer import NM
from tests.separation.printers import legal, press, press_patches

SRGB = space_named("srgb").lab
CORNERS = np.array([(0, 0, 1), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 1, 1), (1, 0, 1)], float)
RAMPS = np.array([np.linspace(corner, [end] * 3, 256) for corner in CORNERS for end in (0, 1)])
GREYS = SRGB(np.linspace([0] * 3, [1] * 3, 256))
SIX = ("K", "C", "M", "Y", "G", "O")
LIGHT = ("K", "C", "M", "Y", "LC", "LM")


@cache
def separator_of(names=SIX, **settings):
    return Separator(press(names), SeparationSettings(**settings))


def printed(lab, intent="perceptual", names=SIX, source=None, **settings):
    """Return the inks, and their colours relative to the paper."""
    separator = separator_of(names, **settings)
    ink = Renderer(separator.matcher, intent, source).ink(lab)
    return ink, to_relative(separator.predict_lab(ink), separator.paper_lab)


def oklab_degrees(lab):
    colour = colour_science()
    whites = lab_to_xyz(np.array([100.0, 0, 0])), colour.xy_to_XYZ([0.3127, 0.3290])
    xyz = colour.adaptation.chromatic_adaptation_VonKries(lab_to_xyz(lab), *whites, "Bradford")
    _, a, b = colour.XYZ_to_Oklab(xyz).T
    return np.degrees(np.arctan2(b, a))


def apart(degrees, others):
    return abs((degrees - others + 180) % 360 - 180)


def turning_back(lightness):
    rising = lightness * np.sign(lightness[..., -1:] - lightness[..., :1])
    return (np.maximum.accumulate(rising, axis=-1) - rising).max()


def test_the_even_hues_are_those_of_oklab():
    lab = SRGB(CORNERS)
    assert apart(np.angle(tint_of(lab), deg=True), oklab_degrees(lab)).max() < 0.1


@given(st.tuples(*[st.floats(0, 1)] * 3))
def test_lightness_and_tint_give_the_colour_back(rgb):
    lab = SRGB(np.array([rgb]))
    assert lab_at(lab[:, 0], tint_of(lab)) == pytest.approx(lab, abs=0.01)


@pytest.mark.parametrize("intent", INTENTS[:3])
def test_white_is_bare_paper_and_no_corner_turns_its_hue(intent):
    ink, lab = printed(SRGB(np.vstack([np.ones(3), CORNERS])), intent)
    assert not ink[0].any()
    assert apart(oklab_degrees(lab[1:]), oklab_degrees(SRGB(CORNERS))).max() < 8


@pytest.mark.parametrize("intent", ["perceptual", "saturation"])
def test_ramps_keep_their_order_of_lightness_and_change_their_inks_slowly(intent):
    ink, lab = printed(SRGB(np.vstack(RAMPS)), intent)
    assert turning_back(lab[:, 0].reshape(len(RAMPS), -1)) < 0.3
    ink = ink.reshape(len(RAMPS), 256, -1)
    # In the last levels before black, much ink makes little colour.
    assert abs(np.diff(ink, axis=1)).max() < 0.07
    ink = ink[:, :-32]
    assert abs(np.diff(ink, axis=1)).max() < 0.025
    # No ink rises and falls again by much within 28 levels.
    assert abs(ink[:, 14:-14] - (ink[:, 28:] + ink[:, :-28]) / 2).max() < 0.12


@pytest.mark.parametrize("intent", ["relative", "absolute"])
def test_a_colorimetric_intent_leaves_printable_colours_alone(intent):
    separator = separator_of()
    wanted = to_relative(separator.predict_lab(legal(press(), 500) ** 2), separator.paper_lab)
    errors = delta_e(wanted, printed(wanted, intent)[1])
    assert errors.mean() < 0.1 and np.percentile(errors, 95) < 0.4


@pytest.mark.long
@pytest.mark.parametrize("names", [("K", "M"), ("C", "M"), ("K", "O")])
def test_two_inks_print_their_own_colours(names):
    separator = separator_of(names)
    wanted = to_relative(separator.predict_lab(legal(press(names), 500)), separator.paper_lab)
    errors = delta_e(wanted, printed(wanted, "absolute", names)[1])
    assert np.percentile(errors, 95) < 1 and errors.max() < 4  # the darkest lie in a fold


@pytest.mark.parametrize("intent", INTENTS[:2])
def test_blues_beyond_real_colours_stay_blue(intent):
    blues = space_named("prophoto").lab(np.array([(0, 0, 1), (0.16, 0.16, 1), (0, 0, 0.5)]))
    hues = oklab_degrees(printed(blues, intent)[1])
    blue, cyan = oklab_degrees(SRGB(CORNERS[[0, 4]]))
    assert (apart(hues, blue) < 0.7 * apart(hues, cyan)).all()


@pytest.mark.long
def test_a_neutral_as_dark_as_a_tinted_black_prints_that_black():
    patches = press_patches(("K", "C", "M", "Y"))
    yellowed = (patches.spectra - 0.015) * np.interp(NM, (440, 520), (0.55, 1)) + 0.04
    separator = Separator(quick(replace(patches, spectra=yellowed), "ynsn"))
    black = separator.matcher.reach.greys.black
    ink = Renderer(separator.matcher, "relative").ink(black[None] * [1, 0, 0])
    assert np.hypot(*black[1:]) > 5
    assert to_relative(separator.predict_lab(ink), separator.paper_lab)[0, 0] < black[0] + 0.3


@pytest.mark.long
def test_perceptual_keeps_apart_the_shadows_and_greens_that_relative_clips():
    greens = np.array([[55.0, -chroma, 0.7 * chroma] for chroma in (70, 90)])
    for lab in (GREYS[[0, 12]], greens):
        kept, clipped = (
            np.linalg.norm(np.diff(printed(lab, intent, source="prophoto")[1], axis=0))
            for intent in INTENTS[:2]
        )
        assert kept > clipped + 1


@pytest.mark.long
def test_saturation_is_more_vivid_and_a_wide_source_less():
    lab = SRGB(np.random.default_rng(0).random((300, 3)))
    ways = ("saturation", None), ("perceptual", None), ("perceptual", "prophoto")
    vivid, usual, roomy = (abs(tint_of(printed(lab, a, source=b)[1])).mean() for a, b in ways)
    assert vivid - 2 > usual > roomy + 0.2


def test_more_inks_give_no_weaker_black():
    sets = ("K",), ("K", "M", "Y"), ("K", "C", "M", "Y"), None
    blacks = [printed(GREYS[:1], inks=inks)[1][0] for inks in sets]
    assert np.diff([black[0] for black in blacks]).max() < 0.15
    assert np.hypot(*blacks[-1][1:]) < 3


@pytest.mark.parametrize("total_limit", [None, 1.3])
def test_greys_are_neutral_and_bend_into_black_without_a_jump(total_limit):
    ink, lab = printed(GREYS, total_limit=total_limit)
    assert np.hypot(*lab[40:, 1:].T).max() < 1
    assert np.diff(lab[:, 0]).min() > 0
    assert abs(np.diff(ink, axis=0)).max() < 0.04


@pytest.mark.parametrize("inks", [("C",), ("Y",), ("C", "M"), ("K", "O")])
@pytest.mark.long
def test_inks_that_make_no_grey_still_print_a_scale_of_tones(inks):
    ink, lab = printed(GREYS, inks=inks)
    assert turning_back(lab[:, 0]) < 0.2
    assert ink[0].max() > 0.9 and not ink[-1].any()


def test_light_inks_go_first_whatever_they_are_called():
    ink, lab = printed(GREYS, names=LIGHT)
    assert ink[lab[:, 0] > 88, :3].max() < 0.01 < 0.05 < ink[lab[:, 0] > 88, 4:].max()
    renamed = Separator(press(LIGHT, called=("LC", "LM", "K", "O", "C", "M")))
    assert Renderer(renamed.matcher, "perceptual").ink(GREYS) == pytest.approx(ink)


def test_light_greys_have_more_grey_ink_than_colour():
    ink, lab = printed(GREYS, names=("K", "LK", "LLK", "C", "M", "Y"))
    light = ink[lab[:, 0] > 60]
    assert light[:, 3:].sum() < light[:, 1:3].sum()
