"""The layout of a new rig's test sheet: a labelled bar for each head, and rulers."""

from collections.abc import Iterator, Sequence

from targets.layout import Cell
from targets.lettering import Line, Text, rulers

BARS = "bars"  # the target
BAR_CELLS = 3


def bar_cells(head: int) -> list[Cell]:
    return [Cell(-9 + step, -15 + head) for step in range(BAR_CELLS)]


def repeat_cells(colours: int) -> list[Cell]:
    """Return the cells for three copies of each colour, copy by copy."""
    return [Cell(4 + colour, row) for row in (-7, 2, 11) for colour in range(colours)]


def lettering(captions: Sequence[str]) -> Iterator[Text | Line]:
    for head, caption in enumerate(captions):
        x_mm, y_mm = bar_cells(head)[-1].centre_mm
        yield Text(x_mm + 6, y_mm - 2, caption)
    yield from rulers(-80, -54)
