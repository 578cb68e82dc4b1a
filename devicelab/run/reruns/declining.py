"""The reasons why the sheet after a change gives no model, each with what to do next."""

import shlex
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from devicelab.core.colorimetry import delta_e
from devicelab.lab.journal import Journal
from devicelab.lab.measured import measured_in
from devicelab.lab.progress import live_sheets
from devicelab.lab.records import AFTER_CHANGE, Run, Step
from devicelab.lab.supplies import Changes, supplies_of
from devicelab.lab.versions import Version, runs_behind
from devicelab.models.model import Model
from devicelab.run.reruns.change_target import next_sheet_counts
from devicelab.run.reruns.ends import gap_between_ends
from devicelab.run.reruns.moved import moved_supplies
from devicelab.run.work import Work
from targets.both_ends import BOTTOM_TINTS, TOP_TINTS

_TOO_LARGE = "too-large"

_ENDS_SHARE = 0.6  # of the rig's tolerance between sheets
_ANOTHER_COLOUR = 10.0  # CIEDE2000; two bottles of one ink differ by a few


@dataclass(frozen=True, slots=True)
class Objection:
    kind: str
    text: str
    rejects: str | None = None  # why the sheet's readings are of no use, if they are not


def mixtures(work: Work, changes: Changes) -> Iterator[Objection]:
    measured = measured_in(work.journal, work.run)
    limit = _ENDS_SHARE * work.rig.checks.between_sheets
    gaps = {
        ink: gap_between_ends(measured, head)
        for head, ink in zip(changes.heads, changes.inks, strict=True)
    }
    if mixed := [ink for ink, gap in gaps.items() if gap is None or gap > limit]:
        worst = max(gaps[ink] or 0 for ink in mixed)
        seen = f"differ by {worst:.2f}, and the limit is {limit:g}" if worst else "gave no reading"
        text = (
            f"The new {' and '.join(mixed)} may not have reached the nozzles: the tints at the two "
            f"ends of the sheet {seen}. No model is adapted to a mixture of old and new ink. Flush "
            f"it with `devicelab purge {work.lab.folder} {' '.join(mixed)}`, then run the same "
            "command again. If purging does not help, the printer is uneven down the page: raise "
            "`between_sheets` in the rig file."
        )
        yield Objection("mixture", text, rejects="it was printed with a mixture of two fills")


def undeclared_changes(
    work: Work, origin: Version, changes: Changes, limit: float
) -> Iterator[Objection]:
    moved, distance = moved_supplies(work.journal, origin.runs, work.run, limit, changes)
    if moved:
        lab, paper = work.lab.folder, shlex.quote(origin.paper)
        cure = f"`devicelab rerun {lab} {moved.options} --paper {paper}` first"
        if changes:
            cure = f"the same command with {moved.options} added"
        text = (
            f"{f'More has changed than {changes}' if changes else 'The rig has changed'}: the "
            f"repeatability patches of {moved} have moved by up to {distance:.2f}, so the earlier "
            f"readings of those do not hold. Run {cure}. If nothing of the kind was changed, "
            f"`devicelab check {lab}` looks for the cause."
        )
        yield Objection("undeclared-change", text, rejects="it followed an undeclared change")


def other_colours(work: Work, old: Model, changes: Changes) -> Iterator[Objection]:
    """How an ink mixes does not carry over to another, and 30 patches cannot prove otherwise."""
    measured = measured_in(work.journal, work.run)
    ends = [each for each in measured if each.patch.target in (TOP_TINTS, BOTTOM_TINTS)]
    for head, ink in zip(changes.heads, changes.inks, strict=True):
        own = [each for each in ends if each.patch.device[head]]
        before = old.predict(np.array([each.patch.device for each in own])).lab
        moved = float(np.median(delta_e(before, np.array([each.lab for each in own]))))
        if moved > _ANOTHER_COLOUR:
            why = f"the new {ink} is another colour, {moved:.0f} from the old one"
            yield too_large(work, changes, why)


def too_large(work: Work, changes: Changes, why: str) -> Objection:
    runs = runs_behind(work.journal, work.run)
    count = sum(next_sheet_counts(work.journal, runs, work.run.settings, changes))
    text = (
        f"The change of {changes} is too large to adapt to: {why}. The same command prints the "
        f"next sheet, of about {count} patches, and fits a new model to all that holds. If the "
        "wrong ink or paper went in, put that right and say so with `devicelab declare` first."
    )
    return Objection(_TOO_LARGE, text)


def decline(work: Work, objection: Objection) -> None:
    journal, text = work.journal, f"{objection.text} The old model stays the current one."
    with journal.transaction():
        if objection.rejects:
            for sheet in live_sheets(journal, work.run):
                journal.reject_sheet(sheet.number, objection.rejects)
        journal.add_warning(work.run.number, objection.kind, text)
        work.record(Step.DECLINED, reason=objection.kind, text=text)
    work.notify(text)


def too_large_since(journal: Journal, origin: Version) -> list[Run]:
    """The reruns of a version that found the change to today's supplies too large."""
    return [
        run
        for run in journal.runs()
        if run.request.plan == AFTER_CHANGE
        and run.options["version"] == origin.number
        and (declined := journal.last_event(run.number, Step.DECLINED))
        and declined.detail["reason"] == _TOO_LARGE
        and supplies_of(journal, run) == supplies_of(journal, run, now=True)
    ]
