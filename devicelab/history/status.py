"""Where a lab stands, as the command `status` gives it."""

from collections.abc import Callable, Iterator
from dataclasses import asdict
from typing import Any

from devicelab.core.advice import advice
from devicelab.core.errors import DevicelabError
from devicelab.history.papers import usual_paper
from devicelab.history.standing import Standing, standing_of
from devicelab.lab.check_results import checks_of
from devicelab.lab.events import (
    Abandoned,
    Declined,
    Finished,
    Located,
    Measured,
    Noted,
    Printed,
    PrintStarted,
    Spoiled,
    Stopped,
    Waiting,
)
from devicelab.lab.folder import Lab, chart_file, patch_list_file
from devicelab.lab.ink_limits import limits_by_paper
from devicelab.lab.journal import Journal
from devicelab.lab.progress import (
    ending_of,
    goal_of,
    live_sheets,
    outcome_of,
    page_file,
    sheets_at,
    unfinished_run,
)
from devicelab.lab.records import Goal, Run, RunWarning
from devicelab.lab.supplies import loaded_black, supplies_of
from devicelab.lab.versions import current_versions, runs_behind, versions_of
from devicelab.rig.driver_settings import settings_behind


def accuracy_of(journal: Journal, run: Run, goal: Goal | None = None) -> dict[str, Any] | None:
    """Return how a run stands to a goal, by default its own, or None if there is no goal.

    `reached` is None until the run has ended.
    """
    goal = goal or goal_of(journal, run)
    if goal is None:
        return None
    outcome = outcome_of(journal, run) if ending_of(journal, run) else None
    spoiled = sheets_at(journal, run, Spoiled)
    return {
        "goal": goal.accuracy,
        "max_sheets": goal.max_sheets,
        **({"max_patches": goal.max_patches} if goal.max_patches else {}),
        "sheets": len(journal.sheet_sizes(run.number)) - len(spoiled),
        "reached": outcome.verification["mean"] <= goal.accuracy if outcome else None,
    }


def status_of(
    lab: Lab, up_to: Run | None = None, goal: Goal | None = None, paper: str | None = None
) -> dict[str, Any]:
    """Return the keys of `status --json`.

    By default they are for the latest run, its goal and the usual paper's model.
    """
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
            "waiting_for": _waiting_for(lab, runs[-1]) if runs else None,
            "check": next(
                ({"passed": each.passed, "cause": each.cause} for each in checks_of(journal)[::-1]),
                None,
            ),
            "model": outcomes[-1].model if outcomes else None,
            "version": shown[-1].number if shown else None,
            "papers": {name: _paper_figures(journal, each) for name, each in standings.items()},
            "black": loaded_black(journal),
            "limits": limits_by_paper(journal),
            "report": outcomes[-1].report if outcomes else None,
            "export": outcomes[-1].export if outcomes else None,
            "profile": outcomes[-1].profile if outcomes else None,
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
        "driver": settings_behind(journal, version),
        "holds": standing.holds,
        "doubts": [doubt.kind for doubt in standing.doubts],
    }


def _standing_warnings(lab: Lab, standing: Standing, last: Run) -> Iterator[RunWarning]:
    """Yield the warnings that last only as long as their cause, and so are not in the journal."""
    version = standing.version
    for doubt in standing.doubts:
        yield RunWarning(doubt.at, last.number, doubt.kind, doubt.text)
    if not (path := lab.folder / version.outcome.model).exists():
        cure = advice("versions", lab.folder, restore=version.number)
        text = f"{path} is missing. {cure} builds it again from its readings."
        yield RunWarning(version.at, last.number, "model-missing", text)


def _state(journal: Journal, runs: list[Run], owned: Callable[[], bool]) -> tuple[str, str | None]:
    if not runs:
        return ("running" if owned() else "new"), None
    if isinstance(ending_of(journal, runs[-1]), Finished):
        if not any(run.request.gives_model for run in runs):
            return "new", "Only test sheets have been printed."
        return "finished", None
    if declined := journal.last_event(runs[-1].number, Declined):
        return "waiting", declined.text
    for event in journal.all_events(runs[-1].number)[-1:]:
        if isinstance(event, Waiting):
            return "waiting", event.text
        if isinstance(event, Stopped | Abandoned) and not owned():
            return "stopped", event.text
    if owned():
        return "running", None
    return "stopped", "The run was cut off. The same command resumes it."


def _describe(journal: Journal, run: Run) -> dict[str, Any]:
    return {
        "number": run.number,
        "plan": run.request.plan,
        "paper": run.paper,
        "notes": [{"at": event.at, **event.detail} for event in journal.events(run.number, Noted)],
        "stages": [
            {"number": stage.number, "findings": stage.findings, "notes": stage.notes}
            for stage in journal.stages(run.number)
        ],
        "sheets": list(_sheet_states(journal, run)),
    }


def _sheet_states(journal: Journal, run: Run) -> Iterator[dict[str, Any]]:
    steps = (PrintStarted, Printed, Located, Measured, Spoiled)
    reached = {step: sheets_at(journal, run, step) for step in steps}
    for number, stage, patches in journal.sheet_sizes(run.number):
        passed = [step.kind for step in steps if number in reached[step]]
        state = passed[-1] if passed else "planned"
        yield {"number": number, "stage": stage, "patches": patches, "state": state}


def _waiting_for(lab: Lab, run: Run) -> dict[str, Any] | None:
    """Return the files that are out with the user, as paths from the lab."""
    journal, settings = lab.journal, run.settings
    if ending_of(journal, run) or not (settings.exports_pages or settings.imports_readings):
        return None
    sheets = [
        sheet
        for each in runs_behind(journal, run)
        for sheet in live_sheets(journal, each, short_of=Measured)
    ]
    pages = [page for sheet in sheets if (page := page_file(journal, sheet))]
    if not pages:
        return None
    pdfs = [f"{page.rpartition('.')[0]}.pdf" for page in pages]
    return {
        "pages": pages if settings.exports_pages else [],
        "pdfs": [pdf for pdf in pdfs if settings.exports_pages and (lab.folder / pdf).exists()],
        "ti2": chart_file(sheets[0]) if settings.imports_readings else None,
        "patch_list": patch_list_file(sheets[0]) if settings.imports_readings else None,
    }
