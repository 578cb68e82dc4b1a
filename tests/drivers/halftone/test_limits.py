import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.halftone import HALFTONES, halftoner
from drivers.halftone.limits import FloodGauge, InkLimits, Limiter
from drivers.modes import Mode

VOLUMES = (0.25, 0.5, 1.0)


def values(*pixels):
    return np.rint(np.multiply([pixels], 65535)).astype(np.uint16)


def test_each_ink_is_cut_and_then_all_are_scaled_together():
    limiter = Limiter(InkLimits(2, (0.5, 1, 1, 1, 1, 1)))
    band = values([1, 1, 1, 1, 0.5, 0], [0.9, 0.2, 0, 0, 0, 0], [0.5, 0.5, 0.5, 0.5, 0, 0])
    expected = [[0.25, 0.5, 0.5, 0.5, 0.25, 0], [0.5, 0.2, 0, 0, 0, 0], [0.5, 0.5, 0.5, 0.5, 0, 0]]
    assert limiter.limited(band)[0] / 65535 == pytest.approx(np.array(expected), abs=3e-5)
    assert (limiter.pixels, limiter.pixels_reduced) == (3, 2)
    assert limiter.largest_total == pytest.approx(4.5, abs=1e-4)


@given(
    total=st.floats(0.1, 7),
    each=st.tuples(*[st.sampled_from([0, 0.6, 1, 1])] * 6),
    dtype=st.sampled_from([np.uint8, np.uint16]),
)
def test_no_pixel_stays_above_a_limit_and_none_below_is_touched(total, each, dtype):
    largest = np.iinfo(dtype).max
    band = (np.random.default_rng(0).random((9, 41, 6)) ** 3 * largest).astype(dtype)
    before, after = band / largest, Limiter(InkLimits(total, each)).limited(band) / 65535
    assert (after <= np.minimum(before, each) + 1e-9).all()
    assert after.sum(axis=2).max() < total + 1e-4
    legal = (before <= each).all(axis=2) & (before.sum(axis=2) <= total)
    assert np.array_equal(after[legal], before[legal])


@pytest.mark.parametrize("name", HALFTONES)
def test_a_halftone_made_at_the_limit_is_no_flood(name):
    band = np.tile(values([0.6, 0.5, 0.45, 0.4, 0.3, 0.25]), (400, 400, 1))
    dots = halftoner(name, 400, 6, full_scale=1, dot_volumes=VOLUMES).dots(band)
    assert FloodGauge(400, VOLUMES, InkLimits(2.5, (0.6,) * 6)).first_flood(dots) is None
    assert FloodGauge(400, VOLUMES, InkLimits(2.4, (1,) * 6)).first_flood(dots).head is None
    assert FloodGauge(400, VOLUMES, InkLimits(2.5, (0.55,) * 6)).first_flood(dots).head == 0


@given(x=st.integers(0, 140), y=st.integers(0, 140), cut=st.integers(0, 200))
def test_a_small_puddle_is_found_anywhere_and_a_thin_line_is_none(x, y, cut):
    def flood(rows, columns, code):
        dots = np.zeros((200, 200, 6), np.uint8)
        dots[y : y + rows, x : x + columns] = code
        gauge = FloodGauge(200, VOLUMES, InkLimits(2.5, (1,) * 6))
        return gauge.first_flood(dots[:cut]) or gauge.first_flood(dots[cut:])

    found = flood(42, 42, 3)
    assert abs(found.x - x) < 48 and abs(found.y - y) < 48
    assert flood(10, 200, 3) is None
    assert flood(60, 60, 1) is None  # small dots of six inks make 150 %


def test_a_flood_is_judged_over_the_same_paper_in_a_finer_mode():
    fine, limits = Mode(("K",), 1440, 2880), InkLimits(0.25, (1,))
    dots = np.zeros((200, 400, 1), np.uint8)
    dots[:48, :48] = 3  # too much for 48 x 48 dots, but here they are an eighth of the window
    assert FloodGauge(400, (1, 1, 1), limits).first_flood(dots)
    assert not FloodGauge(400, (1, 1, 1), limits, fine).first_flood(dots)
    dots[:48, :112] = 3
    assert FloodGauge(400, (1, 1, 1), limits, fine).first_flood(dots)
