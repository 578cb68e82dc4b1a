"""Printing one target again, or measuring sheets or patches again, and refitting."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from devicelab.core.advice import advice
from devicelab.core.errors import DevicelabError
from devicelab.lab.folder import Lab
from devicelab.lab.ink_limits import PROBE_TARGETS
from devicelab.lab.lineage import measured_behind
from devicelab.lab.measured import MeasuredPatch, measured_in, measured_on, patches_with
from devicelab.lab.progress import live_sheets
from devicelab.lab.records import Patch, Role, Settings, Sheet
from devicelab.lab.supplies import Changes
from devicelab.lab.versions import Version, origin_of, runs_behind
from devicelab.lab.withdrawals import withdraw, withdrawn_from
from devicelab.run.engine import measure_sheets
from devicelab.run.fitting.finishing import finish, verified_model
from devicelab.run.fitting.screening import old_model
from devicelab.run.measuring.repeatability import Copies
from devicelab.run.plans.plan import legal_inks
from devicelab.run.printing.sheets import title_of
from devicelab.run.reruns.declining import decline
from devicelab.run.reruns.moved import model_differences, patch_tables
from devicelab.run.reruns.undeclared import rule_out_a_dirty_tile, undeclared_changes
from devicelab.run.work import Work

_Pairs = Sequence[tuple[MeasuredPatch, MeasuredPatch]]


def patches_of_target(lab: Lab, origin: Version, name: str) -> list[Patch]:
    """As the latest run that has the target printed it."""
    targets: dict[str, list[Patch]] = {}
    for run in origin.runs:
        own: dict[str, list[Patch]] = {}
        for patch in lab.journal.patches(run.number).values():
            if patch.role in (Role.FIT, Role.VERIFY) and patch.target not in PROBE_TARGETS:
                own.setdefault(patch.target, []).append(replace(patch, name=""))
        targets |= own
    if name not in targets:
        raise DevicelabError(
            f"The model of the paper {origin.paper!r} rests on no target {name!r}. Choose from: "
            f"{', '.join(targets)}."
        )
    return targets[name]


def within_the_limits(
    patches: Sequence[Patch], settings: Settings, warn: Callable[[str], None]
) -> list[Patch]:
    """For a paper whose limits were lowered after the target was printed."""
    allowed = legal_inks(settings).allows(np.array([patch.device for patch in patches]))
    if not allowed.any():
        raise DevicelabError("All patches of that target are past the paper's ink limits by now.")
    if not allowed.all():
        warn(f"{(~allowed).sum()} patches are past the ink limits by now, and are not printed.")
    return list(compress(patches, allowed))


def conclude_target(work: Work) -> None:
    journal, run = work.journal, work.run
    origin, limit = origin_of(journal, run), work.rig.checks.between_sheets
    no_changes = Changes(run.settings.space)
    rule_out_a_dirty_tile(work, origin, no_changes)
    if objection := next(undeclared_changes(work, origin, no_changes, limit), None):
        decline(work, objection)
        return
    before = {each.patch.identity: each for each in measured_behind(journal, origin.runs)}
    now = [each for each in measured_in(journal, run) if each.patch.role is not Role.REPEAT]
    _refit(work, [(before[e.patch.identity], e) for e in now if e.patch.identity in before])


def patches_to_measure(
    lab: Lab, origin: Version, sheets: Sequence[int], names: Sequence[str]
) -> dict[int, list[str]]:
    """By sheet."""
    behind = {sheet.number: sheet for run in origin.runs for sheet in live_sheets(lab.journal, run)}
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


def conclude_measuring(work: Work) -> None:
    """The rerun has no sheet of its own: it measures those of earlier runs on their behalf."""
    journal, run = work.journal, work.run
    origin = origin_of(journal, run)
    old_model(work)  # while its readings can still rebuild it
    chosen = patches_to_measure(work.lab, origin, run.options["sheets"], run.options["patches"])
    pairs: list[tuple[MeasuredPatch, MeasuredPatch]] = []
    for earlier in runs_behind(journal, run):
        sheets = [sheet for sheet in live_sheets(journal, earlier) if sheet.number in chosen]
        begun = withdrawn_from(journal, run)
        for sheet in sheets:
            if sheet.number not in begun:
                withdraw(journal, run, sheet, chosen[sheet.number])
        may_be_laid = any(sheet.number in begun for sheet in sheets)
        measure_sheets(replace(work, run=earlier, on_behalf_of=run), may_be_laid=may_be_laid)
        for sheet in sheets:
            before, now = _as_it_was(work, sheet), measured_on(journal, sheet)
            _warn_if_the_sheet_moved(work, sheet, before, now)
            pairs += [
                (each, now[name])
                for name, each in before.items()
                if name in now and each.readings[0].number != now[name].readings[0].number
            ]
    _refit(work, pairs)


def _warn_if_the_sheet_moved(
    work: Work, sheet: Sheet, before: Mapping[str, MeasuredPatch], now: Mapping[str, MeasuredPatch]
) -> None:
    """Either time may be the wrong one, and the owner had a reason to measure again."""
    distance = Copies.among(before.values()).distance_to(Copies.among(now.values()))
    if distance > (limit := work.rig.checks.drift):
        again = advice("rerun", work.lab.folder, "--sheet", sheet.number)
        work.warn_once(
            "sheet-moved",
            f"The repeatability patches of {title_of(sheet)} read up to {distance:.2f} from "
            f"before; the limit is {limit:g}. The new readings count. If the tile or the backing "
            f"is wrong now, put that right and run {again}. "
            "If the sheet has aged, print its targets again with --target.",
        )


def _as_it_was(work: Work, sheet: Sheet) -> dict[str, MeasuredPatch]:
    stood = withdrawn_from(work.journal, work.run)[sheet.number]
    readings = [each for each in work.journal.readings(sheet.number) if each.number in stood]
    return patches_with(sheet, readings, {})


def _refit(work: Work, pairs: _Pairs) -> None:
    old = old_model(work)
    verified = verified_model(work)
    moved = model_differences(old, verified.model, work.run.settings)[1]
    finish(work, replace(verified, tables=patch_tables(pairs, moved)))
