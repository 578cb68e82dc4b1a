"""The layout of a new rig's test sheet: a labelled bar for each head, stripes and rulers.

Beside each bar, four cells have stripes of that ink over stripes of black, a quarter of a period
lower in each. The cell in which they coincide shows most paper, so the four readings give the ink's
offset from black, wherever the aperture stands.
"""

from collections.abc import Iterator, Sequence
from math import ceil

from targets.layout import CELL_MM, Cell
from targets.lettering import Line, Text, rulers
from targets.patches import Inks

BARS = "bars"  # the target
BAR_CELLS = 3
STRIPES = "stripes"  # the target
PHASES = 4
PERIOD_MM = 3.28  # a 4 mm aperture sees the same share of such stripes at any place


def bar_cells(head: int) -> list[Cell]:
    return [Cell(-10 + step, -15 + head) for step in range(BAR_CELLS)]


def stripe_cells(head: int) -> list[Cell]:
    return [Cell(7 + phase, -15 + head) for phase in range(PHASES)]


def stripes_in(cell: Cell, black: Inks, ink: Inks) -> Iterator[tuple[Line, Inks]]:
    """Yield the bands that fill one of the `stripe_cells`, each with its ink values."""
    (x_mm, y_mm), band_mm, half_mm = cell.centre_mm, PERIOD_MM / PHASES, CELL_MM / 2
    phase, reach = cell.column - stripe_cells(0)[0].column, ceil(half_mm / band_mm)
    for band in range(-reach, reach):
        top_mm, bottom_mm = max(band * band_mm, -half_mm), min((band + 1) * band_mm, half_mm)
        inks = black * ((band + 1) % PHASES < 2) + ink * ((band + 1 - phase) % PHASES < 2)
        yield Line(x_mm - half_mm, y_mm + top_mm, CELL_MM, bottom_mm - top_mm), inks


def repeat_cells(colours: int) -> list[Cell]:
    """Return the cells for three copies of each colour, copy by copy."""
    first = min(3, 14 - colours)
    return [Cell(first + colour, row) for row in (4, 9, 13) for colour in range(colours)]


def lettering(captions: Sequence[str]) -> Iterator[Text | Line]:
    for head, caption in enumerate(captions):
        x_mm, y_mm = bar_cells(head)[-1].centre_mm
        yield Text(x_mm + 6, y_mm - 2, caption)
    yield from rulers((-62, 22), (-68, -20))
