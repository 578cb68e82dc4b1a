"""The queue and the driver's options behind a model, and whether they are still the same."""

from collections.abc import Mapping

from devicelab.core.advice import advice
from devicelab.core.counting import first_few
from devicelab.lab.check_results import checks_of
from devicelab.lab.events import PrintStarted
from devicelab.lab.folder import Lab
from devicelab.lab.journal import Journal
from devicelab.lab.progress import live_sheets
from devicelab.lab.records import Run
from devicelab.lab.versions import Version, versions_of

_MOST_NAMED = 4

DriverSettings = Mapping[str, str]


def settings_of_run(journal: Journal, run: Run) -> DriverSettings | None:
    """Return what the run's sheets were printed with, if that was through a driver."""
    started = journal.events(run.number, PrintStarted)
    if all(event.driver is None for event in started):
        return None
    live = {sheet.number for sheet in live_sheets(journal, run)}
    return next((event.driver for event in started if event.sheet in live), None)


def settings_behind(journal: Journal, version: Version) -> DriverSettings | None:
    """Return the settings that a version is known to hold for.

    Those are its own sheets', unless a check has passed with others since.
    """
    if not version.settings.space.is_rgb:
        return None
    alike = {each.number for each in versions_of(journal) if each.runs == version.runs}
    passed = [each.run for each in checks_of(journal) if each.passed and each.version in alike]
    return settings_of_run(journal, journal.runs()[passed[-1] - 1] if passed else version.runs[-1])


def differences(then: DriverSettings | None, now: DriverSettings | None) -> str:
    """Return each setting that has changed, from what to what, or nothing if either is unknown."""
    if then is None or now is None:
        return ""
    changed = [
        f"{key} went from {then.get(key, 'unset')} to {now.get(key, 'unset')}"
        for key in {**then, **now}
        if then.get(key) != now.get(key)
    ]
    return first_few(changed, _MOST_NAMED)


def changed_driver_text(lab: Lab, version: Version, now: DriverSettings | None) -> str | None:
    if not (changed := differences(settings_behind(lab.journal, version), now)):
        return None
    return (
        f"The driver's settings have changed since the model of the paper {version.paper!r} was "
        f"made: {changed}. The model does not hold for other settings. Put them back; or run "
        f"{advice('check', lab.folder, paper=version.paper)}, which accepts them if no colour has "
        "moved."
    )
