"""How far a run and its sheets have come, worked out from the journal."""

from pathlib import Path
from typing import TypeVar

from devicelab.core.advice import advice
from devicelab.core.errors import DevicelabError
from devicelab.lab.events import (
    Abandoned,
    Declined,
    Event,
    Finished,
    GapsAccepted,
    GoalSet,
    Inspected,
    Located,
    Measured,
    Outcome,
    Printed,
    PrintQueried,
    PrintStarted,
    Remeasuring,
    Reopened,
    Spoiled,
)
from devicelab.lab.journal import Journal
from devicelab.lab.records import Goal, PrintFault, Run, Sheet, Stage

AnyEvent = TypeVar("AnyEvent", bound=Event)


def outcome_of(journal: Journal, run: Run) -> Outcome | None:
    return journal.last_event(run.number, Outcome) if run.request.gives_model else None


def goal_of(journal: Journal, run: Run) -> Goal | None:
    event = journal.last_event(run.number, GoalSet)
    return None if event is None else Goal(event.accuracy, event.max_sheets, event.max_patches)


def ending_of(journal: Journal, run: Run) -> Event | None:
    """Return the event that ended a run, or None if it goes on, if only toward a new goal."""
    for event in journal.events(run.number, Finished, Declined, Abandoned, GoalSet, Reopened)[-1:]:
        if not isinstance(event, GoalSet | Reopened):
            return event
    return None


def was_abandoned(journal: Journal, run: Run) -> bool:
    return isinstance(ending_of(journal, run), Abandoned)


def printing_stages(journal: Journal, run: Run) -> list[Stage]:
    return [stage for stage in journal.stages(run.number) if not stage.is_import]


def unfinished_run(journal: Journal) -> Run | None:
    return next((run for run in journal.runs()[-1:] if ending_of(journal, run) is None), None)


def unfinished_error(lab_folder: Path, run: Run) -> DevicelabError:
    """Return the error for a command that cannot start while another's run is unfinished."""
    return DevicelabError(
        f"Run {run.number} ({run.request.plan}) of {lab_folder} is unfinished. Finish it with "
        f"{run.advice_to_resume(lab_folder)}, or give it up with "
        f"{advice('characterize', lab_folder, abandon=True)}."
    )


def sheets_at(journal: Journal, run: Run, step: type[Event]) -> dict[int, float]:
    """Return the sheets that have reached a step, each with the latest time that it did."""
    measuring = step in (Located, Inspected, Measured, GapsAccepted)
    events = (
        since_remeasuring(journal, run, step) if measuring else journal.events(run.number, step)
    )
    return {event.sheet: event.at for event in events if event.sheet is not None}


def since_remeasuring(journal: Journal, run: Run, step: type[AnyEvent]) -> list[AnyEvent]:
    """Return the events of a step that no later remeasuring has set aside.

    A finished sheet that is measured again keeps its inspection, as its print was good.
    """
    standing: list[AnyEvent] = []
    for event in journal.events(run.number, step, Remeasuring):
        if isinstance(event, step):
            standing.append(event)
        elif event.sheet is None:
            standing = []
        elif step is not Inspected or (isinstance(event, Remeasuring) and event.is_import):
            standing = [each for each in standing if each.sheet != event.sheet]
    return standing


def is_in_doubt(journal: Journal, sheet: Sheet) -> bool:
    """Return whether nobody has vouched for a sheet, as its job was cut off or went to a file."""
    return journal.last_event(sheet.run, Printed, sheet.number) is None


def printed_at(journal: Journal, sheet: Sheet) -> float:
    """Return when a sheet was printed or, if that is unknown, the latest that it may have been."""
    if printed := journal.last_event(sheet.run, Printed, sheet.number):
        return printed.at_latest or printed.at
    events = journal.events(sheet.run, PrintStarted, PrintQueried)
    return [event.at for event in events if event.sheet == sheet.number][-1]


def job_sha256_of(journal: Journal, sheet: Sheet) -> str | None:
    started = journal.last_event(sheet.run, PrintStarted, sheet.number)
    return started.job_sha256 if started else None


def live_sheets(journal: Journal, run: Run, *, short_of: type[Event] | None = None) -> list[Sheet]:
    """Return the sheets that are not spoiled and, if a step is given, have yet to reach it."""
    gone = sheets_at(journal, run, Spoiled)
    if short_of is not None:
        gone |= sheets_at(journal, run, short_of)
    return [sheet for sheet in journal.sheets(run.number) if sheet.number not in gone]


def reference_sheets(journal: Journal, run: Run, sheet: Sheet) -> list[Sheet]:
    """Return the few measured sheets to compare a sheet with: the first, and the last two."""
    done = list(sheets_at(journal, run, Measured))
    live = {other.number: other for other in live_sheets(journal, run)}
    in_order = [live[number] for number in done if number in live and number != sheet.number]
    return in_order[:1] + in_order[1:][-2:]


def pages_with(journal: Journal, run: Run, sheet: Sheet) -> list[Sheet]:
    """Return all sheets of a sheet's stage, with any reprint in place of the spoiled one."""
    own = (each for each in journal.sheets(run.number) if each.stage == sheet.stage)
    return list({frozenset(each.patches.values()): each for each in own}.values())


def faults_found(journal: Journal, run: Run) -> list[PrintFault]:
    """Return the faults that inspections found on the run's sheets that are not spoiled."""
    live = {sheet.number for sheet in live_sheets(journal, run)}
    events = journal.events(run.number, Inspected)
    return [fault for event in events if event.sheet in live for fault in event.faults]


def page_file(journal: Journal, sheet: Sheet) -> str | None:
    """Return the job that was made for a sheet, as a path from the lab."""
    started = journal.last_event(sheet.run, PrintStarted, sheet.number)
    return started.job if started else None
