"""Looking at a few telltale patches first, and stopping the run if the printer spoiled them."""

from collections.abc import Sequence

import numpy as np

from devicelab.analysis.nozzles import NozzleFindings, inspect_nozzles
from devicelab.analysis.print_faults import CLOGGED_NOZZLE, INK_RUNS_OUT, SWAPPED_INKS, faults_among
from devicelab.core.advice import option
from devicelab.core.errors import OperatorNeeded
from devicelab.engine.doubtful_prints import take_as_whole
from devicelab.engine.workflow import RunRecord, Workflow
from devicelab.lab.events import Inspected, PrintStarted
from devicelab.lab.measured import measured_on
from devicelab.lab.progress import sheets_at
from devicelab.lab.records import Patch, PrintFault, Role, Sheet
from devicelab.plans.plan import SOLIDS
from devicelab.rig.catalogue import sheet_printer_of
from devicelab.rig.operator import Call, Task
from devicelab.rig.reader import SheetNotFound, SheetReader
from targets.first_sheet import BARS
from targets.nozzles import Bank, NozzlePattern, quarters


def is_telltale(patch: Patch) -> bool:
    return patch.role is Role.REPEAT or patch.target in (SOLIDS, BARS)


def inspect_print(workflow: Workflow, record: RunRecord, reader: SheetReader, sheet: Sheet) -> None:
    """Look for faults of printing, and stop the run at any that the workflow does not accept.

    The telltale patches must have been read.
    """
    journal, run = record.journal, record.run
    if not measured_on(journal, sheet):  # a page that was left out of an import
        return
    # A replayed file has no nozzles, and its inks are what they are.
    if not run.request.replay_sha256 and sheet.number not in sheets_at(journal, run, Inspected):
        # A driver prints no ink alone.
        faults = [] if run.settings.space.is_rgb else _confirmed_faults(record, reader, sheet)
        for fault in faults:
            record.log.warn(fault.kind, fault.text)
        if faults and not workflow.accepts(record, faults):
            raise _spoiled(record, reader, sheet, faults)
        record.log.record(Inspected(faults=faults), sheet)
    take_as_whole(record, sheet)


def _confirmed_faults(record: RunRecord, reader: SheetReader, sheet: Sheet) -> list[PrintFault]:
    faults, names = _faults(record, reader, sheet), record.run.settings.space.labels
    missing = sum(fault.kind == INK_RUNS_OUT for fault in faults)
    if not reader.knows_the_sheet and missing == len(names) > 1:
        record.journal.reject_sheet(sheet.number, "the sheet was blank")
        raise SheetNotFound("wrong-sheet", "The sheet is blank or lies face down.")
    if not faults or not reader.can_go_back:
        return faults
    reader.check_setup(sheet)  # the sheet is too dear to give up on one look
    heads = [names.index(ink) for f in faults if f.kind != CLOGGED_NOZZLE for ink in f.inks]
    telltales = filter(is_telltale, sheet.patches.values())
    reader.read_again(sheet, [p.name for p in telltales if any(p.device[head] for head in heads)])
    kinds = {fault.kind for fault in faults}
    return [fault for fault in _faults(record, reader, sheet) if fault.kind in kinds]


def _faults(record: RunRecord, reader: SheetReader, sheet: Sheet) -> list[PrintFault]:
    telltales = [e for e in measured_on(record.journal, sheet).values() if is_telltale(e.patch)]
    paper = [each.reflectance for each in telltales if not any(each.patch.device)]
    if not paper:
        return []
    bare, checks, nozzles = np.median(paper, axis=0), record.rig.checks, NozzleFindings({}, [])
    if probe := reader.probe(sheet):
        nozzles = inspect_nozzles(_banks(record, sheet), probe, bare, checks.nozzles)
    names = record.run.settings.space.names or ()
    heads = dict(zip(names, record.run.settings.recipe.heads_of(len(names)), strict=True))
    faults = faults_among(telltales, bare, heads, nozzles)
    return [each for each in faults if each.kind != SWAPPED_INKS or checks.ink_names]


def _banks(record: RunRecord, sheet: Sheet) -> list[Bank]:
    """Return the banks of the sheet's nozzle pattern, as the journal says that it was printed."""
    settings, inks = record.run.settings, len(record.run.settings.space)
    started = record.journal.last_event(sheet.run, PrintStarted, sheet.number)
    if started and started.nozzle_pattern:
        return list(
            NozzlePattern(**started.nozzle_pattern).banks(sheet.grid, inks, settings.mode.dpi)
        )
    pattern = sheet_printer_of(settings, record.rig).nozzle_pattern
    return list(quarters(sheet.grid, inks, pattern.nozzles)) if pattern else []


def _spoiled(
    record: RunRecord, reader: SheetReader, sheet: Sheet, faults: Sequence[PrintFault]
) -> OperatorNeeded:
    kinds, devices = {fault.kind for fault in faults}, reader.station.devices
    text = f"The printer spoiled {sheet.title}. {' '.join(fault.text for fault in faults)} "
    if SWAPPED_INKS in kinds:
        text += (
            f"Then give this run up with {option('abandon')}, and start again. If the names are "
            "right, set `ink_names = false` under [checks] and go on."
        )
    else:
        if not record.run.settings.exports_pages:
            text += f"{devices.doctor_advice(clean=True)} cleans it. "
        text += f"Then {reader.cure_for_a_bad_print(sheet)}."
    record.log.notify(text)
    if INK_RUNS_OUT in kinds:
        devices.operator.alert(Call(Task.SEE_TO_PRINTER, "Refill the ink that has run out."))
    return OperatorNeeded(text)
