"""What happened when: the work, the waits and every fault."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from devicelab.core.counting import counted, listed
from devicelab.lab.events import (
    Abandoned,
    Declined,
    Event,
    Located,
    Measured,
    Printed,
    PrintStarted,
    Remeasuring,
    Settled,
    Spoiled,
    Stopped,
    Waiting,
)
from devicelab.report.blocks import Alarm, Block, Cell, TableBlock
from devicelab.report.plots.plot import ACCENT, ALARM, MAIN, MUTED, Axis, Mark, Plot, Series, Width
from devicelab.report.reported_run import ReportedRun
from devicelab.report.wording import duration

_LANES = ("Printing", "Reading", "Waiting or stopped", "Faults")
_PAUSE_S = 120.0  # readings further apart are drawn apart
_MOST_ROWS = 120
_SHEET_STEPS: dict[type[Event], str] = {
    Printed: "is printed",
    Located: "is found",
    Settled: "is dry",
    Measured: "is measured",
    Spoiled: "is given up",
}
_Span = tuple[float, float, str]


def blocks(record: ReportedRun) -> Iterator[Block]:
    if not record.events:
        return
    start_s, end_s = record.span_s
    rejected = Counter(reading.rejected for reading in record.readings if reading.rejected)
    faults = "no fault"
    if kinds := Counter(warning.kind for warning in record.warnings):
        each = listed([kind + f" ({n} times)" * (n > 1) for kind, n in kinds.most_common()])
        faults = f"{counted(kinds.total(), 'fault')}: {each}"
    yield (
        f"The run spans {duration(end_s - start_s)}, with {faults}. "
        + (f"Rejected readings: {rejected.total()}." if rejected else "No reading was rejected.")
    )
    if not record.run.settings.imports_readings:  # its work was done elsewhere, at times not known
        yield _lanes(record)
    rows = sorted(_entries(record), key=lambda entry: entry[0])
    yield TableBlock(
        ("After", "Kind", "What happened"),
        [(duration(at - start_s), *cells) for at, *cells in rows[-_MOST_ROWS:]],
        caption=f"These are the last {_MOST_ROWS} of {len(rows)}. The command `status` lists every "
        "warning." * (len(rows) > _MOST_ROWS),
    )
    if rejected:
        yield TableBlock(
            ("Reason", "Readings"),
            [(reason[:1].upper() + reason[1:], str(n)) for reason, n in rejected.most_common()],
            "Rejected readings",
            "They stay in the journal, and count for nothing.",
        )


def _lanes(record: ReportedRun) -> Plot:
    def bars(lane: int, spans: list[_Span], colour: str) -> Series:
        starts = [record.time_at(span[0]) for span in spans]
        ends = [record.time_at(span[1]) for span in spans]
        labels = [span[2] for span in spans]
        return Series(_LANES[lane], Mark.BARS, starts, lane, colour, labels, ends, in_legend=False)

    times = [record.time_at(warning.at) for warning in record.warnings]
    kinds = [warning.kind for warning in record.warnings]
    return Plot(
        "timeline",
        "The course of the run",
        Axis(record.time_title, low=0, tight=True),
        Axis("Activity", names=_LANES),
        [
            bars(0, list(_printing(record.events)), ACCENT),
            bars(1, _reading(record), MAIN),
            bars(2, list(_waits(record.events)), MUTED),
            Series(_LANES[3], Mark.DOTS, times, [3] * len(times), ALARM, kinds, in_legend=False),
        ],
        "Between printing and reading, the ink dries.",
        width=Width.WHOLE,
    )


def _printing(events: list[Event]) -> Iterator[_Span]:
    started = {event.sheet: event.at for event in events if isinstance(event, PrintStarted)}
    for event in events:
        if isinstance(event, Printed):
            yield started.get(event.sheet, event.at), event.at, f"sheet {event.sheet}"


def _reading(record: ReportedRun) -> list[_Span]:
    spans: list[_Span] = []
    for reading in record.readings:
        label = f"sheet {reading.spot.sheet}"
        goes_on = spans and spans[-1][2] == label and reading.at - spans[-1][1] < _PAUSE_S
        spans.append((spans.pop()[0] if goes_on else reading.at, reading.at, label))
    return spans


def _waits(events: list[Event]) -> Iterator[_Span]:
    for event, following in pairwise([*events, events[-1]]):
        if isinstance(event, Waiting | Stopped):
            yield event.at, following.at, event.kind


def _entries(record: ReportedRun) -> Iterator[tuple[float, Cell, str]]:
    told = {warning.text for warning in record.warnings}
    for warning in record.warnings:
        yield warning.at, Alarm(warning.kind), warning.text
    for event in record.events:
        if type(event) in _SHEET_STEPS:
            why = f": {event.reason}" if isinstance(event, Spoiled) else ""
            yield (
                event.at,
                event.kind,
                f"Sheet {event.sheet} {_SHEET_STEPS[type(event)]}{why}.",
            )
        elif isinstance(event, Remeasuring):
            which = f"of sheet {event.sheet}" if event.sheet else "so far"
            yield event.at, event.kind, f"Readings {which} are set aside, to be taken again."
        elif isinstance(event, Waiting | Stopped | Declined | Abandoned):
            text = event.text
            if not isinstance(event, Waiting) or text not in told:
                yield event.at, event.kind, text
