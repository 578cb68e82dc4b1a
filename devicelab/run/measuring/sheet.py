"""Measuring one sheet that has been found: read, doubt, read again, check."""

from collections.abc import Iterable, Mapping
from itertools import islice

import numpy as np

from devicelab.core.colorimetry import delta_e
from devicelab.lab.measured import measured_on
from devicelab.lab.progress import reference_sheets
from devicelab.lab.records import Role, Sheet, Step
from devicelab.run.measuring.drying import settle
from devicelab.run.measuring.patch_reading import PatchReader
from devicelab.run.measuring.print_inspection import inspect_print, is_telltale
from devicelab.run.measuring.repeatability import Copies
from devicelab.run.screening import flag_suspects, suspects_on
from devicelab.run.sheets import title_of
from devicelab.run.work import Work

UNREPEATABLE = "unrepeatable"

_READINGS_OF_A_SUSPECT = 3
# So that a textured paper does not keep the table busy all night.
_MOST_SUSPECT_SHARE = 0.02
_FEWEST_SUSPECTS_ALLOWED = 10


def measure_sheet(reader: PatchReader) -> None:
    """Safe to start again at any point: what is left to do comes from the journal."""
    work, sheet = reader.work, reader.sheet
    each = work.rig.instrument.readings_per_patch
    wanted = {patch.name: each for patch in sheet.patches.values()}
    settle(work, sheet, reader.heavy_patches)
    reader.bench.calibrate()
    reader.audit()
    telltales = {patch.name: each for patch in sheet.patches.values() if is_telltale(patch)}
    reader.read_until(telltales, lambda done: None)
    reader.check_white()
    inspect_print(reader)
    _read(reader, wanted, f"Measuring {title_of(sheet)}")

    drift = reader.drift()
    if drift > work.rig.checks.drift:  # the white point may be what has moved
        reader.bench.calibrate()
        drift = reader.drift()
    if drift > work.rig.checks.drift:
        reader.check_marks()
        work.warn(
            "drift",
            f"A repeatability patch of {title_of(sheet)} moved by {drift:.2f} while the sheet was "
            "measured, so its first readings are taken again. A longer drying time may help.",
        )
        reader.audit(oldest_first=True)
        _read(reader, wanted, "Measuring again")
        drift = reader.drift()

    if each >= _READINGS_OF_A_SUSPECT:
        _outvote_misreads(reader, wanted)
    suspects = [] if work.run.is_test_sheet else _question_suspects(reader)
    reader.check_marks()
    with work.journal.transaction():
        flag_suspects(work, sheet, suspects)
        _warn_of_gaps(work, sheet)
        checks = _check_repeatability(work, sheet)
        work.record(
            Step.MEASURED, sheet, drift=drift, **checks, limits=work.rig.checks.model_dump()
        )


def _read(reader: PatchReader, counts: Mapping[str, int], title: str) -> None:
    if reader.sighting is None:  # a bar would paint over the prompts
        reader.read_until(counts, lambda done: None)
        return
    with reader.work.watcher.bar(title, sum(counts.values())) as show:
        reader.read_until(counts, show)


def _question_suspects(reader: PatchReader) -> list[str]:
    """Read again what disagrees with the model, and return what still does."""
    work = reader.work
    on_sheet = {patch.name for patch in reader.sheet.patches.values()}
    allowed = max(_FEWEST_SUSPECTS_ALLOWED, round(_MOST_SUSPECT_SHARE * len(on_sheet)))

    def suspects() -> list[str]:
        work.watcher.say("Checking the readings against each other.")
        return suspects_on(work, reader.sheet)

    doubted = suspects()
    questioned = list(islice(doubted, allowed))
    copies = _odd_copies(work, reader.sheet)
    if questioned or copies:
        counts = dict.fromkeys(questioned + copies, _READINGS_OF_A_SUSPECT)
        _read(reader, counts, "Measuring doubtful patches again")
    return suspects() if _outvote_misreads(reader, questioned + copies) else doubted


def _outvote_misreads(reader: PatchReader, names: Iterable[str]) -> bool:
    tolerance = reader.tolerance()
    if misread := [name for name in names if _reject_misread(reader, name, tolerance)]:
        reader.work.warn(
            "misread",
            f"On {title_of(reader.sheet)}, one reading was outvoted by the others for these "
            f"patches: {', '.join(misread)}.",
        )
    return bool(misread)


def _reject_misread(reader: PatchReader, name: str, tolerance: float) -> bool:
    """Reject one reading if the others agree with each other and not with it.

    Across a smudge the colour changes steadily instead, and all its readings stand.
    """
    readings = reader.readings_of(name)
    if len(readings) < _READINGS_OF_A_SUSPECT:
        return False
    labs = np.array([reading.lab for reading in readings])
    distances = delta_e(labs[:, None], labs)
    odd = int(distances.sum(axis=1).argmax())
    among_others = np.delete(np.delete(distances, odd, axis=0), odd, axis=1).max()
    to_others = np.delete(distances[odd], odd).min()
    if among_others > tolerance or to_others <= max(tolerance, 3 * among_others):
        return False
    reader.reject(readings[odd], "the patch's other readings outvote it")
    return True


def _odd_copies(work: Work, sheet: Sheet) -> list[str]:
    """The repeatability patches that are too far from the mean of their colour."""
    measured = measured_on(work.journal, sheet).values()
    copies = Copies.among(measured)
    return [
        each.patch.name
        for each in measured
        if each.patch.role is Role.REPEAT
        and delta_e(each.lab, copies.by_colour[each.patch.device].mean(axis=0))
        > work.rig.checks.within_sheet
    ]


def _check_repeatability(work: Work, sheet: Sheet) -> dict[str, float | None]:
    journal, limits = work.journal, work.rig.checks
    copies = Copies.among(measured_on(journal, sheet).values())
    within = float(copies.deviations().max())
    if odd := _odd_copies(work, sheet):
        for name in odd:
            journal.set_flag(sheet.number, name, UNREPEATABLE)
        work.warn(
            "within-sheet",
            f"On {title_of(sheet)}, copies of one colour are up to {within:.2f} from their mean; "
            f"the limit is {limits.within_sheet:g}. See patches {', '.join(odd)}, and check the "
            "nozzles and the paper.",
        )
    distances = {
        other.number: copies.distance_to(Copies.among(measured_on(journal, other).values()))
        for other in reference_sheets(journal, work.run, sheet)
    }
    for number, distance in distances.items():
        if distance > limits.between_sheets:
            work.warn(
                "between-sheets",
                f"A repeatability colour differs by {distance:.2f} between sheets {number} and "
                f"{sheet.number}; the limit is {limits.between_sheets:g}. The model mixes both. "
                "Check that they had the same paper, ink and drying time.",
            )
    return {"within_sheet": within, "between_sheets": max(distances.values(), default=None)}


def _warn_of_gaps(work: Work, sheet: Sheet) -> None:
    measured = measured_on(work.journal, sheet)
    if gaps := [patch.name for patch in sheet.patches.values() if patch.name not in measured]:
        work.warn(
            "unreadable",
            f"These patches of {title_of(sheet)} gave no good reading and are left out: "
            f"{', '.join(gaps)}.",
        )
