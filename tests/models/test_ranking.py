from dataclasses import replace

import numpy as np
import pytest

from devicelab.core.errors import DevicelabError
from devicelab.core.viewing import Viewing
from devicelab.models.ranking import split
from devicelab.models.scoring import score_model
from tests.models.published.prints import greys, grid, quick, ramps
from tests.models.toy_printer import measured, scattered

MODEL = quick(greys({(0,): 0.729, (1,): 0.027}), "neugebauer", coverage="nominal")
HELD_OUT = greys({(0,): 0.512, (1,): 0.027})  # L* 76.8 where the model has 88.4, and 18.8


def test_scores_by_hand():
    scores = score_model(MODEL, HELD_OUT, Viewing("A", 10))
    lightness_weight = 1 + 0.015 * 32.6**2 / np.sqrt(20 + 32.6**2)
    assert scores["ciede2000"]["max"] == pytest.approx(11.6 / lightness_weight)
    assert scores["cie76"]["mean"] == scores["cie94"]["mean"] == pytest.approx(5.8)
    assert scores["spectral_rms"]["max"] == pytest.approx(0.217)
    assert scores["greys"] == scores["ciede2000"]
    assert scores["by_lightness"]["0-25"]["mean"] == pytest.approx(0, abs=1e-6)
    assert scores["by_lightness"]["75-100"]["mean"] == scores["ciede2000"]["max"]
    assert scores["by_lightness"]["25-50"] is None
    assert (scores["illuminant"], scores["observer"]) == ("A", 10)


def test_lab_alone_is_scored_under_d50_alone():
    lab = replace(
        HELD_OUT, spectra=None, wavelengths_nm=None, stated_lab=np.add(HELD_OUT.lab, [0, 6, 0])
    )
    scores = score_model(MODEL, lab)
    assert scores["spectral_rms"] is scores["metamerism_index"] is scores["greys"] is None
    with pytest.raises(DevicelabError, match=r"prints\.txt has Lab alone"):
        score_model(MODEL, lab, Viewing("D65"))


def test_the_split_keeps_repeats_together_and_own_patches_in_the_fit():
    mixed = scattered(3, 54, total=3)[4:]
    fitted, held_out = split(measured(np.vstack([grid(3, (0, 1)), ramps(3), mixed, mixed])))
    assert (len(fitted), len(held_out)) == (100, 20)
    assert set(map(tuple, held_out.device)) <= set(map(tuple, mixed)) - set(
        map(tuple, fitted.device)
    )
    with pytest.raises(DevicelabError, match="too few to hold some out"):
        split(measured(scattered(3, 15)))
