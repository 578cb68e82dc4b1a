"""How many sheets a run has left, how long they take, and when it needs a person."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import sqrt

from devicelab.core.counting import counted
from devicelab.engine.placing import sheet_loads
from devicelab.lab.events import PrintStarted
from devicelab.lab.folder import Lab
from devicelab.lab.measured import measured_on
from devicelab.lab.progress import sheets_at
from devicelab.lab.records import Run, Sheet
from devicelab.plans.plan import Choice
from devicelab.rig.catalogue import layout_of, reader_of
from devicelab.rig.drying import drying_s
from devicelab.rig.sections import Rig
from drivers.pages import PAGES

# Estimates for planning; none was timed on a device.
_PRINT_S_PER_MM = 2.0
_FINDING_READINGS = 90
_CHECKING_SHARE = 0.04

Visit = tuple[float, str]  # seconds from the start, and the task


@dataclass(frozen=True, slots=True)
class _Pending:
    title: str
    unread_patches: int
    unprinted_mm: float


def visits_for(
    lab: Lab, rig: Rig, run: Run, sheets: Sequence[Sheet], later: Sequence[Choice]
) -> list[Visit]:
    """Return when a person is needed and what for, over the unmeasured sheets and later stages."""
    started = sheets_at(lab.journal, run, PrintStarted)
    chosen = [
        _Pending(
            sheet.title,
            len(sheet.patches) - len(measured_on(lab.journal, sheet)),
            0 if sheet.number in started else sheet.grid.size_mm[1],
        )
        for sheet in sheets
    ]
    stages = [chosen, *(list(_foreseen(run, choice)) for choice in later)]
    return list(_visits(lab, rig, run, stages))


def _foreseen(run: Run, choice: Choice) -> Iterator[_Pending]:
    loads, capacity = sheet_loads(choice, run.settings), layout_of(run.settings).capacity
    for number, load in enumerate(loads, 1):
        title = f"the next stage's sheet {number} of {len(loads)}"
        yield _Pending(title, load, PAGES[run.settings.page].size_mm[1] * sqrt(load / capacity))


def _visits(lab: Lab, rig: Rig, run: Run, stages: Sequence[Sequence[_Pending]]) -> Iterator[Visit]:
    settings, at_s = run.settings, 0.0
    name = settings.recipe.paper
    for sheets in stages:
        wait_s = 0.0
        if unprinted := [sheet.unprinted_mm for sheet in sheets if sheet.unprinted_mm]:
            count = counted(len(unprinted), "sheet")
            start = "" if at_s else ", and start the run"
            yield (
                at_s,
                f"Load {count} of the paper {name!r} ({settings.page}) into the printer{start}.",
            )
            at_s += sum(unprinted) * _PRINT_S_PER_MM
            wait_s = drying_s(lab.journal, name, rig.papers[name])
        for sheet in sheets:
            if reader_of(settings).is_attended:
                yield at_s + wait_s, f"Measure {sheet.title} by hand."
            else:
                waits = f" The table waits {wait_s / 60:.0f} minutes for it to dry." * bool(wait_s)
                yield at_s, f"Lay {sheet.title} on the table.{waits}"
            readings = sheet.unread_patches * rig.instrument.readings_per_patch
            readings += round(readings * _CHECKING_SHARE) + _FINDING_READINGS
            at_s += wait_s + readings * reader_of(settings).seconds_a_patch
            wait_s = 0
    if at_s:
        yield at_s, "Take the last sheet away; the model is ready."
