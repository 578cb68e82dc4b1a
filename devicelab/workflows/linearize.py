"""Linearization: print each ink's ramp, and find the curves back to a model version."""

from collections.abc import Mapping, Sequence

import numpy as np

from devicelab.analysis import thresholds
from devicelab.analysis.curves import Curve, curve_between
from devicelab.analysis.drift import Drift, drift_between
from devicelab.analysis.drift_causes import findings_of
from devicelab.analysis.ramps import Ramps
from devicelab.analysis.tolerances import Tolerances
from devicelab.core.advice import advice
from devicelab.core.colorimetry import delta_e, spectra_to_lab
from devicelab.core.errors import DevicelabError
from devicelab.engine.workflow import RunRecord
from devicelab.history.reference import ramps_behind
from devicelab.history.standing import require_sound_rig, standing_of
from devicelab.lab.check_results import INSTRUMENT, PAPER
from devicelab.lab.curves import STEPS
from devicelab.lab.events import Finished
from devicelab.lab.facts import Cause, CurvesMade, CurvesOff, DriftSeen
from devicelab.lab.folder import Lab
from devicelab.lab.measured import measured_in
from devicelab.lab.records import Role, RunSettings
from devicelab.lab.versions import Version, origin_of
from devicelab.plans.check_strip import strip_for
from devicelab.plans.plan import SOLIDS, Choice, legal_inks, target
from devicelab.rig.operator import Watcher
from devicelab.rig.simulated import keep_lab_time
from devicelab.workflows.against_a_model import AgainstAModel, ramps_shown
from targets import patches

_RAMP_STEPS = 12


class Linearized(Finished):
    version: int
    inks: Mapping[str, Mapping[str, float | bool]]
    too_weak: Sequence[str]
    paper_colour: float


class LinearizeWorkflow(AgainstAModel):
    name = "linearize"

    def choose(self, lab: Lab, version: Version, settings: RunSettings, watcher: Watcher) -> Choice:
        """Choose the ramps, with no curves applied, so that each linearization stands alone."""
        if settings.space.is_rgb:
            rerun = advice("rerun", lab.folder, changed_ink=True, paper=version.paper)
            raise DevicelabError(
                "Curves correct single inks, which a driver hides. To bring the model up to date "
                f"instead, run {rerun}."
            )
        require_sound_rig(lab, standing_of(lab, version))
        legal, space = legal_inks(settings), settings.space
        strip = strip_for(ramps_behind(lab, version), settings)
        ramps = np.vstack([patches.ramps(legal, _RAMP_STEPS), strip.others])
        chosen = target("ramps", Role.FIT, space.ink_amounts(ramps))
        chosen += target(SOLIDS, Role.FIT, space.ink_amounts(patches.solids(legal)))
        return Choice(chosen, space.ink_amounts(strip.repeated))

    def next_stage(self, record: RunRecord, rng: np.random.Generator) -> None:
        _make_curves(record, origin_of(record.journal, record.run))


def take_out_of_force(lab: Lab, paper: str) -> None:
    keep_lab_time(lab)
    lab.journal.add_fact(CurvesOff(paper=paper))


def _make_curves(record: RunRecord, version: Version) -> None:
    then, now = (
        ramps_behind(record.lab, version),
        ramps_shown(record, measured_in(record.journal, record.run)),
    )
    names, nm = record.run.settings.space.labels, then.wavelengths_nm
    limits = record.rig.checks
    strength = thresholds.MOVED_SHARE * limits.ink_strength_percent / 100
    drift = drift_between(then, now, record.run.settings.full_scale_in_solids, strength)
    matches = _matches(then, now, drift, limits)
    if others := [
        names[head]
        for head, each in matches.items()
        if each.after > thresholds.MOST_LEFT_BY_CURVES_DE
    ]:
        cure = advice("rerun", record.lab.folder, changed_ink=others, paper=version.paper)
        refusal = (
            f"No curve brings {', '.join(others)} back to model version {version.number}: "
            "it is another colour, or far too weak. No curves were made. "
            f"Run {cure}, and separate again."
        )
        with record.journal.transaction():
            _record_drifts(record, version, drift, {})
            record.log.record(Finished())
        raise DevicelabError(refusal)
    paper = float(delta_e(*spectra_to_lab(np.array([then.paper, now.paper]), nm)))
    notes = [_note(names[head], each) for head, each in matches.items()]
    notes += [
        f"{names[head]} was never measured by itself, so its curve is straight."
        for head in range(len(names))
        if head not in matches
    ]
    if paper > record.rig.checks.paper_colour:
        notes.append(f"Bare paper has moved by {paper:.2f}, which no curve can bring back.")
    straight = np.linspace(0, 1, STEPS)
    tables = [matches[head].table if head in matches else straight for head in range(len(names))]
    with record.journal.transaction():
        for note in filter(None, notes):
            record.log.warn("linearize", note)
        _record_drifts(record, version, drift, matches)
        rounded = np.round(tables, 6).tolist()
        record.journal.add_fact(
            CurvesMade(version=version.number, run=record.run.number, tables=rounded)
        )
        result = Linearized(
            version=version.number,
            inks={names[head]: _figures(each) for head, each in matches.items()},
            too_weak=[names[head] for head, each in matches.items() if each.too_weak],
            paper_colour=paper,
        )
        record.log.record(result)
    record.log.notify(f"The linearization in {record.lab.name} is finished.")


def _record_drifts(
    record: RunRecord, version: Version, drift: Drift, matches: Mapping[int, Curve]
) -> None:
    """Record what the ramps show, as they are a check of the bare printer too.

    `matches` are the curves that were made, by head.
    """
    names, limits = record.run.settings.space.labels, record.rig.checks
    causes: dict[str, Cause] = {name: head for head, name in enumerate(names)}
    found = {causes.get(f.cause, f.cause): f.text for f in findings_of(drift, names, limits)}
    corrected: list[Cause] = [
        h for h, each in matches.items() if each.after <= thresholds.WORTH_A_RERUN_DE
    ]
    if matches and drift.paper_colour <= limits.paper_colour:  # dot gain alone
        corrected.append(PAPER)
    judged: list[Cause] = [*drift.inks, PAPER]
    steady = [] if INSTRUMENT in found else [cause for cause in judged if cause not in found]
    seen = DriftSeen(
        version=version.number, found=[*found.items()], corrected=corrected, steady=steady
    )
    record.journal.add_fact(seen)


def _matches(then: Ramps, now: Ramps, drift: Drift, limits: Tolerances) -> dict[int, Curve]:
    strength, gain = (
        thresholds.MOVED_SHARE
        * np.array([limits.ink_strength_percent, limits.dot_gain_percent])
        / 100
    )
    return {
        head: curve_between(
            then.by_head[head],
            now.by_head[head],
            then.wavelengths_nm,
            has_moved=abs(ink.strength) > strength or abs(drift.dot_gain) > gain,
        )
        for head, ink in drift.inks.items()
    }


def _note(name: str, each: Curve) -> str | None:
    if each.too_weak:
        return (
            f"The ink {name} is too weak to reach its old solid, and misses it by "
            f"{each.solid_difference:.1f}. Old values up to {100 * each.reach:.0f} % are matched."
        )
    if each.after > thresholds.WORTH_A_RERUN_DE:
        return (
            f"The ink {name} has moved in hue, which no curve can bring back: its tints stay "
            f"{each.after:.1f} away. A rerun and new separations would."
        )
    return None


def _figures(each: Curve) -> dict[str, float | bool]:
    return {
        "straight": each.straight,
        "at_50_percent": 100 * float(np.interp(0.5, np.linspace(0, 1, STEPS), each.table)),
        "reach_percent": 100 * each.reach,
        "solid_difference": each.solid_difference,
        "before": each.before,
        "after": each.after,
    }
