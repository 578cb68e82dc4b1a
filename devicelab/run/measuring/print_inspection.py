"""Gathering what the print checks need from a sheet, and stopping the run if they fail."""

from dataclasses import asdict

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import spectra_to_lab
from devicelab.core.errors import OperatorNeeded
from devicelab.lab.measured import MeasuredPatch, measured_on
from devicelab.lab.progress import sheets_at
from devicelab.lab.recipes import printer_of
from devicelab.lab.records import Patch, Role, Step
from devicelab.run.finding.registration import SheetNotFound
from devicelab.run.measuring.dead_nozzles import inspect_nozzles
from devicelab.run.measuring.laid_sheet import LaidSheet
from devicelab.run.measuring.patch_reading import PatchReader
from devicelab.run.measuring.print_checks import InkSamples, PrintFault, print_faults
from devicelab.run.measuring.voting import put_to_the_vote
from devicelab.run.people import Call, Task
from devicelab.run.plans import SOLIDS
from devicelab.run.printing.recipes import nozzle_pattern
from devicelab.run.printing.sheets import title_of
from drivers.escp2.printers import DPI
from targets.nozzles import Bank, NozzlePattern, quarters


def is_telltale(patch: Patch) -> bool:
    return patch.role is Role.REPEAT or patch.target == SOLIDS


def inspect_print(reader: PatchReader) -> None:
    """The telltale patches must have been read."""
    laid, work, sheet = reader.laid, reader.laid.work, reader.laid.sheet
    if work.run.request.replay_sha256:  # a file has no nozzles, and its inks are what they are
        return
    if sheet.number in sheets_at(work.journal, work.run, Step.INSPECTED):
        return
    faults = _faults(laid)
    inks = len(work.run.settings.space)
    if laid.by_hand and sum(fault.kind == "ink-runs-out" for fault in faults) == inks > 1:
        work.journal.reject_sheet(sheet.number, "the sheet was blank")
        raise SheetNotFound("wrong-sheet", "The sheet is blank or lies face down.")
    if faults:  # the sheet is too dear to give up on one look
        laid.bench.calibrate()
        laid.check_marks()
        put_to_the_vote(reader, _telltales_of(laid, faults))
        kinds = {fault.kind for fault in faults}
        faults = [fault for fault in _faults(laid) if fault.kind in kinds]
    for fault in faults:
        work.warn(fault.kind, fault.text)
    changed = set(work.run.changed_inks)  # a rerun judges for itself how far those have moved
    expected = all(fault.kind == "swapped-inks" and changed >= set(fault.inks) for fault in faults)
    if expected or work.run.is_test_sheet or work.run.request.plan == "check":
        work.record(Step.INSPECTED, sheet, faults=list(map(asdict, faults)))
        return
    text = f"The printer spoiled {title_of(sheet)}. {' '.join(f.text for f in faults)} "
    if any(fault.kind == "swapped-inks" for fault in faults):
        text += (
            "Then give this run up with --abandon, and start again. If the names are right, set "
            "`ink_names = false` under [checks] and go on."
        )
    else:
        text += (
            f"{work.devices.doctor_advice('--clean')} cleans it. Then run the same command "
            f"with --reprint {sheet.number}."
        )
    work.notify(text)
    if any(fault.kind == "ink-runs-out" for fault in faults):
        work.devices.operator.alert(Call(Task.SEE_TO_PRINTER, "Refill the ink that has run out."))
    raise OperatorNeeded(text)


def _telltales_of(laid: LaidSheet, faults: list[PrintFault]) -> list[str]:
    names = laid.work.run.settings.space.names or ()
    heads = [
        names.index(ink) for fault in faults if fault.kind != "clogged-nozzle" for ink in fault.inks
    ]
    patches = filter(is_telltale, laid.sheet.patches.values())
    return [patch.name for patch in patches if any(patch.device[head] for head in heads)]


def _faults(laid: LaidSheet) -> list[PrintFault]:
    work, sheet = laid.work, laid.sheet
    measured = measured_on(work.journal, sheet).values()
    telltales = [each for each in measured if is_telltale(each.patch)]
    paper = [each for each in telltales if not any(each.patch.device)]
    if not paper:
        return []
    names, wavelengths_nm = work.run.settings.space.names or (), paper[0].readings[0].wavelengths_nm
    bare = np.median([each.reflectance for each in paper], axis=0)
    nozzles = inspect_nozzles(_banks(laid), laid.look_at, bare, work.rig.checks.nozzles)
    inks = {}
    for head, name in enumerate(names):
        own = [each for each in telltales if each.patch.device[head]]
        if len(tints := _labs(own, Role.REPEAT)):
            alone = nozzles.alone.get(head)
            last = None if alone is None else spectra_to_lab(alone, wavelengths_nm)
            inks[name] = InkSamples(tints, _labs(own, Role.FIT), last)
    faults = print_faults(spectra_to_lab(bare, wavelengths_nm), names, inks, nozzles.clogs)
    return [each for each in faults if each.kind != "swapped-inks" or work.rig.checks.ink_names]


def _banks(laid: LaidSheet) -> list[Bank]:
    """Of the nozzle pattern, as the journal says that it was printed. A person is spared them."""
    work, grid, inks = laid.work, laid.sheet.grid, len(laid.work.run.settings.space)
    if laid.by_hand:
        return []
    started = work.journal.last_event(work.run.number, Step.PRINT_STARTED, laid.sheet.number)
    if started and "nozzle_pattern" in started.detail:
        return list(NozzlePattern(**started.detail["nozzle_pattern"]).banks(grid, inks, DPI))
    printer = printer_of(work.run.settings.recipe, work.rig)
    return list(quarters(grid, inks, nozzle_pattern(printer).nozzles))


def _labs(measured: list[MeasuredPatch], role: Role) -> Floats:
    return np.reshape([each.lab for each in measured if each.patch.role is role], (-1, 3))
