"""Which measured patches of several runs still hold, and what each has to say about a model.

The runs are on one paper and in order: a characterization, and the reruns that build on it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from devicelab.lab.journal import Journal
from devicelab.lab.measured import MeasuredPatch, measured_in
from devicelab.lab.records import Role, Run, TargetAgain
from devicelab.lab.supplies import Changes, supplies_of

EVERYDAY = "everyday"  # in the findings of a stage that verifies on everyday colours


@dataclass(frozen=True, slots=True)
class Era:
    """The time from one change to the next, or to the first.

    A patch belongs to the era of the last change that touched it before it was printed. Cyan that
    is printed after a new orange thus says something of the first era.
    """

    first_run: Run
    changes: Changes  # those that began it
    patches: list[MeasuredPatch] = field(default_factory=list)


def eras_of(journal: Journal, runs: Sequence[Run]) -> list[Era]:
    """Split the runs' measured patches into eras, leaving out superseded ones."""
    eras = [Era(runs[0], Changes(runs[0].settings.space))]
    for before, run in zip([runs[0], *runs], runs, strict=False):
        if changes := supplies_of(journal, before).changes_to(supplies_of(journal, run)):
            eras.append(Era(run, changes))
        measured = measured_in(journal, run)
        for place, era in enumerate(eras):
            later = eras[place + 1 :]
            own = [
                each
                for each in measured
                if (not place or era.changes.touch(each.patch)) and _holds(each, later)
            ]
            if isinstance(run.rerun, TargetAgain):
                again = {each.patch.identity for each in own if each.patch.role is not Role.REPEAT}
                era.patches[:] = [old for old in era.patches if old.patch.identity not in again]
            era.patches.extend(own)
    return eras


def measured_behind(journal: Journal, runs: Sequence[Run]) -> list[MeasuredPatch]:
    """Return the patches that hold for the supplies of the last run, in the order of their runs."""
    return in_order(journal, runs, list(holding(eras_of(journal, runs))))


def verification_behind(journal: Journal, runs: Sequence[Run]) -> list[MeasuredPatch]:
    """Return the verification patches that hold for the last run.

    After a change only those printed since count, as the others say nothing of it.
    """
    since = eras_of(journal, runs)[-1].first_run.number
    fresh = {name for run in runs if run.number >= since for name in journal.patches(run.number)}
    return [
        each
        for each in measured_behind(journal, runs)
        if each.patch.role is Role.VERIFY and each.patch.name in fresh
    ]


def verifies_everyday_colours(journal: Journal, runs: Sequence[Run]) -> bool:
    """Return whether those verification patches were chosen as a sample of everyday colours."""
    first = eras_of(journal, runs)[-1].first_run
    return any(EVERYDAY in stage.findings for stage in journal.stages(first.number))


def counts_behind(journal: Journal, runs: Sequence[Run]) -> dict[str, Any]:
    """Return the sheets that shape a model, and its counts of patches and readings.

    Out-of-date patches count too, as an adapted model rests in part on them.
    """
    measured = [each for era in eras_of(journal, runs) for each in era.patches]
    return {
        "sheets": sorted({each.sheet for each in measured}),
        "patches": len(measured),
        "readings": sum(len(each.readings) for each in measured),
    }


def holding(eras: Sequence[Era]) -> Iterator[MeasuredPatch]:
    for place, era in enumerate(eras):
        yield from (each for each in era.patches if _holds(each, eras[place + 1 :]))


def in_order(
    journal: Journal, runs: Sequence[Run], patches: Sequence[MeasuredPatch]
) -> list[MeasuredPatch]:
    by_name = {each.patch.name: each for each in patches}
    return [by_name[n] for run in runs for n in journal.patches(run.number) if n in by_name]


def _holds(each: MeasuredPatch, later: Sequence[Era]) -> bool:
    return not any(era.changes.touch(each.patch) for era in later)
