import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from devicelab.sim.dots import FreshDots, SheetDots
from drivers.escp2.reader import Raster

VOLUMES = (0.25, 0.5, 1.0)


@st.composite
def rasters(draw, head):
    shape = draw(st.integers(1, 48)), draw(st.integers(1, 400))
    codes = np.random.default_rng(draw(st.integers(0, 99))).integers(0, 4, shape, np.uint8)
    x, y = draw(st.integers(0, 300)), draw(st.integers(0, 800))
    return Raster(head, x, y, draw(st.sampled_from([1, 2])), draw(st.sampled_from([1, 6])), codes)


@settings(max_examples=25)
@given(st.tuples(*map(rasters, (0, 5, 0, 2, 5))), st.integers(-300, 1100), st.integers(-300, 1100))
def test_a_sheet_gives_back_all_the_ink_that_fell_on_it(tmp_path_factory, passes, top, left):
    fresh, ink = FreshDots(), np.zeros((6, 1800, 1800), np.float32)
    for each in passes:
        fresh.place(each)
        lines, dots = each.codes.shape
        under = ink[each.head, 300 + each.y :: each.y_step, 300 + each.x :: each.x_step]
        under[:lines, :dots] += np.array([0, *VOLUMES])[each.codes]
    path = tmp_path_factory.getbasetemp() / "sheet.dots"
    fresh.write(path)
    found = SheetDots(path, VOLUMES, 6).drops(top, left, 280)
    assert np.array_equal(found, ink[:, 300 + top :, 300 + left :][:, :280, :280])
