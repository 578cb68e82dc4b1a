"""Finding a sheet's patches whose colour does not fit in with a model of the rest."""

from collections.abc import Container
from math import ceil

from devicelab.engine.workflow import RunRecord
from devicelab.history.modelling import fit_and_screen
from devicelab.lab.measured import measured_on
from devicelab.lab.progress import reference_sheets
from devicelab.lab.records import Role, Sheet
from devicelab.plans.plan import can_be_fitted

_MOST_OTHER_PATCHES = 900


def suspects_by_a_fit(record: RunRecord, sheet: Sheet, without: Container[str] = ()) -> list[str]:
    """Return the sheet's patches that disagree with a model of the rest, worst first.

    Only a few other sheets help to judge, so that each sheet takes about as long.
    """
    own = [each for each in measured_on(record.journal, sheet).values() if each.patch.is_plain]
    if all(each.patch.role is Role.REPEAT for each in own):
        return []
    record.log.say("Checking the readings against each other.")
    others = [
        each
        for other in reference_sheets(record.journal, record.run, sheet)
        for each in measured_on(record.journal, other).values()
        if each.patch.is_plain and each.patch.role is Role.FIT
    ]
    others = others[:: ceil(len(others) / _MOST_OTHER_PATCHES) or 1]
    chosen = {each.patch.name: each for each in own + others if each.patch.name not in without}
    measured = [
        chosen[name] for name in record.journal.patches(record.run.number) if name in chosen
    ]
    if not can_be_fitted([each.patch for each in measured]):
        return []  # the last fit judges them
    on_sheet = {each.patch.name for each in own}
    suspects = fit_and_screen(record.lab, record.run, measured).suspects
    return [name for name in suspects if name in on_sheet]
