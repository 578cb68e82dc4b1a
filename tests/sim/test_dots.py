import zipfile
import zlib

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from devicelab.sim.dots import FreshDots, SheetDots
from devicelab.sim.lattice import Lattice
from drivers.escp2.reader import Raster

VOLUMES = (0.25, 0.5, 1.0)


@st.composite
def rasters(draw, head):
    shape = draw(st.integers(1, 48)), draw(st.integers(1, 400))
    codes = np.random.default_rng(draw(st.integers(0, 99))).integers(0, 4, shape, np.uint8)
    x, y = draw(st.integers(0, 300)), draw(st.integers(0, 800))
    return Raster(head, x, y, draw(st.sampled_from([1, 2])), draw(st.sampled_from([1, 6])), codes)


@settings(max_examples=25)
@given(
    st.tuples(*map(rasters, (0, 9, 0, 2, 9))),
    st.integers(-300, 1100),
    st.integers(-300, 1100),
    st.sampled_from([(1, 1), (1, 2), (2, 4)]),
)
def test_a_sheet_gives_back_all_the_ink_that_fell_on_it(tmp_path_factory, passes, top, left, steps):
    fresh, ink, (down, across) = FreshDots(), np.zeros((10, 1800, 1800), np.float32), steps
    for each in passes:
        fresh.place(each)
        lines, dots = each.codes.shape
        under = ink[each.head, 300 + each.y :: each.y_step, 300 + each.x :: each.x_step]
        under[:lines, :dots] += np.array([0, *VOLUMES])[each.codes]
    path = tmp_path_factory.getbasetemp() / "sheet.dots"
    fresh.write(path)
    sheet = SheetDots(path, VOLUMES, 10, Lattice(720 / 25.4, down, across))
    top, left = top // down, left // across
    meant = ink[:, 300 + top * down :, 300 + left * across :][:, : 90 * down, : 90 * across]
    assert np.array_equal(sheet.drops(top, left, 90), meant)
    inked = (np.argwhere(ink[[0, 2, 9]].any(axis=0)) - 300) // steps
    assert sheet.extent() == ((*inked.min(axis=0), *inked.max(axis=0) + 1) if len(inked) else None)


def test_a_sheet_that_was_stored_in_whole_bands_still_opens(tmp_path):
    band = np.zeros((512, 768), np.uint8)
    band[10:20, 500:700] = 1 << 5
    with zipfile.ZipFile(tmp_path / "old.dots", "w") as archive:
        archive.writestr("1-1", zlib.compress(band.data))
    sheet = SheetDots(tmp_path / "old.dots", VOLUMES, 6, Lattice(720 / 25.4, 1, 1))
    assert sheet.extent() == (522, 500, 532, 700)
    assert sheet.drops(400, 400, 400).sum(axis=(1, 2)).tolist() == [0, 0, 0, 0, 0, 1000]
