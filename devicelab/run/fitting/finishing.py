"""The end of a run: fit, verify, and write the model, the export and the report."""

from collections.abc import Collection, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import count
from typing import Any

import numpy as np

from devicelab.core.advice import advice
from devicelab.core.differences import summarize_differences
from devicelab.core.errors import DevicelabError
from devicelab.formats.files import write_measurements
from devicelab.lab.ink_limits import PROBE_TARGETS
from devicelab.lab.lineage import counts_behind, is_next_sheet, measured_behind, verification_behind
from devicelab.lab.measured import as_measurements
from devicelab.lab.progress import goal_of, live_sheets
from devicelab.lab.records import AFTER_CHANGE, Outcome, Step
from devicelab.lab.supplies import supplies_of
from devicelab.lab.versions import current_versions, origin_of, runs_behind
from devicelab.models.model import Model
from devicelab.models.store import save_model
from devicelab.report.page import write_report
from devicelab.run.fitting.admission import admit
from devicelab.run.fitting.modelling import model_of_runs
from devicelab.run.fitting.screening import DISAGREES, adapted_model, flag_suspects
from devicelab.run.plans.catalogue import plan_of
from devicelab.run.plans.plan import Plan
from devicelab.run.plans.study import Study, Table
from devicelab.run.stages import study_of
from devicelab.run.work import Work

_MOST_NAMES_IN_A_WARNING = 20


@dataclass(frozen=True, slots=True)
class Verified:
    """The default model of all that is measured so far."""

    model: Model
    suspects: list[str]
    figures: dict[str, Any]
    judged: Collection[str]  # the patches that might have been suspects
    tables: Sequence[Table] = ()
    supersedes: Sequence[int] = ()  # the runs whose readings it shows to hold no longer


def verified_model(work: Work) -> Verified:
    work.watcher.say("Fitting and verifying the model.")
    journal, runs = work.journal, runs_behind(work.journal, work.run)
    # Flagged patches count too: leaving out the worst would flatter the model.
    aside = verification_behind(journal, runs)
    if not aside:
        raise DevicelabError(
            f"No verification patch of run {work.run.number} could be read. Give the run up with "
            "--abandon; `export --all` still has its readings."
        )
    adapts = work.run.request.plan == AFTER_CHANGE and not is_next_sheet(work.run)
    screening = adapted_model(work) if adapts else model_of_runs(work.lab, runs)
    admit(work, screening.model)
    predicted = screening.model.predict(np.array([each.patch.device for each in aside]))
    figures = summarize_differences(
        as_measurements(work.lab, runs[-1], aside), predicted.lab, predicted.spectra
    )
    judged = {each.patch.name for each in measured_behind(journal, runs)}
    if adapts:
        judged &= journal.patches(work.run.number).keys()
    suspects = [name for name in screening.suspects if name in judged]
    return Verified(screening.model, suspects, figures, judged)


def finish(work: Work, verified: Verified) -> None:
    lab, run, journal = work.lab, work.run, work.journal
    runs = runs_behind(journal, run)
    with journal.transaction():
        for sheet in (sheet for each in runs for sheet in live_sheets(journal, each)):
            flag_suspects(work, sheet, set(verified.suspects), verified.judged)
        _warn_of_suspects(work, verified.suspects)
    mean, goal = verified.figures["mean"], goal_of(journal, run)
    if goal and mean > goal.accuracy:
        text = (
            f"The mean is {mean:.3f} after all {len(live_sheets(journal, run))} sheets that were "
            f"allowed, and the goal was {goal.accuracy:g}. A higher --max-sheets goes on from here."
        )
        work.warn_once("accuracy", text)

    stem = _free_stem(work)
    held = measured_behind(journal, runs)
    tables = list(verified.tables)
    # A paper's models need all their patches, and a change leaves only a few.
    if supplies_of(journal, runs[0]) == supplies_of(journal, runs[-1]):
        study = replace(
            study_of(lab, runs[0], verified.model),
            measurements=as_measurements(lab, runs[-1], held),
        )
        tables += _tables(work, plan_of(runs[0]), study, stem)
    outcome = Outcome(
        model=f"models/{stem}.model",
        export=f"exports/{stem}.txt",
        report=f"reports/{stem}.html",
        verification=verified.figures,
        tables=tables,
        runs=[each.number for each in runs],
        behind=counts_behind(journal, runs),
        apart=_is_apart(work),
        supersedes=verified.supersedes,
    )
    save_model(verified.model, lab.output_path(outcome.model))
    colours = [each for each in held if each.patch.target not in PROBE_TARGETS]
    write_measurements(as_measurements(lab, runs[-1], colours), lab.output_path(outcome.export))
    write_report(lab, run, verified.model, outcome)
    work.record(Step.FINISHED, **asdict(outcome))
    if (current := current_versions(journal)[run.settings.recipe.paper]).run.number != run.number:
        work.watcher.say(
            f"This plan printed in a way of its own, so the paper keeps {current.outcome.model} as "
            f"its current model. {advice('versions', lab.folder)} can change that."
        )
    warnings = sum(w.run == run.number for w in journal.warnings())
    work.notify(f"The run in {lab.name} is finished: mean {mean:.2f}, warnings {warnings}.")


def _free_stem(work: Work) -> str:
    """What the run left before is kept: at an earlier goal, or unrecorded before a crash."""
    number = work.run.number
    ending = len(work.journal.events(number, Step.FINISHED)) + 1
    stems = (f"run-{number:03}" + f".{each}" * (each > 1) for each in count(ending))
    taken = ("models/{}.model", "models/{}-*.model", "exports/{}.txt", "reports/{}.html")
    return next(
        stem
        for stem in stems
        if not any(any(work.lab.folder.glob(pattern.format(stem))) for pattern in taken)
    )


def _is_apart(work: Work) -> bool:
    """Whether the plan made its dots in another way than the paper's pictures are made."""
    if work.run.is_rerun:
        return origin_of(work.journal, work.run).apart
    settings, paper = work.run.settings, work.paper
    if work.run.is_exported:  # another program may have made its dots
        return settings.recipe.halftone != paper.halftone
    own = plan_of(work.run).printing(settings)
    return own is not None and (
        own.halftone not in (None, paper.halftone)
        or own.full_scale not in (None, paper.full_scale_percent / 100)
    )


def _tables(work: Work, plan: Plan, study: Study, stem: str) -> list[Table]:
    """The plan's tables, with its models saved. A table that fails must not cost the run."""
    tables = []
    for make in plan.tables(study):
        try:
            tables.append(make())
        except DevicelabError as error:
            work.warn_once("table", f"One of the plan's tables is missing. {error}")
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
        work.warn_once("smudge", text)
