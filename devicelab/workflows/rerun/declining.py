"""The reasons why the sheet after a change gives no model, each with what to do next."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from devicelab.analysis import thresholds
from devicelab.analysis.ink_arrival import Ends
from devicelab.core.advice import advice
from devicelab.engine.workflow import RunRecord
from devicelab.lab.events import Declined
from devicelab.lab.facts import Cause, DriftSeen
from devicelab.lab.journal import Journal
from devicelab.lab.progress import live_sheets
from devicelab.lab.records import AfterChange, Run
from devicelab.lab.supplies import Changes, supplies_of
from devicelab.lab.versions import Version, origin_of, runs_behind
from devicelab.workflows.rerun.change_target import refitting_counts

_TOO_LARGE = "too-large"


@dataclass(frozen=True, slots=True)
class Objection:
    kind: str
    text: str
    rejects: str | None = None  # why the sheet's readings are of no use, if they are not
    drifts: Mapping[Cause, str] = field(default_factory=dict)  # that it showed, each with its text


def mixtures(record: RunRecord, ends: Mapping[str, Ends | None]) -> Iterator[Objection]:
    tolerance, seen = record.rig.checks.between_sheets, dict[str, str]()
    for ink, each in ends.items():
        if each is None:
            seen[ink] = "gave no reading"
        elif each.gap > (limit := each.allowed_gap(tolerance)):
            seen[ink] = f"differ by {each.gap:.2f}, and may by {limit:.2f}"
    if mixed := list(seen):
        purging = advice("purge", record.lab.folder, *mixed, paper=record.run.paper)
        text = (
            f"The new {' and '.join(mixed)} may not have reached the nozzles: the tints of "
            f"{mixed[0]} at the two ends of the sheet {seen[mixed[0]]}. No model is adapted to a "
            f"mixture of old and new ink. Flush it with {purging}, "
            "then run the same command again. If purging does not help, the "
            "printer is uneven down the page: raise `between_sheets` in the rig file."
        )
        yield Objection("mixture", text, rejects="it was printed with a mixture of two fills")


def other_colours(
    record: RunRecord, changes: Changes, ends: Mapping[str, Ends | None]
) -> Iterator[Objection]:
    """Yield an objection for each new ink that is another colour than the old one.

    How an ink mixes does not carry over to another, and 30 patches cannot prove otherwise.
    """
    for ink, each in ends.items():
        if each and each.bottom_moved > thresholds.ANOTHER_COLOUR_DE:
            why = f"the new {ink} is another colour, {each.bottom_moved:.0f} from the old one"
            yield too_large(record, changes, why)


def too_large(record: RunRecord, changes: Changes, why: str) -> Objection:
    runs = runs_behind(record.journal, record.run)
    count = sum(refitting_counts(record.journal, runs, record.run.settings, changes))
    declaring = advice("declare", record.lab.folder, **changes.options, paper=record.run.paper)
    text = (
        f"The change of {changes} is too large to adapt to: {why}. The same command prints the "
        f"next sheet, of about {count} patches, and fits a new model to all that holds. If the "
        f"wrong ink or paper went in, put that right and say so with {declaring} first."
    )
    return Objection(_TOO_LARGE, text)


def decline(record: RunRecord, objection: Objection) -> None:
    journal, text = record.journal, f"{objection.text} The old model stays the current one."
    with journal.transaction():
        if objection.rejects:
            for sheet in live_sheets(journal, record.run):
                journal.reject_sheet(sheet.number, objection.rejects)
        if objection.drifts:
            version = origin_of(journal, record.run).number
            journal.add_fact(DriftSeen(version=version, found=[*objection.drifts.items()]))
        journal.add_warning(record.run.number, objection.kind, text)
        record.log.record(Declined(reason=objection.kind, text=text))
    record.log.notify(text)


def too_large_since(journal: Journal, origin: Version) -> list[Run]:
    """Return the reruns of a version that found the change to today's supplies too large."""
    return [
        run
        for run in journal.runs()
        if isinstance(run.rerun, AfterChange)
        and run.about_version == origin.number
        and (declined := journal.last_event(run.number, Declined))
        and declined.reason == _TOO_LARGE
        and supplies_of(journal, run) == supplies_of(journal, run, now=True)
    ]
