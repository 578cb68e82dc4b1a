import numpy as np
import pytest

from devicelab.analysis.ink_limits import bleed_onset, saturation
from devicelab.plans.probes import bleed_probes
from targets.patches import LegalInks, random_legal

TOTALS = 4 / 1.05 ** np.arange(42, -1, -1)
VALUES = np.append(np.arange(1, 21) / 20, 1)


def closure_mm(knee, seed):
    wet_dots = 0.04 * TOTALS / (TOTALS + 1)
    noise = np.random.default_rng(seed).normal(0, 0.003, len(TOTALS))
    return wet_dots + np.minimum(5 * np.maximum(TOTALS / knee - 1, 0) ** 2, 0.9) + noise


@pytest.mark.parametrize("knee", [1.0, 2.0, 3.2])
def test_the_onset_is_just_past_the_knee_whatever_one_patch_reads(knee):
    clean = closure_mm(knee, 0)
    for at in range(len(TOTALS) - 1):
        for error_mm in (0, 0.5, -1):
            onset = bleed_onset(TOTALS, clean + error_mm * (np.arange(len(TOTALS)) == at))
            assert 0.97 * knee < onset < 1.2 * knee


def test_a_last_step_alone_counts_only_on_the_highest_ramp():
    assert bleed_onset(TOTALS, closure_mm(3.58, 0) * (TOTALS > 3.9)) is None
    assert 3.8 < bleed_onset(TOTALS, closure_mm(3.58, 0) * (TOTALS > 3.9), highest=True) < 4


def test_wet_dots_and_noise_are_not_bleed():
    assert {bleed_onset(TOTALS, closure_mm(9, seed)) for seed in range(50)} == {None}


def test_an_ink_is_limited_where_it_stops_gaining_density():
    assert saturation(VALUES, 2 * VALUES / (1 + VALUES)) == 1
    bronzing = np.minimum(2.5 * VALUES, 1.5) - 0.2 * np.maximum(VALUES - 0.6, 0)
    assert saturation(VALUES, bronzing) == 0.6
    assert saturation(VALUES, bronzing + 0.4 * (VALUES == 0.9)) == 0.6


@pytest.mark.parametrize("count", [1, 2, 3, 6])
def test_probes_stay_under_their_ceiling_and_the_owners_limits(count):
    legal = LegalInks(count, 0.7, 4.0, (0.7, *[1.0] * (count - 1)))
    inks = np.array([probe.device for probe in bleed_probes(legal, 0.1, 0.25, by_hand=False)])
    assert legal.allows(inks).all()
    assert inks.sum(axis=1).max() == pytest.approx(min(4, count - 0.3), abs=1e-3)


def test_patches_keep_to_each_inks_own_limit():
    legal, rng = LegalInks(3, 0.5, 1.8, (0.5, 1, 0.8)), np.random.default_rng(0)
    assert np.allclose(random_legal(legal, 2000, rng).max(axis=0), legal.upper, atol=0.01)


def test_an_ink_limit_is_found_between_the_steps_of_a_coarse_ramp():
    values = np.append((np.arange(1, 14) / 13) ** 1.5, 1)
    assert saturation(values, np.minimum(2.5 * values, 1.5)) == pytest.approx(0.6, abs=0.051)
