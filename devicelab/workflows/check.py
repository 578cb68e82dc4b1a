"""A check: print a strip, measure it, and hold it against the sheets behind the model."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from devicelab.analysis import thresholds
from devicelab.analysis.drift import Drift, drift_between
from devicelab.analysis.drift_causes import TOLERANCES, findings_of, with_print_faults
from devicelab.analysis.ramps import Ramps
from devicelab.core.advice import command
from devicelab.core.arrays import Floats
from devicelab.core.errors import DevicelabError
from devicelab.engine.workflow import RunRecord
from devicelab.history.reference import ramps_behind
from devicelab.history.standing import OUT_OF_DATE, standing_of
from devicelab.lab.check_results import CHECK, CheckResult
from devicelab.lab.curves import Curves, curves_in_force
from devicelab.lab.folder import Lab
from devicelab.lab.measured import MeasuredPatch, measured_in
from devicelab.lab.new_fills import checks_of_fill, pages_to_flush, unconfirmed_heads
from devicelab.lab.progress import faults_found
from devicelab.lab.records import IMPORTED, PrintFault, Role, RunSettings
from devicelab.lab.versions import Version, origin_of
from devicelab.plans.check_strip import Strip, strip_for
from devicelab.plans.plan import Choice, legal_inks, target
from devicelab.rig.operator import Watcher
from devicelab.workflows.against_a_model import (
    AgainstAModel,
    cure_of,
    is_by_another_instrument,
    ramps_shown,
)
from devicelab.workflows.colour_check import BY_COLOUR, colour_strip, judge_colours

_FEWEST_TINTS = 4


class CheckWorkflow(AgainstAModel):
    name = CHECK

    def choose(self, lab: Lab, version: Version, settings: RunSettings, watcher: Watcher) -> Choice:
        for doubt in standing_of(lab, version).doubts:
            if doubt.kind == OUT_OF_DATE:
                watcher.warn(doubt.text)
        if (ramps := _usable_ramps(lab, version)) is None:
            return colour_strip(lab, version, settings)
        strip = strip_for(ramps, settings)
        return _through(curves_in_force(lab.journal, version), strip, settings)

    def pages_to_flush(self, record: RunRecord) -> Mapping[int, int]:
        """Return, by head, the pages to flush of each new ink that is not confirmed yet.

        A strip alone takes too little ink to show what is behind it in the tubes.
        """
        journal, version = record.journal, origin_of(record.journal, record.run)
        heads = unconfirmed_heads(journal, version)
        return {head: pages for head in heads if (pages := pages_to_flush(journal, version, head))}

    def accepts(self, record: RunRecord, faults: Sequence[PrintFault]) -> bool:
        return True  # they are among what it looks for

    def next_stage(self, record: RunRecord, rng: np.random.Generator) -> None:
        by_colour = BY_COLOUR in record.journal.stages(record.run.number)[0].findings
        judge = judge_colours if by_colour else _judge
        result = judge(record, origin_of(record.journal, record.run))
        record.log.record(result)
        verdict = "passed" if result.passed else "failed"
        record.log.notify(f"The check in {record.lab.name} has {verdict}. {result.text}")


def _usable_ramps(lab: Lab, version: Version) -> Ramps | None:
    """Return the ramps of any inks printed alone for the model. In another's chart, all must be."""
    space = version.settings.space
    if space.is_rgb:
        return None
    try:
        ramps = ramps_behind(lab, version)
    except DevicelabError:
        return None
    whole = sum(len(set(ramp.amounts)) >= _FEWEST_TINTS for ramp in ramps.by_head.values())
    return None if version.runs[0].request.workflow == IMPORTED and whole != len(space) else ramps


def _through(curves: Curves | None, strip: Strip, settings: RunSettings) -> Choice:
    """Return the strip's patches, put through any curves in force as a picture would be."""
    space = settings.space
    if curves is None:
        patches = target(CHECK, Role.VERIFY, space.ink_amounts(strip.others))
        return Choice(patches, space.ink_amounts(strip.repeated))
    solids, aims = legal_inks(settings).solids, []

    def curved(inks: Floats) -> Floats:
        printed = np.minimum(curves.applied(inks), solids).round(4)
        # A weak ink's curve ends at its solid, where `linearize` has said that it falls short.
        reached = (
            (printed < solids) | (inks >= solids) & (curves.applied(0.98 * inks) < solids)
        ).all(axis=1)
        aims.extend(np.stack([printed, inks], axis=1)[reached].tolist())
        return space.ink_amounts(printed[reached])

    patches, repeated = (
        target(CHECK, Role.VERIFY, curved(strip.others)),
        curved(strip.repeated),
    )
    return Choice(patches, repeated, {"aims": aims}, [curves.text])


def _as_aimed(record: RunRecord) -> tuple[list[MeasuredPatch], bool]:
    """Return the strip's patches with their values before curves, and whether it had curves."""
    space, measured = record.run.settings.space, measured_in(record.journal, record.run)
    pairs = record.journal.stages(record.run.number)[0].findings.get("aims")
    if pairs is None:
        return measured, False
    aims = {
        tuple(printed): tuple(aim) for printed, aim in space.ink_amounts(np.array(pairs)).tolist()
    }
    return [replace(m, patch=replace(m.patch, device=aims[m.patch.device])) for m in measured], True


def _judge(record: RunRecord, version: Version) -> CheckResult:
    journal, limits, settings = record.journal, record.rig.checks, record.run.settings
    measured, linearized = _as_aimed(record)
    drift = drift_between(
        ramps_behind(record.lab, version),
        ramps_shown(record, measured),
        settings.full_scale_in_solids,
        limits.ink_strength_percent / 100,
    )
    other_instrument = is_by_another_instrument(record, version)
    names = settings.space.labels
    moved = findings_of(drift, names, limits, other_instrument=other_instrument)
    faults = faults_found(journal, record.run)
    findings = with_print_faults(moved, faults, [names[head] for head in drift.inks])
    text = " ".join(dict.fromkeys(finding.text for finding in findings))
    text = text or f"Model version {version.number} still holds."
    if unchecked := [name for head, name in enumerate(names) if head not in drift.inks]:
        text += f" Not checked, for want of tints then or now: {', '.join(unchecked)}."
    cure, confirmed = cure_of(findings, record.lab, version), list[str]()
    if not findings:
        confirmed, arriving = _confirmed_inks(record, version, drift)
        if confirmed:
            has = "has" if len(confirmed) == 1 else "have"
            text += f" The new {' and '.join(confirmed)} {has} wholly arrived."
        if arriving:
            text += f" It stays provisional, as {' and '.join(arriving)} may still be changing."
            cure = command("check", record.lab.folder, paper=settings.recipe.paper)
    return CheckResult(
        paper=version.paper,
        confirmed=confirmed,
        version=version.number,
        linearized=linearized,
        passed=not findings,
        cause=findings[0].cause if findings else None,
        causes=list(dict.fromkeys(finding.cause for finding in findings)),
        text=text,
        cure=cure,
        tolerances={key: getattr(limits, key) for key in TOLERANCES},
        **_figures(drift, names),
    )


def _figures(drift: Drift, names: Sequence[str]) -> dict[str, Any]:
    differences = np.concatenate([ink.differences for ink in drift.inks.values()])
    return {
        "inks": {
            names[head]: {
                "strength_percent": 100 * ink.strength,
                "colour": ink.colour,
                "solid": ink.solid,
                "difference": float(ink.differences.mean()),
            }
            for head, ink in drift.inks.items()
        },
        "dot_gain_percent": 100 * drift.dot_gain,
        "paper_colour": drift.paper_colour,
        "paper_tint_percent": 100 * drift.paper_tint,
        "patches": len(differences),
        "mean": float(differences.mean()),
        "max": float(differences.max()),
    }


def _confirmed_inks(
    record: RunRecord, version: Version, drift: Drift
) -> tuple[list[str], list[str]]:
    """Return the new inks that read as on the sheet before this strip, and those that do not."""
    limits, confirmed, arriving = record.rig.checks, list[str](), list[str]()
    for head in unconfirmed_heads(record.journal, version):
        name, ink = version.settings.space.labels[head], drift.inks.get(head)
        earlier = [
            c.inks[name] for c in checks_of_fill(record.journal, version, head) if name in c.inks
        ]
        last = earlier[-1] if earlier else {"strength_percent": 0.0, "colour": 0.0}
        is_steady = ink is not None and (
            abs(100 * ink.strength - last["strength_percent"])
            <= thresholds.ARRIVED_STRENGTH_SHARE * limits.ink_strength_percent
            and abs(ink.colour - last["colour"])
            <= thresholds.ARRIVED_COLOUR_SHARE * limits.ink_colour
        )
        (confirmed if is_steady else arriving).append(name)
    return confirmed, arriving
