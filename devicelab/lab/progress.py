"""Where a run and its lab stand, worked out from the journal."""

from collections.abc import Callable, Iterator
from dataclasses import asdict
from typing import Any

from devicelab.core.advice import advice
from devicelab.core.errors import DevicelabError
from devicelab.lab.folder import Lab
from devicelab.lab.ink_limits import limits_by_paper
from devicelab.lab.journal import Journal
from devicelab.lab.papers import usual_paper
from devicelab.lab.records import Event, Goal, Outcome, Run, RunWarning, Sheet, Step
from devicelab.lab.standing import Standing, standing_of
from devicelab.lab.supplies import supplies_of
from devicelab.lab.versions import current_versions, versions_of


def outcome_of(journal: Journal, run: Run) -> Outcome | None:
    event = journal.last_event(run.number, Step.FINISHED)
    return None if event is None or run.is_errand else Outcome(**event.detail)


def goal_of(journal: Journal, run: Run) -> Goal | None:
    event = journal.last_event(run.number, Step.GOAL_SET)
    return None if event is None else Goal(**event.detail)


def ending_of(journal: Journal, run: Run) -> Step | None:
    """How it ended; None for a run that goes on, if only toward a new goal."""
    events = journal.events(run.number, Step.FINISHED, Step.DECLINED, Step.ABANDONED, Step.GOAL_SET)
    return events[-1].step if events and events[-1].step is not Step.GOAL_SET else None


def unfinished_run(journal: Journal) -> Run | None:
    return next((run for run in journal.runs()[-1:] if ending_of(journal, run) is None), None)


def sheets_at(journal: Journal, run: Run, step: Step) -> dict[int, float]:
    """The sheets that have reached a step, each with the latest time that it did."""
    measuring = step in (Step.LOCATED, Step.INSPECTED, Step.MEASURED)
    events = (
        since_remeasuring(journal, run, step) if measuring else journal.events(run.number, step)
    )
    return {event.sheet: event.at for event in events if event.sheet is not None}


def since_remeasuring(journal: Journal, run: Run, step: Step) -> list[Event]:
    """A finished sheet that is measured again is not inspected again: its print was good."""
    standing: list[Event] = []
    for event in journal.events(run.number, step, Step.REMEASURING):
        if event.step is step:
            standing.append(event)
        elif event.sheet is None:
            standing = []
        elif step is not Step.INSPECTED:
            standing = [each for each in standing if each.sheet != event.sheet]
    return standing


def live_sheets(journal: Journal, run: Run, *, short_of: Step | None = None) -> list[Sheet]:
    """The sheets that are not spoiled and, if a step is given, have yet to reach it."""
    gone = sheets_at(journal, run, Step.SPOILED)
    if short_of is not None:
        gone |= sheets_at(journal, run, short_of)
    return [sheet for sheet in journal.sheets(run.number) if sheet.number not in gone]


def reference_sheets(journal: Journal, run: Run, sheet: Sheet) -> list[Sheet]:
    """The few measured sheets to hold another against: the first, and the two before it."""
    done = list(sheets_at(journal, run, Step.MEASURED))
    live = {other.number: other for other in live_sheets(journal, run)}
    in_order = [live[number] for number in done if number in live and number != sheet.number]
    return in_order[:1] + in_order[1:][-2:]


def accuracy_of(journal: Journal, run: Run, goal: Goal | None = None) -> dict[str, Any] | None:
    """How a run stands to a goal, by default its own. `reached` is None until it has ended."""
    goal = goal or goal_of(journal, run)
    if goal is None:
        return None
    outcome = outcome_of(journal, run) if ending_of(journal, run) else None
    spoiled = sheets_at(journal, run, Step.SPOILED)
    return {
        "goal": goal.accuracy,
        "max_sheets": goal.max_sheets,
        "sheets": len(journal.sheet_sizes(run.number)) - len(spoiled),
        "reached": outcome.verification["mean"] <= goal.accuracy if outcome else None,
    }


def status_of(
    lab: Lab, up_to: Run | None = None, goal: Goal | None = None, paper: str | None = None
) -> dict[str, Any]:
    """For the latest run, its goal and the usual paper's model, unless told others."""
    journal = lab.journal
    # Asked before the journal is read, or a run that ends meanwhile would seem cut off.
    was_owned = unfinished_run(journal) is not None and lab.is_owned()
    with journal.transaction():
        runs = journal.runs()[: up_to.number if up_to else None]
        current = current_versions(journal)
        own = [each for each in versions_of(journal) if up_to and each.run.number == up_to.number]
        shown = own or [each for name, each in current.items() if name == _paper(lab, paper)]
        standings = {name: standing_of(lab, each, quick=True) for name, each in current.items()}
        outcomes = [version.outcome for version in shown]
        warnings = journal.warnings()
        for standing in standings.values():
            warnings += _standing_warnings(lab, standing, runs[-1])
        state, message = _state(journal, runs, lambda: was_owned or lab.is_owned())
        return {
            "state": state,
            "message": message,
            "simulated": journal.simulated,
            "run": _describe(journal, runs[-1]) if runs else None,
            **journal.totals(),
            "warnings": [asdict(warning) for warning in warnings],
            "model": outcomes[-1].model if outcomes else None,
            "version": shown[-1].number if shown else None,
            "papers": {name: _paper_figures(journal, each) for name, each in standings.items()},
            "limits": limits_by_paper(journal),
            "report": outcomes[-1].report if outcomes else None,
            "export": outcomes[-1].export if outcomes else None,
            "verification": outcomes[-1].verification if outcomes else None,
            "tables": outcomes[-1].tables if outcomes else [],
            "accuracy": accuracy_of(journal, runs[-1], goal) if runs else None,
        }


def _paper(lab: Lab, named: str | None) -> str | None:
    try:
        return usual_paper(lab) if named is None else named
    except DevicelabError:  # the rig file cannot be read, as each model's standing will say
        return None


def _paper_figures(journal: Journal, standing: Standing) -> dict[str, Any]:
    version = standing.version
    supplies = supplies_of(journal, version.run, now=True)
    return {
        "version": version.number,
        "model": version.outcome.model,
        "batch": supplies.batch,
        "fills": supplies.fills_by_ink,
        "out_of_date": standing.changes.as_json(),
        "holds": standing.holds,
        "doubts": [doubt.kind for doubt in standing.doubts],
    }


def _standing_warnings(lab: Lab, standing: Standing, last: Run) -> Iterator[RunWarning]:
    """Those that last only as long as their cause, and so are not in the journal."""
    version = standing.version
    for doubt in standing.doubts:
        yield RunWarning(doubt.at, last.number, doubt.kind, doubt.text)
    if not (path := lab.folder / version.outcome.model).exists():
        cure = advice("versions", lab.folder, "--restore", version.number)
        text = f"{path} is missing. {cure} builds it again from its readings."
        yield RunWarning(version.at, last.number, "model-missing", text)


def _state(journal: Journal, runs: list[Run], owned: Callable[[], bool]) -> tuple[str, str | None]:
    if not runs:
        return ("running" if owned() else "new"), None
    if ending_of(journal, runs[-1]) is Step.FINISHED:
        if all(run.is_errand for run in runs):
            return "new", "Only test sheets have been printed."
        return "finished", None
    if declined := journal.last_event(runs[-1].number, Step.DECLINED):
        return "waiting", declined.detail["text"]
    for event in journal.events(runs[-1].number)[-1:]:
        if event.step is Step.WAITING:
            return "waiting", event.detail["text"]
        if event.step in (Step.STOPPED, Step.ABANDONED) and not owned():
            return "stopped", event.detail["text"]
    if owned():
        return "running", None
    return "stopped", "The run was cut off. The same command resumes it."


def _describe(journal: Journal, run: Run) -> dict[str, Any]:
    return {
        "number": run.number,
        "plan": run.request.plan,
        "paper": run.settings.recipe.paper,
        "notes": [
            {"at": event.at, **event.detail} for event in journal.events(run.number, Step.NOTED)
        ],
        "stages": [
            {"number": stage.number, "findings": stage.findings, "notes": stage.notes}
            for stage in journal.stages(run.number)
        ],
        "sheets": list(_sheet_states(journal, run)),
    }


def _sheet_states(journal: Journal, run: Run) -> Iterator[dict[str, Any]]:
    steps = (Step.PRINT_STARTED, Step.PRINTED, Step.LOCATED, Step.MEASURED, Step.SPOILED)
    reached = {step: sheets_at(journal, run, step) for step in steps}
    for number, stage, patches in journal.sheet_sizes(run.number):
        passed = [step.value for step in steps if number in reached[step]]
        state = passed[-1] if passed else "planned"
        yield {"number": number, "stage": stage, "patches": patches, "state": state}
