"""Which fill of each ink and which batch of each paper a run had, and what has changed since.

A change is declared between runs, so all sheets of a run have the same supplies.
"""

from dataclasses import dataclass, replace

from devicelab.core.device_space import DeviceSpace
from devicelab.lab.facts import (
    DRIVERS_INKS,
    BlackLoaded,
    ChangeWithdrawn,
    CurvesOff,
    Declaration,
    InkChanged,
    PaperChanged,
)
from devicelab.lab.journal import Journal
from devicelab.lab.records import Patch, Run


@dataclass(frozen=True, slots=True)
class Changes:
    """What differs between two prints on one kind of paper. It is false if nothing does.

    A driver's inks are hidden, so they count as one, in head 0. A change touches all its colours.
    """

    space: DeviceSpace
    heads: tuple[int, ...] = ()
    paper: bool = False

    def __bool__(self) -> bool:
        return self.paper or bool(self.heads)

    def __str__(self) -> str:
        names = [f"the ink{'s' * (len(self.heads) > 1)} {', '.join(self.inks)}"] * bool(self.heads)
        if self.space.is_rgb:
            names = ["the ink"] * bool(self.heads)
        return " and ".join(names + ["the paper"] * self.paper)

    @property
    def inks(self) -> list[str]:
        return [ink_names(self.space)[head] for head in self.heads]

    @property
    def options(self) -> dict[str, object]:
        """Return the options of `rerun` and `declare` that name these changes."""
        inks = bool(self.heads) if self.space.is_rgb else self.inks
        return {"changed_ink": inks, "changed_paper": self.paper}

    @property
    def is_of_all_colours(self) -> bool:
        return self.paper or (self.space.is_rgb and bool(self.heads))

    def as_json(self) -> dict[str, object] | None:
        return {"inks": self.inks, "paper": self.paper} if self else None

    def touch(self, patch: Patch) -> bool:
        return self.is_of_all_colours or any(patch.device[head] for head in self.heads)


@dataclass(frozen=True, slots=True)
class Supplies:
    """The fill of each ink and the batch of the paper, each counted from 1."""

    space: DeviceSpace
    fills: tuple[int, ...]
    batch: int

    @property
    def fills_by_ink(self) -> dict[str, int]:
        return dict(zip(ink_names(self.space), self.fills, strict=False))

    def changes_to(self, later: "Supplies") -> Changes:
        pairs = enumerate(zip(self.fills, later.fills, strict=False))
        heads = tuple(head for head, (old, new) in pairs if old != new)
        return Changes(later.space, heads, self.batch != later.batch)


def ink_names(space: DeviceSpace) -> tuple[str, ...]:
    """Return the names of the inks whose fills are counted."""
    return (DRIVERS_INKS,) if space.is_rgb else space.labels


def all_heads(space: DeviceSpace) -> tuple[int, ...]:
    return tuple(range(len(ink_names(space))))


def supplies_of(journal: Journal, run: Run, *, now: bool = False) -> Supplies:
    """Return the supplies that a run printed with, or with `now` those that it would have today."""
    space, fills, batch = run.settings.space, [1] * len(run.settings.space), 1
    names = list(space.labels)
    for fact in declared_changes(journal, before_run=None if now else run.number):
        if isinstance(fact, PaperChanged) and fact.paper == run.paper:
            batch = fact.batch
        elif isinstance(fact, InkChanged) and (head := fact.head) < len(space):
            fills[head] = fact.fill
            if fact.after_run >= run.number and not space.is_rgb:
                names[head] = fact.ink
    return Supplies(replace(space, names=space.names and tuple(names)), tuple(fills), batch)


def declared_changes(journal: Journal, before_run: int | None = None) -> list[Declaration]:
    """Return the declared changes that stand now, or that stood when a run began, oldest first."""
    facts = journal.facts(InkChanged, PaperChanged, ChangeWithdrawn)
    facts = [fact for fact in facts if before_run is None or fact.after_run < before_run]
    withdrawn = {fact.fact for fact in facts if isinstance(fact, ChangeWithdrawn)}
    return [f for f in facts if isinstance(f, Declaration) and f.number not in withdrawn]


def bears_on_paper(change: Declaration | CurvesOff, paper: str) -> bool:
    """Return whether a change affects this paper. All papers share the inks."""
    return isinstance(change, InkChanged) or change.paper == paper


def rests_on_a_withdrawn_change(journal: Journal, run: Run) -> bool:
    """Return whether a run printed with a fill or a batch whose declaration was withdrawn later."""
    standing = declared_changes(journal)
    return any(
        fact not in standing and bears_on_paper(fact, run.paper)
        for fact in declared_changes(journal, before_run=run.number)
    )


def changes_since(journal: Journal, run: Run) -> Changes:
    return supplies_of(journal, run).changes_to(supplies_of(journal, run, now=True))


def loaded_black(journal: Journal) -> str | None:
    """Return the black that is in a head for both, as far as the lab knows."""
    return next((fact.black for fact in journal.facts(BlackLoaded)[::-1]), None)
