"""Setting a finished sheet's readings aside to take them again, and undoing that."""

from collections.abc import Collection, Mapping, Sequence

from devicelab.lab.events import Measured, Remeasuring
from devicelab.lab.journal import Journal
from devicelab.lab.measured import measured_on
from devicelab.lab.records import Purpose, Run, Sheet
from devicelab.lab.versions import runs_behind


def withdraw(journal: Journal, by: Run, sheet: Sheet, names: Collection[str]) -> None:
    """Set aside the readings of these patches of a finished sheet.

    The sheet then counts as not yet measured, and only these patches lack readings.
    """
    with journal.transaction():
        measured, flags = measured_on(journal, sheet), journal.flags(sheet.number)
        event = Remeasuring(
            by=by.number,
            readings=[reading.number for each in measured.values() for reading in each.readings],
            flags={name: sorted(raised) for name, raised in flags.items()},
        )
        journal.add_event(sheet.run, event, sheet.number)
        for name in names:
            for reading in measured[name].readings if name in measured else ():
                journal.withdraw(reading.number, f"run {by.number} measured it again")
            for flag in flags.get(name, ()):
                journal.set_flag(sheet.number, name, flag, raised=False)


def withdrawn_from(journal: Journal, by: Run) -> dict[int, set[int]]:
    """Return, by sheet, the numbers of the readings that stood before the run withdrew any."""
    return {
        event.sheet: set(event.readings)
        for run in runs_behind(journal, by)
        for event in journal.events(run.number, Remeasuring)
        if event.sheet and event.by == by.number
    }


def put_back(journal: Journal, by: Run) -> None:
    """Leave each sheet as it was before the run began to measure it again."""
    for run in runs_behind(journal, by):
        checks = {}
        for event in journal.events(run.number, Measured, Remeasuring):
            if not isinstance(event, Remeasuring):
                checks[event.sheet] = event
            elif event.sheet and event.by == by.number:
                _restore_readings(journal, by, event.sheet, set(event.readings))
                _restore_flags(journal, event.sheet, event.flags)
                journal.add_event(run.number, checks[event.sheet], event.sheet)


def _restore_readings(journal: Journal, by: Run, sheet: int, stood: set[int]) -> None:
    for reading in journal.readings(sheet):
        if reading.number in stood:
            if reading.rejected:
                journal.withdraw(reading.number, None)
        elif reading.spot.purpose is Purpose.PATCH and not reading.rejected:
            journal.reject(reading, f"run {by.number} was abandoned")


def _restore_flags(journal: Journal, sheet: int, stood: Mapping[str, Sequence[str]]) -> None:
    standing = journal.flags(sheet)
    for name in stood.keys() | standing.keys():
        for flag in standing.get(name, set()) ^ set(stood.get(name, ())):
            journal.set_flag(sheet, name, flag, raised=flag in stood.get(name, ()))
