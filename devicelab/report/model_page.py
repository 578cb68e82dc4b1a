"""The page about a model file."""

import time
from collections.abc import Iterator
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from devicelab.core.counting import counted
from devicelab.core.measurements import Measurements
from devicelab.models.model import Model
from devicelab.models.scoring import query_for
from devicelab.report.blocks import Block, Page, Table, Tone, Verdict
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
from devicelab.report.trial import own_patches, own_trial, trial_against
from devicelab.report.verdict import verdict_on
from devicelab.report.wording import MODEL_TITLES, full_command, percent, some_of


def parts_about(subject: Subject) -> Parts:
    """What any model has to show, in a lab or out of one."""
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
        "repeatability": repeatability.of_copies(subject.patches),
        "sources": _sources(subject, path),
    }
    patches = counted(len(model.provenance.get("patch_ids", ())), "patch")
    return Page(
        path.name,
        f"{model.space} · {patches} · {MODEL_TITLES.get(model.name, model.name)}",
        "Measurements on this page come from no printer or instrument." if simulated else None,
        subject.solid_colours,
        verdict_on(trial, list(_concerns(model, against))) if trial else _untried(subject, path),
        sections_of(parts_about(subject), own, simulated=simulated),
        {"simulated": simulated, "verification": trial and trial.figures},
    )


def _concerns(model: Model, against: Measurements | None) -> Iterator[str]:
    if against is None:
        if suspects := model.provenance.get("suspect_ids"):
            yield (
                f"The fit left out {counted(len(suspects), 'patch')} for disagreeing with the "
                f"rest, as a misprint or a misreading would: {some_of(suspects)}. The figures "
                "count such patches too."
            )
        return
    theirs = asdict(against.conditions)
    for name, ours in asdict(model.conditions).items():
        if ours and theirs[name] and ours != theirs[name]:
            yield (
                f"The model's {name} is {ours}, and that of {Path(against.source).name} is "
                f"{theirs[name]}. The errors include that difference."
            )


def _untried(subject: Subject, path: Path) -> Verdict:
    model = subject.model
    tiles = {"channels" if model.space.is_rgb else "inks": str(len(model.space))}
    if model.largest_total_ink is not None:
        tiles["most ink in all"] = percent(model.largest_total_ink)
    if model.wavelengths_nm is not None:
        tiles["bands"] = str(np.size(model.wavelengths_nm))
    text = (
        "The file holds no measurements to judge it by, so this page shows what it predicts. To "
        f"see its errors, add `--against FILE`, with patches that {path.name} was not fitted to."
    )
    return Verdict(Tone.NEUTRAL, "The model's accuracy is not known", text, tiles)


def _sources(subject: Subject, path: Path) -> Iterator[Block]:
    rows = [("File", str(path)), *sources.of_subject(subject), *sources.of_model_file(subject)]
    yield Table((), [*rows, sources.written(time.time())])
