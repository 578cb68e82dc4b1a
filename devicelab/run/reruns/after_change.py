"""Judging the sheet that follows a change: a new model, or the reason why there is none."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import delta_e
from devicelab.lab.journal import Journal
from devicelab.lab.lineage import is_next_sheet, verification_behind
from devicelab.lab.measured import MeasuredPatch, measured_in
from devicelab.lab.progress import live_sheets, outcome_of
from devicelab.lab.records import AFTER_CHANGE, Run, Step
from devicelab.lab.supplies import INK_CHANGED, PURGED, Changes, supplies_of
from devicelab.lab.versions import Version, origin_of, runs_behind
from devicelab.models.model import Model
from devicelab.run.finishing import Verified, finish, verified_model
from devicelab.run.reruns.change_target import next_sheet_counts
from devicelab.run.reruns.ends import gap_between_ends
from devicelab.run.reruns.moved import model_differences, moved_supplies, moved_table
from devicelab.run.screening import old_model
from devicelab.run.work import Work

MIXTURE = "mixture"
UNDECLARED = "undeclared-change"
TOO_LARGE = "too-large"

# Of the rig's tolerance between sheets.
_ENDS_SHARE = 0.6
_BLAME_SHARE = 0.6  # once the model has failed, a smaller move is enough to blame
_UNCHANGED_SHARE = 0.15
# The verification mean may be so many times that of the last full fit, and so much more.
_MOST_TIMES, _MOST_MORE = 1.4, 0.2
_MOST_EXCUSED_SHARE = 0.1


def conclude(work: Work) -> None:
    journal, run = work.journal, work.run
    origin, runs = origin_of(journal, run), runs_behind(journal, run)
    changes = origin.changes_since(journal)
    limit = work.rig.checks.between_sheets
    if _is_mixed(work, changes) or _more_has_changed(work, origin, changes, limit):
        return
    _drop_sheets_of_other_supplies(work, runs[len(origin.runs) : -1])
    old = old_model(work)
    verified = verified_model(work)
    aside = verification_behind(journal, runs)
    errors = _errors(verified.model, aside)
    mean, allowed = _unsmudged_mean(errors, aside, verified), _allowed_mean(journal, origin)
    if mean > allowed:
        if _more_has_changed(work, origin, changes, _BLAME_SHARE * limit):
            return
        if not is_next_sheet(run):
            _offer_next_sheet(work, runs, changes, mean, allowed)
            return
        work.warn(
            "accuracy",
            f"The new model misses by {mean:.2f} on average, clearly more than the old one did. "
            f"`devicelab characterize {work.lab.folder}` with another --seed makes a full one.",
        )
    moved = model_differences(old, verified.model, run.settings)[1]
    if moved.mean() < _UNCHANGED_SHARE * limit:
        _warn_unless_purged(work, changes)
    rows = {
        "Old model from the new prints": _errors(old, aside),
        "New model from the new prints": errors,
        "New model from old": moved,
    }
    finish(work, replace(verified, tables=[moved_table(rows)]))


def too_large_since(journal: Journal, origin: Version) -> list[Run]:
    """The reruns of a version that found the change to today's supplies too large."""
    return [
        run
        for run in journal.runs()
        if run.request.plan == AFTER_CHANGE
        and run.options["version"] == origin.number
        and (declined := journal.last_event(run.number, Step.DECLINED))
        and declined.detail["reason"] == TOO_LARGE
        and supplies_of(journal, run) == supplies_of(journal, run, now=True)
    ]


def _is_mixed(work: Work, changes: Changes) -> bool:
    measured, limit = measured_in(work.journal, work.run), work.rig.checks.between_sheets
    for head, ink in zip(changes.heads, changes.inks, strict=True):
        gap = gap_between_ends(measured, head)
        if gap is None or gap > _ENDS_SHARE * limit:
            seen = "could not be read" if gap is None else f"differ by {gap:.2f}"
            text = (
                f"The new {ink} may not have reached the nozzles: its tints at the two ends of the "
                f"sheet {seen}, and may differ by {_ENDS_SHARE * limit:g}. No model is adapted to "
                f"a mixture of old and new ink. Flush it with `devicelab purge {work.lab.folder} "
                f"{ink}`, then run the same command again."
            )
            _decline(work, MIXTURE, text, spoils="it was printed with a mixture of two fills")
            return True
    return False


def _more_has_changed(work: Work, origin: Version, changes: Changes, limit: float) -> bool:
    moved, distance = moved_supplies(work.journal, origin.runs[-1], work.run, limit, changes)
    if moved:
        text = (
            f"More has changed than {changes}: the repeatability patches of {moved} have moved by "
            f"up to {distance:.2f}, so the earlier readings of those do not hold either. Run the "
            f"same command with {moved.options} added. If nothing else was changed, `devicelab "
            f"check {work.lab.folder}` looks for the cause."
        )
        _decline(work, UNDECLARED, text, spoils="it was printed after an undeclared change")
    return bool(moved)


def _drop_sheets_of_other_supplies(work: Work, earlier: Sequence[Run]) -> None:
    """A change that is too large often comes from a wrong bottle, which is then put right."""
    journal, limit = work.journal, work.rig.checks.between_sheets
    for run in earlier:
        moved, _ = moved_supplies(journal, run, work.run, limit, Changes(run.settings.space))
        for sheet in live_sheets(journal, run) if moved else ():
            journal.reject_sheet(sheet.number, f"{moved} changed again after it")
            work.warn("between-sheets", f"Sheet {sheet.number} is left out: {moved} changed since.")


def _offer_next_sheet(
    work: Work, runs: Sequence[Run], changes: Changes, mean: float, allowed: float
) -> None:
    count = sum(next_sheet_counts(work.journal, runs, work.run.settings, changes))
    text = (
        f"The change of {changes} is too large to adapt to: the adapted model misses fresh patches "
        f"by {mean:.2f} on average, and may miss by {allowed:.2f}. The same command prints the "
        f"next sheet, of about {count} patches, and fits a new model to all that holds. If the "
        "wrong ink or paper went in, put that right and say so with `devicelab declare` first."
    )
    _decline(work, TOO_LARGE, text)


def _decline(work: Work, reason: str, text: str, spoils: str | None = None) -> None:
    text += " The old model stays the current one."
    with work.journal.transaction():
        for sheet in live_sheets(work.journal, work.run) if spoils else ():
            work.journal.reject_sheet(sheet.number, str(spoils))
        work.journal.add_warning(work.run.number, reason, text)
        work.record(Step.DECLINED, reason=reason, text=text)
    work.notify(text)


def _warn_unless_purged(work: Work, changes: Changes) -> None:
    facts = work.journal.facts(INK_CHANGED, PURGED)
    last_kinds = {fact.detail["head"]: fact.kind for fact in facts}
    for head, ink in zip(changes.heads, changes.inks, strict=True):
        if last_kinds[head] != PURGED:
            work.warn(
                "not-purged",
                f"The new {ink} prints as the old one did, and no purge is on record. If the tubes "
                f"still hold old ink, run `devicelab purge {work.lab.folder} {ink}` and then "
                f"`devicelab check {work.lab.folder}`.",
            )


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
