"""Taking back a change that was declared by mistake. The journal keeps both steps."""

from collections.abc import Collection

from devicelab.core.advice import advice
from devicelab.core.errors import DevicelabError
from devicelab.lab.check_results import PAPER
from devicelab.lab.drifts import Cause, record_drifts
from devicelab.lab.folder import Lab
from devicelab.lab.measured import measured_in
from devicelab.lab.progress import unfinished_run
from devicelab.lab.records import AFTER_CHANGE, Fact, Run, Step
from devicelab.lab.supplies import (
    INK_CHANGED,
    WITHDRAWN,
    Changes,
    declared_changes,
    rests_on_a_withdrawn_change,
)
from devicelab.lab.versions import RESTORED, Version, current_versions, origin_of, versions_of
from devicelab.run.drift.verdict import findings_of
from devicelab.run.history.declaring import keep_lab_time
from devicelab.run.reruns.undeclared import drift_on


def withdraw(lab: Lab, heads: Collection[int], paper: str | None) -> list[str]:
    """Withdraw the latest change of each head and of the paper, and say what was done.

    With none named, it is the latest change of all. The caller owns the lab.
    """
    journal = lab.journal
    if run := unfinished_run(journal):
        raise DevicelabError(
            f"Run {run.number} of {lab.folder} is unfinished. Give it up with "
            f"{advice('rerun', lab.folder, '--abandon')}, and then withdraw the change."
        )
    facts, said = _latest(lab, heads, paper), []
    keep_lab_time(lab)
    with journal.transaction():
        for fact in facts:
            journal.add_fact(WITHDRAWN, fact=fact.number, change=_title(fact))
            if fact.kind == INK_CHANGED:
                head = fact.detail["head"]
                journal.add_fill(head, lab.read_rig().printer.inks[head])
            said.append(f"Withdrew {_title(fact)}.")
        said += _go_back(lab)
        for fact in facts:
            _keep_what_sheets_showed(lab, fact)
    return said


def _latest(lab: Lab, heads: Collection[int], paper: str | None) -> list[Fact]:
    standing = declared_changes(lab.journal)
    by_supply = {fact.detail.get("head", fact.detail.get("paper")): fact for fact in standing}
    named = [*heads, *filter(None, [paper])]
    if not standing or not by_supply.keys() >= set(named):
        raise DevicelabError(
            f"{lab.folder} has no such change on record. "
            f"{advice('versions', lab.folder)} lists those that it has."
        )
    return [by_supply[each] for each in named] or standing[-1:]


def _go_back(lab: Lab) -> list[str]:
    """Each paper returns to the model that it had before it was adapted to the change."""
    journal, said = lab.journal, []
    for paper, current in current_versions(journal).items():
        version = current
        while rests_on_a_withdrawn_change(journal, version.runs[-1]):
            if not version.run.is_rerun:
                raise DevicelabError(
                    f"The paper {paper!r} has been characterized since that change, so the change "
                    "stays on record. A rerun brings any other paper up to date."
                )
            version = origin_of(journal, version.run)
        if version != current:
            newest = len(versions_of(journal))
            journal.add_fact(RESTORED, paper=paper, version=version.number, newest=newest)
            said.append(f"Version {version.number} is again the model of the paper {paper!r}.")
    return said


def _keep_what_sheets_showed(lab: Lab, fact: Fact) -> None:
    """If a rerun found that something did change, only a check can tell that it is back."""
    journal = lab.journal
    for run in journal.runs()[fact.after_run :]:
        is_for_it = fact.detail.get("paper") in (None, run.settings.recipe.paper)
        if run.request.plan != AFTER_CHANGE or not is_for_it:
            continue
        origin = origin_of(journal, run)
        if journal.last_event(run.number, Step.DECLINED) or _fails_a_check(lab, run, origin, fact):
            text = f"The sheet for {_title(fact)}, which is withdrawn, did print differently."
            record_drifts(journal, origin, {_cause(fact): text})
        return


def _fails_a_check(lab: Lab, run: Run, origin: Version, fact: Fact) -> bool:
    space, cause = run.settings.space, _cause(fact)
    drift = drift_on(lab, run, origin, Changes(space))
    if drift is None:  # nothing on the sheet vouches for the old model
        return bool(measured_in(lab.journal, run))
    name = space.labels[cause] if isinstance(cause, int) else cause
    return any(
        each.cause == name for each in findings_of(drift, space.labels, lab.read_rig().checks)
    )


def _cause(fact: Fact) -> Cause:
    return int(fact.detail["head"]) if fact.kind == INK_CHANGED else PAPER


def _title(fact: Fact) -> str:
    if fact.kind == INK_CHANGED:
        return "fill {fill} of the ink {ink}".format_map(fact.detail)
    return "batch {batch} of the paper {paper!r}".format_map(fact.detail)
