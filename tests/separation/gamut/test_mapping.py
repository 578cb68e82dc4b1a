import numpy as np
import pytest

from devicelab.core.cie_tables import linear_srgb_matrix
from devicelab.core.colorimetry import lab_to_xyz, xyz_to_lab
from devicelab.core.errors import DevicelabError
from devicelab.separation.gamut.boundary import find_gamut
from devicelab.separation.gamut.intents import INTENTS
from devicelab.separation.gamut.mapping import GamutMapping
from devicelab.separation.gamut.media import to_relative

PAPER = np.array([95.0, 1, -4])
SOLIDS = np.array([[55.0, -37, -50], [48, 74, -3], [89, -5, 93], [20, 0, 0]])
ANYWHERE = np.random.default_rng(0).uniform([0, -110, -110], [100, 110, 110], (3000, 3))
GREYS = np.outer(np.linspace(0, 100, 101), [1, 0, 0])


def press(ink):
    passed = np.sqrt(lab_to_xyz(SOLIDS) / lab_to_xyz(PAPER))
    mixed = (1 + ink[..., None] * (passed - 1)).prod(axis=1) ** 2
    return xyz_to_lab((0.99 * mixed + 0.01) * lab_to_xyz(PAPER))


@pytest.fixture(scope="module")
def gamut():
    return find_gamut(press, np.ones(4), 3.0, 3)


@pytest.fixture(scope="module")
def mappings(gamut):
    return {intent: GamutMapping(gamut, intent) for intent in INTENTS}


def hue_degrees(lab):
    return np.degrees(np.arctan2(lab[..., 2], lab[..., 1])) % 360


@pytest.mark.parametrize("intent", INTENTS)
def test_every_colour_lands_in_gamut_without_a_jump(gamut, mappings, intent):
    mapped = mappings[intent](ANYWHERE)
    assert gamut.excess(mapped).max() < 1e-6
    nudged = mappings[intent](ANYWHERE + 0.05)
    assert np.linalg.norm(nudged - mapped, axis=1).max() < 1
    assert mappings[intent](ANYWHERE[7]) == pytest.approx(mapped[7], abs=1e-4)


@pytest.mark.parametrize("intent", INTENTS[:3])
def test_white_is_paper_and_hue_is_kept_but_for_blue(mappings, intent):
    assert mappings[intent](GREYS[-1]) == pytest.approx(PAPER, abs=1e-6)
    hue = hue_degrees(ANYWHERE)
    colours = ANYWHERE[(hue > 5) & (hue < 220) & (np.abs(ANYWHERE[:, 0] - 50) < 35)]
    mapped = to_relative(mappings[intent](colours), PAPER)
    assert np.percentile(np.abs(hue_degrees(mapped) - hue_degrees(colours)), 99) < 3


def oklab_hue_degrees(lab):
    """After Ottosson (2020), in whose space a blue keeps its look at one hue."""
    cones = [[0.41222, 0.53633, 0.05145], [0.2119, 0.6807, 0.1074], [0.0883, 0.28172, 0.62998]]
    opponents = [[0, 0, 0], [1.978, -2.42859, 0.45059], [0.0259, 0.78277, -0.80868]]
    linear = lab_to_xyz(lab) @ linear_srgb_matrix()
    return hue_degrees(np.cbrt(linear @ np.transpose(cones)) @ np.transpose(opponents))


def test_blues_light_and_dark_do_not_turn_purple(mappings):
    linear = np.array([[0, 0, 0.05], [0, 0, 0.2], [0, 0, 1], [0, 0.07, 1], [0.2, 0.2, 1]])
    blues = xyz_to_lab(linear @ np.linalg.inv(linear_srgb_matrix()))
    mapped = to_relative(mappings["perceptual"](blues), PAPER)
    assert oklab_hue_degrees(mapped) == pytest.approx(oklab_hue_degrees(blues), abs=13)


def test_the_colorimetric_intents_leave_printable_colours_alone(mappings):
    lab = press(np.random.default_rng(1).random((500, 4)) * 0.7)
    assert mappings["absolute"](lab) == pytest.approx(lab, abs=0.05)
    assert mappings["relative"](to_relative(lab, PAPER)) == pytest.approx(lab, abs=0.05)


def test_shadows_are_kept_by_perceptual_and_by_compensation_alone(gamut, mappings):
    for mapping in (mappings["perceptual"], GamutMapping(gamut, "relative", True)):
        ramp = to_relative(mapping(GREYS), PAPER)
        assert ramp[0] == pytest.approx(gamut.black, abs=1e-6)
        assert np.diff(ramp[:, 0]).min() > 0.4
        assert np.abs(ramp[:, 1:]).max() < 1e-6
    assert np.ptp(mappings["relative"](GREYS[:8])[:, 0]) < 1e-6


def test_perceptual_keeps_apart_what_relative_clips_together(mappings):
    greens = np.array([[60.0, -chroma, 0.4 * chroma] for chroma in range(40, 100, 5)])
    steps = {name: -np.diff(mappings[name](greens)[:, 1]) for name in INTENTS[:2]}
    assert steps["perceptual"].min() > 0.1
    assert steps["relative"].min() < steps["perceptual"].min()


def test_saturation_is_the_more_vivid(mappings):
    chromas = [np.hypot(*mappings[name](ANYWHERE).T[1:]).mean() for name in INTENTS[:3:2]]
    assert chromas[1] > chromas[0] + 2


def test_an_unknown_intent_is_refused(gamut):
    with pytest.raises(DevicelabError, match="perceptual, relative"):
        GamutMapping(gamut, "vivid")
