"""Sheets that may not have come out whole, as their job was cut off or went to a file.

A person is asked. With nobody to ask, the run stops once, and then leaves it to the sheet: it
counts as printed when the instrument has found its marks and inspected its last rows.
"""

from devicelab.core.errors import OperatorNeeded
from devicelab.engine.placing import replacement_for
from devicelab.engine.workflow import RunRecord
from devicelab.lab.events import JobWritten, Printed, PrintQueried, PrintStarted, Spoiled
from devicelab.lab.progress import (
    is_in_doubt,
    job_sha256_of,
    live_sheets,
    page_file,
    printed_at,
    sheets_at,
)
from devicelab.lab.records import Sheet
from devicelab.rig.operator import Call, Task
from devicelab.rig.reader import printing_text, reprint_text
from devicelab.rig.station import Station

_STOP_AND_RETURN = 2  # the questions that are put before the sheet is looked at


def settle_doubts(record: RunRecord, station: Station) -> None:
    journal, run, log = record.journal, record.run, record.log
    if run.settings.imports_readings:  # readings of a sheet will show that it came out
        return
    started, unanswered = sheets_at(journal, run, PrintStarted), []
    for sheet in live_sheets(journal, run, short_of=Printed):
        if sheet.number not in started:
            continue
        situation = _situation(record, sheet)
        question = f"Is {sheet.title} printed whole, as far as its last row?"
        call = Call(Task.JUDGE_PRINT, f"{situation} {question}", job_sha256_of(journal, sheet))
        log.summon(call)
        whole = station.devices.operator.answer(call)
        if whole is None:
            if not _leave_to_the_sheet(record, sheet):
                unanswered.append(f"{situation} {reprint_text(sheet)}")
        elif whole:
            log.record(Printed(evidence="the operator said so"), sheet)
        else:
            replacement = spoil(record, sheet, "it did not come out whole")
            text = (
                f"Throw away what there is of {sheet.title}; {replacement.title} takes its place."
            )
            log.warn("sheet-spoiled", text)
    if unanswered:
        raise OperatorNeeded(
            f"{' '.join(unanswered)} Otherwise run the same command again once the printer has "
            "finished, and the instrument will see whether each sheet is whole."
        )


def take_as_whole(record: RunRecord, sheet: Sheet) -> None:
    """Record a sheet that was in doubt as printed, once it has passed its inspection."""
    if is_in_doubt(record.journal, sheet):
        at_latest = printed_at(record.journal, sheet)
        record.log.record(
            Printed(evidence="the instrument found it whole", at_latest=at_latest), sheet
        )


def spoil(record: RunRecord, sheet: Sheet, reason: str) -> Sheet:
    """Give a sheet up, and plan another in its place. Its readings are kept but not used."""
    journal = record.journal
    replacement = replacement_for(journal, record.run, sheet)
    with journal.transaction():
        record.log.record(Spoiled(reason=reason), sheet)
        journal.reject_sheet(sheet.number, "its sheet was spoiled")
        journal.add_sheet(replacement)
    return replacement


def _leave_to_the_sheet(record: RunRecord, sheet: Sheet) -> bool:
    """Record a question that nobody answered.

    Return False the first time, when the run must stop.
    """
    asked = sum(
        each.sheet == sheet.number for each in record.journal.events(sheet.run, PrintQueried)
    )
    if asked < _STOP_AND_RETURN:
        record.log.record(PrintQueried(), sheet)
    return asked > 0


def _situation(record: RunRecord, sheet: Sheet) -> str:
    written = record.journal.last_event(sheet.run, JobWritten, sheet.number)
    if record.run.settings.exports_pages and (page := page_file(record.journal, sheet)):
        return printing_text(record.lab.folder, [page], record.rig.papers[record.run.paper])
    if written:
        return f"Send {written.path} to the printer unchanged, for sheet {sheet.number}."
    return (
        f"The job of sheet {sheet.number} was cut off. If the printer still holds the paper, "
        "switch it off and on."
    )
