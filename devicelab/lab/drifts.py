"""What sheets have shown to have moved since a model was measured, with no change declared.

A check is such evidence, and so is the sheet of a linearization, a rerun or a later
characterization. All papers share the inks, so what one paper shows of an ink counts for all.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from devicelab.lab.check_results import DRIVER, INK, INSTRUMENT, PAPER, CheckResult, checks_of
from devicelab.lab.curves import curves_in_force
from devicelab.lab.facts import Cause, DriftSeen
from devicelab.lab.journal import Journal
from devicelab.lab.records import MeasureAgain, Run
from devicelab.lab.supplies import Changes, all_heads, supplies_of
from devicelab.lab.versions import Version, versions_of


@dataclass(frozen=True, slots=True)
class SeenDrift:
    cause: Cause
    text: str
    run: int  # whose sheet showed it
    at: float
    paper: str  # of that sheet
    check: CheckResult | None = None
    corrected_by: int | None = None  # the run whose curves make up for it

    @property
    def is_fault(self) -> bool:
        """Return whether the rig needs mending.

        A model or curves must not be adapted to a fault.
        """
        return self.cause == INSTRUMENT or bool(self.check and self.check.calls_for_doctor)

    def is_among(self, changes: Changes) -> bool:
        """Return whether a rerun for these changes measures this drift anew.

        A rerun for the paper measures all inks.
        """
        return not self.is_fault and (changes.paper or self.cause in changes.heads)


@dataclass(frozen=True, slots=True)
class _Sighting:
    """One sheet, held against the readings behind a version."""

    run: int
    against: Version
    found: list[SeenDrift]
    steady: Sequence[Cause]
    through_curves: bool = False


def causes_of(changes: Changes) -> list[Cause]:
    return [*changes.heads, *[PAPER] * changes.paper]


def drifts_of(journal: Journal, version: Version) -> list[SeenDrift]:
    """Return the drifts that may still affect a version, whether or not curves make up for them."""
    standing: dict[Cause, SeenDrift] = {}
    curves = curves_in_force(journal, version)
    for sighting in sorted(_sightings(journal), key=lambda each: each.run):
        is_own = sighting.against.runs[0] == version.runs[0]
        for cause in sighting.steady:
            old = standing.get(cause)
            if old is None or not _bears_on(journal, sighting, cause, version):
                continue
            if old.is_fault and cause != INSTRUMENT:  # a nozzle is clear, on any paper
                del standing[cause]
            elif sighting.through_curves and not old.is_fault:
                if is_own and curves and curves.run < sighting.run:
                    standing[cause] = replace(old, corrected_by=curves.run)
            elif _measured_in(journal, sighting.against, cause) < old.run:
                del standing[cause]
        for drift in sighting.found:
            # Another paper's bare sheet may only show again what this one has curves for.
            is_news = is_own or sighting.through_curves or drift.is_fault
            if _bears_on(journal, sighting, drift.cause, version) and (
                is_news or drift.cause not in standing
            ):
                standing[drift.cause] = drift
    return list(standing.values())


def _bears_on(journal: Journal, sighting: _Sighting, cause: Cause, version: Version) -> bool:
    """Return whether the sheet came after the version's readings, and judged the same supply."""
    against = sighting.against
    if sighting.run <= _measured_in(journal, version, cause):
        return False
    if against.paper == version.paper and against.runs[0].number < version.runs[0].number:
        return False  # it was held against a characterization that this one has replaced
    theirs, ours = (supplies_of(journal, each.runs[-1]) for each in (against, version))
    if isinstance(cause, int):
        return cause < len(ours.fills) and theirs.fills[cause] == ours.fills[cause]
    return against.paper == version.paper and theirs.batch == ours.batch


def _measured_in(journal: Journal, version: Version, cause: Cause) -> int:
    """Return the run that gave the version its present readings of an ink or of the paper."""
    latest = version.runs[0]
    for before, run in zip(version.runs, version.runs[1:], strict=False):
        changes = supplies_of(journal, before).changes_to(supplies_of(journal, run))
        if changes.is_of_all_colours or cause in changes.heads:
            latest = run
    again = _measured_again(journal, version) if cause == INSTRUMENT else []
    return max(run.number for run in (latest, *again))


def _measured_again(journal: Journal, version: Version) -> list[Run]:
    """Return the reruns behind a version that read whole sheets again."""
    return [
        each.run
        for each in (*versions_of(journal)[: version.number - 1], version)
        if isinstance(each.run.rerun, MeasureAgain)
        and each.run.rerun.sheets
        and each.runs[0] == version.runs[0]
    ]


def _sightings(journal: Journal) -> Iterator[_Sighting]:
    runs, versions = journal.runs(), versions_of(journal)
    for check in checks_of(journal):
        space = runs[check.run - 1].settings.space
        heads: dict[str, Sequence[Cause]] = {n: [head] for head, n in enumerate(space.labels)}
        heads[INK] = all_heads(space)
        found = [
            SeenDrift(cause, check.text, check.run, check.at, check.paper, check)
            for name in check.causes
            if name != DRIVER  # a doubt of its own, which ends when the settings are put back
            for cause in heads.get(name, [name])
        ]
        # A strip that shows a fault vouches for nothing else.
        inks = [*check.inks, *[INK] * (bool(check.colours) and check.passed)]
        judged = [] if any(each.is_fault for each in found) else [*inks, PAPER, INSTRUMENT]
        steady = [c for name in judged if name not in check.causes for c in heads.get(name, [name])]
        yield _Sighting(check.run, versions[check.version - 1], found, steady, check.linearized)
    for fact in journal.facts(DriftSeen):
        run, against = fact.after_run, versions[fact.version - 1]
        corrected = dict.fromkeys(fact.corrected, run)
        found = [
            SeenDrift(cause, text, run, fact.at, against.paper, corrected_by=corrected.get(cause))
            for cause, text in fact.found
        ]
        yield _Sighting(run, against, found, fact.steady)
