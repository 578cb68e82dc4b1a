"""A plot as SVG: its frame, legend and rules around the marks.

A plotting library would take longer to import than the whole report takes to write.
"""

from collections.abc import Iterator

import numpy as np

from devicelab.report.plots import marks
from devicelab.report.plots.elements import (
    LETTER_PX,
    TEXT_COLOUR,
    picture,
    shortened,
    text,
    width_px,
)
from devicelab.report.plots.plot import Plot, Series, Width
from devicelab.report.plots.scales import Scale

_TITLE_PX, _LEGEND_ROW_PX, _BELOW_PX, _RIGHT_PX, _LEFT_PX = 30, 18, 42, 14, 52
_NAMED_ROW_PX = 26
_MOST_LETTERS = 28
_RULE = f'stroke="{TEXT_COLOUR}" stroke-dasharray="2 3"'
_HALO = 'stroke="#fff" stroke-width="3" paint-order="stroke"'


def svg_of(plot: Plot) -> str:
    legend, top = _legend(plot)
    names = [shortened(name, _MOST_LETTERS) for name in plot.y.names]
    left = 12 + max(map(width_px, names)) if names else _LEFT_PX
    right = plot.width - _RIGHT_PX
    if names:
        bottom = top + _NAMED_ROW_PX * len(names)
    elif plot.to_scale or plot.tall:
        bottom = _TITLE_PX + min(plot.width - 46, 360)
    else:
        bottom = 215 if plot.width is Width.THIRD else 260

    points = [marks.points_of(series, plot.arrow_times) for series in plot.series]
    rules = np.array([[rule.x, rule.y] * 2 for rule in plot.rules], np.float64).reshape(-1, 4)
    everything = np.vstack([*points, rules])
    across = Scale.around(everything[:, 0::2], plot.x, left, right)
    up = Scale.around(everything[:, 1::2], plot.y, bottom, top)
    if plot.to_scale:
        coarser = max(across.units_a_pixel, up.units_a_pixel)
        across, up = across.widened_to(coarser), up.widened_to(coarser)
    parts = [
        *legend,
        *_frame(across, up),
        *(marks.drawn(*each, across, up) for each in zip(plot.series, points, strict=True)),
        *_rules(plot, across, up),
    ]
    return picture(plot.title, plot.width, bottom + _BELOW_PX, parts)


def _legend(plot: Plot) -> tuple[list[str], int]:
    """Return the SVG parts of the legend, and where the room below it begins.

    A lone series needs none. The row is kept all the same, so that neighbouring plots line up.
    """
    listed = {series.name: series for series in plot.series if series.in_legend}
    entries: list[tuple[str, Series | None]] = list(listed.items()) if len(listed) > 1 else []
    if not _labels_its_rules(plot):
        entries += [(rule.label, None) for rule in plot.rules[:1]]
    parts, x, y = [], 0.0, _TITLE_PX + 2
    for name, series in entries:
        words = shortened(name, _MOST_LETTERS)
        length = 21 + width_px(words)
        if x + length > plot.width:
            x, y = 0, y + _LEGEND_ROW_PX
        key = marks.legend_key(series, x, y) if series else f'<path d="M{x:.0f} {y}h17" {_RULE}/>'
        parts += [key, text(x + 21, y + 4, words)]
        x += length + 14
    return parts, y + _LEGEND_ROW_PX


def _labels_its_rules(plot: Plot) -> bool:
    return len({rule.label for rule in plot.rules}) > 1


def _frame(across: Scale, up: Scale) -> Iterator[str]:
    left, right = across.low_px, across.high_px
    top, bottom = sorted((up.low_px, up.high_px))
    grid, zeros = "", "" if up.axis.names else f"M{left:.0f} {bottom}H{right}"
    letters = int((right - left) / max(len(across.axis.names), 1) / LETTER_PX)
    for value, words in across.ticks():
        x = float(across.place(value))
        yield text(x, bottom + 16, shortened(words, max(letters, 2)), "middle")
        if not across.axis.names:
            line = f"M{x:.1f} {top}V{bottom}"
            grid, zeros = grid + line, zeros + line * (value == 0)
    for value, words in up.ticks():
        y = float(up.place(value))
        yield text(left - 7, y + 4, shortened(words, _MOST_LETTERS), "end")
        if not up.axis.names:
            line = f"M{left:.0f} {y:.1f}H{right}"
            grid, zeros = grid + line, zeros + line * (value == 0)
    yield f'<path d="{grid}" stroke="#e8ebef"/><path d="{zeros}" stroke="#aab3bd"/>'
    dark = f'fill="{TEXT_COLOUR}"'
    yield text((left + right) / 2, bottom + 35, across.axis.title, "middle", dark)
    if not up.axis.names:
        turned = f'{dark} transform="rotate(-90)"'
        yield text(-(top + bottom) / 2, 11, up.axis.title, "middle", turned)


def _rules(plot: Plot, across: Scale, up: Scale) -> Iterator[str]:
    top, bottom = sorted((up.low_px, up.high_px))
    style = f'fill="{TEXT_COLOUR}" {_HALO}'
    for number, rule in enumerate(plot.rules):
        if rule.x is not None:
            x = float(across.place(rule.x))
            start = top + 16 * number  # below the labels of the others
            line, y = f"M{x:.1f} {start}V{bottom}", start + 12
            fits = x + 5 + width_px(rule.label) < across.high_px
            label = text(x + (5 if fits else -5), y, rule.label, "" if fits else "end", style)
        else:
            y = float(up.place(rule.y or 0))
            line = f"M{across.low_px:.0f} {y:.1f}H{across.high_px}"
            label = text(
                across.high_px - 2, y + (14 if y < top + 14 else -5), rule.label, "end", style
            )
        yield f'<path d="{line}" {_RULE}/>{label * _labels_its_rules(plot)}'
