"""Whether a new ink had wholly arrived when a model was measured with it.

Long tubes hold several pages of the old ink, and one sheet is too short to show so slow a change.
Such a model is provisional until a strip, printed after more ink has flowed, reads the same.
"""

from collections.abc import Iterable

from devicelab.lab.check_results import CheckResult, checks_of
from devicelab.lab.facts import Provisional, Purged
from devicelab.lab.journal import Journal
from devicelab.lab.supplies import supplies_of
from devicelab.lab.versions import Version, versions_of

FLUSHING_PAGES = 2  # before each confirming strip: about 1 ml of the ink


def record_provisional(journal: Journal, heads: Iterable[int]) -> None:
    """Record that the latest run's model is provisional for these heads.

    A fill that a strip has confirmed stays confirmed, and is left out.
    """
    runs = journal.runs()
    if runs[-1].settings.space.is_rgb:  # a driver's inks cannot be flushed or followed one by one
        return
    fills, confirmed = supplies_of(journal, runs[-1]).fills, set()
    for check in checks_of(journal):
        checked = runs[check.run - 1]
        heads_then = map(checked.settings.space.labels.index, check.confirmed)
        confirmed |= {(head, supplies_of(journal, checked).fills[head]) for head in heads_then}
    if doubted := [head for head in heads if (head, fills[head]) not in confirmed]:
        journal.add_fact(Provisional(heads=doubted))


def unconfirmed_heads(journal: Journal, version: Version) -> list[int]:
    behind = {run.number: run for run in version.runs}
    fills, names = supplies_of(journal, version.runs[-1]).fills, version.settings.space.labels
    return sorted(
        {
            head
            for fact in journal.facts(Provisional)
            if fact.after_run in behind
            for head in fact.heads
            if supplies_of(journal, behind[fact.after_run]).fills[head] == fills[head]
            and not any(names[head] in c.confirmed for c in checks_of_fill(journal, version, head))
        }
    )


def checks_of_fill(journal: Journal, version: Version, head: int) -> list[CheckResult]:
    """Return the checks that compared this ink with the readings that the version has of it."""
    fill = supplies_of(journal, version.runs[-1]).fills[head]
    alike = {
        each.number
        for each in versions_of(journal)
        if each.runs[0] == version.runs[0]
        and supplies_of(journal, each.runs[-1]).fills[head] == fill
    }
    return [check for check in checks_of(journal) if check.version in alike]


def pages_to_flush(journal: Journal, version: Version, head: int) -> int:
    """Return how many pages of an ink must flow before the next strip can confirm it.

    Pages that were purged since the last sheet count toward them.
    """
    last_at = max([version.at, *(check.at for check in checks_of_fill(journal, version, head))])
    purged = [f for f in journal.facts(Purged) if f.head == head and f.at >= last_at]
    return max(FLUSHING_PAGES - len(purged), 0)


def was_purged(journal: Journal, head: int) -> bool:
    """Return whether the head was purged since the last sheet that gave a model.

    A purge may come before the new fill is declared.
    """
    modelled = max((each.runs[-1].number for each in versions_of(journal)), default=0)
    return any(f.head == head and f.after_run >= modelled for f in journal.facts(Purged))
