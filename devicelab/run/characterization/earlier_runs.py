"""Whether a characterization agrees with those before it, whose export it would share."""

from devicelab.lab.drifts import causes_of, record_drifts
from devicelab.lab.supplies import supplies_of
from devicelab.lab.versions import Version, versions_of
from devicelab.run.reruns.moved import moved_supplies
from devicelab.run.work import Work


def superseded_runs(work: Work) -> list[int]:
    """The earlier runs with its settings, if something has changed since that nobody declared."""
    journal, run = work.journal, work.run
    alike = [
        each
        for each in versions_of(journal)
        if each.runs[0].settings == run.settings and each.run.number < run.number
    ]
    if not alike or not (difference := _difference(work, alike[-1])):
        return []
    work.warn_once(
        "undeclared-change",
        f"{difference} The readings of earlier runs on this paper leave the export, and `--all` "
        "still has them.",
    )
    return sorted({each.number for version in alike for each in version.runs})


def _difference(work: Work, version: Version) -> str | None:
    """It is recorded too, since the models of other papers have the same inks."""
    journal, run, earlier, last = work.journal, work.run, version.runs, version.runs[-1]
    if journal.serials_behind(last.number) != journal.serials_behind(run.number):
        return f"Run {last.number} was measured with another instrument."
    declared = supplies_of(journal, last).changes_to(supplies_of(journal, run))
    limit = work.rig.checks.between_sheets
    moved, distance = moved_supplies(journal, earlier, run, limit, declared)
    if not moved:
        return None
    text = (
        f"The repeatability patches of {moved} have moved by up to {distance:.2f} since run "
        f"{last.number}, and no such change was declared."
    )
    record_drifts(journal, version, dict.fromkeys(causes_of(moved), text))
    return text
