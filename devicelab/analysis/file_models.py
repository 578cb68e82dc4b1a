"""Fitting, updating and predicting for measurement files, such as a lab's exports."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from devicelab.analysis.file_rows import by_role, usable_rows
from devicelab.core.advice import option
from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import DIFFERENCE_NAME, delta_e
from devicelab.core.conditions import disagreements
from devicelab.core.differences import summarize_differences
from devicelab.core.errors import DevicelabError
from devicelab.core.measurements import Measurements
from devicelab.core.viewing import Viewing
from devicelab.models.bands import bands_to_lab
from devicelab.models.fitting import Fit, fit_model
from devicelab.models.model import Model
from devicelab.models.published.tiles import has_tile, without_tiles
from devicelab.models.ranking import rank_models, split
from devicelab.models.scoring import query_for
from devicelab.models.soundness import UNSOUND, VERDICT
from devicelab.models.soundness.finding import Finding
from devicelab.models.soundness.verdict import judge, with_verdict
from devicelab.separation.limits import ink_column

_LIMIT_SLACK = 0.05  # scattered patches stop a little short of the limit that they were drawn under


def fit_and_score(
    measurements: Measurements,
    name: str,
    options: Mapping[str, Any] | None = None,
    *,
    files: Sequence[Measurements] = (),
    force: bool = False,
) -> tuple[Model, dict[str, Any]]:
    """Fit a model, and return it with the keys of `fit --json`.

    `files` are those that were merged into the measurements.
    """
    fitted, aside = by_role(measurements)
    finding = judge(measurements, sorted(usable_rows(measurements)), files=files)
    _admit(finding, "fit", force=force)
    return _scored(with_verdict(fit_model(fitted, name, options=options), finding), fitted, aside)


def update_and_score(
    old: Model,
    model_title: str,
    measurements: Measurements,
    changed_inks: Sequence[str],
    warn: Callable[[str], None],
    *,
    files: Sequence[Measurements] = (),
    force: bool = False,
) -> tuple[Model, dict[str, Any]]:
    """Adapt a model to new measurements, and return it with the keys of `update --json`."""
    from devicelab.models.adaptation import adapt_model  # with scipy's optimizers: half a second

    fitted, aside = by_role(without_tiles(measurements))
    device = query_for(old, model_title, fitted)
    errors = delta_e(fitted.lab, old.predict(device).lab)
    columns = sorted({ink_column(old.space, name) for name in changed_inks})
    rows = sorted(usable_rows(measurements))
    finding = judge(measurements, rows, files=files, old=old, changed_inks=columns)
    _admit(finding, "update", force=force)
    ink, names = old.space.ink_amounts(device), old.space.labels
    absent = [names[column] for column in columns or range(len(names)) if not ink[:, column].any()]
    if absent:
        warn(f"No patch of {fitted.source} has {' or '.join(absent)}, so a change there is unseen.")
    if old.wavelengths_nm is not None and fitted.spectra is None:
        warn(f"{fitted.source} has no spectra, so the new model has Lab alone.")
    for difference in disagreements(
        [(model_title, old.conditions), (fitted.source, fitted.conditions)]
    ):
        effect = "Only colours with the changed ink follow" if columns else "The new model follows"
        warn(f"{difference[0].upper()}{difference[1:]} {effect} the new readings.")
    fit = adapt_model(old, fitted, changed_inks=columns or None)
    model, figures = _scored(with_verdict(fit, finding, old), fitted, aside)
    return _keeping(model, figures | {"old_mean": float(errors.mean())})


def figures_of(model: Model) -> dict[str, Any]:
    """Return the figures that the model was saved with.

    A lab's model and an older file keep no such list, but most of what is on it.
    """
    kept, evidence = model.provenance, model.evidence
    if "figures" in kept:
        return dict(kept["figures"])
    suspects, loo_mean = list(kept.get("suspect_ids", ())), None
    if evidence:
        rows = np.isfinite(evidence.held_out).all(axis=1) & ~np.isin(evidence.ids, suspects)
        labs = (
            bands_to_lab(each[rows], model.wavelengths_nm)
            for each in (evidence.bands, evidence.held_out)
        )
        loo_mean = float(delta_e(*labs).mean()) if rows.any() else None
    return {
        "model": model.name,
        "options": dict(model.options),
        "found": dict(model.found),
        "patches": len(kept.get("patch_ids", ())) + len(suspects),
        "simulated": model.simulated,
        "loo_mean": loo_mean,
        "loo_method": evidence and evidence.method,
        "metric": DIFFERENCE_NAME,
        "suspects": suspects,
        "verification": kept.get("verification"),
        VERDICT: kept.get(VERDICT),
    }


def _keeping(model: Model, figures: dict[str, Any]) -> tuple[Model, dict[str, Any]]:
    return replace(model, provenance={**model.provenance, "figures": figures}), dict(figures)


def _admit(finding: Finding, command: str, *, force: bool) -> None:
    if finding.grade == UNSOUND and not force:
        raise DevicelabError(
            f"{finding.text} If the data is right as it is, `{command}` makes a model of it with "
            f"{option('force')}."
        )


def _scored(fit: Fit, fitted: Measurements, aside: Measurements) -> tuple[Model, dict[str, Any]]:
    model, name, verification = fit.model, fit.model.name, None
    if len(aside):
        predicted = model.predict(query_for(model, f"the model {name}", aside))
        verification = summarize_differences(aside, predicted.lab, predicted.spectra)
        model = replace(model, provenance={**model.provenance, "verification": verification})
    return _keeping(
        model,
        figures_of(model)
        | {
            "loo_mean": fit.loo_mean,
            "loo_method": fit.loo_method,
            "patches": len(model.provenance["patch_ids"]) + len(fit.suspects),
            "simulated": fitted.simulated,
            "suspects": [fitted.ids[row] for row in fit.suspects],
        },
    )


def rank_on_file(
    measurements: Measurements,
    viewing: Viewing,
    progress: Callable[[str], None],
    warn: Callable[[str], None],
    *,
    files: Sequence[Measurements] = (),
) -> dict[str, Any]:
    """Rank the models on the measurements, and return the keys of `rank --json`."""
    fitted, aside = by_role(measurements)
    finding = judge(measurements, sorted(usable_rows(measurements)), files=files)
    _admit(finding, "fit", force=False)
    if finding.reason:
        warn(finding.text)
    held_out_by = "role" if len(aside) else "split"
    if not len(aside):
        fitted, aside = split(fitted)
    return rank_models(fitted, aside, viewing, progress) | {"held_out_by": held_out_by}


def predict_query(
    model: Model,
    model_title: str,
    query: Measurements,
    warn: Callable[[str], None],
    *,
    with_de95: bool = True,
) -> Measurements:
    device = query_for(model, model_title, query)
    for what, most, past in _limits_passed(model, device):
        warn(
            f"In {past} of its patches, {query.source} has more {what} than the {most:.0%} that "
            f"{model_title} covers. Those colours are extrapolated."
        )
    if outside := int(model.support.lacks(model.space.ink_amounts(device)).sum()):
        warn(
            f"In {outside} of its patches, {query.source} lies where {model_title} has no patches "
            "to support it. Those colours are extrapolated."
        )
    if tiles := int(has_tile(query).sum()):
        warn(
            f"In {tiles} of its patches, {query.source} has tiles of dots. They are predicted as "
            "ordinary halftones of their ink values."
        )
    predicted = model.predict(device)
    columns = query.name_column()
    if with_de95 and predicted.de95 is not None:
        columns["DE95"] = tuple(f"{de95:.3f}" for de95 in predicted.de95)
    return Measurements(
        source=query.source,
        ids=query.ids,
        space=model.space,
        device=device,
        wavelengths_nm=model.wavelengths_nm,
        spectra=predicted.spectra,
        stated_lab=predicted.lab,
        conditions=model.conditions,
        columns=columns,
        simulated=model.simulated,
    )


def _limits_passed(model: Model, device: Floats) -> Iterator[tuple[str, float, int]]:
    """Yield each limit that is passed: what it limits, to what, and how many patches pass it."""
    limits = []
    if model.largest_total_ink is not None:
        limits.append(("ink in all", model.largest_total_ink, device.sum(axis=1)))
    if model.largest_inks is not None:
        names = model.space.labels
        limits += zip(names, model.largest_inks, device.T, strict=True)
    for what, most, values in limits:
        if past := int((values > most + _LIMIT_SLACK).sum()):
            yield what, most, past
