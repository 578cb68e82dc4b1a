"""Finding a sheet's patches whose colour does not fit in with the rest, and flagging them."""

from collections.abc import Collection
from math import ceil

from devicelab.lab.lineage import is_next_sheet
from devicelab.lab.measured import MeasuredPatch, measured_in, measured_on
from devicelab.lab.progress import reference_sheets
from devicelab.lab.records import AFTER_CHANGE, Role, Sheet
from devicelab.lab.versions import origin_of, runs_behind
from devicelab.models.model import Model
from devicelab.run.fitting.modelling import Screening, disagreeing, fit_and_screen, model_of_runs
from devicelab.run.history.model_files import model_of
from devicelab.run.plans.plan import can_be_fitted
from devicelab.run.work import Work

DISAGREES = "disagrees"
UNCONFIRMED = "unconfirmed"  # it disagrees, and was not read again
READINGS_OF_A_SUSPECT = 3

_MOST_OTHER_PATCHES = 900


def suspects_on(work: Work, sheet: Sheet) -> list[str]:
    """Worst first. Few other sheets help to judge, so that each sheet takes about as long."""
    own = [each for each in measured_on(work.journal, sheet).values() if each.patch.is_plain]
    if all(each.patch.role is Role.REPEAT for each in own):
        return []
    if work.run.is_rerun and not is_next_sheet(work.run):
        return _suspects_of_a_rerun(work, own)
    others = [
        each
        for other in reference_sheets(work.journal, work.run, sheet)
        for each in measured_on(work.journal, other).values()
        if each.patch.is_plain and each.patch.role is Role.FIT
    ]
    others = others[:: ceil(len(others) / _MOST_OTHER_PATCHES) or 1]
    chosen = {each.patch.name: each for each in own + others}
    measured = [chosen[name] for name in work.journal.patches(work.run.number) if name in chosen]
    if not can_be_fitted([each.patch for each in measured]):
        return []  # the last fit judges them
    on_sheet = {each.patch.name for each in own}
    suspects = fit_and_screen(work.lab, work.run, measured).suspects
    return [name for name in suspects if name in on_sheet]


def _suspects_of_a_rerun(work: Work, own: list[MeasuredPatch]) -> list[str]:
    """So few patches cannot judge each other without the old model, adapted to any change."""
    if work.run.request.plan == AFTER_CHANGE:
        errors = adapted_model(work).suspects
    else:
        errors = disagreeing(old_model(work), own)
    names = [each.patch.name for each in own if each.patch.name in errors]
    return sorted(names, key=lambda name: -errors[name])


def old_model(work: Work) -> Model:
    """The one that a rerun started from."""
    return model_of(work.lab, origin_of(work.journal, work.run), work.watcher.warn)


def adapted_model(work: Work) -> Screening:
    """It takes seconds, and the sheet's last screening has mostly made it already."""
    measured = measured_in(work.journal, work.run)
    readings = tuple(reading.number for each in measured for reading in each.readings)
    if readings not in work.adaptations:
        runs = runs_behind(work.journal, work.run)
        work.adaptations[readings] = model_of_runs(work.lab, runs, old_model(work))
    return work.adaptations[readings]


def flag_suspects(
    work: Work, sheet: Sheet, suspects: Collection[str], judged: Collection[str] | None = None
) -> None:
    """Flag the suspects, and clear the flag of other judged patches: by default, of all."""
    journal = work.journal
    standing = journal.flags(sheet.number)
    for name, each in measured_on(journal, sheet).items():
        if judged is not None and name not in judged:
            continue
        due = {_flag_of(each)} if name in suspects else set()
        for flag in due ^ (standing.get(name, set()) & {DISAGREES, UNCONFIRMED}):
            journal.set_flag(sheet.number, name, flag, raised=flag in due)


def _flag_of(suspect: MeasuredPatch) -> str:
    return DISAGREES if len(suspect.readings) > 1 else UNCONFIRMED
