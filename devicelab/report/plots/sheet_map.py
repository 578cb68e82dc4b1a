"""A sheet as it lies on the table, with its marks and the names of its rows and columns."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from devicelab.lab.records import Sheet
from devicelab.report.plots.elements import TEXT_COLOUR, picture, shape, text
from devicelab.report.plots.plot import ALARM, Width
from targets.code import black_cells
from targets.layout import CELL_MM, KEY_CELL, Cell, Grid

_LEFT_PX, _TOP_PX, _EDGE_PX = 24, 42, 8
_LARGEST_CELL_PX, _LEAST_NAMED_PX = 26, 16
_KEY_PX, _KEY_STEP_PX = 32, 28


@dataclass(frozen=True, slots=True)
class Square:
    cell: Cell
    colour: str
    label: str = ""
    ringed: bool = False


def sheet_svg(
    sheet: Sheet,
    title: str,
    squares: Iterable[Square],
    width: Width,
    *,
    has_marks: bool,
    key: Mapping[str, str] | None = None,
) -> str:
    """Draw a map of the sheet as SVG. `key`, drawn below it, maps meanings to colours."""
    grid, squares = sheet.grid, list(squares)
    side = min((width - _LEFT_PX - _EDGE_PX) / grid.columns, _LARGEST_CELL_PX)
    # Inside the group a unit is a cell, and a cell's place is that of its top left corner.
    x0, y0 = _LEFT_PX + side * (grid.columns // 2), _TOP_PX + side * (grid.rows // 2)
    small, every = 'font-size="9"', 1 if side >= _LEAST_NAMED_PX else 2
    names = [
        text(x0 + side * (column + 0.5), _TOP_PX - 5, grid.column_name(column), "middle", small)
        for column in range(-(grid.columns // 2), (grid.columns + 1) // 2, every)
    ] + [
        text(_LEFT_PX - 5, y0 + side * (row + 0.5) + 3, grid.row_name(row), "end", small)
        for row in range(-(grid.rows // 2), (grid.rows + 1) // 2, every)
    ]
    parts = [
        *names,
        f'<g transform="translate({x0:.1f} {y0:.1f}) scale({side:.3f})" ',
        'shape-rendering="crispEdges">',
        *(_square(each.cell, each.colour, each.label) for each in squares),
        *(_marks(sheet) if has_marks else ()),
        _edge(grid),
        *(_ring(each.cell) for each in squares if each.ringed),
        "</g>",
    ]
    bottom = round(_TOP_PX + side * grid.rows + _EDGE_PX)
    if key:
        return picture(title, width, bottom + _KEY_PX, [*parts, *_key(key, bottom)])
    return picture(title, width, bottom, parts)


def _key(colours: Mapping[str, str], top: int) -> Iterator[str]:
    for place, (name, colour) in enumerate(colours.items()):
        x = _LEFT_PX + place * _KEY_STEP_PX
        yield f'<path d="M{x} {top}h{_KEY_STEP_PX}v10H{x}" fill="{colour}"/>'
        yield text(x + _KEY_STEP_PX / 2, top + 23, name, "middle", 'font-size="10"')


def _square(cell: Cell, colour: str, label: str = "") -> str:
    return shape("path", f'd="M{cell.column} {cell.row}h1v1h-1" fill="{colour}"', label)


def _marks(sheet: Sheet) -> Iterator[str]:
    grid = sheet.grid
    yield from (_square(cell, TEXT_COLOUR) for cell in (KEY_CELL, *black_cells(sheet.code)))
    for mark in grid.marks:
        side = mark.side_mm / CELL_MM
        x, y = (place + (1 - side) / 2 for place in mark.cell)
        outline = f"M{x:.2f} {y:.2f}h{side:.2f}v{side:.2f}h{-side:.2f}"
        yield f'<path d="{outline}" fill="{TEXT_COLOUR}"/>'


def _edge(grid: Grid) -> str:
    edge = (
        f"M{-(grid.columns // 2)} {-(grid.rows // 2)}h{grid.columns}v{grid.rows}h{-grid.columns}z"
    )
    return f'<path d="{edge}" fill="none" stroke="#c5ccd4" stroke-width=".06"/>'


def _ring(cell: Cell) -> str:
    """Draw a ring round the cell, white under red, so that it shows on any colour."""
    circle = f'<circle cx="{cell.column + 0.5}" cy="{cell.row + 0.5}" r=".75" fill="none"'
    return "".join(
        f'{circle} stroke="{colour}" stroke-width="{width}" shape-rendering="auto"/>'
        for colour, width in (("#fff", 0.36), (ALARM, 0.18))
    )
