"""The probes that found a paper's ink limits."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np

from devicelab.lab.ink_limits import BEADS, probed
from devicelab.report.blocks import Block
from devicelab.report.plots.plot import ALARM, CYCLE, MAIN, Axis, Mark, Plot, Rule, Series
from devicelab.report.reported_run import ReportedRun
from devicelab.report.sections.ink_limit import TOTAL_INK
from devicelab.report.subject import Subject
from devicelab.report.wording import percent


def blocks(record: ReportedRun, subject: Subject) -> Iterator[Block]:
    settings = record.run.settings
    found = probed(record.lab.journal, settings)
    total, inks = found.get("total"), found.get("inks")
    if total:
        yield _finding(total)
    if total and total["overprints"]:
        yield _bleed(total["overprints"], settings.recipe.total_limit)
    if inks:
        yield _densities(inks, subject.line_colour_by_ink)


def _finding(total: Mapping[str, Any]) -> str:
    if beads := total.get(BEADS):
        return (
            f"Probes on this paper are mottled above a total of {percent(beads)}, where the ink "
            f"beads, so they allow {percent(total['limit'])}."
        )
    bleeding = [each for each in total["overprints"] if each["onset"] is not None]
    if not bleeding:
        return f"Probes on this paper showed no bleed, and allow {percent(total['limit'])}."
    first = min(bleeding, key=lambda each: each["onset"])
    return (
        f"Probes on this paper show that {' + '.join(first['inks'])} starts to bleed at a total of "
        f"{percent(first['onset'])}, so they allow {percent(total['limit'])}."
    )


def _bleed(overprints: Sequence[Mapping[str, Any]], limit: float) -> Plot:
    return Plot(
        "bleed-probes",
        "Where ink starts to bleed",
        TOTAL_INK,
        Axis("Ink creeping into a window, mm"),
        [
            Series(
                "+".join(each["inks"]),
                Mark.LINE,
                100 * np.array(each["totals"]),
                each["closure_mm"],
                colour,
            )
            for each, colour in zip(overprints, cycle(CYCLE), strict=False)
        ],
        "Each probe has a small bare window. The line turns upward where ink runs into it.",
        [Rule(f"limit {percent(limit)}", x=100 * limit)],
    )


def _densities(inks: Mapping[str, Mapping[str, Any]], colours: Mapping[str, str]) -> Plot:
    series = [
        Series(
            name,
            Mark.LINE,
            100 * np.array(ink["values"]),
            ink["densities"],
            colours.get(name, MAIN),
        )
        for name, ink in inks.items()
    ]
    if limited := {name: ink for name, ink in inks.items() if ink["limit"] < 1}:
        at = [np.interp(ink["limit"], ink["values"], ink["densities"]) for ink in limited.values()]
        values = [100 * ink["limit"] for ink in limited.values()]
        series.append(Series("limit", Mark.DOTS, values, at, ALARM, list(limited)))
    return Plot(
        "density-probes",
        "Where each ink stops gaining",
        Axis("Ink value, %", 0, 100),
        Axis("Density above the paper", low=0),
        series,
        "An ink is limited where more of it adds next to no density."
        + " None is, here." * (not limited),
    )
