"""The lab over its life: its papers and models, its runs, and what changed between them."""

from collections.abc import Iterator

from devicelab.core.advice import option
from devicelab.core.counting import counted
from devicelab.history.standing import standing_of
from devicelab.lab.check_results import CheckResult, checks_of
from devicelab.lab.folder import Lab
from devicelab.lab.progress import ending_of
from devicelab.lab.records import Run
from devicelab.lab.supplies import supplies_of
from devicelab.lab.versions import Version, current_versions, versions_of
from devicelab.report.blocks import Alarm, Block, Cell, TableBlock
from devicelab.report.wording import fixed, moment

_MOST_ROWS = 40


def blocks(lab: Lab, fresh: Version | None = None) -> Iterator[Block]:
    """Yield the blocks of the lab's history, of which a first run has none.

    `fresh` is a model that the journal is about to record.
    """
    journal = lab.journal
    runs, facts, versions = journal.runs(), journal.all_facts(), versions_of(journal)
    if len(runs) < 2 and not facts:
        return
    current, totals = current_versions(journal), journal.totals()
    if fresh:
        versions.append(fresh)
        if not fresh.apart or fresh.paper not in current or current[fresh.paper].apart:
            current[fresh.paper] = fresh
    yield (
        f"In {counted(len(runs), 'run')}, this lab has printed "
        f"{counted(totals['sheets_printed'], 'sheet')} and taken "
        f"{counted(totals['readings'], 'reading')}."
    )

    def standing(version: Version) -> Cell:
        if current[version.paper].number != version.number:
            return "earlier"
        known = standing_of(lab, version)
        if known.changes:
            return Alarm(f"out of date: {known.changes} changed")
        stopping = [doubt.kind.replace("-", " ") for doubt in known.doubts if doubt.stops]
        return Alarm(stopping[0]) if stopping else "current"

    if versions:
        yield TableBlock(
            ("Version", "Paper", "Made", "Standing", "File", "Mean", "95th percentile"),
            [
                (
                    str(each.number),
                    each.paper,
                    moment(each.at),
                    standing(each),
                    each.outcome.model,
                    *(fixed(each.outcome.verification[key]) for key in ("mean", "p95")),
                )
                for each in versions[-_MOST_ROWS:]
            ],
            "Models",
            f"Each mean is from that model's own verification. {option('paper')} picks the one "
            "that a report is about.",
        )
    checks = {check.run: check for check in checks_of(journal)}
    entries = [((run.number, 0), _run_row(lab, run, fresh, checks.get(run.number))) for run in runs]
    entries += [((fact.after_run, fact.number), (moment(fact.at), str(fact))) for fact in facts]
    yield TableBlock(
        ("When", "What happened"),
        [row for _, row in sorted(entries)[-_MOST_ROWS:]],
        "Runs and changes",
        f"The last {_MOST_ROWS} of {len(entries)}." * (len(entries) > _MOST_ROWS),
    )


def changes_before(lab: Lab, version: Version) -> Iterator[Block]:
    """The changes of ink and paper that this model's run was made for."""
    earlier = [run for run in version.runs if run.number < version.run.number]
    if not earlier:
        return
    then, now = (supplies_of(lab.journal, run) for run in (earlier[-1], version.run))
    if changes := then.changes_to(now):
        yield f"After run {earlier[-1].number}, {changes} changed, and this run made up for it."


def _run_row(
    lab: Lab, run: Run, fresh: Version | None, check: CheckResult | None
) -> tuple[str, str]:
    events, ending = lab.journal.all_events(run.number), ending_of(lab.journal, run)
    state = ending.kind if ending else "unfinished"
    if fresh and fresh.run.number == run.number:
        state = "finished"
    if check:
        state = "passed" if check.passed else "failed"
    paper = run.paper
    when = moment(events[0].at) if events else ""
    return when, f"Run {run.number}, {run.request.plan}, on the paper {paper}: {state}."
