"""The page about a lab with no model to show: one that is new, or in the middle of a run."""

import time
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from devicelab.core.advice import advice
from devicelab.history.status import status_of
from devicelab.lab.events import (
    Inspected,
    Located,
    Measured,
    Printed,
    PrintStarted,
    Settled,
    Waiting,
)
from devicelab.lab.folder import Lab
from devicelab.lab.records import Purpose, Run
from devicelab.report.blocks import Block, Page, TableBlock, Tone, Verdict
from devicelab.report.outline import Parts, sections_of
from devicelab.report.reported_run import ReportedRun
from devicelab.report.sections import history, repeatability, sheets, sources, timeline
from devicelab.report.verdict import fewest, lasting
from devicelab.report.wording import duration, moment

LIVE_PAGE = "report.html"

_STATES = {
    "running": (Tone.NEUTRAL, "The run is under way"),
    "waiting": (Tone.DOUBTFUL, "The run is waiting for you"),
    "stopped": (Tone.BAD, "The run has stopped"),
}
_PACE_READINGS = 100
_FEWEST_FOR_A_PACE = 10
_LONG_WAIT_TIMES = 20  # the usual time between readings


def progress_page(lab: Lab) -> Page:
    journal, status = lab.journal, status_of(lab)
    figures = {"simulated": journal.simulated, "state": status["state"], "verification": None}
    run = next(reversed(journal.runs()), None)
    parts: Parts = {"history": history.blocks(lab)}
    verdict = _no_model(lab, status)
    if run:
        record = ReportedRun(lab, run)
        parts = {
            **parts,
            "sheets": sheets.blocks(record),
            "repeatability": repeatability.of_run(record),
            "timeline": timeline.blocks(record),
            "sources": _sources(record),
        }
        if status["state"] in _STATES:
            verdict = _under_way(record, status)
    return Page(
        f"{lab.name}, run {run.number}" if run else lab.name,
        subtitle_of(run) if run else "A new lab",
        simulated_text(lab, run),
        (),
        verdict,
        sections_of(parts, simulated=journal.simulated),
        figures,
    )


def subtitle_of(run: Run) -> str:
    recipe = run.settings.recipe
    parts = (
        recipe.printer,
        run.settings.space,
        f"paper {recipe.paper}",
        f"plan {run.request.plan}",
    )
    return " · ".join(map(str, parts))


def simulated_text(lab: Lab, run: Run | None) -> str | None:
    if not lab.journal.simulated:
        return None
    is_replay = bool(run and run.request.replay_sha256)
    replayed = " The spectra were replayed from a measurement file." * is_replay
    return f"No printer or instrument was used.{replayed}"


def _no_model(lab: Lab, status: Mapping[str, Any]) -> Verdict:
    text = f"{advice('characterize', lab.folder)} prints and measures a target, and makes one."
    text = f"{status['message'] or 'Nothing has been fitted.'} {text}"
    return Verdict(Tone.NEUTRAL, "This lab has no model yet", text, {})


def _under_way(record: ReportedRun, status: Mapping[str, Any]) -> Verdict:
    read = sum(map(len, record.measured_by_sheet.values()))
    planned = sum(len(sheet.patches) for sheet in record.sheets)
    done = {event.sheet for event in record.events if isinstance(event, Measured)}
    tiles = {
        "patches read": f"{read} of {planned}",
        "sheets measured": f"{len(done & record.measured_by_sheet.keys())} of {len(record.sheets)}",
        "faults so far": str(len(record.warnings)),
    }
    if read < planned and (pace_s := _seconds_a_patch(record)):
        tiles["of reading to go"] = duration(max((planned - read) * pace_s, 60))
    return Verdict(
        *_STATES[status["state"]],
        status["message"] or _doing(record, read < planned),
        tiles,
        fewest(lasting(record.warnings)),
        f"As of {moment(time.time())}. A plan may add sheets once these are measured. "
        f"While a run goes on, `{LIVE_PAGE}` in the lab keeps itself current.",
        read / max(planned, 1),
    )


def _doing(record: ReportedRun, has_patches_left: bool) -> str:
    steps = [event for event in record.events if event.sheet is not None]
    if not steps:
        return "It is preparing to print."
    last = steps[-1]
    if isinstance(last, PrintStarted):
        return f"It is printing sheet {last.sheet}."
    if isinstance(last, Printed | Waiting):
        return f"Sheet {last.sheet} is printed. Next it is looked for on the table."
    if isinstance(last, Located) and not record.measured_by_sheet.get(last.sheet or 0):
        return f"Sheet {last.sheet} has been found, and is read once it is dry."
    if isinstance(last, Located | Settled | Inspected):
        return f"It is reading sheet {last.sheet}."
    return "It is going on to the next sheet." if has_patches_left else "It is working out results."


def _seconds_a_patch(record: ReportedRun) -> float | None:
    """Return the seconds that a patch has taken of late, or None if too few were read.

    The calibrations and checks in between count, but long waits do not.
    """
    times = [each.at for each in record.readings if each.spot.purpose is Purpose.PATCH]
    gaps = np.diff(times[-_PACE_READINGS:])
    if len(gaps) < _FEWEST_FOR_A_PACE:
        return None
    readings_a_patch = max(len(times) / max(len(record.measured), 1), 1)
    return float(gaps[gaps <= _LONG_WAIT_TIMES * np.median(gaps)].mean()) * readings_a_patch


def _sources(record: ReportedRun) -> Iterator[Block]:
    yield TableBlock((), [*sources.of_run(record), sources.written(time.time())])
