"""The lab over its life: its papers and models, its runs, and what changed between them."""

from collections.abc import Iterator

from devicelab.core.counting import counted
from devicelab.lab.check_results import CheckResult, checks_of
from devicelab.lab.curves import LINEARIZED
from devicelab.lab.drifts import DRIFT_SEEN
from devicelab.lab.folder import Lab
from devicelab.lab.new_fills import PROVISIONAL
from devicelab.lab.progress import ending_of
from devicelab.lab.records import Fact, Run
from devicelab.lab.standing import standing_of
from devicelab.lab.supplies import (
    INK_CHANGED,
    PAPER_CHANGED,
    PRINTED,
    PURGED,
    WITHDRAWN,
    supplies_of,
)
from devicelab.lab.versions import RESTORED, Version, current_versions, versions_of
from devicelab.report.blocks import Alarm, Block, Cell, Table
from devicelab.report.wording import fixed, moment

_MOST_ROWS = 40


def blocks(lab: Lab, fresh: Version | None = None) -> Iterator[Block]:
    """`fresh` is a model that the journal is about to record. A first run has no history."""
    journal = lab.journal
    runs, facts, versions = journal.runs(), journal.facts(), versions_of(journal)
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
        yield Table(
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
            "Each mean is from that model's own verification. `--paper` picks the one that a "
            "report is about.",
        )
    checks = {check.run: check for check in checks_of(journal)}
    entries = [((run.number, 0), _run_row(lab, run, fresh, checks.get(run.number))) for run in runs]
    entries += [((fact.after_run, fact.number), _fact_row(fact)) for fact in facts]
    yield Table(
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
    events, ending = lab.journal.events(run.number), ending_of(lab.journal, run)
    state = "finished" if fresh and fresh.run.number == run.number else ending or "unfinished"
    if check:
        state = "passed" if check.passed else "failed"
    paper = run.settings.recipe.paper
    when = moment(events[0].at) if events else ""
    return when, f"Run {run.number}, {run.request.plan}, on the paper {paper}: {state}."


def _fact_row(fact: Fact) -> tuple[str, str]:
    patterns = {
        INK_CHANGED: "The ink {ink} is changed, to fill {fill}.",
        PAPER_CHANGED: "The paper {paper} is changed, to batch {batch}.",
        RESTORED: "Version {version} is made current again.",
        PURGED: "The ink {ink} is purged.",
        WITHDRAWN: "The declaration of {change} is withdrawn.",
        PROVISIONAL: "The new model awaits a check.",
        DRIFT_SEEN: "The sheet is held against version {version}.",
        PRINTED: "The picture {image} is printed.",
        LINEARIZED: "New curves correct the drift of version {version}.",
    }
    plain = f"{fact.kind.replace('-', ' ').capitalize()}."
    pattern = patterns.get(fact.kind)
    text = pattern.format_map(fact.detail) if pattern else plain
    return moment(fact.at), f"{text} {fact.detail.get('note') or ''}".strip()
