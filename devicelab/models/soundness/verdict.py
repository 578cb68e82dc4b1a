"""The verdict on a set of readings. It judges the data, whatever model is then fitted to it."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.measurements import Measurements
from devicelab.models.fitting import Fit, checked_readings, fit_model
from devicelab.models.model import Model
from devicelab.models.published.calibration import Unsuitable, least_scattered
from devicelab.models.published.tiles import has_tile
from devicelab.models.soundness import DOUBTFUL, SOUND, UNSOUND, VERDICT
from devicelab.models.soundness.blocks import FEWEST_IN_A_BLOCK, Block, foreign_block
from devicelab.models.soundness.causes import not_following, of_stretches
from devicelab.models.soundness.channels import all_alike, misnamed, out_of_scale
from devicelab.models.soundness.finding import Finding, Places
from devicelab.models.soundness.pairing import misplaced
from devicelab.models.soundness.sketch import GROSS_ERROR, Sketch, distance, evened, roots_of
from devicelab.models.soundness.updates import against_the_old
from devicelab.models.training import Mask

_FEWEST_PATCHES = 3
# Shares of the rows that have another colour altogether.
_DOUBTFUL_SHARE, _UNSOUND_SHARE = 0.08, 0.2
_UNSOUND_RUN_SHARE = 0.05
_FEWEST_GROSS = 5
_RUN_DENSITY = 0.6
_UNRELATED = 0.75  # the mean error, over the colours' mean distance from their mean
_BEYOND_SPARSE = 1.4  # times the error that so few patches may have
_MERE_NOISE = 5.0  # such a distance over a solid's range, if the inks explain none of it
_STUCK = 0.4  # readings closer than this are alike
_STUCK_SHARE = 0.3  # of those, that must be gross
_GRADES = (SOUND, DOUBTFUL, UNSOUND)


def judge(
    measurements: Measurements,
    rows: Sequence[int] | None = None,
    *,
    files: Sequence[Measurements] = (),
    old: Model | None = None,
    changed_inks: Sequence[int] = (),
    in_a_file: bool = True,
) -> Finding:
    """Judge `rows`, or all, in their order.

    `files` are those that were merged into the set, and `old` is the model that it is to update.
    """
    rows = range(len(measurements)) if rows is None else rows
    tiles = has_tile(measurements)
    places = Places(measurements, [row for row in rows if not tiles[row]], files, in_a_file)
    judged = measurements.select(places.rows)
    space, ink, _ = checked_readings(judged)
    distinct = len(np.unique(ink, axis=0))
    if distinct < _FEWEST_PATCHES:
        return Finding()
    lab = judged.lab
    if found := out_of_scale(places.source, ink, lab):
        return found
    roots, colours = roots_of(lab), evened(lab)
    sketch = Sketch.of(ink, roots)
    if found := _of_stuck_rows(sketch, roots, colours, places):
        return found
    guess = sketch.robust_guess(roots)
    is_enough = distinct >= least_scattered(len(space))
    pairing = misplaced(sketch, roots, guess) if is_enough else None
    block = foreign_block(sketch, roots, is_rgb=space.is_rgb) if is_enough else None
    if pairing and not (block and block.guess.misfit < pairing.guess.misfit):
        return of_stretches(pairing.stretches, places)
    plain = sketch.guess(roots)
    spread = distance(colours, colours.mean(axis=0)).mean()
    agree = bool(plain.errors[sketch.is_first].mean() < _UNRELATED * spread)
    if old and (found := against_the_old(old, judged, changed_inks, places, is_enough and agree)):
        return found
    # A lab knows which head laid each ink, whatever the inks are called.
    if in_a_file and (found := misnamed(places.source, space, ink, lab)):
        return found
    if not is_enough:
        return Finding()
    if not agree and spread < _MERE_NOISE * np.ptp(ink, axis=0).max():
        return all_alike(places.source)
    # True patches that only surprise are shut out together, but agree once they have their say.
    gross = (block.guess if block else guess).gross & (plain.errors > GROSS_ERROR)
    found = _of_gross_rows(gross, places)
    if found.grade != SOUND and agree:
        found = _of_gross_rows(gross & _missed_when_tuned(judged), places)
    if found.grade == UNSOUND:
        return found
    if not agree and np.median(plain.ratios[sketch.is_first]) > _BEYOND_SPARSE and not old:
        return _scrambled(places, "no patch's colour can be told from those of the others")
    return _of_block(block, places) if block else found


def record_of(finding: Finding, fit: Fit, old: Model | None = None) -> dict[str, Any]:
    """Return the verdict and figures that a model file keeps.

    An update is no sounder than the model that it started from.
    """
    kept: dict[str, Any] = asdict(finding)
    earlier: Mapping[str, Any] = old.provenance.get(VERDICT, {}) if old else {}
    if _GRADES.index(earlier.get("grade", SOUND)) > _GRADES.index(finding.grade):
        kept = {key: earlier[key] for key in kept}
    errors = fit.loo_errors[np.isfinite(fit.loo_errors)]
    median, p95, most = np.quantile(errors, (0.5, 0.95, 1)).tolist() if len(errors) else [None] * 3
    figures = {"loo_mean": fit.loo_mean, "loo_median": median, "loo_p95": p95, "loo_max": most}
    return kept | figures | {"loo_method": fit.loo_method}


def with_verdict(fit: Fit, finding: Finding, old: Model | None = None) -> Fit:
    provenance = {**fit.model.provenance, VERDICT: record_of(finding, fit, old)}
    return replace(fit, model=replace(fit.model, provenance=provenance))


def _missed_when_tuned(judged: Measurements) -> Mask:
    """Mark the rows that a full fit misses grossly too.

    This is a second opinion, as the sketch is too stiff for some printers, such as juxtaposed ones.
    """
    try:
        return np.asarray(fit_model(judged).loo_errors > GROSS_ERROR)
    except Unsuitable:
        return np.ones(len(judged), np.bool_)


def _of_stuck_rows(
    sketch: Sketch, roots: Floats, colours: Floats, places: Places
) -> Finding | None:
    """Return a finding if a run of readings is all alike where the other rows say otherwise.

    Deep shadows are alike too, but there the other rows expect it.
    """
    steps = _densest(distance(colours[1:], colours[:-1]) < _STUCK)
    run = range(steps.start, steps.stop + 1)
    others = ~np.isin(range(len(colours)), run)
    if sketch.is_first[run].sum() < FEWEST_IN_A_BLOCK or not sketch.is_first[others].any():
        return None
    is_alike = np.median(distance(colours[run], np.median(colours[run], axis=0))) < _STUCK
    if not is_alike or sketch.guess(roots, others).gross[run].mean() < _STUCK_SHARE:
        return None
    detail = f"the readings of {places.of_rows(run)} are all alike"
    return not_following(places, "alike", detail, "Measure those patches again.")


def _of_block(block: Block, places: Places) -> Finding:
    reason = (
        f"In {places.source}, {places.of_rows(block.rows)} disagree with the rest by about "
        f"{block.apart:.1f} CIEDE2000, as if they were of another printer, paper or instrument."
    )
    return Finding(DOUBTFUL, "mixed", reason, "Fit the two parts apart.")


def _of_gross_rows(gross: Mask, places: Places) -> Finding:
    if gross.sum() < _FEWEST_GROSS:
        return Finding()
    count, run = len(gross), _densest(gross)
    is_run = gross[run].sum() >= max(FEWEST_IN_A_BLOCK, gross.sum() / 2)
    if is_run and _UNSOUND_RUN_SHARE * count < len(run) < (1 - _UNSOUND_SHARE) * count:
        detail = f"{places.of_rows(run)} disagree with the rest, as another chart's would"
        return not_following(places, "scrambled", detail, "Measure them again, or remove them.")
    if gross.mean() > _UNSOUND_SHARE:
        return _scrambled(places, f"{gross.sum()} of {count} are far from what the others predict")
    if is_run or gross.mean() > _DOUBTFUL_SHARE:
        where = places.of_rows(run) if is_run else places.of_some(np.flatnonzero(gross).tolist())
        reason = (
            f"In {places.source}, {gross.sum()} of {count} readings are far from what the others "
            f"predict: {where}."
        )
        return Finding(DOUBTFUL, "misread", reason, "Measure them again, or remove them.")
    return Finding()


def _scrambled(places: Places, detail: str) -> Finding:
    cure = "See that the readings are of this chart and in its order, or measure it again."
    return not_following(places, "scrambled", detail, cure)


def _densest(marked: Mask) -> range:
    """The longest run of rows that are mostly marked."""
    running = np.append(0, np.cumsum(marked - _RUN_DENSITY))
    stop = int((running - np.minimum.accumulate(running)).argmax())
    return range(int(running[: stop + 1].argmin()), stop)
