"""A picture with the numbers behind it, ready for a page or for files."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from devicelab.formats.spreadsheets.writer import as_text
from devicelab.report.plots.drawing import svg_of
from devicelab.report.plots.elements import text
from devicelab.report.plots.marks import points_of
from devicelab.report.plots.plot import Axis, Plot, Width


@dataclass(frozen=True, slots=True)
class Figure:
    key: str  # names its files
    svg: str
    csv: str
    caption: str
    width: Width
    narrow_svg: str = ""  # stands in for a wide one on a phone

    @classmethod
    def of(cls, plot: Plot) -> "Figure":
        narrow = svg_of(replace(plot, width=Width.HALF)) if plot.width is Width.WHOLE else ""
        return cls(plot.key, svg_of(plot), csv_text(_rows(plot)), plot.caption, plot.width, narrow)

    def stamped(self, words: str) -> "Figure":
        """Add words to the figure's corner, which the page hides and a saved picture shows."""
        stamp = text(self.width - 2, 14, words, "end", 'class="stamp" font-size="10"')
        return replace(self, svg=f"{self.svg.removesuffix('</svg>')}{stamp}</svg>")


def csv_text(rows: Iterable[Sequence[str | float]]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer).writerows(map(_cell, row) for row in rows)
    return buffer.getvalue()


def _cell(value: str | float) -> str:
    if isinstance(value, str):
        return as_text(value.strip())
    return f"{value:.5g}" if value == value else ""


def _rows(plot: Plot) -> Iterator[list[str | float]]:
    """Yield the headings and then a row for each point. Arrows have their true length here."""
    has_labels = any(series.labels for series in plot.series)
    has_end_x = any(series.end_x is not None for series in plot.series)
    has_end_y = any(series.end_y is not None for series in plot.series)
    shown = (True, has_labels, True, True, has_end_x, has_end_y)

    def kept(*cells: str | float) -> list[str | float]:
        return [cell for cell, keep in zip(cells, shown, strict=True) if keep]

    def named(value: float, axis: Axis) -> str | float:
        return axis.names[round(value)] if axis.names else value

    x, y = plot.x, plot.y
    yield kept("Series", "Point", x.title, y.title, f"End: {x.title}", f"End: {y.title}")
    for series in plot.series:
        for row, (at_x, at_y, *end) in enumerate(points_of(series).tolist()):
            label = series.labels[row] if series.labels else ""
            yield kept(series.name, label, named(at_x, x), named(at_y, y), *end)
