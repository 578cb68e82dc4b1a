"""The page about a model file."""

import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from devicelab.core.advice import option
from devicelab.core.conditions import disagreements
from devicelab.core.counting import counted
from devicelab.core.measurements import Measurements
from devicelab.models.model import Model
from devicelab.models.scoring import query_for
from devicelab.models.soundness.verdict import judge
from devicelab.report.blocks import Block, Page, TableBlock, Tone, Verdict
from devicelab.report.outline import Parts, sections_of
from devicelab.report.sections import (
    accuracy,
    gamut,
    ink_limit,
    metamerism,
    ramps,
    ranking,
    repeatability,
    sources,
    spectra,
)
from devicelab.report.subject import Subject
from devicelab.report.trial import Trial, own_patches, own_trial, trial_against
from devicelab.report.verdict import in_view_of, remarks_on, verdict_on, with_soundness
from devicelab.report.wording import MODEL_TITLES, full_command, percent, some_of

_HARMLESS_SUSPECTS = 0.01  # as a share of the patches


def parts_about(subject: Subject) -> Parts:
    """Return the blocks that any model has to show, in a lab or out of one, by section."""
    return {
        "accuracy": accuracy.blocks(subject),
        "spectra": spectra.blocks(subject),
        "ramps": ramps.blocks(subject),
        "ink-limit": ink_limit.blocks(subject),
        "ranking": ranking.blocks(subject),
        "gamut": gamut.blocks(subject),
        "metamerism": metamerism.blocks(subject),
    }


def model_page(model: Model, path: Path, against: Measurements | None, *, quick: bool) -> Page:
    trial, fitted, held_out = own_trial(model), own_patches(model), None
    if against is not None:
        device = query_for(model, f"the model {path}", against)
        trial = trial_against(model, replace(against, space=model.space, device=device))
        held_out = trial.measured if trial.is_independent else None
    subject = Subject(model, trial, fitted, held_out, full_command(path) if quick else None)
    simulated = model.simulated or bool(against and against.simulated)
    own: Parts = {
        "repeatability": repeatability.of_file(subject.patches),
        "sources": _sources(subject, path),
    }
    patches = counted(
        len(model.provenance.get("patch_ids", ())) + len(subject.suspect_ids), "patch"
    )
    verdict = _verdict(subject, trial, against) if trial else _untried(subject, path)
    inks = model.space if model.space.names else counted(len(model.space), "ink")
    return Page(
        path.name,
        f"{inks} · {patches} · {MODEL_TITLES.get(model.name, model.name)}",
        "Measurements on this page come from no printer or instrument." if simulated else None,
        subject.solid_colours,
        with_soundness(model, verdict),
        sections_of(parts_about(subject), own, simulated=simulated),
        {"simulated": simulated, "verification": trial and trial.figures},
    )


def _verdict(subject: Subject, trial: Trial, against: Measurements | None) -> Verdict:
    model, concerns, remarks = subject.model, [], remarks_on(subject)
    if against is not None:
        sides = [("The model", model.conditions), (Path(against.source).name, against.conditions)]
        concerns = [f"{each} The errors include that difference." for each in disagreements(sides)]
        finding = judge(against)
        verdict = verdict_on(trial, concerns, remarks=remarks)
        return in_view_of(finding.grade, finding.reason, verdict)
    if suspects := model.provenance.get("suspect_ids"):
        are_few = len(suspects) <= _HARMLESS_SUSPECTS * len(model.provenance["patch_ids"])
        (remarks if are_few else concerns).insert(
            0,
            f"The fit left out {counted(len(suspects), 'patch')} for disagreeing with the rest, "
            f"as a misprint or a misreading would: {some_of(suspects)}. The figures count such "
            "patches too.",
        )
    return verdict_on(trial, concerns, remarks=remarks)


def _untried(subject: Subject, path: Path) -> Verdict:
    model = subject.model
    tiles = {"channels" if model.space.is_rgb else "inks": str(len(model.space))}
    if model.largest_total_ink is not None:
        tiles["most ink in all"] = percent(model.largest_total_ink)
    if model.wavelengths_nm is not None:
        tiles["bands"] = str(np.size(model.wavelengths_nm))
    text = (
        "The file holds no measurements to judge it by, so this page shows what it predicts. To "
        f"see its errors, add {option('against', 'FILE')}, with patches that {path.name} was not "
        "fitted to."
    )
    return Verdict(Tone.NEUTRAL, "The model's accuracy is not known", text, tiles)


def _sources(subject: Subject, path: Path) -> Iterator[Block]:
    rows = [("File", str(path)), *sources.of_subject(subject), *sources.of_model_file(subject)]
    yield TableBlock((), [*rows, sources.written(time.time())])
