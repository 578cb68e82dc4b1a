"""Judging the sheet that follows a change: a new model, or the reason why there is none."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import delta_e
from devicelab.lab.check_results import CHECK_PLAN, checks_of
from devicelab.lab.journal import Journal
from devicelab.lab.lineage import is_next_sheet, verification_behind
from devicelab.lab.measured import MeasuredPatch, measured_in
from devicelab.lab.new_fills import record_provisional
from devicelab.lab.progress import live_sheets, outcome_of
from devicelab.lab.records import Run
from devicelab.lab.rig_edits import advice_anew
from devicelab.lab.supplies import PRINTED, PURGED, Changes
from devicelab.lab.versions import Version, origin_of, runs_behind
from devicelab.models.model import Model
from devicelab.run.fitting.finishing import Verified, finish, verified_model
from devicelab.run.fitting.screening import old_model
from devicelab.run.reruns import declining
from devicelab.run.reruns.ends import Ends, ends_of
from devicelab.run.reruns.moved import (
    UNCHANGED_MEAN,
    model_differences,
    moved_supplies,
    moved_table,
)
from devicelab.run.reruns.undeclared import rule_out_a_dirty_tile, undeclared_changes
from devicelab.run.work import Work

# Of the rig's tolerance between sheets.
_BLAME_SHARE = 0.6  # once the model has failed, a smaller move is enough to blame
# The verification mean may be so many times that of the last full fit, and so much more.
_MOST_TIMES, _MOST_MORE = 1.4, 0.2
_MOST_EXCUSED_SHARE = 0.1


def conclude(work: Work) -> None:
    journal, run = work.journal, work.run
    origin, runs = origin_of(journal, run), runs_behind(journal, run)
    changes = replace(origin.changes_since(journal), space=run.settings.space)
    limit = work.rig.checks.between_sheets
    old, may_adapt = old_model(work), not is_next_sheet(run)
    rule_out_a_dirty_tile(work, origin, changes)
    measured = measured_in(journal, run)
    ends = {
        ink: ends_of(measured, head, lambda device: old.predict(device).lab)
        for head, ink in zip(changes.heads, changes.inks, strict=True)
    }
    objections = chain(
        declining.mixtures(work, ends),
        undeclared_changes(work, origin, changes, limit),
        declining.other_colours(work, changes, ends) if may_adapt else (),
    )
    if objection := next(objections, None):
        declining.decline(work, objection)
        return
    _drop_sheets_of_other_supplies(work, runs[len(origin.runs) : -1])
    verified = verified_model(work)
    aside = verification_behind(journal, runs)
    errors = _errors(verified.model, aside)
    mean, allowed = _unsmudged_mean(errors, aside, verified), _allowed_mean(journal, origin)
    if mean > allowed:
        for objection in undeclared_changes(work, origin, changes, _BLAME_SHARE * limit):
            declining.decline(work, objection)
            return
        if may_adapt:
            why = f"the adapted model misses by {mean:.2f} on average, and may by {allowed:.2f}"
            declining.decline(work, declining.too_large(work, changes, why))
            return
        work.warn_once(
            "accuracy",
            f"The new model misses by {mean:.2f} on average, clearly more than the old one did. "
            f"{advice_anew(work.lab, origin.paper)} makes a full one.",
        )
    moved = model_differences(old, verified.model, run.settings)[1]
    is_unchanged = moved.mean() < UNCHANGED_MEAN
    record_provisional(
        journal,
        [
            head
            for head, each in zip(changes.heads, ends.values(), strict=True)
            if is_unchanged or not _came_at_once(work, origin, head, each)
        ],
    )
    rows = {
        "Old model from the new prints": _errors(old, aside),
        "New model from the new prints": errors,
        "New model from old": moved,
    }
    finish(work, replace(verified, tables=[moved_table(rows)]))


def _drop_sheets_of_other_supplies(work: Work, earlier: Sequence[Run]) -> None:
    """A change that is too large often comes from a wrong bottle, which is then put right."""
    journal, limit = work.journal, work.rig.checks.between_sheets
    for run in earlier:
        moved, _ = moved_supplies(journal, [run], work.run, limit, Changes(run.settings.space))
        for sheet in live_sheets(journal, run) if moved else ():
            journal.reject_sheet(sheet.number, f"{moved} changed again after it")
            work.warn("between-sheets", f"Sheet {sheet.number} is left out: {moved} changed since.")


def _came_at_once(work: Work, origin: Version, head: int, ends: Ends | None) -> bool:
    """Whether the new ink was there from the first row, with nothing flushed through before it.

    Then its tubes are short. After a purge or other pages, the same sheet proves nothing: it may
    be a step on a long way.
    """
    journal = work.journal
    passed = [check.run for check in checks_of(journal) if check.passed]
    since = max([origin.runs[-1].number, *passed])
    flushed = any(
        fact.after_run >= since and fact.detail.get("head") in (None, head)
        for fact in journal.facts(PURGED, PRINTED)
    )
    between = journal.runs()[since : work.run.number - 1]
    printed = any(run.request.plan != CHECK_PLAN and live_sheets(journal, run) for run in between)
    return ends is not None and ends.is_whole_at_the_top and not (flushed or printed)


def _errors(model: Model, aside: Sequence[MeasuredPatch]) -> Floats:
    predicted = model.predict(np.array([each.patch.device for each in aside]))
    return delta_e(predicted.lab, np.array([each.lab for each in aside]))


def _unsmudged_mean(errors: Floats, aside: Sequence[MeasuredPatch], verified: Verified) -> float:
    """Among so few patches, one smudge would pass for a change that is too large."""
    names = [each.patch.name for each in aside]
    excused = [names.index(name) for name in verified.suspects if name in names]
    return float(np.delete(errors, excused[: int(_MOST_EXCUSED_SHARE * len(names))]).mean())


def _allowed_mean(journal: Journal, origin: Version) -> float:
    """From the last full fit, so that adaptations cannot get worse step by step."""
    fitted = [run for run in origin.runs if not run.is_rerun or is_next_sheet(run)][-1]
    outcome = outcome_of(journal, fitted)
    assert outcome is not None
    return _MOST_TIMES * float(outcome.verification["mean"]) + _MOST_MORE
