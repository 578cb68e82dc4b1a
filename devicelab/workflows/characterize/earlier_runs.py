"""Whether a characterization agrees with those before it, whose export it would share."""

from devicelab.core.advice import option
from devicelab.engine.workflow import RunRecord
from devicelab.history.reference import moved_supplies
from devicelab.lab.drifts import causes_of
from devicelab.lab.facts import DriftSeen
from devicelab.lab.supplies import supplies_of
from devicelab.lab.versions import Version, versions_of
from devicelab.rig.driver_settings import differences, settings_behind, settings_of_run


def superseded_runs(record: RunRecord) -> list[int]:
    """Return the earlier runs with this run's settings, if an undeclared change came since."""
    journal, run = record.journal, record.run
    alike = [
        each
        for each in versions_of(journal)
        if each.runs[0].settings == run.settings and each.run.number < run.number
    ]
    if not alike or not (difference := _difference(record, alike[-1])):
        return []
    record.log.warn_once(
        "undeclared-change",
        f"{difference} The readings of earlier runs on this paper leave the export, and "
        f"{option('all')} still has them.",
    )
    return sorted({each.number for version in alike for each in version.runs})


def _difference(record: RunRecord, version: Version) -> str | None:
    """Describe any undeclared change since a version, or return None.

    A change of ink or paper is recorded too, since the models of other papers have the same inks.
    """
    journal, run, earlier, last = record.journal, record.run, version.runs, version.runs[-1]
    if journal.serials_behind(last.number) != journal.serials_behind(run.number):
        return f"Run {last.number} was measured with another instrument."
    if changed := differences(settings_behind(journal, version), settings_of_run(journal, run)):
        return f"The driver's settings have changed since run {last.number}: {changed}."
    declared = supplies_of(journal, last).changes_to(supplies_of(journal, run))
    limit = record.rig.checks.between_sheets
    moved, distance = moved_supplies(journal, earlier, run, limit, declared)
    if not moved:
        return None
    text = (
        f"The repeatability patches of {moved} have moved by up to {distance:.2f} since run "
        f"{last.number}, and no such change was declared."
    )
    found = [(cause, text) for cause in causes_of(moved)]
    journal.add_fact(DriftSeen(version=version.number, found=found))
    return text
