"""What a sheet says to people. Each thing is placed by its top left corner."""

from collections.abc import Iterator
from dataclasses import dataclass

from targets.layout import CELL_MM, Grid

TOP_STRIP_MM = 12.0

_RULER_MM = 100
_RULER_LINE_MM = 0.2


@dataclass(frozen=True, slots=True)
class Text:
    x_mm: float
    y_mm: float
    words: str
    size_mm: float = 3.2


@dataclass(frozen=True, slots=True)
class Line:
    x_mm: float
    y_mm: float
    width_mm: float
    height_mm: float


def label(grid: Grid, first: str, second: str) -> list[Text]:
    width_mm, height_mm = grid.size_mm
    left_mm, top_mm = -width_mm / 2, -height_mm / 2 - TOP_STRIP_MM
    return [Text(left_mm, top_mm, first), Text(left_mm, top_mm + 3.8, second)]


def cell_names(grid: Grid) -> Iterator[Text]:
    """Yield column letters and row numbers for measuring by hand. They need room at the left."""
    width_mm, height_mm = grid.size_mm
    for column in range(-(grid.columns // 2), grid.columns // 2 + 1):
        name = grid.column_name(column)
        yield Text(column * CELL_MM - len(name), -height_mm / 2 - 3.9, name)
    for row in range(-(grid.rows // 2), grid.rows // 2 + 1):
        yield Text(-width_mm / 2 - 5, row * CELL_MM - 2, grid.row_name(row))


def rulers(across_mm: tuple[float, float], down_mm: tuple[float, float]) -> Iterator[Text | Line]:
    """Yield the marks of two rulers, which run right from one point and down from another."""
    (left_mm, y_mm), (x_mm, top_mm) = across_mm, down_mm
    for mm in range(_RULER_MM + 1):
        tick_mm = 4 if mm % 10 == 0 else 2.5 if mm % 5 == 0 else 1.5
        along_mm = mm - _RULER_LINE_MM / 2
        yield Line(left_mm + along_mm, y_mm - tick_mm, _RULER_LINE_MM, tick_mm)
        yield Line(x_mm - tick_mm, top_mm + along_mm, tick_mm, _RULER_LINE_MM)
    yield Text(left_mm + _RULER_MM + 2, y_mm - 4, f"{_RULER_MM} mm")
    yield Text(x_mm + 2, top_mm + _RULER_MM - 2, f"{_RULER_MM} mm")
