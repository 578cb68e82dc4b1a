"""Asking a lab for a paper's current model."""

import shlex
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from devicelab.core.errors import DevicelabError
from devicelab.lab.folder import Lab
from devicelab.lab.records import Settings
from devicelab.lab.supplies import Changes
from devicelab.lab.versions import Version, current_versions, out_of_date_text
from devicelab.models.model import Model
from devicelab.run.history.model_files import model_of


@dataclass(frozen=True, slots=True)
class CurrentModel:
    model: Model
    path: Path
    version: Version
    changes: Changes  # declared since it was made
    out_of_date: str | None  # a message about those, with the cure

    @property
    def settings(self) -> Settings:
        return self.version.settings


def current_model(lab: Lab, paper: str | None, warn: Callable[[str], None]) -> CurrentModel:
    """With no paper named, the first of the rig file that has a model."""
    version = current_version(lab, paper)
    changes = version.changes_since(lab.journal)
    text = out_of_date_text(lab.folder, version, changes) if changes else None
    path = lab.folder / version.outcome.model
    return CurrentModel(model_of(lab, version, warn), path, version, changes, text)


def usual_paper(lab: Lab) -> str | None:
    """The one that a command means if it names none."""
    modelled = list(current_versions(lab.journal))
    return next((name for name in (*lab.read_rig().papers, *modelled) if name in modelled), None)


def current_version(lab: Lab, paper: str | None) -> Version:
    current = current_versions(lab.journal)
    paper = usual_paper(lab) if paper is None else paper
    if paper in current:
        return current[paper]
    command = f"devicelab characterize {lab.folder}"
    if paper is None:
        raise DevicelabError(f"{lab.folder} has no model yet. Run `{command}` first.")
    others = f", or choose from: {', '.join(current)}" if current else " first"
    cure = f"Run `{command} --paper {shlex.quote(paper)}`{others}."
    raise DevicelabError(f"{lab.folder} has no model of the paper {paper!r}. {cure}")
