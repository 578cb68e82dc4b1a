"""The reasons why the sheet after a change gives no model, each with what to do next."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from devicelab.core.advice import advice
from devicelab.lab.drifts import Cause, record_drifts
from devicelab.lab.journal import Journal
from devicelab.lab.progress import live_sheets
from devicelab.lab.records import AFTER_CHANGE, Run, Step
from devicelab.lab.supplies import Changes, supplies_of
from devicelab.lab.versions import Version, origin_of, runs_behind
from devicelab.run.reruns.change_target import next_sheet_counts
from devicelab.run.reruns.ends import Ends
from devicelab.run.work import Work

_TOO_LARGE = "too-large"

_ANOTHER_COLOUR = 10.0  # CIEDE2000; two bottles of one ink differ by a few


@dataclass(frozen=True, slots=True)
class Objection:
    kind: str
    text: str
    rejects: str | None = None  # why the sheet's readings are of no use, if they are not
    drifts: Mapping[Cause, str] = field(default_factory=dict)  # that it showed, each with its text


def mixtures(work: Work, ends: Mapping[str, Ends | None]) -> Iterator[Objection]:
    tolerance, seen = work.rig.checks.between_sheets, dict[str, str]()
    for ink, each in ends.items():
        if each is None:
            seen[ink] = "gave no reading"
        elif each.gap > (limit := each.allowed_gap(tolerance)):
            seen[ink] = f"differ by {each.gap:.2f}, and may by {limit:.2f}"
    if mixed := list(seen):
        purging = advice(
            "purge", work.lab.folder, *mixed, "--paper", work.run.settings.recipe.paper
        )
        text = (
            f"The new {' and '.join(mixed)} may not have reached the nozzles: the tints of "
            f"{mixed[0]} at the two ends of the sheet {seen[mixed[0]]}. No model is adapted to a "
            f"mixture of old and new ink. Flush it with {purging}, "
            "then run the same command again. If purging does not help, the "
            "printer is uneven down the page: raise `between_sheets` in the rig file."
        )
        yield Objection("mixture", text, rejects="it was printed with a mixture of two fills")


def other_colours(
    work: Work, changes: Changes, ends: Mapping[str, Ends | None]
) -> Iterator[Objection]:
    """How an ink mixes does not carry over to another, and 30 patches cannot prove otherwise."""
    for ink, each in ends.items():
        if each and each.bottom_moved > _ANOTHER_COLOUR:
            why = f"the new {ink} is another colour, {each.bottom_moved:.0f} from the old one"
            yield too_large(work, changes, why)


def too_large(work: Work, changes: Changes, why: str) -> Objection:
    runs = runs_behind(work.journal, work.run)
    count = sum(next_sheet_counts(work.journal, runs, work.run.settings, changes))
    declaring = advice(
        "declare", work.lab.folder, *changes.options, "--paper", work.run.settings.recipe.paper
    )
    text = (
        f"The change of {changes} is too large to adapt to: {why}. The same command prints the "
        f"next sheet, of about {count} patches, and fits a new model to all that holds. If the "
        f"wrong ink or paper went in, put that right and say so with {declaring} first."
    )
    return Objection(_TOO_LARGE, text)


def decline(work: Work, objection: Objection) -> None:
    journal, text = work.journal, f"{objection.text} The old model stays the current one."
    with journal.transaction():
        if objection.rejects:
            for sheet in live_sheets(journal, work.run):
                journal.reject_sheet(sheet.number, objection.rejects)
        if objection.drifts:
            record_drifts(journal, origin_of(journal, work.run), objection.drifts)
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
