"""A model of a printer that has changed, from its old model and a few new patches."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import delta_e, resample
from devicelab.core.errors import DevicelabError
from devicelab.core.measurements import Measurements
from devicelab.models.bands import bands_to_lab
from devicelab.models.change.belief import belief_in_change
from devicelab.models.change.inference import Change, infer_change
from devicelab.models.change.rebuilding import as_process, rebuilt, spread_over
from devicelab.models.change.ways import Before
from devicelab.models.evidence import Evidence
from devicelab.models.fitting import LEAVE_ONE_OUT, Fit, checked_readings, fit_model
from devicelab.models.gaussian_process import CalibratedProcess
from devicelab.models.model import Model, in_chunks
from devicelab.models.names import DEFAULT_MODEL
from devicelab.models.published.calibration import Unsuitable
from devicelab.models.training import Mask, Readings, Training
from devicelab.models.uncertainty import widened

FEWEST_PATCHES = 3

_MOST_PATCHES = 250  # each costs their square; a fresh fit sees the rest
_FLATTERY = 1.15  # a fresh fit's settings are tuned on the patches that it holds out
_DECISIVENESS = 4  # the power of two held-out errors' ratio that gives the odds
_GROSS_ERROR = 1.5  # CIEDE2000
_GROSS_RATIO = 3.5  # times the median, in deviations and in CIEDE2000 alike
_MOST_SUSPECT_SHARE = 0.08


def adapt_model(
    old: Model,
    new: Measurements,
    *,
    changed_inks: Sequence[int] | None = None,
    provenance: Mapping[str, Any] | None = None,
) -> Fit:
    """Adapt `old` to new measurements, giving a default model that can be adapted again.

    It has spectra if both `old` and `new` have. Colours with none of `changed_inks` stay as they
    were. Without `changed_inks`, anything may have changed, and a fresh fit has a share that grows
    as the old model proves of less use.
    """
    new = _as_the_model_has_them(old, new)
    _, ink, bands = checked_readings(new)
    nm, readings = new.wavelengths_nm, Readings.grouped(ink, bands, new.wavelengths_nm)
    if len(readings.distinct_ink) < FEWEST_PATCHES:
        raise DevicelabError(
            f"{new.source} has too few different patches to tell a change from a misreading: "
            f"{len(readings.distinct_ink)}. Measure at least {FEWEST_PATCHES}, and better 40."
        )
    spread = spread_over(old)
    process = as_process(old, spread, nm)
    fresh = _fresh_fit(new) if changed_inks is None else None
    kernels = [process.uncertainty.kernel]
    if fresh and isinstance(fresh.model.predictor, CalibratedProcess):
        kernels.append(fresh.model.predictor.uncertainty.kernel)
    before = Before(process.reflectance, nm, kernels, changed_inks)
    found = _screened(before, process, readings, fresh)

    now, held_out, share = _blended(found, readings, fresh)
    belief = 1.0
    if changed_inks is None:
        now, held_out, belief = _as_far_as_shown(process, now, held_out, readings, found.trusted)
    loo_lab = bands_to_lab(held_out, nm)
    errors = delta_e(new.lab, loo_lab)
    process = rebuilt(process, now, ink[found.trusted], spread, nm)
    judged = found.trusted & np.isfinite(errors)
    doubt = widened(process.uncertainty, ink[judged], errors[judged])
    stated = {name: value for name, value in asdict(new.conditions).items() if value}
    model = replace(
        _covering(old, ink[found.trusted] if changed_inks is None else ink[:0]),
        name=DEFAULT_MODEL,
        wavelengths_nm=nm,
        conditions=replace(old.conditions, **stated),
        simulated=old.simulated or new.simulated,
        provenance={**_provenance(old, new, found.trusted), **(provenance or {})},
        predictor=replace(process, uncertainty=doubt),
        options={},
        found={"fresh_share": round(belief * share, 3), "change_share": round(belief, 3)},
        evidence=Evidence.of(new.ids, old.space.ink_amounts(ink), bands, held_out, LEAVE_ONE_OUT),
    )
    model = model.with_support_for(old, ink[found.trusted] if changed_inks is None else ink[:0])
    return Fit(model, loo_lab, errors, tuple(map(int, np.flatnonzero(~found.trusted))))


@dataclass(frozen=True, slots=True, eq=False)
class _Screened:
    change: Change
    trusted: Mask  # for each reading
    held_out: Floats  # the bands of each distinct patch, as predicted without it


def _as_the_model_has_them(old: Model, new: Measurements) -> Measurements:
    new = replace(new, space=old.space, device=new.device_in(old.space, "the model"))
    if old.wavelengths_nm is None or new.wavelengths_nm is None or new.spectra is None:
        return replace(new, wavelengths_nm=None, spectra=None, stated_lab=new.lab)
    spectra = resample(new.spectra, new.wavelengths_nm, old.wavelengths_nm)
    return replace(new, wavelengths_nm=old.wavelengths_nm, spectra=spectra)


def _fresh_fit(new: Measurements) -> Fit | None:
    try:
        return fit_model(new)
    except Unsuitable:  # too few patches, or an ink that they leave out
        return None


def _screened(
    before: Before, old: CalibratedProcess, readings: Readings, fresh: Fit | None
) -> _Screened:
    """Infer the change while leaving out gross misreadings.

    They are dropped one at a time, as each makes its neighbours look wrong too.
    """
    trusted = np.ones(len(readings.group), dtype=np.bool_)
    if fresh and len(readings.distinct_ink) > _MOST_PATCHES:
        trusted[list(fresh.suspects)] = False
    nm, lab = readings.wavelengths_nm, bands_to_lab(readings.bands, readings.wavelengths_nm)
    while True:
        pooled = readings.pooled(trusted)
        rows = pooled.sampled_rows(_MOST_PATCHES)
        sample = Training(pooled.ink[rows], pooled.bands[rows], pooled.readings[rows], nm)
        change = infer_change(before, sample, old.de95(sample.ink))
        held_out, oddness = np.full_like(pooled.bands, np.nan), np.zeros(len(pooled))
        held_out[rows], oddness[rows] = change.held_out, change.oddness / np.median(change.oddness)
        errors = np.nan_to_num(delta_e(lab, bands_to_lab(held_out, nm)[readings.group]))
        oddness = np.minimum(oddness[readings.group], errors / np.median(errors[errors > 0]))
        oddness[~trusted | (errors < _GROSS_ERROR)] = 0
        if oddness.max() > _GROSS_RATIO and (~trusted).mean() < _MOST_SUSPECT_SHARE:
            worst = readings.group == readings.group[oddness.argmax()]
            trusted[np.where(worst & trusted, errors, 0).argmax()] = False
            continue
        if len(rest := np.setdiff1d(np.arange(len(pooled)), rows)):
            held_out[rest] = change.reflectance(pooled.ink[rest])
        return _Screened(change, trusted, held_out)


def _blended(
    found: _Screened, readings: Readings, fresh: Fit | None
) -> tuple[Callable[[Floats], Floats], Floats, float]:
    """Blend the inferred change with the fresh fit.

    Return a predictor of the printer as it is now, each reading's bands as predicted without it,
    and the fresh fit's share.
    """
    held_out, nm = found.held_out[readings.group], readings.wavelengths_nm
    if fresh is None or fresh.held_out is None:
        return found.change.reflectance, held_out, 0.0
    errors = delta_e(bands_to_lab(readings.bands, nm), bands_to_lab(held_out, nm))
    ratio = _FLATTERY * fresh.loo_errors[found.trusted].mean() / errors[found.trusted].mean()
    # A few held-out errors are too noisy to give the fresh fit more than half.
    most = max(0.5, 1 - _MOST_PATCHES / 2 / len(readings.distinct_ink))
    share, anew = min(float(1 / (1 + ratio**_DECISIVENESS)), most), fresh.model.predictor

    def now(ink: Floats) -> Floats:
        return (1 - share) * found.change.reflectance(ink) + share * anew.reflectance(ink)

    return now, (1 - share) * held_out + share * fresh.held_out, share


def _as_far_as_shown(
    old: CalibratedProcess,
    now: Callable[[Floats], Floats],
    held_out: Floats,
    readings: Readings,
    trusted: Mask,
) -> tuple[Callable[[Floats], Floats], Floats, float]:
    """Draw `now` and `held_out` back towards the old model, as far as the change is in doubt.

    Return both, and the share of the change that is left.
    """
    ink, nm = readings.distinct_ink[readings.group], readings.wavelengths_nm
    before, lab = in_chunks(old.reflectance, ink), bands_to_lab(readings.bands, nm)
    errors = np.array([delta_e(lab, bands_to_lab(each, nm)) for each in (before, held_out)])
    judged = np.flatnonzero(trusted & np.isfinite(errors[1]))
    judged = judged[np.unique(readings.group[judged], return_index=True)[1]]  # copies err alike
    belief = belief_in_change(
        errors[0, judged], in_chunks(old.de95, ink[judged]), errors[1, judged]
    )

    def believed(ink: Floats) -> Floats:
        return belief * now(ink) + (1 - belief) * old.reflectance(ink)

    return believed, belief * held_out + (1 - belief) * before, belief


def _covering(old: Model, ink: Floats) -> Model:
    """Return the model with its range of ink values widened to cover the new patches."""
    if old.largest_total_ink is None or old.largest_inks is None:
        return old
    return replace(
        old,
        largest_total_ink=float(ink.round(6).sum(axis=1).max(initial=old.largest_total_ink)),
        largest_inks=tuple(np.vstack([ink.round(6), old.largest_inks]).max(axis=0).tolist()),
    )


def _provenance(old: Model, new: Measurements, trusted: Mask) -> dict[str, Any]:
    earlier = {"model": old.name, "sources": old.provenance.get("sources", [])}
    return {
        "sources": [new.source],
        "patch_ids": [new.ids[row] for row in np.flatnonzero(trusted)],
        "suspect_ids": [new.ids[row] for row in np.flatnonzero(~trusted)],
        "adapted_from": [*old.provenance.get("adapted_from", []), earlier],
    }
