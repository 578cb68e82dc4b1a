"""What an owner may do to an unfinished run of any kind, other than let it go on."""

from collections.abc import Sequence
from dataclasses import dataclass

from devicelab.core.advice import advice, option
from devicelab.core.errors import DevicelabError
from devicelab.engine.doubtful_prints import spoil
from devicelab.engine.workflow import RunRecord
from devicelab.lab.events import Abandoned, PrintStarted, Remeasuring, Spoiled
from devicelab.lab.folder import Lab
from devicelab.lab.progress import live_sheets, sheets_at, unfinished_run
from devicelab.lab.records import MeasureAgain, Run
from devicelab.lab.withdrawals import put_back
from devicelab.rig.simulated import keep_lab_time


@dataclass(frozen=True, slots=True)
class Repairs:
    reprint: Sequence[int] = ()
    remeasure: bool = False

    def check(self, lab: Lab, run: Run | None) -> None:
        """Raise an error if these repairs cannot be made to the run.

        A sheet that is replaced already may be named again, so the command can be repeated.
        """
        if self.remeasure and run is None:
            raise DevicelabError(
                f"{lab.folder} has no unfinished run to measure anew. Leave {option('remeasure')} "
                f"out; a rerun with {option('sheet')} measures a finished sheet again."
            )
        if self.remeasure and run and isinstance(run.rerun, MeasureAgain):
            raise DevicelabError(
                f"Run {run.number} is measuring again already. To start that afresh, run "
                f"{advice('rerun', lab.folder, abandon=True)} and then "
                f"{run.advice_to_resume(lab.folder)}."
            )
        step = PrintStarted if run == unfinished_run(lab.journal) else Spoiled
        known = sheets_at(lab.journal, run, step) if run else {}
        if unknown := set(self.reprint) - known.keys():
            raise DevicelabError(
                f"No unfinished run has printed a sheet {min(unknown)}, so it cannot be reprinted. "
                f"{advice('status', lab.folder)} lists the sheets."
            )

    def make(self, record: RunRecord) -> None:
        for sheet in live_sheets(record.journal, record.run):
            if sheet.number in self.reprint:
                replacement = spoil(record, sheet, "the operator asked to reprint it")
                record.log.say(f"Replacing {sheet.title} with {replacement.title}.")
        if self.remeasure:
            with record.journal.transaction():
                record.log.record(Remeasuring())
                for sheet in live_sheets(record.journal, record.run):
                    record.journal.reject_sheet(sheet.number, "the operator asked to measure anew")


NO_REPAIRS = Repairs()


def abandon(lab: Lab) -> Run:
    """Give up the unfinished run, so that another can start. Its readings stay."""
    run = unfinished_run(lab.journal)
    if run is None:
        raise DevicelabError(f"{lab.folder} has no unfinished run to abandon.")
    keep_lab_time(lab)
    with lab.journal.transaction():
        if isinstance(run.rerun, MeasureAgain):
            put_back(lab.journal, run)
        lab.journal.add_event(run.number, Abandoned(text=f"Run {run.number} was abandoned."))
    return run
