"""The flags of patches that disagree with a model."""

from collections.abc import Collection

from devicelab.engine.workflow import RunRecord
from devicelab.lab.measured import MeasuredPatch, measured_on
from devicelab.lab.records import Sheet

DISAGREES = "disagrees"
UNCONFIRMED = "unconfirmed"  # it disagrees, and was not read again


def flag_suspects(
    record: RunRecord,
    sheet: Sheet,
    suspects: Collection[str],
    judged: Collection[str] | None = None,
) -> None:
    """Flag the suspects, and clear the flag of other judged patches: by default, of all."""
    journal = record.journal
    standing = journal.flags(sheet.number)
    for name, each in measured_on(journal, sheet).items():
        if judged is not None and name not in judged:
            continue
        due = {_flag_of(each)} if name in suspects else set()
        for flag in due ^ (standing.get(name, set()) & {DISAGREES, UNCONFIRMED}):
            journal.set_flag(sheet.number, name, flag, raised=flag in due)


def _flag_of(suspect: MeasuredPatch) -> str:
    return DISAGREES if len(suspect.readings) > 1 else UNCONFIRMED
