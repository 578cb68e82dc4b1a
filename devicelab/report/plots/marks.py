"""Drawing one series."""

from collections.abc import Iterator

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.report.plots.elements import TEXT_COLOUR, shape
from devicelab.report.plots.plot import MUTED, Mark, Series
from devicelab.report.plots.scales import Scale

_BAR_PX = 14
_MOST_LARGE_DOTS = 300
_DOT_EDGE = 'stroke="#1c2530" stroke-opacity=".4" stroke-width=".6"'  # so that pale ones show


def points_of(series: Series, arrow_times: float = 1.0) -> Floats:
    """Return x, y, end x and end y, as points by 4. A point with no end is its own end."""
    x, y = np.asarray(series.x, np.float64), np.asarray(series.y, np.float64)
    end_x = x if series.end_x is None else series.end_x
    end_y = y if series.end_y is None else series.end_y
    points = np.column_stack(np.broadcast_arrays(x, y, end_x, end_y))
    if series.mark is Mark.ARROWS:
        points[:, 2:] += (arrow_times - 1) * (points[:, 2:] - points[:, :2])
    return points


def drawn(series: Series, points: Floats, across: Scale, up: Scale) -> str:
    places = np.empty_like(points)
    places[:, 0::2], places[:, 1::2] = across.place(points[:, 0::2]), up.place(points[:, 1::2])
    known = np.flatnonzero(np.isfinite(places).all(axis=1))
    if series.mark in (Mark.LINE, Mark.DASHED, Mark.OUTLINE, Mark.BAND):
        return _curve(series, places[known])
    edge = _DOT_EDGE if series.mark in (Mark.DOTS, Mark.ARROWS) else ""
    return f"<g {edge}>{''.join(_pieces(series, places, known.tolist(), up.low_px))}</g>"


def legend_key(series: Series, x: float, y: float) -> str:
    """Return a sample of the series' mark as SVG, 16 pixels wide."""
    colour = series.colour if isinstance(series.colour, str) else MUTED
    if series.mark in (Mark.DOTS, Mark.ARROWS):
        return f'<circle cx="{x + 10:.0f}" cy="{y}" r="3.5" fill="{colour}" {_DOT_EDGE}/>'
    if series.mark in (Mark.BAND, Mark.BARS, Mark.COLUMNS):
        opacity = 0.25 if series.mark is Mark.BAND else 1
        return f'<path d="M{x:.0f} {y - 5}h16v10h-16" fill="{colour}" opacity="{opacity}"/>'
    return f'<path d="M{x:.0f} {y}h16" {_stroke(series)}/>'


def _stroke(series: Series) -> str:
    dashes = ' stroke-dasharray="5 3"' if series.mark is Mark.DASHED else ""
    return f'stroke="{series.colour}" stroke-width="1.8" stroke-linejoin="round"{dashes}'


def _curve(series: Series, places: Floats) -> str:
    corners = places[:, :2]
    if series.mark is Mark.BAND:
        corners = np.vstack([corners, places[::-1, 2:]])
    points = 'points="' + " ".join(f"{x:.1f},{y:.1f}" for x, y in corners.tolist()) + '"'
    if series.mark is Mark.BAND:
        return shape("polygon", f'{points} fill="{series.colour}" opacity=".25"', series.name)
    if series.mark is Mark.OUTLINE:
        fill = f'fill="{series.colour}" fill-opacity=".1"'
        return shape("polygon", f"{points} {fill} {_stroke(series)}", series.name)
    return shape("polyline", f'{points} fill="none" {_stroke(series)}', series.name)


def _pieces(series: Series, places: Floats, rows: list[int], floor_px: float) -> Iterator[str]:
    count = len(places)
    colours = [series.colour] * count if isinstance(series.colour, str) else series.colour
    radius = 3.2 if count <= _MOST_LARGE_DOTS else 2.2
    for row in rows:
        x, y, end_x, _ = places[row].tolist()
        fill, label = f'fill="{colours[row]}"', series.labels[row] if series.labels else ""
        if series.mark is Mark.COLUMNS:
            outline = f"M{x + 0.5:.1f} {floor_px:.0f}V{y:.1f}H{end_x - 0.5:.1f}V{floor_px:.0f}"
            yield shape("path", f'd="{outline}" {fill}', label)
        elif series.mark is Mark.BARS:
            length = max(end_x - x, 1.5)
            outline = f"M{x:.1f} {y - _BAR_PX / 2:.0f}h{length:.1f}v{_BAR_PX}H{x:.1f}"
            yield shape("path", f'd="{outline}" {fill}', label)
        else:
            yield shape("circle", f'cx="{x:.1f}" cy="{y:.1f}" r="{radius}" {fill}', label)
    if series.mark is Mark.ARROWS:
        lines = "".join("M{:.1f} {:.1f} {:.1f} {:.1f}".format(*places[row]) for row in rows)
        style = f'stroke="{TEXT_COLOUR}" stroke-opacity=".85" stroke-width=".9" fill="none"'
        yield f'<path d="{lines}" {style} pointer-events="none"/>'
