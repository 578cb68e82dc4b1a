"""Judging the sheet that follows a change: a new model, or the reason why there is none."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from devicelab.analysis import thresholds
from devicelab.analysis.ink_arrival import Ends, ends_of
from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import delta_e
from devicelab.engine.workflow import ReadAgain, RunRecord
from devicelab.history.comparing import model_differences
from devicelab.history.modelling import Screening
from devicelab.history.reference import moved_supplies
from devicelab.lab.check_results import CHECK, checks_of
from devicelab.lab.facts import PicturePrinted, Purged
from devicelab.lab.journal import Journal
from devicelab.lab.lineage import verification_behind
from devicelab.lab.measured import MeasuredPatch, measured_in
from devicelab.lab.new_fills import record_provisional
from devicelab.lab.progress import live_sheets, outcome_of
from devicelab.lab.records import Run
from devicelab.lab.supplies import Changes
from devicelab.lab.versions import Version, origin_of, runs_behind
from devicelab.models.model import Model
from devicelab.rig.rig_edits import advice_anew
from devicelab.workflows.finishing import Verified, finish, verified_model
from devicelab.workflows.rerun import declining
from devicelab.workflows.rerun.refitting import old_model
from devicelab.workflows.rerun.tables import moved_table
from devicelab.workflows.rerun.undeclared import rule_out_a_dirty_tile, undeclared_changes


def conclude_change(record: RunRecord, adapted: Callable[[], Screening]) -> ReadAgain | None:
    journal, run = record.journal, record.run
    origin, runs = origin_of(journal, run), runs_behind(journal, run)
    changes = replace(origin.changes_since(journal), space=run.settings.space)
    limit = record.rig.checks.between_sheets
    old, may_adapt = old_model(record), not run.fits_afresh
    if again := rule_out_a_dirty_tile(record, origin, changes):
        return again
    measured = measured_in(journal, run)
    ends = {
        ink: ends_of(measured, head, lambda device: old.predict(device).lab)
        for head, ink in zip(changes.heads, changes.inks, strict=True)
        if not changes.space.is_rgb  # no ink of a driver is printed alone
    }
    objections = chain(
        declining.mixtures(record, ends),
        undeclared_changes(record, origin, changes, limit),
        declining.other_colours(record, changes, ends) if may_adapt else (),
    )
    if objection := next(objections, None):
        declining.decline(record, objection)
        return None
    _drop_sheets_of_other_supplies(record, runs[len(origin.runs) : -1])
    verified = verified_model(record, adapted() if may_adapt else None)
    aside = verification_behind(journal, runs)
    errors = _errors(verified.model, aside)
    mean, allowed = _unsmudged_mean(errors, aside, verified), _allowed_mean(journal, origin)
    if mean > allowed:
        for objection in undeclared_changes(
            record, origin, changes, thresholds.BLAME_SHARE * limit
        ):
            declining.decline(record, objection)
            return None
        if may_adapt:
            why = f"the adapted model misses by {mean:.2f} on average, and may by {allowed:.2f}"
            declining.decline(record, declining.too_large(record, changes, why))
            return None
        record.log.warn_once(
            "accuracy",
            f"The new model misses by {mean:.2f} on average, clearly more than the old one did. "
            f"{advice_anew(record.lab, origin.paper)} makes a full one.",
        )
    moved = model_differences(old, verified.model, run.settings)[1]
    is_unchanged = moved.mean() < thresholds.UNCHANGED_DE
    record_provisional(
        journal,
        [
            head
            for head, each in zip(changes.heads, ends.values(), strict=False)
            if is_unchanged or not _came_at_once(record, origin, head, each)
        ],
    )
    rows = {
        "Old model from the new prints": _errors(old, aside),
        "New model from the new prints": errors,
        "New model from old": moved,
    }
    finish(record, replace(verified, tables=[moved_table(rows)]))
    return None


def _drop_sheets_of_other_supplies(record: RunRecord, earlier: Sequence[Run]) -> None:
    """Reject the sheets of earlier tries whose ink or paper has changed again since.

    A change that is too large often comes from a wrong bottle, which is then put right.
    """
    journal, limit = record.journal, record.rig.checks.between_sheets
    for run in earlier:
        moved, _ = moved_supplies(journal, [run], record.run, limit, Changes(run.settings.space))
        for sheet in live_sheets(journal, run) if moved else ():
            journal.reject_sheet(sheet.number, f"{moved} changed again after it")
            record.log.warn(
                "between-sheets", f"Sheet {sheet.number} is left out: {moved} changed since."
            )


def _came_at_once(record: RunRecord, origin: Version, head: int, ends: Ends | None) -> bool:
    """Return whether the new ink was there from the first row, with nothing flushed before it.

    Then its tubes are short. After a purge or other pages, the same sheet proves nothing: it may
    be a step on a long way.
    """
    journal = record.journal
    passed = [check.run for check in checks_of(journal) if check.passed]
    since = max([origin.runs[-1].number, *passed])
    flushed = any(
        fact.after_run >= since and (isinstance(fact, PicturePrinted) or fact.head == head)
        for fact in journal.facts(Purged) + journal.facts(PicturePrinted)
    )
    between = journal.runs()[since : record.run.number - 1]
    printed = any(run.request.workflow != CHECK and live_sheets(journal, run) for run in between)
    return ends is not None and ends.is_whole_at_the_top and not (flushed or printed)


def _errors(model: Model, aside: Sequence[MeasuredPatch]) -> Floats:
    predicted = model.predict(np.array([each.patch.device for each in aside]))
    return delta_e(predicted.lab, np.array([each.lab for each in aside]))


def _unsmudged_mean(errors: Floats, aside: Sequence[MeasuredPatch], verified: Verified) -> float:
    """Return the mean error without the few worst suspects.

    Among so few patches, one smudge would pass for a change that is too large.
    """
    names = [each.patch.name for each in aside]
    excused = [names.index(name) for name in verified.suspects if name in names]
    return float(
        np.delete(errors, excused[: int(thresholds.MOST_EXCUSED_SHARE * len(names))]).mean()
    )


def _allowed_mean(journal: Journal, origin: Version) -> float:
    """Return the largest mean error that an adapted model may have.

    It comes from the last full fit, so that adaptations cannot get worse step by step.
    """
    fitted = [run for run in origin.runs if run.fits_afresh][-1]
    outcome = outcome_of(journal, fitted)
    assert outcome is not None
    return (
        thresholds.ADAPTED_TIMES_FITTED * float(outcome.verification["mean"])
        + thresholds.ADAPTED_MARGIN_DE
    )
