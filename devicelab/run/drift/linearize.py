"""Linearization: print each ink's ramp, and find the curves back to a model version."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from devicelab.core.advice import advice
from devicelab.core.colorimetry import delta_e, spectra_to_lab
from devicelab.core.errors import DevicelabError
from devicelab.lab.check_results import INSTRUMENT, PAPER
from devicelab.lab.curves import CURVES_OFF, LINEARIZE_PLAN, LINEARIZED, STEPS
from devicelab.lab.drifts import Cause, record_drifts
from devicelab.lab.folder import Lab
from devicelab.lab.measured import measured_in
from devicelab.lab.progress import unfinished_run
from devicelab.lab.records import Role, Step
from devicelab.lab.rig import ChecksSection
from devicelab.lab.standing import require_sound_rig, standing_of
from devicelab.lab.versions import Version
from devicelab.run.devices import Access
from devicelab.run.drift.comparison import Drift, drift_between
from devicelab.run.drift.errand import Errand
from devicelab.run.drift.matching import Match, match
from devicelab.run.drift.ramps import Ramps
from devicelab.run.drift.strip import strip_for
from devicelab.run.drift.verdict import findings_of
from devicelab.run.history.declaring import keep_lab_time
from devicelab.run.people import Watcher
from devicelab.run.plans.plan import SOLIDS, Choice, legal_inks, target
from devicelab.run.repairs import Repairs
from devicelab.run.work import Work
from targets import patches

_RAMP_STEPS = 12
_MOVED_SHARE = 0.6  # of a check's tolerance
_MOST_LEFT = 3.0  # CIEDE2000 in the mean; more is another colour, and no curve is made for it
_WORTH_A_RERUN = 0.8


def linearize(
    lab: Lab,
    paper: str | None,
    number: int | None,
    access: Access,
    watcher: Watcher,
    repairs: Repairs,
) -> Version:
    """Put curves to that version in force; by default to the current. The caller owns the lab."""
    errand = Errand.of(lab, LINEARIZE_PLAN, paper, number, watcher.warn)
    if unfinished_run(lab.journal) is None:
        require_sound_rig(lab, standing_of(lab, errand.version))
    conclude = partial(_conclude, errand)
    run = errand.carry_out(lambda _: _choice(errand), conclude, access, watcher, repairs)
    if refusal := lab.journal.events(run.number, Step.FINISHED)[-1].detail.get("refusal"):
        raise DevicelabError(refusal)
    return errand.version


def take_out_of_force(lab: Lab, paper: str) -> None:
    keep_lab_time(lab)
    lab.journal.add_fact(CURVES_OFF, paper=paper)


def figures_of(lab: Lab, run: int) -> Mapping[str, Any]:
    return lab.journal.events(run, Step.FINISHED)[-1].detail


def _choice(errand: Errand) -> Choice:
    """The ramps are printed through no curves, so each linearization stands by itself."""
    legal, space = legal_inks(errand.settings), errand.settings.space
    strip = strip_for(errand.reference, errand.settings)
    ramps = np.vstack([patches.ramps(legal, _RAMP_STEPS), strip.others])
    chosen = target("ramps", Role.FIT, space.ink_amounts(ramps))
    chosen += target(SOLIDS, Role.FIT, space.ink_amounts(patches.solids(legal)))
    return Choice(chosen, space.ink_amounts(strip.repeated))


def _conclude(errand: Errand, work: Work) -> None:
    then, now = errand.reference, errand.ramps_among(measured_in(work.journal, work.run))
    names, nm = work.run.settings.space.labels, then.wavelengths_nm
    limits = work.rig.checks
    strength = _MOVED_SHARE * limits.ink_strength_percent / 100
    drift = drift_between(then, now, work.run.settings.full_scale_in_solids, strength)
    matches = _matches(then, now, drift, limits)
    if others := [names[head] for head, each in matches.items() if each.after > _MOST_LEFT]:
        options = [word for name in others for word in ("--changed-ink", name)]
        cure = advice("rerun", work.lab.folder, *options, "--paper", errand.version.paper)
        refusal = (
            f"No curve brings {', '.join(others)} back to model version {errand.version.number}: "
            "it is another colour, or far too weak. No curves were made. "
            f"Run {cure}, and separate again."
        )
        with work.journal.transaction():
            _record_drifts(work, errand.version, drift, {})
            work.record(Step.FINISHED, version=errand.version.number, refusal=refusal)
        return
    paper = float(delta_e(*spectra_to_lab(np.array([then.paper, now.paper]), nm)))
    notes = [_note(names[head], each) for head, each in matches.items()]
    notes += [
        f"{names[head]} was never measured by itself, so its curve is straight."
        for head in range(len(names))
        if head not in matches
    ]
    if paper > work.rig.checks.paper_colour:
        notes.append(f"Bare paper has moved by {paper:.2f}, which no curve can bring back.")
    straight = np.linspace(0, 1, STEPS)
    tables = [matches[head].table if head in matches else straight for head in range(len(names))]
    with work.journal.transaction():
        for note in filter(None, notes):
            work.warn("linearize", note)
        _record_drifts(work, errand.version, drift, matches)
        work.journal.add_fact(
            LINEARIZED,
            version=errand.version.number,
            run=work.run.number,
            tables=np.round(tables, 6).tolist(),
        )
        work.record(
            Step.FINISHED,
            version=errand.version.number,
            inks={names[head]: _figures(each) for head, each in matches.items()},
            too_weak=[names[head] for head, each in matches.items() if each.too_weak],
            paper_colour=paper,
        )
    work.notify(f"The linearization in {work.lab.name} is finished.")


def _record_drifts(
    work: Work, version: Version, drift: Drift, matches: Mapping[int, Match]
) -> None:
    """The ramps are a check of the bare printer too. `matches` are those that give curves."""
    names, limits = work.run.settings.space.labels, work.rig.checks
    causes: dict[str, Cause] = {name: head for head, name in enumerate(names)}
    found = {causes.get(f.cause, f.cause): f.text for f in findings_of(drift, names, limits)}
    corrected: list[Cause] = [h for h, each in matches.items() if each.after <= _WORTH_A_RERUN]
    if matches and drift.paper_colour <= limits.paper_colour:  # dot gain alone
        corrected.append(PAPER)
    judged: list[Cause] = [*drift.inks, PAPER]
    steady = [] if INSTRUMENT in found else [cause for cause in judged if cause not in found]
    record_drifts(work.journal, version, found, corrected=corrected, steady=steady)


def _matches(then: Ramps, now: Ramps, drift: Drift, limits: ChecksSection) -> dict[int, Match]:
    strength, gain = (
        _MOVED_SHARE * np.array([limits.ink_strength_percent, limits.dot_gain_percent]) / 100
    )
    return {
        head: match(
            then.by_head[head],
            now.by_head[head],
            then.wavelengths_nm,
            has_moved=abs(ink.strength) > strength or abs(drift.dot_gain) > gain,
        )
        for head, ink in drift.inks.items()
    }


def _note(name: str, each: Match) -> str | None:
    if each.too_weak:
        return (
            f"The ink {name} is too weak to reach its old solid, and misses it by "
            f"{each.solid_difference:.1f}. Old values up to {100 * each.reach:.0f} % are matched."
        )
    if each.after > _WORTH_A_RERUN:
        return (
            f"The ink {name} has moved in hue, which no curve can bring back: its tints stay "
            f"{each.after:.1f} away. A rerun and new separations would."
        )
    return None


def _figures(each: Match) -> dict[str, float | bool]:
    return {
        "straight": each.straight,
        "at_50_percent": 100 * float(np.interp(0.5, np.linspace(0, 1, STEPS), each.table)),
        "reach_percent": 100 * each.reach,
        "solid_difference": each.solid_difference,
        "before": each.before,
        "after": each.after,
    }
