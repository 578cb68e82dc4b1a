"""Finding a sheet, on a drawing of it that is read through a round aperture."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from devicelab.rig.reader import SheetNotFound
from devicelab.rig.readers.table.registration import has_slipped, pin_down, sight_sheet
from targets.layout import Grid
from targets.render import Artwork

CENTRE_MM = np.array([155.0, 115.0])
GRID = Grid(29, 35)
CODE = 0xA53C9
DOTS_PER_MM = 10


@pytest.fixture(scope="module")
def drawing():
    rng = np.random.default_rng(0)
    patches = {cell: rng.random(1) for cell in GRID.patch_cells}
    artwork = Artwork(GRID, patches, np.ones(1), CODE, [], 25.4 * DOTS_PER_MM)
    return np.concatenate(list(artwork.bands()))[..., 0] / 65535, artwork.centre_dots


class Table:
    def __init__(
        self,
        drawing,
        shift_mm=(0, 0),
        degrees=0,
        scale=(1, 1),
        signs=(1, 1),
        radius_mm=2,
        paper=0.88,
    ):
        self.ink, self.centre_dots = drawing
        cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
        self.axes = np.diag(scale) @ np.array([[-sin, cos], [cos, sin]]) * signs
        self.centre_mm = CENTRE_MM + shift_mm
        self.paper, self.readings = paper, 0
        turns = np.arange(1500)
        spiral = radius_mm * np.sqrt((turns + 0.5) / len(turns)) * np.exp(2.399963j * turns)
        self.aperture_mm = np.column_stack([spiral.real, spiral.imag])

    def __call__(self, table_mm):
        self.readings += 1
        points_mm = np.round(table_mm, 1) + self.aperture_mm - self.centre_mm
        x, y = np.floor(points_mm @ np.linalg.inv(self.axes) * DOTS_PER_MM + self.centre_dots).T
        inside = (x >= 0) & (y >= 0) & (x < self.ink.shape[1]) & (y < self.ink.shape[0])
        inked = self.ink[y[inside].astype(int), x[inside].astype(int)].sum() / len(x)
        return self.paper - (self.paper - 0.03) * inked

    def find(self):
        return pin_down(sight_sheet(self, CENTRE_MM), GRID)


def edgy(low, high):
    return st.one_of(st.sampled_from([low, high]), st.floats(low, high))


@settings(max_examples=400)
@given(
    distance_mm=edgy(0, 8),
    bearing=st.one_of(st.floats(0, 6.3), st.sampled_from(np.arange(4) * np.pi / 2)),
    degrees=edgy(-2, 2),
    scale=st.tuples(edgy(0.99, 1.01), edgy(0.99, 1.01)),
    signs=st.tuples(*[st.sampled_from([1, -1])] * 2),
    radius_mm=st.floats(1.8, 2.25),
    paper=st.floats(0.45, 0.95),
)
@pytest.mark.long
def test_a_sheet_is_found_wherever_it_may_lie(
    drawing, distance_mm, bearing, degrees, scale, signs, radius_mm, paper
):
    shift_mm = distance_mm * np.array([np.cos(bearing), np.sin(bearing)])
    table = Table(drawing, shift_mm, degrees, scale, signs, radius_mm, paper)
    sighting = table.find()
    cells_mm = np.array([cell.centre_mm for cell in GRID.patch_cells])
    misses_mm = sighting.placement.to_table(cells_mm) - (cells_mm @ table.axes + table.centre_mm)
    assert sighting.code == CODE
    assert np.linalg.norm(misses_mm, axis=1).max() < 0.25
    assert table.readings <= 80
    assert not has_slipped(sighting, GRID)


@settings(max_examples=300)
@given(st.tuples(st.floats(-30, 30), st.floats(-30, 30)), st.floats(-12, 12), st.floats(0.9, 1.1))
def test_a_badly_laid_sheet_is_found_rightly_or_not_at_all(drawing, shift_mm, degrees, scale):
    table = Table(drawing, shift_mm, degrees, (scale, scale))
    try:
        sighting = table.find()
    except SheetNotFound:
        return
    assert sighting.code == CODE
    assert sighting.placement.centre_mm == pytest.approx(table.centre_mm, abs=0.25)
    assert sighting.placement.axes == pytest.approx(table.axes, abs=0.003)


@pytest.mark.parametrize(
    ("laid", "kind"),
    [
        *(({"degrees": degrees}, "turned-sheet") for degrees in (3, -4, 6, -9, 15, 90, -89)),
        *(({"scale": (scale, scale)}, "wrong-size") for scale in (0.94, 0.97, 1.03)),
        ({"shift_mm": (25, 40)}, "off-centre"),
        ({"shift_mm": (900, 0)}, "blank-sheet"),
        ({"shift_mm": (900, 0), "paper": 0.06}, "no-sheet"),
    ],
)
def test_what_is_wrong_with_a_sheet_is_named(drawing, laid, kind):
    with pytest.raises(SheetNotFound) as failure:
        Table(drawing, **laid).find()
    assert failure.value.kind == kind


def test_a_sheet_whose_job_was_cut_short_is_refused(drawing):
    ink, centre_dots = drawing
    with pytest.raises(SheetNotFound, match="corner mark is missing"):
        Table((ink[:-250], centre_dots)).find()


@pytest.mark.parametrize("slip_mm", [(0.7, 0), (0, -0.7), (0.6, -0.6), (3, 3)])
def test_a_slip_shows_at_the_marks(drawing, slip_mm):
    table = Table(drawing)
    sighting = table.find()
    table.centre_mm = table.centre_mm + slip_mm
    assert has_slipped(sighting, GRID)


@pytest.mark.parametrize(
    ("known", "spared"),
    [([CODE], 8), ([CODE, CODE ^ 0xF0000], 2), ([CODE ^ 0x0000F], 0), ([CODE ^ 0x00F00], 0)],
)
def test_a_known_code_is_recognised_early_and_never_taken_for_another(drawing, known, spared):
    whole, early = Table(drawing), Table(drawing)
    sight_sheet(whole, CENTRE_MM)
    assert sight_sheet(early, CENTRE_MM, known).code == CODE
    assert whole.readings - early.readings == spared
