"""The page about a lab: its model with the run that made it, or else where it stands."""

import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

from devicelab.core.advice import option
from devicelab.history import standing as standings
from devicelab.history.papers import usual_paper
from devicelab.history.standing import Standing, standing_of
from devicelab.history.status import status_of
from devicelab.lab.check_results import CheckResult, checks_of
from devicelab.lab.events import Outcome
from devicelab.lab.folder import Lab
from devicelab.lab.lineage import measured_behind, verification_behind, verifies_everyday_colours
from devicelab.lab.measured import as_measurements
from devicelab.lab.progress import goal_of, live_sheets, unfinished_run
from devicelab.lab.records import Role, Run
from devicelab.lab.versions import (
    Version,
    current_versions,
    runs_behind,
    versions_of,
)
from devicelab.models.model import Model
from devicelab.models.store import load_model
from devicelab.report.blocks import Block, Page, TableBlock, Tone, Verdict
from devicelab.report.html import save_page
from devicelab.report.model_page import parts_about
from devicelab.report.outline import Parts, sections_of
from devicelab.report.progress_page import progress_page, simulated_text, subtitle_of
from devicelab.report.reported_run import ReportedRun
from devicelab.report.sections import (
    checks,
    history,
    probes,
    ranking,
    repeatability,
    sheets,
    sources,
    timeline,
)
from devicelab.report.subject import Subject
from devicelab.report.trial import Trial
from devicelab.report.verdict import JUST_SEEN, faults_text, lasting, remarks_on, verdict_on
from devicelab.report.wording import full_command, moment, some_of

_HEADLINES = {
    standings.OUT_OF_DATE: "The model is out of date",
    standings.RIG_EDITED: "The rig file has changed",
    standings.DRIVER_CHANGED: "The driver's settings have changed",
    standings.CHECK_FAILED: "The last check failed",
    standings.DRIFTED: "The printer has drifted",
    standings.PROVISIONAL: "The model awaits a check",
}


def write_report(lab: Lab, run: Run, model: Model, outcome: Outcome) -> None:
    """Write the report at the end of a run, before the journal has its outcome.

    The slow sections are left out.
    """
    journal = lab.journal
    runs = tuple(runs_behind(journal, run))
    number = len(versions_of(journal)) + 1
    version = Version(number, journal.clock.now(), run, outcome, runs, bool(outcome.apart))
    page = _version_page(lab, version, model, quick=True, is_fresh=True)
    save_page(page, lab.output_path(outcome.report))


def lab_page(lab: Lab, *, quick: bool, version: Version | None = None) -> Page:
    """Return the page of `version`, by default the run under way or the usual paper's model."""
    journal = lab.journal
    with journal.transaction():
        if version is None and status_of(lab)["state"] != "waiting" and not unfinished_run(journal):
            version = current_versions(journal).get(usual_paper(lab) or "")
        if version is None:
            return progress_page(lab)
        model = load_model(lab.folder / version.outcome.model)
        return _version_page(lab, version, model, quick=quick, is_fresh=False)


def _version_page(lab: Lab, version: Version, model: Model, *, quick: bool, is_fresh: bool) -> Page:
    run, simulated = version.run, lab.journal.simulated
    record = ReportedRun(lab, run)
    subject = _subject(lab, version, model, quick)
    assert subject.trial is not None
    checked, colours = checks_of(lab.journal, version.paper), subject.line_colour_by_ink
    tables = version.outcome.tables
    own: Parts = {
        "sheets": sheets.blocks(record, subject),
        "ink-limit": probes.blocks(record, subject),
        "repeatability": chain(repeatability.of_run(record), checks.blocks(checked, colours)),
        "moved": chain(
            history.changes_before(lab, version),
            ranking.of_plan([each for each in tables if each["key"].startswith("moved")]),
        ),
        "ranking": ranking.of_plan(
            [each for each in tables if not each["key"].startswith("moved")]
        ),
        "timeline": timeline.blocks(record),
        "history": history.blocks(lab, version if is_fresh else None),
        "sources": _sources(record, version, subject),
    }
    state = "finished" if is_fresh else status_of(lab)["state"]
    return Page(
        f"{lab.name}, run {run.number}",
        subtitle_of(run),
        simulated_text(lab, run),
        subject.solid_colours,
        _since(
            standing_of(lab, version), checked, _verdict(record, subject.trial, remarks_on(subject))
        ),
        sections_of(own, parts_about(subject), simulated=simulated),
        {"simulated": simulated, "state": state, "verification": subject.trial.figures},
    )


def _subject(lab: Lab, version: Version, model: Model, quick: bool) -> Subject:
    run, runs = version.run, version.runs
    behind = [each for each in measured_behind(lab.journal, runs) if each.patch.is_plain]
    fitted = as_measurements(lab, run, [each for each in behind if each.patch.role is Role.FIT])
    aside = as_measurements(lab, run, verification_behind(lab.journal, runs))
    trial = replace(
        Trial.of(model, aside, "that the fit never saw"),
        is_everyday=verifies_everyday_colours(lab.journal, runs),
    )
    return Subject(model, trial, fitted, aside, full_command(lab.folder) if quick else None)


def _verdict(record: ReportedRun, trial: Trial, remarks: list[str]) -> Verdict:
    journal = record.lab.journal
    concerns, closing = lasting(record.warnings), faults_text(record.warnings)
    if goal := goal_of(journal, record.run):
        how = "reached" if trial.figures["mean"] <= goal.accuracy else "not reached"
        closing += (
            f" The goal of {goal.accuracy:g} is {how}, with "
            f"{len(live_sheets(journal, record.run))} of at most {goal.max_sheets} sheets."
        )
    elif trial.figures["mean"] > JUST_SEEN and not concerns and not record.run.rerun:
        closing += (
            f" More patches usually help: the same command with {option('accuracy', 0.5)} adds "
            "sheets."
        )
    return verdict_on(trial, concerns, closing, remarks)


def _since(standing: Standing, checked: list[CheckResult], then: Verdict) -> Verdict:
    """Update the verdict with what has happened since the model was verified.

    That outweighs how good the model was then.
    """
    doubts = " ".join(standing.texts)
    if stopping := [doubt.kind for doubt in standing.doubts if doubt.stops]:
        text = f"{doubts} The figures here are from when the model was new. {then.text}"
        return replace(then, tone=Tone.BAD, headline=_HEADLINES[stopping[0]], text=text)
    text = f"{then.text} {doubts}".strip()
    for last in [each for each in checked if each.version == standing.version.number][-1:]:
        text += f" It still held at a check on {moment(last.at)}." * last.passed
    return replace(then, text=text)


def _sources(record: ReportedRun, version: Version, subject: Subject) -> Iterator[Block]:
    outcome = version.outcome
    files = f"{outcome.model}, version {version.number}, and the measurements in {outcome.export}"
    rows = [*sources.of_subject(subject), ("Files", files), *sources.of_run(record)]
    if earlier := [each.number for each in version.runs if each.number != version.run.number]:
        doubts = lasting(each for each in record.lab.journal.warnings() if each.run in earlier)
        rows.append(("Also rests on", f"Run {some_of(earlier)}, whose own report tells more"))
        rows += [("Warning of an earlier run", text) for text in doubts]
    yield TableBlock((), [*rows, sources.written(time.time())])
