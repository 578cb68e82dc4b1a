"""A model for a command that prints nothing, with all that is known against it."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from devicelab.core.advice import advice
from devicelab.core.errors import DevicelabError
from devicelab.history.model_files import model_of
from devicelab.history.papers import current_version
from devicelab.history.standing import DRIVER_CHANGED, RIG_EDITED, Standing, standing_of
from devicelab.lab.folder import Lab, lab_that_keeps
from devicelab.lab.versions import Version, current_versions, versions_of
from devicelab.models.model import Model
from devicelab.models.soundness import doubt_of
from devicelab.models.store import load_model
from devicelab.rig.print_settings import harmless_edits, settings_to_print_with
from devicelab.rig.rig_edits import spoiling_edits
from devicelab.rig.station import Diagnosis


def model_at(path: Path, paper: str | None, warn: Callable[[str], None]) -> Model:
    """Load a model file, or the current model of a lab's paper, and warn of any doubts about it."""
    if path.is_dir():
        with Lab(path) as lab:
            version = current_version(lab, paper)
            model = _as_it_stands(lab, version, model_of(lab, version, warn), warn)
    else:
        model = load_model(path)
        if folder := lab_that_keeps(path):
            model = _as_its_lab_has_it(folder, path, model, warn)
    if doubt := doubt_of(model):
        warn(doubt)
    return model


def _as_it_stands(lab: Lab, version: Version, model: Model, warn: Callable[[str], None]) -> Model:
    """Warn of doubts about the version, and return its model.

    A model that no change has spoiled takes the limits of today's rig file, where those are lower
    than its own.
    """
    standing = _tell_of(lab, version, warn)
    if spoiling_edits(lab, version.run) or standing.changes:
        return model
    return replace(model, recipe=settings_to_print_with(lab, version.run, warn).recipe)


def _as_its_lab_has_it(
    folder: Path, path: Path, model: Model, warn: Callable[[str], None]
) -> Model:
    try:
        with Lab(folder) as lab:
            for version in versions_of(lab.journal):
                if (folder / version.outcome.model) != path.resolve():
                    continue
                if (current := current_versions(lab.journal)[version.paper]) == version:
                    return _as_it_stands(lab, version, model, warn)
                warn(
                    f"{path} is version {version.number}, and the paper {version.paper!r} now has "
                    f"{current.outcome.model}. Name the lab in place of the file to get its "
                    "current model."
                )
    except DevicelabError as error:  # the file itself is sound, and may be all that is left
        warn(f"The lab cannot say whether {path} still holds. {error}")
    return model


def _tell_of(lab: Lab, version: Version, warn: Callable[[str], None]) -> Standing:
    standing = standing_of(lab, version)
    for text in standing.texts:
        warn(text)
    if standing.holds and standing.curves and (standing.changes or standing.drifts):
        showing = advice(
            "linearize", lab.folder, show=True, output="curves.cal", paper=version.paper
        )
        warn(
            f"The model of the paper {version.paper!r} holds only through the lab's curves. "
            "`print` applies them; another program needs the file from "
            f"{showing}."
        )
    return standing


def model_diagnoses(lab: Lab) -> Iterator[Diagnosis]:
    """Yield what `doctor` says of each paper's current model, and of edits to the rig file."""
    for version in current_versions(lab.journal).values():
        standing = standing_of(lab, version)
        for doubt in standing.doubts:
            is_edit = doubt.kind in (RIG_EDITED, DRIVER_CHANGED)
            yield Diagnosis("rig file" if is_edit else "model", doubt.text, is_edit)
        if not spoiling_edits(lab, version.run):
            for edit in harmless_edits(lab, version.run):
                yield Diagnosis("rig file", edit.text)
