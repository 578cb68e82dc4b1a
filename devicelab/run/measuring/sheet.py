"""Measuring one sheet that has been found: read, doubt, read again, check."""

from collections.abc import Mapping
from dataclasses import asdict

from devicelab.core.colorimetry import delta_e
from devicelab.lab.measured import measured_on
from devicelab.lab.progress import reference_sheets
from devicelab.lab.records import Role, Sheet, Step
from devicelab.run.fitting.screening import flag_suspects, suspects_on
from devicelab.run.measuring.drying import settle
from devicelab.run.measuring.laid_sheet import LaidSheet
from devicelab.run.measuring.patch_reading import PatchReader
from devicelab.run.measuring.print_inspection import inspect_print, is_telltale
from devicelab.run.measuring.repeatability import Copies
from devicelab.run.measuring.voting import at_odds, beside, put_to_the_vote
from devicelab.run.printing.doubts import take_as_whole
from devicelab.run.printing.sheets import title_of
from devicelab.run.probing.ramps import SMUDGED, odd_probes
from devicelab.run.work import Work

UNREPEATABLE = "unrepeatable"

# So that a textured paper does not keep the table busy all night.
_MOST_SUSPECT_SHARE = 0.02
_FEWEST_SUSPECTS_ALLOWED = 10


def measure_sheet(laid: LaidSheet) -> None:
    """Safe to start again at any point: what is left to do comes from the journal."""
    work, sheet, reader = laid.work, laid.sheet, PatchReader(laid)
    each = work.rig.instrument.readings_per_patch
    wanted = {patch.name: each for patch in sheet.patches.values()}
    telltales = {patch.name: each for patch in sheet.patches.values() if is_telltale(patch)}
    settle(work, sheet, laid.heavy_patches)
    laid.bench.calibrate()
    reader.audit()
    reader.read_until(telltales, "Inspecting the print")
    reader.watch.check_against_first_sight()
    inspect_print(reader)
    take_as_whole(work, sheet)
    reader.read_until(wanted, f"Measuring {title_of(sheet)}")
    drift = _check_drift(reader, wanted)
    suspects = _question_suspects(reader)
    smudged = _question_probes(reader)
    laid.check_marks()
    with work.journal.transaction():
        flag_suspects(work, sheet, suspects)
        _flag_probes(work, sheet, smudged)
        _warn_of_gaps(work, sheet)
        checks = check_repeatability(work, sheet)
        work.record(
            Step.MEASURED,
            sheet,
            drift=drift,
            **checks,
            limits=work.rig.checks.model_dump(),
            white_tile=asdict(tile) if (tile := laid.bench.white_tile) else None,
        )


def _check_drift(reader: PatchReader, wanted: Mapping[str, int]) -> float:
    laid, limit = reader.laid, reader.laid.work.rig.checks.drift
    if (drift := reader.drift()) <= limit:
        return drift
    laid.bench.calibrate()  # the white point may be what has moved
    if (drift := reader.drift()) <= limit:
        return drift
    laid.check_marks()
    laid.work.warn(
        "drift",
        f"A repeatability patch of {title_of(laid.sheet)} moved by {drift:.2f} while the sheet was "
        "measured, so its first readings are taken again. A longer drying time may help.",
    )
    reader.audit(oldest_first=True)
    reader.read_until(wanted, "Measuring again")
    return reader.drift()


def _question_suspects(reader: PatchReader) -> list[str]:
    """Read again what disagrees with the model, its copies or itself; return the model's doubts."""
    laid, work, sheet = reader.laid, reader.laid.work, reader.laid.sheet
    allowed = max(_FEWEST_SUSPECTS_ALLOWED, round(_MOST_SUSPECT_SHARE * len(sheet.patches)))
    put_to_the_vote(reader, at_odds(laid, laid.cells)[:allowed] + _odd_copies(work, sheet))
    questioned: set[str] = set()
    while not work.run.is_errand:
        work.watcher.say("Checking the readings against each other.")
        suspects = suspects_on(work, sheet)
        fresh = [name for name in suspects if name not in questioned][: allowed - len(questioned)]
        questioned.update(fresh)
        if not (misread := put_to_the_vote(reader, fresh)):  # else a better fit may doubt others
            return suspects
        while laid.by_hand and misread:
            misread = put_to_the_vote(reader, beside(laid, misread))
    return []


def _question_probes(reader: PatchReader) -> list[str]:
    """Read again the probes that do not fit their ramps; return those that still do not."""
    journal, sheet = reader.laid.work.journal, reader.laid.sheet
    if odd := odd_probes(measured_on(journal, sheet).values()):
        put_to_the_vote(reader, odd[: 2 * _FEWEST_SUSPECTS_ALLOWED])
        return odd_probes(measured_on(journal, sheet).values())
    return []


def _flag_probes(work: Work, sheet: Sheet, smudged: list[str]) -> None:
    for name in smudged:
        work.journal.set_flag(sheet.number, name, SMUDGED)
    if smudged:
        work.warn(
            "smudge",
            f"These probes of {title_of(sheet)} do not fit their ramps, and may be smudged or "
            f"misprinted: {', '.join(smudged)}. The ink limits are found without them.",
        )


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


def check_repeatability(work: Work, sheet: Sheet) -> dict[str, float | None]:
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
