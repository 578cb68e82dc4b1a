"""The end of a run: fit, verify, and write the model, the export and the report."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import numpy as np

from devicelab.core.advice import advice, option
from devicelab.core.counting import first_few
from devicelab.core.differences import summarize_differences
from devicelab.core.errors import DevicelabError
from devicelab.engine.flags import DISAGREES, flag_suspects
from devicelab.engine.workflow import RunRecord
from devicelab.formats.files import write_measurements
from devicelab.history.modelling import Screening, model_of_runs
from devicelab.lab.events import Finished, Outcome
from devicelab.lab.folder import Lab
from devicelab.lab.lineage import (
    counts_behind,
    measured_behind,
    verification_behind,
    verifies_everyday_colours,
)
from devicelab.lab.measured import as_measurements, measured_in
from devicelab.lab.progress import goal_of, live_sheets
from devicelab.lab.records import Run
from devicelab.lab.supplies import supplies_of
from devicelab.lab.versions import current_versions, origin_of, runs_behind
from devicelab.models.model import Model
from devicelab.models.soundness import DOUBTFUL, UNSOUND, VERDICT
from devicelab.models.store import save_model
from devicelab.plans.catalogue import plan_of
from devicelab.plans.plan import Plan
from devicelab.plans.study import ResultTable, Study
from devicelab.report.page import write_report
from devicelab.workflows.rgb_profile import leave_profile

_MOST_NAMES_IN_A_WARNING = 20


@dataclass(frozen=True, slots=True)
class Verified:
    """The default model of all that is measured so far."""

    model: Model
    suspects: list[str]
    figures: dict[str, Any]
    judged: Collection[str]  # the patches that might have been suspects
    tables: Sequence[ResultTable] = ()
    supersedes: Sequence[int] = ()  # the runs whose readings it shows to hold no longer


def verified_model(record: RunRecord, adapted: Screening | None = None) -> Verified:
    """Verify the adapted model or, if none is given, one fitted to all runs behind this one."""
    record.log.say("Fitting and verifying the model.")
    journal, runs = record.journal, runs_behind(record.journal, record.run)
    # Flagged patches count too: leaving out the worst would flatter the model.
    aside = verification_behind(journal, runs)
    if not aside:
        raise DevicelabError(
            f"No verification patch of run {record.run.number} could be read. Give the run up with "
            f"{option('abandon')}; an export with {option('all')} still has its readings."
        )
    screening = adapted or model_of_runs(record.lab, runs)
    _admit(record, screening.model)
    predicted = screening.model.predict(np.array([each.patch.device for each in aside]))
    figures = summarize_differences(
        as_measurements(record.lab, runs[-1], aside), predicted.lab, predicted.spectra
    )
    figures["everyday"] = verifies_everyday_colours(journal, runs)
    judged = {each.patch.name for each in measured_behind(journal, runs)}
    if adapted:
        judged &= journal.patches(record.run.number).keys()
    suspects = [name for name in screening.suspects if name in judged]
    return Verified(screening.model, suspects, figures, judged)


def finish(record: RunRecord, verified: Verified) -> None:
    lab, run, journal = record.lab, record.run, record.journal
    runs = runs_behind(journal, run)
    with journal.transaction():
        for sheet in (sheet for each in runs for sheet in live_sheets(journal, each)):
            flag_suspects(record, sheet, set(verified.suspects), verified.judged)
        _warn_of_suspects(record, verified.suspects)
    mean, goal = verified.figures["mean"], goal_of(journal, run)
    if goal and mean > goal.accuracy:
        spent = "sheets" if len(live_sheets(journal, run)) >= goal.max_sheets else "patches"
        text = (
            f"The mean is {mean:.3f} after all the {spent} that were allowed, and the goal was "
            f"{goal.accuracy:g}. A higher {option(f'max_{spent}')} goes on from here."
        )
        record.log.warn_once("accuracy", text)

    stem = _free_stem(record)
    held = measured_behind(journal, runs)
    tables = list(verified.tables)
    # A paper's models need all their patches, and a change leaves only a few.
    if supplies_of(journal, runs[0]) == supplies_of(journal, runs[-1]):
        study = replace(
            study_of(lab, runs[0], verified.model),
            measurements=as_measurements(lab, runs[-1], held),
        )
        tables += _tables(record, plan_of(runs[0]), study, stem)
    outcome = Outcome(
        model=f"models/{stem}.model",
        export=f"exports/{stem}.txt",
        report=f"reports/{stem}.html",
        verification=verified.figures,
        tables=tables,
        runs=[each.number for each in runs],
        behind=counts_behind(journal, runs),
        apart=_is_apart(record),
        profile=leave_profile(record, verified.model, stem),
        supersedes=verified.supersedes,
    )
    save_model(verified.model, lab.output_path(outcome.model))
    colours = [each for each in held if not each.only_finds_limits]
    write_measurements(as_measurements(lab, runs[-1], colours), lab.output_path(outcome.export))
    write_report(lab, run, verified.model, outcome)
    record.log.record(outcome)
    if (current := current_versions(journal)[run.paper]).run.number != run.number:
        record.log.say(
            f"This plan printed in a way of its own, so the paper keeps {current.outcome.model} as "
            f"its current model. {advice('versions', lab.folder)} can change that."
        )
    warnings = sum(w.run == run.number for w in journal.warnings())
    record.log.notify(f"The run in {lab.name} is finished: mean {mean:.2f}, warnings {warnings}.")


def _free_stem(record: RunRecord) -> str:
    """Return a stem for the run's result files that no file has yet.

    What the run left before is kept: at an earlier goal, or unrecorded before a crash.
    """
    number = record.run.number
    ending = len(record.journal.events(number, Finished)) + 1
    stems = (f"run-{number:03}" + f".{each}" * (each > 1) for each in count(ending))
    taken = (
        "models/{}.model",
        "models/{}-*.model",
        "exports/{}.txt",
        "reports/{}.html",
        "profiles/{}.icc",
    )
    return next(
        stem
        for stem in stems
        if not any(any(record.lab.folder.glob(pattern.format(stem))) for pattern in taken)
    )


def _is_apart(record: RunRecord) -> bool:
    """Return whether the plan made its dots in another way than the paper's pictures are made."""
    if record.run.rerun:
        return origin_of(record.journal, record.run).apart
    settings, paper = record.run.settings, record.rig.papers[record.run.paper]
    if settings.exports_pages and settings.recipe.halftone != paper.halftone:
        return True  # another program made its dots
    own = plan_of(record.run).printing(settings)
    return own is not None and (
        own.halftone not in (None, paper.halftone)
        or own.full_scale not in (None, paper.full_scale_percent / 100)
    )


def _tables(record: RunRecord, plan: Plan, study: Study, stem: str) -> list[ResultTable]:
    """Make the plan's tables, and save its models. A table that fails must not cost the run."""
    tables = []
    for make in plan.tables(study):
        try:
            tables.append(make())
        except DevicelabError as error:
            record.log.warn_once("table", f"One of the plan's tables is missing. {error}")
    files = {key: f"models/{stem}-{key}.model" for key in study.models}
    for key, model in study.models.items():
        save_model(model, record.lab.output_path(files[key]))
    for row in (row for table in tables for row in table["rows"] if row.get("key")):
        row["file"] = files[row["key"]]
    return tables


def _warn_of_suspects(record: RunRecord, names: list[str]) -> None:
    text = (
        "These patches disagree with the model, as a smudge, a misprint or a misreading would: "
        f"{first_few(names, _MOST_NAMES_IN_A_WARNING)}. They are exported with a flag, "
        f"which is `{DISAGREES}` for those that read the same again."
    )
    if record.run.settings.space.is_rgb:
        text += " If they look clean, the driver's colours bend sharply there."
    if names:
        record.log.warn_once("smudge", text)


def _admit(record: RunRecord, model: Model) -> None:
    """Warn of doubtful readings, and refuse unsound ones.

    A run whose readings are unsound stays unfinished, with all of them in its journal.
    """
    kept, folder = model.provenance[VERDICT], record.lab.folder
    if kept["grade"] == DOUBTFUL:
        record.log.warn_once("soundness", kept["reason"])
    if kept["grade"] == UNSOUND:
        mend = (
            f"Import corrected readings with {option('again', 'replace')}, or give"
            if record.run.settings.imports_readings
            else "Give"
        )
        raise DevicelabError(
            f"{kept['reason']} Run {record.run.number} makes no model of them, and keeps them: "
            f"{advice('export', folder, all=True, output=folder / 'readings.txt')} writes them "
            f"out. {mend} the run up with {advice('characterize', folder, abandon=True)}."
        )


def study_of(lab: Lab, run: Run, default_model: Model | None = None) -> Study:
    stages = lab.journal.stages(run.number)
    findings = {key: value for stage in stages for key, value in stage.findings.items()}
    own = [each for each in measured_in(lab.journal, run) if not each.only_finds_limits]
    return Study(run.settings, as_measurements(lab, run, own), findings, default_model)
