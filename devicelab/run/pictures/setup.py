"""What a lab prints a picture with: a paper's settings, its model, and any curves."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

from devicelab.core.errors import DevicelabError
from devicelab.lab.curves import curves_in_force
from devicelab.lab.folder import Lab
from devicelab.lab.ink_limits import limits_of_each
from devicelab.lab.recipes import settings_of
from devicelab.lab.versions import Version, current_versions, out_of_date_text, versions_of
from devicelab.models.model import Model
from devicelab.run.history.current import current_version, usual_paper
from devicelab.run.history.model_files import model_of
from devicelab.run.requests import paper_named
from devicelab.run.rig_changes import settings_to_print_with
from drivers.escp2.printers import HEADS
from drivers.halftone.limits import InkLimits


class Setup:
    """A paper with no model yet has no version, and can still take an image of inks."""

    def __init__(
        self,
        lab: Lab,
        paper: str | None,
        warn: Callable[[str], None],
        *,
        as_version: int | None,
        with_curves: bool,
    ) -> None:
        self._lab, self._warn, self.rig = lab, warn, lab.read_rig()
        self.folder = lab.folder
        self._paper = paper or usual_paper(lab)
        self.version = current_versions(lab.journal).get(self._paper or "")
        if as_version is not None:
            self.version = _numbered(lab, as_version, paper)
        self.curves = None
        if self.version is None:
            self._paper = paper_named(lab.folder, self.rig, paper)
            self.settings = settings_of(self.rig, self._paper, lab.journal)
            return
        self.settings = settings_to_print_with(lab, self.version.run, warn)
        self.curves = curves_in_force(lab.journal, self.version) if with_curves else None
        if self.curves:
            return
        if self.version.number != current_version(lab, self.version.paper).number:
            raise DevicelabError(
                f"No curves bring the printer back to model version {as_version}. Run "
                f"`devicelab linearize {lab.folder} --to {as_version}` first."
            )
        if changes := self.version.changes_since(lab.journal):
            warn(out_of_date_text(lab.folder, self.version, changes))

    @cached_property
    def model(self) -> Model:
        """Under the limits of today's rig file, where those are lower than its own."""
        version = self.version or current_version(self._lab, self._paper)  # which refuses
        return replace(model_of(self._lab, version, self._warn), recipe=self.settings.recipe)

    @property
    def limits(self) -> InkLimits:
        each = limits_of_each(self.settings.recipe, len(self.settings.space))
        return InkLimits(self.settings.recipe.total_limit, (*each, *[0] * (len(HEADS) - len(each))))


def _numbered(lab: Lab, number: int, paper: str | None) -> Version:
    versions = versions_of(lab.journal)
    if number > len(versions) or paper not in (None, versions[number - 1].paper):
        whose = f" of the paper {paper!r}" if paper else ""
        raise DevicelabError(
            f"{lab.folder} has no model version {number}{whose}. "
            f"`devicelab versions {lab.folder}` lists them."
        )
    return versions[number - 1]
