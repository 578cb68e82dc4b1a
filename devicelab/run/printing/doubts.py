"""Sheets that may not have come out whole, as their job was cut off or went to a file.

A person is asked. With nobody to ask, the run stops once, and then leaves it to the sheet: it
counts as printed when the instrument has found its marks and inspected its last rows.
"""

from devicelab.core.advice import advice
from devicelab.lab.progress import sheets_at
from devicelab.lab.records import Event, Sheet, Step
from devicelab.run.printing.sheets import title_of
from devicelab.run.work import Work

_STOP_AND_RETURN = 2  # the questions that are put before the sheet is looked at


def is_in_doubt(work: Work, sheet: Sheet) -> bool:
    return sheet.number not in sheets_at(work.journal, work.run, Step.PRINTED)


def leave_to_the_sheet(work: Work, sheet: Sheet) -> bool:
    """Record a question that nobody answered. False the first time, when the run must stop."""
    asked = len(_questions(work, sheet))
    if asked < _STOP_AND_RETURN:
        work.record(Step.PRINT_QUERIED, sheet)
    return asked > 0


def take_as_whole(work: Work, sheet: Sheet) -> None:
    """For a sheet that has passed its inspection."""
    if is_in_doubt(work, sheet):
        evidence = "the instrument found it whole"
        work.record(Step.PRINTED, sheet, evidence=evidence, at_latest=printed_at(work, sheet))


def printed_at(work: Work, sheet: Sheet) -> float:
    """Where that is not known, when the run was taken up again."""
    if printed := work.journal.last_event(work.run.number, Step.PRINTED, sheet.number):
        return float(printed.detail.get("at_latest", printed.at))
    return _questions(work, sheet)[-1].at


def reprint_text(work: Work, sheet: Sheet) -> str:
    """The cure for a sheet that cannot be measured."""
    fault = f"If {title_of(sheet)} is blank, cut short or lost"
    if work.run.is_test_sheet:
        return f"{fault}, give it up with {advice('characterize', work.lab.folder, '--abandon')}."
    return f"{fault}, run the same command with --reprint {sheet.number}."


def _questions(work: Work, sheet: Sheet) -> list[Event]:
    events = work.journal.events(work.run.number, Step.PRINT_QUERIED)
    return [event for event in events if event.sheet == sheet.number]
