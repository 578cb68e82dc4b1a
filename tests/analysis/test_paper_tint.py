import numpy as np
import pytest

from devicelab.analysis.colour_groups import ColourDrift, findings_in
from devicelab.analysis.paper_tint import tint_between
from devicelab.analysis.tolerances import Tolerances

NM = np.arange(400, 701, 10)
BRIGHTENER, YELLOWING = np.exp(-np.square((NM - 435) / 30)), (NM - 700) / 300


def tint(rng, unevenness, change=0 * NM, smudge=0 * NM):
    then, now = (
        0.9 * np.exp(np.outer(rng.normal(0, unevenness, count), BRIGHTENER)) for count in (4, 6)
    )
    now *= np.exp(change)
    now[0] *= np.exp(smudge)
    return tint_between(np.log(np.median(now, axis=0) / np.median(then, axis=0)), [then, now])


def test_uneven_brightener_is_seldom_a_change_of_tint():
    rng = np.random.default_rng(0)
    assert np.mean([tint(rng, 0.012) > 0.008 for _ in range(200)]) < 0.03
    assert np.mean([tint(rng, 0.012, -0.05 * BRIGHTENER) > 0.008 for _ in range(200)]) > 0.9


def test_an_even_paper_shows_a_small_change_though_one_copy_is_smudged():
    found = tint(np.random.default_rng(0), 0.0003, 0.01 * YELLOWING, 0.1 * YELLOWING)
    assert found == pytest.approx(0.01, abs=0.001)


@pytest.mark.parametrize(
    ("dark_tilt", "cause", "names_the_tile"),
    [(0.0, "paper", False), (0.015, "paper", True), (0.025, "instrument", True)],
)
def test_the_tile_is_named_if_the_darks_follow_the_paper_in_part(dark_tilt, cause, names_the_tile):
    drift = ColourDrift({}, np.zeros(0), 1.5, 0.03, paper_tilt=0.025, dark_tilt=dark_tilt)
    (found,) = findings_in(drift, Tolerances())
    assert (found.cause, "tile" in found.text) == (cause, names_the_tile)
