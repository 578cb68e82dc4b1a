"""Listing a lab's models, comparing two, and going back to one."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from devicelab.core.colorimetry import DIFFERENCE_NAME
from devicelab.lab.folder import Lab
from devicelab.lab.journal import Journal
from devicelab.lab.lineage import counts_behind, is_next_sheet
from devicelab.lab.papers import version_asked
from devicelab.lab.progress import unfinished_run
from devicelab.lab.records import MEASURE_AGAIN, TARGET_AGAIN, Run
from devicelab.lab.supplies import INK_CHANGED, PAPER_CHANGED, PURGED, WITHDRAWN, supplies_of
from devicelab.lab.versions import RESTORED, Version, current_versions, origin_of, versions_of

_MOST_ITEMS_NAMED = 5


def listing(lab: Lab) -> dict[str, Any]:
    """The keys of `versions --json`."""
    journal = lab.journal
    with journal.transaction():
        current = [each.number for each in current_versions(journal).values()]
        facts = journal.facts(INK_CHANGED, PAPER_CHANGED, WITHDRAWN, PURGED, RESTORED)
        return {
            "simulated": journal.simulated,
            "versions": [
                _described(journal, each) | {"current": each.number in current}
                for each in versions_of(journal)
            ],
            "events": [asdict(fact) for fact in facts],
        }


def comparison(lab: Lab, numbers: tuple[int, int], warn: Callable[[str], None]) -> dict[str, Any]:
    """The keys of `versions --compare --json`."""
    from devicelab.run.history.model_files import model_of  # a list needs no models
    from devicelab.run.reruns.moved import figures_of, model_differences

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
        **figures_of(differences),
        "metric": DIFFERENCE_NAME,
        "max_at_percent": (100 * device[differences.argmax()]).round(1).tolist(),
        "changed": {"inks": changes.inks, "paper": changes.paper or one.paper != other.paper},
    }


def restore(lab: Lab, number: int, warn: Callable[[str], None]) -> Version:
    """Make a version the current one of its paper. The caller owns the lab."""
    from devicelab.run.history.declaring import keep_lab_time
    from devicelab.run.history.model_files import model_of
    from devicelab.run.requests import unfinished_error

    journal, version = lab.journal, version_asked(lab, None, number)
    model_of(lab, version, warn)
    if current_versions(journal)[version.paper] != version:
        if run := unfinished_run(journal):
            raise unfinished_error(lab, run)
        keep_lab_time(lab)
        newest = len(versions_of(journal))
        journal.add_fact(RESTORED, paper=version.paper, version=number, newest=newest)
    return version


def _described(journal: Journal, version: Version) -> dict[str, Any]:
    supplies, changes = supplies_of(journal, version.runs[-1]), version.changes_since(journal)
    return {
        "version": version.number,
        "at": version.at,
        "paper": version.paper,
        "made_by": _made_by(journal, version.run),
        "from_version": version.run.options.get("version"),
        "model": version.outcome.model,
        "export": version.outcome.export,
        "runs": [run.number for run in version.runs],
        **(version.outcome.behind or counts_behind(journal, version.runs)),
        "fills": supplies.fills_by_ink,
        "batch": supplies.batch,
        "verification": version.outcome.verification,
        "out_of_date": changes.as_json(),
    }


def _made_by(journal: Journal, run: Run) -> str:
    if not run.is_rerun:
        return f"plan {run.request.plan}"
    if run.request.plan == TARGET_AGAIN:
        return f"target {run.options['target']} printed again"
    if run.request.plan == MEASURE_AGAIN:
        items = [f"sheet {n}" for n in run.options["sheets"]] + run.options["patches"]
        more = " and more" * (len(items) > _MOST_ITEMS_NAMED)
        return f"{', '.join(items[:_MOST_ITEMS_NAMED])}{more} measured again"
    before = supplies_of(journal, origin_of(journal, run).runs[-1])
    verb = "fitted afresh for" if is_next_sheet(run) else "adapted to"
    return f"{verb} {before.changes_to(supplies_of(journal, run))}"
