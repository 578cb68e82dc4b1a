"""Finding a sheet on the table by reading its marks, from the centre outward."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from devicelab.core.arrays import Floats
from devicelab.rig.reader import SheetNotFound
from devicelab.rig.readers.table.edges import EdgeFinder, MarkNotFound, Probe, X, Y, offset_mm
from devicelab.rig.readers.table.placement import Placement
from targets.code import code_of
from targets.layout import CENTRE_MARK, CODE_CELLS, KEY_CELL, TURN_MARK, Grid

_LEAST_CONTRAST = 2.0
_BLANK_LUMINANCE = 0.45
_COARSE_STEP_MM = 6.0
_MOST_TURN_DEGREES = 2.6
_MOST_SCALE_ERROR = 0.016
_MOST_MISFIT_MM = 0.3
_MOST_SLIP_MM = 0.4
# One in 4096 foreign sheets would pass, and then fail at its first patches, which lie elsewhere.
_FEWEST_CODE_CELLS = 12


@dataclass(frozen=True, slots=True)
class Sighting:
    """A sheet on the table: which one, and where."""

    code: int
    placement: Placement
    edges: EdgeFinder
    mark_widths_mm: tuple[float, ...] = (TURN_MARK.side_mm,) * 2  # of small marks, with dot gain
    mark_offsets_mm: tuple[float, ...] = (0, 0, 0)  # as the sheet lay when it was found


def sight_sheet(probe: Probe, start_mm: ArrayLike, known: Collection[int] = ()) -> Sighting:
    """Read the code of a sheet whose centre is within 8 mm of a point."""
    placement = Placement.square_on(start_mm)
    edges, first_edge_mm = _levels_and_first_edge(probe, placement)
    try:
        placement, widths_mm = _centre(edges, placement, first_edge_mm)
    except MarkNotFound:
        raise _off_centre() from None
    try:
        facing, marks_mm = _follow_turn_mark(edges, _face(edges, placement))
        return Sighting(read_code(edges, facing, known), facing, edges, tuple(marks_mm.tolist()))
    except MarkNotFound:
        raise _diagnose(edges, placement, widths_mm) from None


def read_code(edges: EdgeFinder, placement: Placement, known: Collection[int] = ()) -> int:
    """Read the code's cells until they leave no doubt of one of the `known` codes, or all."""
    code = 0
    for read, cell in enumerate(CODE_CELLS, 1):
        code |= code_of([cell] if edges.is_black(placement, cell.centre_mm) else [])
        misses = {each: ((each ^ code) % 2**read).bit_count() for each in known}
        near = [each for each in known if misses[each] <= 1]
        if read >= _FEWEST_CODE_CELLS and len(near) == 1 and not misses[near[0]]:
            return near[0]
    return code


def pin_down(sighting: Sighting, grid: Grid) -> Sighting:
    """Refine a sighting with the corner marks, which lie where the sheet's own grid puts them."""
    placement = sighting.placement
    on_sheet = [CENTRE_MARK.cell.centre_mm, TURN_MARK.cell.centre_mm]
    on_table = list(placement.to_table(on_sheet))
    for mark in grid.corner_marks:
        try:
            found_mm = sighting.edges.corner_mm(placement, mark, np.array(sighting.mark_widths_mm))
        except MarkNotFound:
            raise _damaged_marks("A corner mark is missing") from None
        on_table.append(placement.to_table(found_mm))
        on_sheet.append(mark.cell.centre_mm)
        placement = Placement.through(on_sheet, on_table)
    _check_shape(placement)
    misfit_mm = np.linalg.norm(placement.to_table(on_sheet) - on_table, axis=1).max()
    if misfit_mm > _MOST_MISFIT_MM:
        raise _damaged_marks(f"The marks are up to {misfit_mm:.1f} mm out of line")
    return replace(sighting, placement=placement)


def has_slipped(sighting: Sighting, grid: Grid) -> bool:
    moves_mm = np.subtract(mark_offsets_mm(sighting, grid), sighting.mark_offsets_mm)
    return bool(np.abs(moves_mm).max() > _MOST_SLIP_MM)


def mark_offsets_mm(sighting: Sighting, grid: Grid) -> tuple[float, ...]:
    """Return how far three edges of two opposite corner marks are from their places.

    Two show a shift, and the third a turn.
    """
    edges_mm = (
        np.add(mark.cell.centre_mm, axis * mark.side_mm / 2)
        for mark, axis in list(product(grid.corner_marks[::2], (X, Y)))[:3]
    )
    return tuple(offset_mm(sighting.edges.white_share(sighting.placement, mm)) for mm in edges_mm)


def _levels_and_first_edge(probe: Probe, placement: Placement) -> tuple[EdgeFinder, float]:
    """Walk out of the centre mark, to learn what black and paper read as."""
    black = probe(placement.centre_mm)
    seen = {0.0: black}

    def look(distance_mm: float) -> float:
        seen[distance_mm] = probe(placement.to_table(Y * distance_mm))
        return seen[distance_mm]

    distance_mm = 0.0
    for _ in range(4):
        distance_mm += _COARSE_STEP_MM
        if look(distance_mm) > black + 0.08:
            break
    else:
        raise _no_marks(list(seen.values()))
    # The border is 3 mm wider than the aperture, so one of these sees nothing but paper.
    for half_steps in (-1, 1, 2):
        look(distance_mm + half_steps * _COARSE_STEP_MM / 2)
    edges = EdgeFinder(probe, black, max(seen.values()))
    if edges.white < _LEAST_CONTRAST * black:
        raise SheetNotFound(
            "off-centre",
            "The sheet's large square is not on the centre of the table's travel, or is too pale.",
        )
    first_mm = next(mm for mm in sorted(seen) if edges.share_of(seen[mm]) > 0.07)
    return edges, first_mm - offset_mm(edges.share_of(seen[first_mm]))


def _centre(edges: EdgeFinder, placement: Placement, guess_mm: float) -> tuple[Placement, Floats]:
    side_mm, origin = CENTRE_MARK.side_mm, (0, 0)
    placement = placement.centred_on(Y * (guess_mm - side_mm / 2))
    widths_mm = []
    for axis, first_guess_mm, tries in ((X, 5.0, 7), (Y, side_mm / 2, 4)):
        step_mm = 4.5 if axis is X else 2.5
        ahead_mm = edges.edge_mm(
            placement, origin, axis, first_guess_mm, tries=tries, step_mm=step_mm
        )
        shift_mm, width_mm = edges.span_mm(placement, origin, axis, side_mm, ahead_mm)
        placement = placement.centred_on(axis * shift_mm)
        widths_mm.append(width_mm)
    return placement, np.array(widths_mm)


def _face(edges: EdgeFinder, placement: Placement) -> Placement:
    """Return the mirror image of the placement in which the key cell is black."""
    for signs in product((1, -1), repeat=2):
        if edges.is_black(image := placement.mirrored(*signs), KEY_CELL.centre_mm):
            return image
    raise MarkNotFound


def _follow_turn_mark(edges: EdgeFinder, placement: Placement) -> tuple[Placement, Floats]:
    """Return the placement that puts the turn mark where it is found, and that mark's widths."""
    (x_mm, y_mm), widths_mm = edges.outline_mm(placement, TURN_MARK)
    turned = placement.turned(-np.arctan2(x_mm, y_mm))
    scale = np.hypot(x_mm, y_mm) / TURN_MARK.cell.centre_mm[1]
    followed = Placement(turned.axes * scale, turned.centre_mm)
    _check_shape(followed)
    return followed, widths_mm / scale


def _check_shape(placement: Placement) -> None:
    if placement.turn_degrees > _MOST_TURN_DEGREES:
        raise _turned(placement.turn_degrees)
    scale = max(placement.scales, key=lambda scale: abs(scale - 1))
    if abs(scale - 1) > _MOST_SCALE_ERROR:
        raise _wrong_size(scale)


def _diagnose(edges: EdgeFinder, placement: Placement, widths_mm: Floats) -> SheetNotFound:
    """Say why a centre mark was found but not the marks around it."""
    try:
        left_mm, right_mm = (
            edges.edge_mm(placement, X * x_mm, Y, widths_mm[1] / 2) for x_mm in (-4, 4)
        )
    except MarkNotFound:
        return _off_centre()
    turn_degrees = abs(np.degrees(np.arctan2(right_mm - left_mm, 8)))
    scale = widths_mm.mean() / CENTRE_MARK.side_mm
    if np.ptp(widths_mm) > 1:
        return _off_centre()
    if turn_degrees > _MOST_TURN_DEGREES:
        return _turned(turn_degrees)
    if abs(scale - 1) > 2 * _MOST_SCALE_ERROR:
        return _wrong_size(scale)
    try:
        edges.outline_mm(_face(edges, placement.turned(np.pi / 2)), TURN_MARK)
    except MarkNotFound:
        return _damaged_marks("The marks around the centre cannot be read")
    return _turned(90)


def _no_marks(luminances: list[float]) -> SheetNotFound:
    if np.ptp(luminances) > 0.08:
        return _off_centre()
    if luminances[0] > _BLANK_LUMINANCE:
        return SheetNotFound("blank-sheet", "The sheet on the table is blank or lies face down.")
    return SheetNotFound("no-sheet", "There seems to be no sheet on the table.")


def _off_centre() -> SheetNotFound:
    return SheetNotFound(
        "off-centre", "The sheet's large black square is not on the centre of the table's travel."
    )


def _turned(degrees: float) -> SheetNotFound:
    return SheetNotFound(
        "turned-sheet",
        f"The sheet lies turned by about {degrees:.0f} degrees; the table allows 2.",
    )


def _wrong_size(scale: float) -> SheetNotFound:
    return SheetNotFound(
        "wrong-size",
        f"The sheet was printed at about {scale:.0%} of its size. Its job must reach the printer "
        "unchanged. If only its length is wrong, so is the feed: check the paper's `kind`. If the "
        "black marks have run, lower `full_scale_percent`.",
    )


def _damaged_marks(what: str) -> SheetNotFound:
    return SheetNotFound("damaged-marks", f"{what}: the sheet is not flat, or not printed whole.")
