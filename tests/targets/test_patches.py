import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from targets import patches
from targets.patches import LegalInks

limits = st.builds(LegalInks, st.integers(1, 6), st.floats(0.1, 1), st.floats(0.5, 6))


@given(limits, st.integers(0, 99))
def test_no_patch_passes_a_limit(legal, seed):
    rng = np.random.default_rng(seed)
    every = np.vstack(
        [
            patches.solids(legal),
            patches.ramps(legal, 5),
            patches.repeat_colours(legal),
            patches.random_legal(legal, 20, rng),
            patches.space_filling(legal, 20, patches.paper(legal), rng),
        ]
    )
    assert every.min() >= 0
    assert every.max() <= legal.ink_limit + 1e-9
    assert every.sum(axis=1).max() <= legal.total_limit + 1e-9


@pytest.mark.parametrize("total_limit", [0.9, 2.5, 4.0])
def test_random_patches_are_uniform_over_the_legal_values(total_limit):
    rng = np.random.default_rng(0)
    cube = rng.random((400_000, 4))
    expected = cube[cube.sum(axis=1) <= total_limit]
    drawn = patches.random_legal(LegalInks(4, 1, total_limit), 10_000, rng)
    shares = [5, 25, 50, 75, 95]
    for measure in (lambda inks: inks[:, 0], lambda inks: inks.sum(axis=1)):
        assert np.percentile(measure(drawn), shares) == pytest.approx(
            np.percentile(measure(expected), shares), abs=0.03
        )


def test_space_filling_leaves_smaller_gaps_than_chance():
    legal, rng = LegalInks(3, 1, 2), np.random.default_rng(0)
    probes = np.sqrt(patches.random_legal(legal, 2000, rng))

    def widest_gap(inks):
        return np.linalg.norm(probes[:, None] - np.sqrt(inks), axis=2).min(axis=1).max()

    filled = patches.space_filling(legal, 100, patches.paper(legal), rng)
    assert len(np.unique(filled, axis=0)) == 100
    assert widest_gap(filled) < 0.75 * widest_gap(patches.random_legal(legal, 100, rng))


def test_frugal_mixtures_are_legal_light_and_use_each_ink_as_often_as_asked():
    legal, use = LegalInks(4, 0.6, 0.9), np.array([0.9, 0.9, 0.9, 0.2])
    drawn = patches.frugal(legal, use, 2000, np.random.default_rng(0))
    assert legal.allows(drawn).all() and drawn.sum(axis=1).max() > 0.89
    assert np.median(drawn.sum(axis=1)) < 0.4
    assert (drawn > 0).mean(axis=0) == pytest.approx(use, abs=0.05)


def test_a_ramp_uses_one_ink_and_rises():
    ramps = patches.ramps(LegalInks(2, 0.8, 2), 4)
    assert (ramps[:4, 1] == 0).all() and (ramps[4:, 0] == 0).all()
    assert (np.diff([0, *ramps[:4, 0], 0.8]) > 0).all()
