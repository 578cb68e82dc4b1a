"""A check: print a strip, measure it, and hold it against the sheets behind the model."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from devicelab.core.advice import command
from devicelab.core.arrays import Floats
from devicelab.lab.check_results import CHECK_PLAN, CheckResult, checks_of
from devicelab.lab.curves import curves_in_force
from devicelab.lab.folder import Lab
from devicelab.lab.measured import MeasuredPatch, measured_in
from devicelab.lab.records import Role, Step
from devicelab.lab.standing import OUT_OF_DATE, standing_of
from devicelab.run.devices import Access
from devicelab.run.drift.comparison import Drift, drift_between
from devicelab.run.drift.confirming import confirmed_inks, flush_new_inks
from devicelab.run.drift.errand import Errand, print_faults
from devicelab.run.drift.strip import strip_for
from devicelab.run.drift.verdict import TOLERANCES, cure_of, findings_of, with_print_faults
from devicelab.run.people import Watcher
from devicelab.run.plans.plan import Choice, legal_inks, target
from devicelab.run.repairs import Repairs
from devicelab.run.work import Work


def check(
    lab: Lab, paper: str | None, access: Access, watcher: Watcher, repairs: Repairs
) -> CheckResult:
    """The caller owns the lab."""
    errand = Errand.of(lab, CHECK_PLAN, paper, None, watcher.warn)
    for doubt in standing_of(lab, errand.version).doubts:
        if doubt.kind == OUT_OF_DATE:
            watcher.warn(doubt.text)
    conclude, flush = partial(_conclude, errand), partial(flush_new_inks, errand.version)
    errand.carry_out(lambda _: _choice(errand), conclude, access, watcher, repairs, flush)
    return checks_of(lab.journal)[-1]


def _choice(errand: Errand) -> Choice:
    """With curves in force the strip goes through them, as a picture would."""
    strip, space = strip_for(errand.reference, errand.settings), errand.settings.space
    curves = curves_in_force(errand.lab.journal, errand.version)
    if curves is None:
        patches = target(CHECK_PLAN, Role.VERIFY, space.ink_amounts(strip.others))
        return Choice(patches, space.ink_amounts(strip.repeated))
    solids, aims = legal_inks(errand.settings).solids, []

    def curved(inks: Floats) -> Floats:
        printed = np.minimum(curves.applied(inks), solids).round(4)
        # A weak ink's curve ends at its solid, where `linearize` has said that it falls short.
        reached = (
            (printed < solids) | (inks >= solids) & (curves.applied(0.98 * inks) < solids)
        ).all(axis=1)
        aims.extend(np.stack([printed, inks], axis=1)[reached].tolist())
        return space.ink_amounts(printed[reached])

    patches, repeated = (
        target(CHECK_PLAN, Role.VERIFY, curved(strip.others)),
        curved(strip.repeated),
    )
    return Choice(patches, repeated, {"aims": aims}, [curves.text])


def _as_aimed(work: Work) -> tuple[list[MeasuredPatch], bool]:
    """The strip's patches with the values that they had before any curves, and whether any were."""
    space, measured = work.run.settings.space, measured_in(work.journal, work.run)
    pairs = work.journal.stages(work.run.number)[0].findings.get("aims")
    if pairs is None:
        return measured, False
    aims = {
        tuple(printed): tuple(aim) for printed, aim in space.ink_amounts(np.array(pairs)).tolist()
    }
    return [replace(m, patch=replace(m.patch, device=aims[m.patch.device])) for m in measured], True


def _conclude(errand: Errand, work: Work) -> None:
    journal, limits, settings = work.journal, work.rig.checks, work.run.settings
    measured, linearized = _as_aimed(work)
    drift = drift_between(
        errand.reference,
        errand.ramps_among(measured),
        settings.full_scale_in_solids,
        limits.ink_strength_percent / 100,
    )
    known = set().union(*(journal.serials_behind(run.number) for run in errand.version.runs))
    other_instrument = not journal.serials_behind(work.run.number) <= known
    names = settings.space.labels
    moved = findings_of(drift, names, limits, other_instrument=other_instrument)
    findings = with_print_faults(moved, print_faults(work), [names[head] for head in drift.inks])
    text = " ".join(dict.fromkeys(finding.text for finding in findings))
    text = text or f"Model version {errand.version.number} still holds."
    if unchecked := [name for head, name in enumerate(names) if head not in drift.inks]:
        text += f" Not checked, for want of tints then or now: {', '.join(unchecked)}."
    cure, confirmed = cure_of(findings, work.lab, errand.version), list[str]()
    if not findings:
        confirmed, arriving = confirmed_inks(work, errand.version, drift)
        if confirmed:
            text += f" The new {' and '.join(confirmed)} has wholly arrived."
        if arriving:
            text += f" It stays provisional, as {' and '.join(arriving)} may still be changing."
            cure = command("check", work.lab.folder, "--paper", settings.recipe.paper)
    work.record(
        Step.FINISHED,
        confirmed=confirmed,
        version=errand.version.number,
        linearized=linearized,
        passed=not findings,
        cause=findings[0].cause if findings else None,
        causes=list(dict.fromkeys(finding.cause for finding in findings)),
        text=text,
        cure=cure,
        tolerances={key: getattr(limits, key) for key in TOLERANCES},
        **_figures(drift, names),
    )
    work.notify(f"The check in {work.lab.name} has {'failed' if findings else 'passed'}. {text}")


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
