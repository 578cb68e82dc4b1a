"""From the patches of a characterization and its reruns to a model, and the patches it doubts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from devicelab.analysis.suspects import disagreeing
from devicelab.lab.events import PrintStarted
from devicelab.lab.folder import Lab
from devicelab.lab.lineage import Era, eras_of, holding, in_order
from devicelab.lab.measured import MeasuredPatch, as_measurements
from devicelab.lab.records import Role, Run
from devicelab.lab.supplies import supplies_of
from devicelab.models.adaptation import adapt_model
from devicelab.models.fitting import Fit, fit_model
from devicelab.models.model import Model
from devicelab.models.soundness.verdict import judge, with_verdict

_FITTED = (Role.FIT, Role.REPEAT)


@dataclass(frozen=True, slots=True)
class Screening:
    model: Model
    suspects: dict[str, float]  # the error of each by name, worst first


def fit_and_screen(lab: Lab, run: Run, measured: Sequence[MeasuredPatch]) -> Screening:
    """Fit the model, and judge each patch by a prediction that has not seen it."""
    fitted = _plain(measured, *_FITTED)
    return _screened(_fit(lab, run, fitted), fitted, _plain(measured, Role.VERIFY))


def model_of_runs(lab: Lab, runs: Sequence[Run], before: Model | None = None) -> Screening:
    """Fit a model and adapt it to each later change in turn, so no fit mixes two fills of an ink.

    `before` is the model up to the last change, which then need not be made again.
    """
    eras, last = eras_of(lab.journal, runs), runs[-1]
    afresh_at = max((run.number for run in runs if run.fits_afresh), default=runs[0].number)
    fitted = sum(era.first_run.number <= afresh_at for era in eras)
    if before is not None and fitted < len(eras):
        return _adapted(lab, last, before, eras[-1])
    patches = in_order(lab.journal, runs, list(holding(eras[:fitted])))
    screening = _afresh(lab, last, patches)
    for era in eras[fitted:]:
        step = _adapted(lab, last, screening.model, era)
        screening = Screening(step.model, screening.suspects | step.suspects)
    return screening


def _fit(lab: Lab, run: Run, fitted: Sequence[MeasuredPatch]) -> Fit:
    return fit_model(
        as_measurements(lab, run, fitted),
        recipe=run.settings.recipe,
        provenance=_provenance(lab, run, fitted),
    )


def _afresh(lab: Lab, run: Run, measured: Sequence[MeasuredPatch]) -> Screening:
    fitted, aside = _plain(measured, *_FITTED), _plain(measured, Role.VERIFY)
    fit = _fit(lab, run, fitted)
    readings = as_measurements(lab, run, _plain(measured, Role.FIT, Role.VERIFY))
    return _screened(with_verdict(fit, judge(readings, in_a_file=False)), fitted, aside)


def _adapted(lab: Lab, run: Run, old: Model, era: Era) -> Screening:
    fitted = _plain(era.patches, *_FITTED)
    aside = _plain(era.patches, Role.VERIFY)
    old = replace(old, space=run.settings.space, recipe=run.settings.recipe)
    heads = () if run.settings.space.is_rgb else era.changes.heads
    fit = adapt_model(
        old,
        as_measurements(lab, run, fitted),
        changed_inks=None if era.changes.is_of_all_colours else era.changes.heads,
        provenance=_provenance(lab, run, fitted),
    )
    readings = as_measurements(lab, run, fitted + aside)
    finding = judge(readings, old=old, changed_inks=heads, in_a_file=False)
    return _screened(with_verdict(fit, finding, old), fitted, aside)


def _screened(
    fit: Fit, fitted: Sequence[MeasuredPatch], aside: Sequence[MeasuredPatch]
) -> Screening:
    suspects = {fitted[row].patch.name: float(fit.loo_errors[row]) for row in fit.suspects}
    suspects |= disagreeing(fit.model, aside)
    return Screening(fit.model, dict(sorted(suspects.items(), key=lambda item: -item[1])))


def _plain(measured: Sequence[MeasuredPatch], *roles: Role) -> list[MeasuredPatch]:
    return [each for each in measured if each.patch.is_plain and each.patch.role in roles]


def _provenance(lab: Lab, run: Run, fitted: Sequence[MeasuredPatch]) -> dict[str, Any]:
    printed = lab.journal.events(run.number, PrintStarted)[-1]
    first = lab.journal.runs()[run.rerun.runs[0] - 1] if run.rerun else run
    return {
        "run": run.number,
        "plan": first.request.plan,
        "fills": printed.fills,
        "paper_batch": supplies_of(lab.journal, run).batch,
        "readings": [reading.number for each in fitted for reading in each.readings],
    }
