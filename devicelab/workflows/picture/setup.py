"""What a lab prints a picture with: a paper's settings, its model, and any curves."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from devicelab.core.advice import advice, option
from devicelab.core.errors import DevicelabError
from devicelab.history.model_files import model_of
from devicelab.history.papers import current_version, paper_to_print_on, usual_paper, version_asked
from devicelab.history.standing import standing_of
from devicelab.lab.folder import Lab
from devicelab.lab.ink_limits import limits_of_each
from devicelab.lab.records import FOREIGN
from devicelab.lab.versions import Version, current_versions, versions_of
from devicelab.models.model import Model
from devicelab.models.soundness import doubt_of
from devicelab.models.store import load_model
from devicelab.rig.print_settings import settings_to_print_with
from devicelab.rig.recipes import settings_of, with_dots
from devicelab.rig.rig_file import rig_of
from devicelab.separation.images.separated import fingerprint
from drivers.halftone.limits import InkLimits


class PrintSetup:
    """The settings, the model version and any curves that a picture is printed with.

    A paper with no model yet has no version, and can still take an image of inks. The page of a
    target has none either: it is printed to make a model, and needs none.
    """

    def __init__(
        self,
        lab: Lab,
        paper: str | None,
        warn: Callable[[str], None],
        *,
        as_version: int | None,
        with_curves: bool,
        force: bool,
        is_target: bool = False,
    ) -> None:
        self._lab, self._warn, self._force, self.rig = lab, warn, force, rig_of(lab)
        self.folder, self.curves = lab.folder, None
        self._paper = paper or usual_paper(lab)
        self.version = None if is_target else current_versions(lab.journal).get(self._paper or "")
        if as_version is not None:
            self.version = version_asked(lab, paper, as_version)
        if self.version is None:
            self._paper = paper_to_print_on(lab, self.rig, paper)
            self.settings = settings_of(self.rig, self._paper, lab.journal)
            return
        standing = standing_of(lab, self.version, with_curves=with_curves)
        self.curves = standing.curves
        if not self.curves and self.version != current_version(lab, self.version.paper):
            raise DevicelabError(
                f"No curves bring the printer back to model version {as_version}. Run "
                f"{advice('linearize', lab.folder, to=self.version.number)} first."
            )
        self.object([doubt.text for doubt in standing.doubts if doubt.stops])
        for doubt in (each for each in standing.doubts if not each.stops):
            warn(doubt.text)
        self.settings = settings_to_print_with(lab, self.version.run, warn, force=force)
        if self.settings.is_of_another_rip:
            self.object([self._another_rip_text(self.version)])
            own = replace(
                self.settings.recipe, halftone=self.rig.papers[self.version.paper].halftone
            )
            self.settings = replace(self.settings, recipe=with_dots(own, self.rig))

    def _another_rip_text(self, version: Version) -> str:
        rip = version.settings.recipe.halftone.removesuffix(FOREIGN)
        return (
            f"The model of the paper {version.paper!r} is of prints by {rip}, and does not hold "
            "for devicelab's own dots. Give the lab to `separate` or `profile`, and print there."
        )

    def object(self, reasons: Sequence[str]) -> None:
        """Stop for these reasons why the print would be wrong, unless it is forced."""
        if reasons and not self._force:
            last = f"Nothing was printed. To print it all the same, add {option('force')}."
            raise DevicelabError("\n".join([*reasons, last]))
        for reason in reasons:
            self._warn(reason)

    @cached_property
    def model(self) -> Model:
        """Return the model, under the limits of today's rig file where those are lower."""
        version = self.version or current_version(self._lab, self._paper)  # which refuses
        model = model_of(self._lab, version, self._warn)
        if doubt := doubt_of(model):
            self._warn(doubt)
        return replace(model, recipe=self.settings.recipe)

    def judge_separation(self, image: Path, made_by: str) -> None:
        """Object if the image was separated with a model version that no longer holds.

        `made_by` is that model's fingerprint. A model that the lab does not have gives a warning.
        """
        if self.version is None or made_by == fingerprint(self.model):
            return
        for version in reversed(versions_of(self._lab.journal)):
            path = self.folder / version.outcome.model
            if path.exists() and fingerprint(load_model(path)) == made_by:
                if not standing_of(self._lab, version, with_curves=False).holds:
                    self.object([self._outdated_text(image, version.number)])
                return
        self._warn(
            f"{image} was separated with another model than the paper's current one, so its "
            "colours may be off. Print the picture that it was made from."
        )

    def _outdated_text(self, image: Path, number: int) -> str:
        return (
            f"{image} was separated with model version {number}, which no longer holds. Print the "
            f"picture that it was made from; or run "
            f"{advice('linearize', self.folder, to=number)} and then "
            f"{advice('print', self.folder, image, as_version=number)}."
        )

    @property
    def limits(self) -> InkLimits:
        each = limits_of_each(self.settings.recipe, len(self.settings.space))
        unused = len(self.settings.mode.channels) - len(each)
        return InkLimits(self.settings.recipe.total_limit, (*each, *[0] * unused))
