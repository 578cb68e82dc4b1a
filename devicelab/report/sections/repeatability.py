"""How alike copies of one colour are, and how steady the instrument was."""

from collections.abc import Iterator

import numpy as np

from devicelab.core.colorimetry import delta_e
from devicelab.core.counting import counted
from devicelab.core.measurements import Measurements
from devicelab.lab.events import Measured
from devicelab.lab.records import IMPORTED, Purpose, Reading, Role
from devicelab.report.blocks import Alarm, Block, Cell, Note, Swatch, TableBlock
from devicelab.report.duplicates import Duplicates
from devicelab.report.plots.plot import ACCENT, ALARM, MAIN, Axis, Mark, Plot, Rule, Series
from devicelab.report.reported_run import ReportedRun
from devicelab.report.trial import MOST_POINTS, spread
from devicelab.report.wording import DIFFERENCE, css_colours, fixed, inks_text, some_of

_MOST_COLOURS = 8
_CHECKS = {
    "within_sheet": "From their mean on the sheet",
    "between_sheets": "From earlier sheets",
    "drift": "While it was measured",
}


def of_file(patches: Measurements | None) -> Iterator[Block]:
    copies = Duplicates.among(patches) if patches else None
    if copies is None:
        yield Note("No colour was measured more than once, so the print's scatter is not known.")
    elif copies.are_identical:
        yield Note("Copies of a colour agree digit for digit, so the print's scatter is not known.")
    else:
        yield _finding(copies)
        yield _least_alike(copies)


def _finding(copies: Duplicates) -> str:
    return (
        f"The {len(copies.errors)} copies of {counted(len(set(copies.colours)), 'colour')} lie "
        f"{fixed(copies.errors.mean())} from their own mean on average, and "
        f"{fixed(copies.errors.max())} at most. No model can predict a print more closely than "
        "the printer repeats it."
    )


def _least_alike(copies: Duplicates) -> TableBlock:
    patches, rows = copies.patches, []
    assert patches.space is not None and patches.device is not None
    worst_first = list(dict.fromkeys(copies.colours[copies.errors.argsort()[::-1]]))
    for colour in worst_first[:_MOST_COLOURS]:
        own = np.flatnonzero(copies.colours == colour)
        rows.append(
            (
                inks_text(patches.space, patches.device[own[0]]),
                Swatch(css_colours(patches.lab[own[:_MOST_COLOURS]])),
                some_of([patches.ids[row] for row in own]),
                fixed(copies.errors[own].mean()),
                fixed(copies.errors[own].max()),
            )
        )
    title = "Copies" if len(rows) == len(worst_first) else f"The {len(rows)} least alike"
    return TableBlock(("Values, %", "", "Patches", f"Mean {DIFFERENCE}", "Largest"), rows, title)


def _scatter(copies: Duplicates) -> Plot:
    shown = np.argsort(copies.errors)[spread(len(copies.errors), MOST_POINTS)]
    lab, ids = copies.patches.lab[shown], [copies.patches.ids[row] for row in shown]
    return Plot(
        "repeatability",
        "Copies of one colour",
        Axis("Measured L*", 0, 100),
        Axis(f"{DIFFERENCE} from their mean", low=0),
        [Series("copies", Mark.DOTS, lab[:, 0], copies.errors[shown], css_colours(lab), ids)],
        "Each dot is a copy, on any sheet: the scatter of printer, paper and instrument together.",
    )


def of_run(record: ReportedRun) -> Iterator[Block]:
    checks = {
        event.sheet: event
        for event in record.events
        if isinstance(event, Measured) and event.sheet in record.measured_by_sheet and event.limits
    }
    if not checks:  # as for a chart from a file, whose own copies are all there is
        if record.run.request.workflow == IMPORTED:
            yield from of_file(record.measurements_of(*Role))
        return
    repeats = record.measurements_of(Role.REPEAT)
    if repeats and (copies := Duplicates.among(repeats)):
        yield _finding(copies)
        yield _scatter(copies)
    limit = max(each.limits["drift"] for each in checks.values())
    yield from _drift(record, limit)
    yield TableBlock(
        ("Sheet", *(words for title in _CHECKS.values() for words in (title, "Limit"))),
        [
            (
                str(sheet),
                *(cell for key in _CHECKS for cell in _judged(e.detail[key], e.limits[key])),
            )
            for sheet, e in checks.items()
        ],
        f"The largest {DIFFERENCE} among the repeatability patches",
    )


def _judged(value: float | None, limit: float) -> tuple[Cell, Cell]:
    return Alarm(fixed(value)) if value and value > limit else fixed(value), fixed(limit)


def _drift(record: ReportedRun, limit: float) -> Iterator[Plot]:
    pairs = list(_readings_again(record))
    if not pairs:
        return
    changes = delta_e(*np.array([[first.lab, again.lab] for first, again in pairs]).swapaxes(0, 1))
    times = np.array([record.time_at(again.at) for _, again in pairs])
    names = np.array([again.spot.patch for _, again in pairs])
    space = record.run.settings.space
    inked = np.array([space.ink_amounts(np.array(record.patches[n].device)).any() for n in names])
    past = changes > limit
    kinds = (
        ("bare paper", ~inked & ~past, MAIN),
        ("ink", inked & ~past, ACCENT),
        ("past the limit", past, ALARM),
    )
    edge = f" Changes above {2 * limit:g} are drawn there." * bool((changes > 2 * limit).any())
    yield Plot(
        "drift",
        "Drift while measuring",
        Axis(record.time_title),
        Axis(f"{DIFFERENCE} from the earlier reading", low=0, most=2 * limit),
        [
            Series(name, Mark.DOTS, times[rows], changes[rows], colour, names[rows].tolist())
            for name, rows, colour in kinds
            if rows.any()
        ],
        f"{counted(len(pairs), 'reading')} of spots that had been read before. Past the limit, "
        f"the readings in doubt are taken again.{edge}",
        [Rule(f"limit {limit:g}", y=limit)],
    )


def _readings_again(record: ReportedRun) -> Iterator[tuple[Reading, Reading]]:
    """Yield each watch reading, after the last reading of its spot that counted for a patch."""
    earlier: dict[object, Reading] = {}
    for reading in record.readings:
        spot = reading.spot
        place = (spot.sheet, spot.patch, spot.sheet_mm)
        if spot.purpose is Purpose.PATCH:
            earlier[place] = reading
        elif spot.purpose is Purpose.WATCH and place in earlier and not reading.rejected:
            yield earlier[place], reading
