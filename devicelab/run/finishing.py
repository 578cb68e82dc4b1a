"""The end of a run: fit, verify, and write the model, the export and the report."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from devicelab.core.differences import summarize_differences
from devicelab.core.errors import DevicelabError
from devicelab.formats.files import write_measurements
from devicelab.lab.measured import as_measurements, measured_in
from devicelab.lab.progress import goal_of, live_sheets
from devicelab.lab.records import Outcome, Role, Step
from devicelab.models.model import Model
from devicelab.models.store import save_model
from devicelab.report.page import write_report
from devicelab.run.plans.catalogue import plan_of
from devicelab.run.plans.study import Study, Table
from devicelab.run.screening import DISAGREES, fit_and_screen, flag_suspects
from devicelab.run.stages import study_of
from devicelab.run.work import Work

_MOST_NAMES_IN_A_WARNING = 20


@dataclass(frozen=True, slots=True)
class Verified:
    """The default model of all that is measured so far."""

    model: Model
    suspects: list[str]
    figures: dict[str, Any]


def verified_model(work: Work) -> Verified:
    work.watcher.say("Fitting and verifying the model.")
    measured = measured_in(work.journal, work.run)
    screening = fit_and_screen(work, measured)
    # Flagged patches count too: leaving out the worst would flatter the model.
    aside = [each for each in measured if each.patch.role is Role.VERIFY]
    if not aside:
        raise DevicelabError(
            f"No verification patch of run {work.run.number} could be read. Give the run up with "
            "--abandon; `export --all` still has its readings."
        )
    predicted = screening.fit.model.predict(np.array([each.patch.device for each in aside]))
    figures = summarize_differences(
        as_measurements(work.lab, work.run, aside), predicted.lab, predicted.spectra
    )
    return Verified(screening.fit.model, list(screening.suspects), figures)


def finish(work: Work, verified: Verified) -> None:
    lab, run, journal = work.lab, work.run, work.journal
    with journal.transaction():
        for sheet in live_sheets(journal, run):
            flag_suspects(work, sheet, set(verified.suspects))
        _warn_of_suspects(work, verified.suspects)
    mean, goal = verified.figures["mean"], goal_of(journal, run)
    if goal and mean > goal.accuracy:
        text = (
            f"The mean is {mean:.3f} after all {len(live_sheets(journal, run))} sheets that were "
            f"allowed, and the goal was {goal.accuracy:g}. A higher --max-sheets goes on from here."
        )
        _warn_once(work, "accuracy", text)

    # A run that went on toward a new goal keeps what it left before.
    endings = len(journal.events(run.number, Step.FINISHED))
    stem = f"run-{run.number:03}" + (f".{endings + 1}" if endings else "")
    study = study_of(lab, run, verified.model)
    outcome = Outcome(
        model=f"models/{stem}.model",
        export=f"exports/{stem}.txt",
        report=f"reports/{stem}.html",
        verification=verified.figures,
        tables=_tables(work, study, stem),
    )
    save_model(verified.model, lab.output_path(outcome.model))
    write_measurements(study.measurements, lab.output_path(outcome.export))
    write_report(lab, run, verified.model, outcome)
    work.record(Step.FINISHED, **asdict(outcome))
    warnings = sum(w.run == run.number for w in journal.warnings())
    work.notify(f"The run in {lab.name} is finished: mean {mean:.2f}, warnings {warnings}.")


def _tables(work: Work, study: Study, stem: str) -> list[Table]:
    """The plan's tables, with its models saved. A table that fails must not cost the run."""
    tables = []
    for make in plan_of(work.run).tables(study):
        try:
            tables.append(make())
        except DevicelabError as error:
            _warn_once(work, "table", f"One of the plan's tables is missing. {error}")
    files = {key: f"models/{stem}-{key}.model" for key in study.models}
    for key, model in study.models.items():
        save_model(model, work.lab.output_path(files[key]))
    for row in (row for table in tables for row in table["rows"] if row.get("key")):
        row["file"] = files[row["key"]]
    return tables


def _warn_of_suspects(work: Work, names: list[str]) -> None:
    more = " and more" if len(names) > _MOST_NAMES_IN_A_WARNING else ""
    text = (
        "These patches disagree with the model, as a smudge, a misprint or a misreading would: "
        f"{', '.join(names[:_MOST_NAMES_IN_A_WARNING])}{more}. They are exported with a flag, "
        f"which is `{DISAGREES}` for those that read the same again."
    )
    if names:
        _warn_once(work, "smudge", text)


def _warn_once(work: Work, kind: str, text: str) -> None:
    if not any(w.run == work.run.number and w.text == text for w in work.journal.warnings()):
        work.warn(kind, text)
