"""Taking back a change that was declared by mistake. The journal keeps both steps."""

from collections.abc import Collection

from devicelab.analysis.drift_causes import findings_of
from devicelab.core.advice import advice
from devicelab.core.errors import DevicelabError
from devicelab.history.reference import drift_on
from devicelab.lab.check_results import PAPER
from devicelab.lab.events import Declined
from devicelab.lab.facts import (
    Cause,
    ChangeWithdrawn,
    Declaration,
    DriftSeen,
    InkChanged,
    VersionRestored,
)
from devicelab.lab.folder import Lab
from devicelab.lab.measured import measured_in
from devicelab.lab.progress import unfinished_run
from devicelab.lab.records import AfterChange, Run
from devicelab.lab.supplies import (
    Changes,
    bears_on_paper,
    declared_changes,
    rests_on_a_withdrawn_change,
)
from devicelab.lab.versions import Version, current_versions, origin_of, versions_of
from devicelab.rig.rig_file import rig_of
from devicelab.rig.simulated import keep_lab_time


def withdraw(lab: Lab, heads: Collection[int], paper: str | None) -> list[str]:
    """Withdraw the latest change of each head and of the paper, and say what was done.

    With none named, it is the latest change of all. The caller owns the lab.
    """
    journal = lab.journal
    if run := unfinished_run(journal):
        raise DevicelabError(
            f"Run {run.number} of {lab.folder} is unfinished. Give it up with "
            f"{advice('rerun', lab.folder, abandon=True)}, and then withdraw the change."
        )
    facts, said = _latest(lab, heads, paper), []
    keep_lab_time(lab)
    with journal.transaction():
        for fact in facts:
            journal.add_fact(ChangeWithdrawn(fact=fact.number, change=fact.title))
            if isinstance(fact, InkChanged):
                journal.add_fill(fact.head, rig_of(lab).printer.space.labels[fact.head])
            said.append(f"Withdrew {fact.title}.")
        said += _go_back(lab)
        for fact in facts:
            _keep_what_sheets_showed(lab, fact)
    return said


def _latest(lab: Lab, heads: Collection[int], paper: str | None) -> list[Declaration]:
    standing = declared_changes(lab.journal)
    by_supply = {
        fact.head if isinstance(fact, InkChanged) else fact.paper: fact for fact in standing
    }
    named: list[int | str] = [*heads, *filter(None, [paper])]
    if not standing or not by_supply.keys() >= set(named):
        raise DevicelabError(
            f"{lab.folder} has no such change on record. "
            f"{advice('versions', lab.folder)} lists those that it has."
        )
    return [by_supply[each] for each in named] or standing[-1:]


def _go_back(lab: Lab) -> list[str]:
    """Give each paper back the model that it had before it was adapted to a withdrawn change."""
    journal, said = lab.journal, []
    for paper, current in current_versions(journal).items():
        version = current
        while rests_on_a_withdrawn_change(journal, version.runs[-1]):
            if not version.run.rerun:
                raise DevicelabError(
                    f"The paper {paper!r} has been characterized since that change, so the change "
                    "stays on record. A rerun brings any other paper up to date."
                )
            version = origin_of(journal, version.run)
        if version != current:
            newest = len(versions_of(journal))
            journal.add_fact(VersionRestored(paper=paper, version=version.number, newest=newest))
            said.append(f"Version {version.number} is again the model of the paper {paper!r}.")
    return said


def _keep_what_sheets_showed(lab: Lab, fact: Declaration) -> None:
    """Record a drift if the rerun after a withdrawn change did print differently.

    Only a check can then tell that the printer is back as it was.
    """
    journal = lab.journal
    for run in journal.runs()[fact.after_run :]:
        if not isinstance(run.rerun, AfterChange) or not bears_on_paper(fact, run.paper):
            continue
        origin = origin_of(journal, run)
        if journal.last_event(run.number, Declined) or _fails_a_check(lab, run, origin, fact):
            text = f"The sheet for {fact.title}, which is withdrawn, did print differently."
            journal.add_fact(DriftSeen(version=origin.number, found=[(_cause(fact), text)]))
        return


def _fails_a_check(lab: Lab, run: Run, origin: Version, fact: Declaration) -> bool:
    space, cause = run.settings.space, _cause(fact)
    drift = drift_on(lab, run, origin, Changes(space))
    if drift is None:  # nothing on the sheet vouches for the old model
        return bool(measured_in(lab.journal, run))
    name = space.labels[cause] if isinstance(cause, int) else cause
    return any(each.cause == name for each in findings_of(drift, space.labels, rig_of(lab).checks))


def _cause(fact: Declaration) -> Cause:
    return fact.head if isinstance(fact, InkChanged) else PAPER
