"""The one rule for which paper a command means when it names none."""

from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING

from devicelab.core.advice import advice
from devicelab.core.errors import DevicelabError
from devicelab.lab.folder import RIG_FILE, Lab
from devicelab.lab.versions import Version, current_versions, versions_of

if TYPE_CHECKING:
    from devicelab.rig.sections import Rig


def usual_paper(lab: Lab, others: Collection[str] = ()) -> str | None:
    """Return the rig file's first paper that has a model.

    In a lab with no model, return its first paper that is among `others`. The answer does not move
    when another paper is characterized or checked.
    """
    papers = list(current_versions(lab.journal)) or list(dict.fromkeys(others))
    if len(papers) > 1:  # else `status` is spared the time to read the rig file
        papers = [name for name in _rig_of(lab).papers if name in papers] + papers
    return next(iter(papers), None)


def paper_to_print_on(lab: Lab, rig: "Rig", name: str | None) -> str:
    """Return the named paper or the usual one, which the rig file must describe."""
    if name is None and (usual := usual_paper(lab)) in rig.papers:
        return str(usual)
    return paper_named(lab.folder, rig, name)


def paper_named(lab_folder: Path, rig: "Rig", name: str | None) -> str:
    """Return the name if the rig file has that paper, or its first paper if no name is given.

    The first is the usual paper of a lab that has no model.
    """
    if name is not None and name not in rig.papers:
        raise DevicelabError(
            f"{lab_folder / RIG_FILE} has no paper {name!r}. Add a section [papers.{name}], "
            f"or choose from: {', '.join(rig.papers)}."
        )
    return next(iter(rig.papers)) if name is None else name


def current_version(lab: Lab, paper: str | None) -> Version:
    current = current_versions(lab.journal)
    paper = usual_paper(lab) if paper is None else paper
    if paper in current:
        return current[paper]
    if paper is None:
        cure = advice("characterize", lab.folder)
        raise DevicelabError(f"{lab.folder} has no model yet. Run {cure} first.")
    cures = [f"choose from: {', '.join(current)}"] * bool(current)
    if paper in _rig_of(lab).papers:
        cures.insert(0, f"run {advice('characterize', lab.folder, paper=paper)}")
    cure = ", or ".join(cures or [f"add a section [papers.{paper}] to {lab.folder / RIG_FILE}"])
    raise DevicelabError(
        f"{lab.folder} has no model of the paper {paper!r}. {cure[0].upper()}{cure[1:]}."
    )


def version_asked(lab: Lab, paper: str | None, number: int | None) -> Version:
    """Return the model version with that number, or the paper's current one if none is given."""
    if number is None:
        return current_version(lab, paper)
    for version in versions_of(lab.journal):
        if version.number == number and paper in (None, version.paper):
            return version
    of_paper = f" of the paper {paper!r}" if paper else ""
    raise DevicelabError(
        f"{lab.folder} has no model version {number}{of_paper}. "
        f"{advice('versions', lab.folder)} lists them."
    )


def _rig_of(lab: Lab) -> "Rig":
    from devicelab.rig.rig_file import rig_of  # pydantic is too slow for `status`

    return rig_of(lab)
