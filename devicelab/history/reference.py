"""What the rig printed when a model was made, and how far a later run is from that.

The model's own error plays no part in it.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from devicelab.analysis import thresholds
from devicelab.analysis.drift import Drift, drift_between
from devicelab.analysis.ramps import Ramps, ramps_among
from devicelab.analysis.repeatability import Colour, Copies
from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import delta_e
from devicelab.core.errors import DevicelabError
from devicelab.core.measurements import Measurements
from devicelab.lab.folder import Lab
from devicelab.lab.journal import Journal
from devicelab.lab.lineage import measured_behind
from devicelab.lab.measured import MeasuredPatch, as_measurements, measured_in
from devicelab.lab.records import Run, TargetAgain
from devicelab.lab.supplies import Changes, all_heads
from devicelab.lab.versions import Version
from devicelab.rig.rig_file import rig_of


def ramps_behind(lab: Lab, version: Version) -> Ramps:
    """Return the ramp of each ink, and the bare paper, as they were measured for a version.

    Each comes from the one run that has most of it. A later run's few repeatability patches may
    show a drift that the model knows nothing of. They serve only to tell how strongly that run's
    sheet printed all inks. A target that was printed again does not replace the first print, so
    that no drift creeps in by steps.
    """
    journal, settings = lab.journal, version.settings
    run_of = {s.number: run.number for run in version.runs for s in journal.sheets(run.number)}
    by_run = defaultdict(list)
    for each in _as_first_printed(journal, version):
        if not each.flags:
            by_run[run_of[each.sheet]].append(each)
    found = {
        run: ramps for run in sorted(by_run) if (ramps := ramps_among(by_run[run], settings.space))
    }
    if not any(ramps.by_head for ramps in found.values()):
        raise DevicelabError(
            f"The patches behind model version {version.number} of {lab.folder} lack bare paper "
            "or tints of single inks, so there is nothing to hold the printer against. "
            "Characterize it with a plan that has them, such as `quick`."
        )
    *earlier, last = found.values()
    levelled = [*(_levelled(each, last, settings.full_scale_in_solids) for each in earlier), last]
    by_head = {
        head: max(own, key=lambda ramp: len(ramp.amounts))
        for head in range(len(settings.space))
        if (own := [each.by_head[head] for each in levelled if head in each.by_head])
    }
    return replace(found[max(found, key=lambda run: len(by_run[run]))], by_head=by_head)


def colours_behind(lab: Lab, version: Version) -> Measurements:
    """Return the unflagged patches behind a version, as each was first printed."""
    held = [each for each in _as_first_printed(lab.journal, version) if each.patch.is_plain]
    return as_measurements(lab, version.run, [each for each in held if not each.flags] or held)


def _as_first_printed(journal: Journal, version: Version) -> Sequence[MeasuredPatch]:
    runs = [run for run in version.runs if not isinstance(run.rerun, TargetAgain)]
    return measured_behind(journal, runs)


def _levelled(ramps: Ramps, last: Ramps, scale_solids: float) -> Ramps:
    if not last.shared_with(ramps).by_head:
        return ramps
    step = -drift_between(ramps, last, scale_solids, thresholds.MOST_SHEET_STEP_SHARE).step
    by_head = {head: replace(ramp, step=step) for head, ramp in ramps.by_head.items()}
    return replace(ramps, by_head=by_head)


def drift_on(lab: Lab, run: Run, origin: Version, declared: Changes) -> Drift | None:
    """Return how far a run has drifted from a version, in tints that no declared change touches.

    Return None if there are no tints to compare.
    """
    if declared.space.is_rgb:  # a driver prints no ink alone
        return None
    try:
        then = ramps_behind(lab, origin)
    except DevicelabError:  # its plan printed no ink alone
        return None
    measured = measured_in(lab.journal, run)
    held = [each for each in measured if not each.flags and not declared.touch(each.patch)]
    now = ramps_among(held, declared.space)
    if now is None or not now.shared_with(then).by_head:
        return None
    usual_strength = rig_of(lab).checks.ink_strength_percent / 100
    return drift_between(then, now, origin.settings.full_scale_in_solids, usual_strength)


def moved_supplies(
    journal: Journal, before: Sequence[Run], now: Run, limit: float, declared: Changes
) -> tuple[Changes, float]:
    """Return the supplies that have changed undeclared, and the furthest that one has moved.

    A supply has changed if its repeatability colour has moved past the limit. New paper moves every
    tint, so it alone is named then.
    """
    old, new = _first_copies(journal, before), Copies.among(measured_in(journal, now)).by_colour
    space = now.settings.space
    distances: dict[int | None, float] = {}
    for colour, labs in new.items():
        heads = np.flatnonzero(space.ink_amounts(np.array(colour))).tolist()
        inks = all_heads(space) if heads and space.is_rgb else heads
        expected = declared.paper or any(ink in declared.heads for ink in inks)
        if colour in old and len(heads) < 2 and not expected:
            # Medians, as one smudged copy is no change.
            distance = float(delta_e(np.median(labs, axis=0), np.median(old[colour], axis=0)))
            if distance > limit:
                distances[heads[0] if heads else None] = distance
    if None in distances:
        return Changes(space, paper=True), distances[None]
    moved = tuple(sorted(head for head in distances if head is not None))
    moved = all_heads(space) if moved and space.is_rgb else moved
    return Changes(space, moved), max(distances.values(), default=0.0)


def _first_copies(journal: Journal, runs: Sequence[Run]) -> dict[Colour, Floats]:
    """Return the copies of each repeatability colour as it was first printed with its fills.

    The first print is the reference, so that no drift creeps in by steps.
    """
    held, copies = measured_behind(journal, runs), dict[Colour, Floats]()
    for run in reversed(runs):
        own = journal.patches(run.number)
        copies |= Copies.among(each for each in held if each.patch.name in own).by_colour
    return copies
