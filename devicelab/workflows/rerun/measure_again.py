"""Measuring finished sheets or patches again. Such a rerun has no sheet of its own."""

from collections.abc import Mapping

from devicelab.analysis.repeatability import Copies
from devicelab.core.advice import advice, option
from devicelab.core.errors import DevicelabError
from devicelab.engine.workflow import ReadAgain, RunRecord
from devicelab.lab.events import Measured
from devicelab.lab.folder import Lab
from devicelab.lab.measured import MeasuredPatch, measured_on, patches_with
from devicelab.lab.progress import live_sheets
from devicelab.lab.records import IMPORTED, MeasureAgain, Sheet
from devicelab.lab.versions import Version, origin_of, runs_behind
from devicelab.lab.withdrawals import withdraw, withdrawn_from
from devicelab.workflows.rerun.refitting import old_model, refit


def patches_to_measure(lab: Lab, origin: Version, rerun: MeasureAgain) -> dict[int, list[str]]:
    """Return the names of the patches to measure again, by sheet."""
    sheets, names = rerun.sheets, rerun.patches
    if not (printed := [run for run in origin.runs if run.request.workflow != IMPORTED]):
        raise DevicelabError(
            "The model's chart was not printed by this lab. Measure it again in its own program, "
            f"and give that file to `target import` with {option('new_chart')}."
        )
    behind = {sheet.number: sheet for run in printed for sheet in live_sheets(lab.journal, run)}
    places = {p.name: number for number, sheet in behind.items() for p in sheet.patches.values()}
    model = f"The model of the paper {origin.paper!r}"
    if unknown := [number for number in sheets if number not in behind]:
        raise DevicelabError(
            f"{model} rests on no sheet {unknown[0]}. Choose from: {', '.join(map(str, behind))}."
        )
    if strangers := [name for name in names if name not in places]:
        raise DevicelabError(
            f"{model} rests on no patch {strangers[0]!r}. Name patches by their SAMPLE_ID in "
            f"{lab.folder / origin.outcome.export}."
        )
    chosen: dict[int, list[str]] = {}
    for name, number in places.items():
        if number in sheets or name in names:
            chosen.setdefault(number, []).append(name)
    return chosen


def conclude_measuring(record: RunRecord, rerun: MeasureAgain) -> ReadAgain | None:
    journal, run = record.journal, record.run
    old_model(record)  # while its readings can still rebuild it
    chosen = patches_to_measure(record.lab, origin_of(journal, run), rerun)
    pairs: list[tuple[MeasuredPatch, MeasuredPatch]] = []
    for earlier in runs_behind(journal, run):
        sheets = [sheet for sheet in live_sheets(journal, earlier) if sheet.number in chosen]
        begun = withdrawn_from(journal, run)
        for sheet in sheets:
            if sheet.number not in begun:
                withdraw(journal, run, sheet, chosen[sheet.number])
        if live_sheets(journal, earlier, short_of=Measured):
            return ReadAgain(earlier, may_be_laid=any(sheet.number in begun for sheet in sheets))
        for sheet in sheets:
            before, now = _as_it_was(record, sheet), measured_on(journal, sheet)
            _warn_if_the_sheet_moved(record, sheet, before, now)
            pairs += [
                (each, now[name])
                for name, each in before.items()
                if name in now and each.readings[0].number != now[name].readings[0].number
            ]
    refit(record, pairs)
    return None


def _warn_if_the_sheet_moved(
    record: RunRecord,
    sheet: Sheet,
    before: Mapping[str, MeasuredPatch],
    now: Mapping[str, MeasuredPatch],
) -> None:
    """Warn if the sheet's repeatability patches read differently from before.

    It only warns: either time may be the wrong one, and the owner had a reason to measure again.
    """
    distance = Copies.among(before.values()).distance_to(Copies.among(now.values()))
    if distance > (limit := record.rig.checks.drift):
        again = advice("rerun", record.lab.folder, sheet=sheet.number)
        record.log.warn_once(
            "sheet-moved",
            f"The repeatability patches of {sheet.title} read up to {distance:.2f} from "
            f"before; the limit is {limit:g}. The new readings count. If the tile or the backing "
            f"is wrong now, put that right and run {again}. "
            f"If the sheet has aged, print its targets again with {option('target')}.",
        )


def _as_it_was(record: RunRecord, sheet: Sheet) -> dict[str, MeasuredPatch]:
    stood = withdrawn_from(record.journal, record.run)[sheet.number]
    readings = [each for each in record.journal.readings(sheet.number) if each.number in stood]
    return patches_with(sheet, readings, {})
