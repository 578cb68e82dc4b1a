"""Measuring a run's sheets: read, doubt, read again, check."""

from contextlib import closing

import numpy as np

from devicelab.analysis import thresholds
from devicelab.analysis.colour_management import space_followed
from devicelab.analysis.misreads import at_odds
from devicelab.analysis.mottle import mottle_of, overprints_among
from devicelab.analysis.probe_ramps import SMUDGED, odd_probes
from devicelab.analysis.repeatability import Copies, odd_copies
from devicelab.core.counting import first_few
from devicelab.core.printing import is_glossy
from devicelab.engine.flags import flag_suspects
from devicelab.engine.inspection import inspect_print, is_telltale
from devicelab.engine.workflow import RunRecord, Workflow
from devicelab.lab.events import Measured
from devicelab.lab.ink_limits import BLEED_PROBES
from devicelab.lab.measured import MeasuredPatch, measured_on
from devicelab.lab.progress import live_sheets, reference_sheets
from devicelab.lab.records import Sheet
from devicelab.rig.catalogue import reader_of
from devicelab.rig.reader import SheetReader
from devicelab.rig.rig_edits import advice_anew
from devicelab.rig.station import Station

UNREPEATABLE = "unrepeatable"

_MOST_NAMES_IN_A_WARNING = 20


def measure_sheets(
    workflow: Workflow, record: RunRecord, station: Station, *, may_be_laid: bool
) -> None:
    run = record.run
    with closing(reader_of(run.settings)(station.measuring_as(run.settings))) as reader:
        while sheets := live_sheets(record.journal, run, short_of=Measured):
            look_first, may_be_laid = may_be_laid, False
            with reader.recovering(run, sheets[0]):
                sheet = reader.lay(run, sheets, may_be_laid=look_first)
                _measure(workflow, record, reader, sheet)


def _measure(workflow: Workflow, record: RunRecord, reader: SheetReader, sheet: Sheet) -> None:
    """Read and check one sheet, and record it as measured.

    It is safe to start again at any point, as what is left to do comes from the journal.
    """
    patches = sheet.patches.values()
    reader.read(sheet, [each.name for each in patches if is_telltale(each)], "Inspecting the print")
    inspect_print(workflow, record, reader, sheet)
    reader.read(sheet, [each.name for each in patches], f"Measuring {sheet.title}")
    drift, suspects = None, []
    if reader.can_go_back:
        drift = reader.check_drift(sheet)
        _look_for_mottle(record, reader, sheet)
        suspects = _question_suspects(workflow, record, reader, sheet)
    smudged = _question_probes(record, reader, sheet)
    white_tile = reader.release(sheet)
    with record.journal.transaction():
        flag_suspects(record, sheet, suspects)
        _flag_probes(record, sheet, smudged)
        _warn_of_gaps(record, sheet)
        _warn_of_colour_management(record, sheet)
        within, between = _check_repeatability(record, sheet)
        measured = Measured(
            drift=drift,
            within_sheet=within,
            between_sheets=between,
            limits=record.rig.checks.model_dump(),
            white_tile=white_tile,
        )
        record.log.record(measured, sheet)


def _look_for_mottle(record: RunRecord, reader: SheetReader, sheet: Sheet) -> None:
    """Read the overprints at several spots each, if the heaviest of them are uneven."""

    def overprints() -> list[MeasuredPatch]:
        return overprints_among(list(measured_on(record.journal, sheet).values()))

    may_bead = is_glossy(record.run.settings.paper_kind)
    probes, spots = thresholds.GLOSSY_MOTTLE_LOOK if may_bead else thresholds.FIRST_MOTTLE_LOOK
    heaviest = slice(-probes, None)
    reader.read_around(sheet, [each.patch.name for each in overprints()[heaviest]], spots)
    if any(mottle_of(each) > thresholds.FIRST_MOTTLE_DE for each in overprints()[heaviest]):
        reader.read_around(sheet, [each.patch.name for each in overprints()], 4)


def _question_suspects(
    workflow: Workflow, record: RunRecord, reader: SheetReader, sheet: Sheet
) -> list[str]:
    """Read again what disagrees with itself, its copies or the model; return the model's doubts."""
    measured = measured_on(record.journal, sheet).values()
    share = round(thresholds.MOST_SUSPECT_SHARE * len(sheet.patches))
    allowed = max(thresholds.FEWEST_SUSPECTS_ALLOWED, share)
    others = [each for each in measured if each.patch.target != BLEED_PROBES]  # which may bead
    unsteady = at_odds(others, Copies.among(measured).tolerance())[:allowed]
    reader.read_again(sheet, unsteady + odd_copies(measured, record.rig.checks.within_sheet))
    questioned: set[str] = set()
    while True:
        suspects = workflow.suspects_on(record, sheet)
        fresh = [name for name in suspects if name not in questioned][: allowed - len(questioned)]
        questioned.update(fresh)
        if not reader.read_again(sheet, fresh):  # else a better fit may doubt others
            return suspects


def _question_probes(record: RunRecord, reader: SheetReader, sheet: Sheet) -> list[str]:
    """Read again the probes that do not fit their ramps; return those that still do not."""
    odd = odd_probes(measured_on(record.journal, sheet).values())
    if odd and reader.can_go_back:
        reader.read_again(sheet, odd[: 2 * thresholds.FEWEST_SUSPECTS_ALLOWED])
        return odd_probes(measured_on(record.journal, sheet).values())
    return odd


def _flag_probes(record: RunRecord, sheet: Sheet, smudged: list[str]) -> None:
    for name in smudged:
        record.journal.set_flag(sheet.number, name, SMUDGED)
    if smudged:
        record.log.warn(
            "smudge",
            f"These probes of {sheet.title} do not fit their ramps, and may be smudged or "
            f"misprinted: {', '.join(smudged)}. The ink limits are found without them.",
        )


def _check_repeatability(record: RunRecord, sheet: Sheet) -> tuple[float, float | None]:
    """Return the largest difference within the sheet, and the largest from other sheets.

    Each that is past the rig's limit gives a warning.
    """
    journal, limits = record.journal, record.rig.checks
    measured = measured_on(journal, sheet).values()
    copies = Copies.among(measured)
    within = float(copies.deviations().max())
    if odd := odd_copies(measured, limits.within_sheet):
        for name in odd:
            journal.set_flag(sheet.number, name, UNREPEATABLE)
        record.log.warn(
            "within-sheet",
            f"On {sheet.title}, copies of one colour are up to {within:.2f} from their mean; "
            f"the limit is {limits.within_sheet:g}. See patches {', '.join(odd)}, and check the "
            "nozzles and the paper.",
        )
    distances = {
        other.number: copies.distance_to(Copies.among(measured_on(journal, other).values()))
        for other in reference_sheets(journal, record.run, sheet)
    }
    for number, distance in distances.items():
        if distance > limits.between_sheets:
            record.log.warn(
                "between-sheets",
                f"A repeatability colour differs by {distance:.2f} between sheets {number} and "
                f"{sheet.number}; the limit is {limits.between_sheets:g}. The model mixes both. "
                "Check that they had the same paper, ink and drying time.",
            )
    return within, max(distances.values(), default=None)


def _warn_of_colour_management(record: RunRecord, sheet: Sheet) -> None:
    measured = list(measured_on(record.journal, sheet).values())
    if not (measured and record.run.settings.space.is_rgb and record.run.request.gives_model):
        return
    rgb = np.array([each.patch.device for each in measured])
    if space := space_followed(rgb, np.array([each.lab for each in measured])):
        record.log.warn_once(
            "colour-managed",
            f"The target seems to have been colour managed: its colours follow {space}, as no bare "
            "printer's do. The model then holds only for prints that are managed alike, and lacks "
            "the colours outside that space. If the driver and the printing program can have it "
            f"turned off, do that and run {advice_anew(record.lab, record.run.paper)}.",
        )


def _warn_of_gaps(record: RunRecord, sheet: Sheet) -> None:
    measured = measured_on(record.journal, sheet)
    if gaps := [patch.name for patch in sheet.patches.values() if patch.name not in measured]:
        record.log.warn(
            "unreadable",
            f"These patches of {sheet.title} gave no good reading and are left out: "
            f"{first_few(gaps, _MOST_NAMES_IN_A_WARNING)}.",
        )
