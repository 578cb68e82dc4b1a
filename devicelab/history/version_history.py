"""Listing a lab's models, comparing two, and going back to one."""

from collections.abc import Callable
from typing import Any

from devicelab.core.colorimetry import DIFFERENCE_NAME
from devicelab.history.papers import version_asked
from devicelab.lab.facts import (
    ChangeWithdrawn,
    Fact,
    InkChanged,
    PaperChanged,
    Purged,
    VersionRestored,
)
from devicelab.lab.folder import Lab
from devicelab.lab.journal import Journal
from devicelab.lab.lineage import counts_behind
from devicelab.lab.progress import unfinished_error, unfinished_run
from devicelab.lab.records import MeasureAgain, Run, TargetAgain
from devicelab.lab.supplies import supplies_of
from devicelab.lab.versions import Version, current_versions, origin_of, versions_of

_MOST_ITEMS_NAMED = 5


def listing(lab: Lab) -> dict[str, Any]:
    """Return the keys of `versions --json`."""
    journal = lab.journal
    with journal.transaction():
        current = [each.number for each in current_versions(journal).values()]
        facts = journal.facts(InkChanged, PaperChanged, ChangeWithdrawn, Purged, VersionRestored)
        return {
            "simulated": journal.simulated,
            "versions": [
                _described(journal, each) | {"current": each.number in current}
                for each in versions_of(journal)
            ],
            "events": [_event(fact) for fact in facts],
        }


def comparison(lab: Lab, numbers: tuple[int, int], warn: Callable[[str], None]) -> dict[str, Any]:
    """Return the keys of `versions --compare --json`."""
    from devicelab.history.comparing import model_differences, summary_of
    from devicelab.history.model_files import model_of  # a list needs no models

    one, other = (version_asked(lab, None, number) for number in numbers)
    recipes = [each.settings.recipe for each in (one, other)]
    if len({(recipe.halftone, recipe.full_scale) for recipe in recipes}) > 1:
        warn("The two were printed with other dots, so equal ink values are not equal ink.")
    # Only ink values that both models have seen.
    tighter = min(one, other, key=lambda each: each.settings.recipe.total_limit)
    device, differences = model_differences(
        model_of(lab, one, warn), model_of(lab, other, warn), tighter.settings
    )
    changes = supplies_of(lab.journal, one.runs[-1]).changes_to(
        supplies_of(lab.journal, other.runs[-1])
    )
    return {
        "versions": list(numbers),
        "simulated": lab.journal.simulated,
        **summary_of(differences),
        "metric": DIFFERENCE_NAME,
        "max_at_percent": (100 * device[differences.argmax()]).round(1).tolist(),
        "changed": {"inks": changes.inks, "paper": changes.paper or one.paper != other.paper},
    }


def restore(lab: Lab, number: int, warn: Callable[[str], None]) -> Version:
    """Make a version the current one of its paper. The caller owns the lab."""
    from devicelab.history.model_files import model_of
    from devicelab.rig.simulated import keep_lab_time

    journal, version = lab.journal, version_asked(lab, None, number)
    model_of(lab, version, warn)
    if current_versions(journal)[version.paper] != version:
        if run := unfinished_run(journal):
            raise unfinished_error(lab.folder, run)
        keep_lab_time(lab)
        newest = len(versions_of(journal))
        journal.add_fact(VersionRestored(paper=version.paper, version=number, newest=newest))
    return version


def _described(journal: Journal, version: Version) -> dict[str, Any]:
    supplies, changes = supplies_of(journal, version.runs[-1]), version.changes_since(journal)
    return {
        "version": version.number,
        "at": version.at,
        "paper": version.paper,
        "made_by": _made_by(journal, version.run),
        "from_version": version.run.about_version,
        "model": version.outcome.model,
        "export": version.outcome.export,
        "runs": [run.number for run in version.runs],
        **(version.outcome.behind or counts_behind(journal, version.runs)),
        "fills": supplies.fills_by_ink,
        "batch": supplies.batch,
        "verification": version.outcome.verification,
        "out_of_date": changes.as_json(),
    }


def _event(fact: Fact) -> dict[str, Any]:
    columns = {name: getattr(fact, name) for name in fact.columns}
    return {**columns, "kind": fact.kind, "detail": fact.detail, "text": str(fact)}


def _made_by(journal: Journal, run: Run) -> str:
    match run.rerun:
        case None:
            return f"plan {run.request.plan}"
        case TargetAgain(target=target):
            return f"target {target} printed again"
        case MeasureAgain(sheets=sheets, patches=patches):
            items = [*(f"sheet {number}" for number in sheets), *patches]
            more = " and more" * (len(items) > _MOST_ITEMS_NAMED)
            return f"{', '.join(items[:_MOST_ITEMS_NAMED])}{more} measured again"
    before = supplies_of(journal, origin_of(journal, run).runs[-1])
    verb = "fitted afresh for" if run.fits_afresh else "adapted to"
    return f"{verb} {before.changes_to(supplies_of(journal, run))}"
