"""Which fill of each ink and which batch of each paper a run had, and what has changed since.

A change is declared between runs, so all sheets of a run have the same supplies.
"""

from dataclasses import dataclass

from devicelab.core.device_space import DeviceSpace
from devicelab.lab.journal import Journal
from devicelab.lab.records import Patch, Run

INK_CHANGED = "ink-changed"
PAPER_CHANGED = "paper-changed"
PURGED = "purged"


@dataclass(frozen=True, slots=True)
class Changes:
    """What differs between two prints on one kind of paper. It is false if nothing does."""

    space: DeviceSpace
    heads: tuple[int, ...] = ()
    paper: bool = False

    def __bool__(self) -> bool:
        return self.paper or bool(self.heads)

    def __str__(self) -> str:
        names = [f"the ink{'s' * (len(self.heads) > 1)} {', '.join(self.inks)}"] * bool(self.heads)
        return " and ".join(names + ["the paper"] * self.paper)

    @property
    def inks(self) -> list[str]:
        return [self.space.labels[head] for head in self.heads]

    @property
    def options(self) -> str:
        """Those of `rerun` that name these changes."""
        inks = [f"--changed-ink {ink}" for ink in self.inks]
        return " ".join(inks + ["--changed-paper"] * self.paper)

    def as_json(self) -> dict[str, object] | None:
        return {"inks": self.inks, "paper": self.paper} if self else None

    def touch(self, patch: Patch) -> bool:
        bare = 1.0 if self.space.is_rgb else 0.0
        return self.paper or any(patch.device[head] != bare for head in self.heads)


@dataclass(frozen=True, slots=True)
class Supplies:
    """Each ink's fills count from 1, and so do each paper's batches."""

    space: DeviceSpace
    fills: tuple[int, ...]
    batch: int

    @property
    def fills_by_ink(self) -> dict[str, int]:
        return dict(zip(self.space.labels, self.fills, strict=True))

    def changes_to(self, later: "Supplies") -> Changes:
        pairs = enumerate(zip(self.fills, later.fills, strict=False))
        heads = tuple(head for head, (old, new) in pairs if old != new)
        return Changes(later.space, heads, self.batch != later.batch)


def supplies_of(journal: Journal, run: Run, *, now: bool = False) -> Supplies:
    """Those that the run printed with, or those that it would print with now."""
    space, paper = run.settings.space, run.settings.recipe.paper
    facts = journal.facts(INK_CHANGED, PAPER_CHANGED)
    before = [fact for fact in facts if now or fact.after_run < run.number]
    heads = [fact.detail["head"] for fact in before if fact.kind == INK_CHANGED]
    papers = [fact.detail["paper"] for fact in before if fact.kind == PAPER_CHANGED]
    fills = tuple(1 + heads.count(head) for head in range(len(space)))
    return Supplies(space, fills, 1 + papers.count(paper))


def changes_since(journal: Journal, run: Run) -> Changes:
    return supplies_of(journal, run).changes_to(supplies_of(journal, run, now=True))


def unpurged_heads(journal: Journal, since_run: int) -> list[int]:
    """Those with a new fill since a run, and no purge. That may come before the declaration."""
    changed, purged = (
        {fact.detail["head"] for fact in journal.facts(kind) if fact.after_run >= since_run}
        for kind in (INK_CHANGED, PURGED)
    )
    return sorted(changed - purged)
