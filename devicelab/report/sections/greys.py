"""The ramp of equal R, G and B, which an RGB printer's driver is meant to keep neutral."""

from collections.abc import Iterator

import numpy as np

from devicelab.report.plots.plot import ACCENT, MAIN, Axis, Mark, Plot, Series
from devicelab.report.subject import Subject
from devicelab.report.trial import spread

_STEPS, _MOST_DOTS = 41, 64
_LEAST_CAST = 2  # the axis reaches this far, so that no cast looks like none
_AXES = ("L*", "a*", "b*")


def plots(subject: Subject, distance: Axis) -> Iterator[Plot]:
    levels = np.linspace(0, 1, _STEPS)
    predicted = subject.model.predict(np.outer(1 - levels, np.ones(3))).lab
    greys = subject.patches
    if greys and greys.device is not None:
        rows = np.flatnonzero(np.ptp(greys.device, axis=1) == 0)
        rows = rows[greys.device[rows, 0].argsort(kind="stable")][spread(len(rows), _MOST_DOTS)]
        greys = greys.select(rows.tolist())

    def traced(axis: int, colour: str) -> Iterator[Series]:
        yield Series(_AXES[axis], Mark.LINE, 100 * levels, predicted[:, axis], colour)
        if greys and greys.device is not None:
            x, y = 100 * (1 - greys.device[:, 0]), greys.lab[:, axis]
            name = f"{_AXES[axis]}, measured"
            yield Series(name, Mark.DOTS, x, y, colour, greys.ids, in_legend=False)

    yield Plot(
        "grey-lightness",
        "Lightness of the greys",
        distance,
        Axis("L*", 0, 100),
        [*traced(0, MAIN)],
        "With R, G and B equal. Where the line is flat, the driver blocks up the shadows.",
    )
    yield Plot(
        "grey-cast",
        "Cast of the greys",
        distance,
        Axis("a* and b*", -_LEAST_CAST, _LEAST_CAST),
        [*traced(1, MAIN), *traced(2, ACCENT)],
        "Above zero, a* is reddish and b* yellowish. A bend shows as a change of tint in a print.",
    )
