"""A lab's models in order, the runs behind each, and which one is current for each paper."""

from dataclasses import dataclass

from devicelab.lab.events import Outcome
from devicelab.lab.facts import VersionRestored
from devicelab.lab.journal import Journal
from devicelab.lab.migrations import is_apart
from devicelab.lab.records import MeasureAgain, Run, RunSettings
from devicelab.lab.supplies import Changes, changes_since


@dataclass(frozen=True, slots=True)
class Version:
    number: int  # from 1 in the lab
    at: float
    run: Run  # the one that made it
    outcome: Outcome
    runs: tuple[Run, ...]  # those that printed its patches, from the characterization on
    apart: bool  # its plan printed in a way of its own, and not as the paper is printed

    @property
    def settings(self) -> RunSettings:
        return self.run.settings

    @property
    def paper(self) -> str:
        return self.settings.recipe.paper

    def changes_since(self, journal: Journal) -> Changes:
        """Return the declared changes that make this version out of date."""
        return changes_since(journal, self.runs[-1])


def versions_of(journal: Journal) -> list[Version]:
    runs, versions = journal.runs(), list[Version]()
    for run in (each for each in runs if each.request.gives_model):
        for outcome in journal.events(run.number, Outcome):
            apart = is_apart(outcome.apart, run.settings.recipe.halftone)
            behind = _behind(runs, run)
            versions.append(Version(len(versions) + 1, outcome.at, run, outcome, behind, apart))
    return versions


def origin_of(journal: Journal, run: Run) -> Version:
    """Return the version that a rerun, a check or a linearization is about."""
    assert run.about_version is not None
    return versions_of(journal)[run.about_version - 1]


def runs_behind(journal: Journal, run: Run) -> tuple[Run, ...]:
    """Return the runs that printed the patches of a run's model, from the characterization on."""
    return _behind(journal.runs(), run)


def _behind(runs: list[Run], run: Run) -> tuple[Run, ...]:
    earlier = tuple(runs[number - 1] for number in run.rerun.runs) if run.rerun else ()
    return earlier if isinstance(run.rerun, MeasureAgain) else (*earlier, run)


def current_versions(journal: Journal) -> dict[str, Version]:
    """Return the current version of each paper, with the one that became current last at the end.

    A version becomes current when it is made or restored. One that was printed apart displaces
    only another such.
    """
    versions, restorations = versions_of(journal), journal.facts(VersionRestored)
    current: dict[str, Version] = {}

    def make_current(version: Version) -> None:
        current.pop(version.paper, None)
        current[version.paper] = version

    for version in versions:
        standing = current.get(version.paper)
        if not version.apart or standing is None or standing.apart:
            make_current(version)
        for fact in restorations:
            if fact.newest == version.number:
                make_current(versions[fact.version - 1])
    return current


def runs_gone_back_from(journal: Journal) -> set[int]:
    """Return the runs behind versions that a restored one displaced, unless in use again."""
    versions, undone = versions_of(journal), set[int]()
    for fact in journal.facts(VersionRestored):
        restored = versions[fact.version - 1]
        for later in versions[restored.number : fact.newest]:
            if later.paper == restored.paper:
                undone |= {run.number for run in later.runs}
        undone -= {run.number for run in restored.runs}
    return undone
