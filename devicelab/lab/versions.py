"""A lab's models in order, the runs behind each, and which one is current for each paper."""

from dataclasses import dataclass

from devicelab.lab.journal import Journal
from devicelab.lab.records import MEASURE_AGAIN, Outcome, Run, Settings, Step
from devicelab.lab.supplies import Changes, changes_since

RESTORED = "version-restored"


@dataclass(frozen=True, slots=True)
class Version:
    number: int  # from 1 in the lab
    at: float
    run: Run  # the one that made it
    outcome: Outcome
    runs: tuple[Run, ...]  # those that printed its patches, from the characterization on
    apart: bool  # its plan printed in a way of its own, and not as the paper is printed

    @property
    def settings(self) -> Settings:
        return self.run.settings

    @property
    def paper(self) -> str:
        return self.settings.recipe.paper

    def changes_since(self, journal: Journal) -> Changes:
        """The declared changes that make it out of date."""
        return changes_since(journal, self.runs[-1])


def versions_of(journal: Journal) -> list[Version]:
    runs, versions = journal.runs(), list[Version]()
    for run in runs:
        for event in [] if run.is_errand else journal.events(run.number, Step.FINISHED):
            outcome = Outcome(**event.detail)
            apart = outcome.apart
            if apart is None:
                apart = run.settings.recipe.halftone == "juxtaposed"
            behind = _behind(runs, run)
            versions.append(Version(len(versions) + 1, event.at, run, outcome, behind, apart))
    return versions


def origin_of(journal: Journal, rerun: Run) -> Version:
    """The version that was current when it started."""
    return versions_of(journal)[int(rerun.options["version"]) - 1]


def runs_behind(journal: Journal, run: Run) -> tuple[Run, ...]:
    """Those that printed the patches of a run's model, from the characterization on."""
    return _behind(journal.runs(), run)


def _behind(runs: list[Run], run: Run) -> tuple[Run, ...]:
    earlier = tuple(runs[number - 1] for number in run.options.get("runs", ()))
    return earlier if run.request.plan == MEASURE_AGAIN else (*earlier, run)


def current_versions(journal: Journal) -> dict[str, Version]:
    """By paper, with the one that became current last at the end.

    A version becomes current when it is made or restored. One that was printed apart displaces
    only another such.
    """
    versions, restorations = versions_of(journal), journal.facts(RESTORED)
    current: dict[str, Version] = {}

    def make_current(version: Version) -> None:
        current.pop(version.paper, None)
        current[version.paper] = version

    for version in versions:
        standing = current.get(version.paper)
        if not version.apart or standing is None or standing.apart:
            make_current(version)
        for fact in restorations:
            if fact.detail["newest"] == version.number:
                make_current(versions[fact.detail["version"] - 1])
    return current


def runs_gone_back_from(journal: Journal) -> set[int]:
    """Those behind the versions that a restored one has displaced, unless they are back in use."""
    versions, undone = versions_of(journal), set[int]()
    for fact in journal.facts(RESTORED):
        restored = versions[fact.detail["version"] - 1]
        for later in versions[restored.number : fact.detail["newest"]]:
            if later.paper == restored.paper:
                undone |= {run.number for run in later.runs}
        undone -= {run.number for run in restored.runs}
    return undone
