"""How alike copies of one colour are, and how steady the instrument was."""

from collections.abc import Iterator

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import delta_e
from devicelab.core.counting import counted
from devicelab.core.measurements import Measurements
from devicelab.lab.records import Purpose, Reading, Role, Step
from devicelab.report.blocks import Alarm, Block, Cell, Note, Table
from devicelab.report.plots.plot import ACCENT, MAIN, Axis, Mark, Plot, Rule, Series, Width
from devicelab.report.run_record import RunRecord
from devicelab.report.trial import MOST_POINTS, spread
from devicelab.report.wording import DIFFERENCE, css_colours, fixed

_CHECKS = {
    "within_sheet": "Between copies on the sheet",
    "between_sheets": "From earlier sheets",
    "drift": "While it was measured",
}


def of_copies(patches: Measurements | None, width: Width = Width.WHOLE) -> Iterator[Block]:
    """From the patches that have the same ink values as another."""
    rows, errors = ([], np.zeros(0)) if patches is None else _deviations(patches)
    if patches is None or not rows:
        yield Note("No colour was measured more than once, so the print's scatter is not known.")
        return
    yield (
        f"Some colours were printed more than once. Their {len(rows)} copies lie "
        f"{fixed(errors.mean())} from their own mean on average, and {fixed(errors.max())} at "
        "most. No model can "
        "predict a print more closely than the printer repeats it."
    )
    shown = np.argsort(errors)[spread(len(rows), MOST_POINTS)]
    copies = patches.select([rows[place] for place in shown])
    colours = css_colours(copies.lab)
    yield Plot(
        "repeatability",
        "Copies of one colour",
        Axis("Measured L*", 0, 100),
        Axis(f"{DIFFERENCE} from their mean", low=0),
        [Series("copies", Mark.DOTS, copies.lab[:, 0], errors[shown], colours, copies.ids)],
        "Each dot is a copy. This is the scatter of printer, paper and instrument together.",
        width=width,
    )


def of_run(record: RunRecord) -> Iterator[Block]:
    checks = {
        event.sheet: event.detail
        for event in record.events
        if event.step is Step.MEASURED and event.sheet in record.measured_by_sheet
    }
    if not checks:
        return
    yield from of_copies(record.measurements_of(Role.REPEAT), Width.HALF)
    limit = max(detail["limits"]["drift"] for detail in checks.values())
    yield from _drift(record, limit)
    yield Table(
        ("Sheet", *(words for title in _CHECKS.values() for words in (title, "Limit"))),
        [
            (str(sheet), *(cell for key in _CHECKS for cell in _judged(d[key], d["limits"][key])))
            for sheet, d in checks.items()
        ],
        f"The largest {DIFFERENCE} among the repeatability patches",
    )


def _deviations(patches: Measurements) -> tuple[list[int], Floats]:
    assert patches.device is not None
    _, group, counts = np.unique(patches.device, axis=0, return_inverse=True, return_counts=True)
    sums = np.array([np.bincount(group.ravel(), values) for values in patches.lab.T]).T
    rows = np.flatnonzero(counts[group.ravel()] > 1)
    errors = delta_e(patches.lab[rows], (sums / counts[:, None])[group.ravel()[rows]])
    # Data that was averaged or smoothed repeats digit for digit, which says nothing of a print.
    return (rows.tolist() if errors.max(initial=0) > 1e-6 else []), errors


def _judged(value: float | None, limit: float) -> tuple[Cell, Cell]:
    return Alarm(fixed(value)) if value and value > limit else fixed(value), fixed(limit)


def _drift(record: RunRecord, limit: float) -> Iterator[Plot]:
    pairs = list(_readings_again(record))
    if not pairs:
        return
    changes = delta_e(*np.array([[first.lab, again.lab] for first, again in pairs]).swapaxes(0, 1))
    hours = np.array([record.hours_at(again.at) for _, again in pairs])
    names = np.array([again.spot.patch for _, again in pairs])
    space = record.run.settings.space
    inked = np.array([space.ink_amounts(np.array(record.patches[n].device)).any() for n in names])
    yield Plot(
        "drift",
        "Drift while measuring",
        Axis("Hours from the start of the run"),
        Axis(f"{DIFFERENCE} from the earlier reading", low=0),
        [
            Series(name, Mark.DOTS, hours[rows], changes[rows], colour, names[rows].tolist())
            for name, rows, colour in (("bare paper", ~inked, MAIN), ("ink", inked, ACCENT))
            if rows.any()
        ],
        f"{counted(len(pairs), 'reading')} of spots that had been read before. Past the limit, "
        "the readings in doubt are taken again.",
        [Rule(f"limit {limit:g}", y=limit)],
    )


def _readings_again(record: RunRecord) -> Iterator[tuple[Reading, Reading]]:
    """Each watch reading, with the last reading of its spot that counted for a patch."""
    earlier: dict[object, Reading] = {}
    for reading in record.readings:
        spot = reading.spot
        place = (spot.sheet, spot.patch, spot.sheet_mm)
        if spot.purpose is Purpose.PATCH:
            earlier[place] = reading
        elif spot.purpose is Purpose.WATCH and place in earlier and not reading.rejected:
            yield earlier[place], reading
