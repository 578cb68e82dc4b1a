"""Three points aimed by a person: for a sheet that cannot be found, or a grid that is not ours."""

from dataclasses import replace

import numpy as np

from devicelab.rig.operator import Call, Task
from devicelab.rig.reader import SheetNotFound
from devicelab.rig.readers.table.edges import EdgeFinder, MarkNotFound, Probe
from devicelab.rig.readers.table.placement import Placement
from devicelab.rig.readers.table.registration import Sighting, mark_offsets_mm, read_code
from devicelab.rig.station import Station
from drivers.instruments.abilities import Table
from targets.layout import CELL_MM, Grid

Point = tuple[float, float]

_MOST_DISTORTION = 0.025


def aim_at(station: Station, table: Table, what: str, sheet_mm: Point | None = None) -> Point:
    table.start_aiming()
    text = f"Use the table's arrow keys to put the sight on the centre of {what}."
    station.call_operator(Call(Task.AIM, text, sheet_mm=sheet_mm), table.enter_pressed)
    return table.aimed_point()


def sight_by_aiming(probe: Probe, station: Station, table: Table, grid: Grid) -> Sighting:
    """Locate a sheet from three corner marks that the operator aims at.

    The code is still read, so that a wrong sheet or a wrong corner is not taken on trust.
    """
    _, bottom_left, top_left, top_right = (mark.cell.centre_mm for mark in grid.corner_marks)
    corners = {"top left": top_left, "top right": top_right, "bottom left": bottom_left}
    aimed_mm = [
        aim_at(station, table, f"the {name} black square (the label is at the top)", sheet_mm)
        for name, sheet_mm in corners.items()
    ]
    placement = Placement.through(list(corners.values()), aimed_mm)
    missed = SheetNotFound("damaged-marks", "The three points are not this sheet's corner marks.")
    if np.abs(np.linalg.svd(placement.axes)[1] - 1).max() > _MOST_DISTORTION:
        raise missed
    black, white = (probe(placement.to_table((x_mm, 0))) for x_mm in (0, 2 * CELL_MM))
    if white <= black:
        raise missed
    edges = EdgeFinder(probe, black, white)
    try:
        sighting = Sighting(read_code(edges, placement), placement, edges)
    except MarkNotFound:
        raise missed from None
    return replace(sighting, mark_offsets_mm=mark_offsets_mm(sighting, grid))
