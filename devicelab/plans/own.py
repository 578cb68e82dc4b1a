"""A user's own plan: a plan file, or a bare list of patches."""

import hashlib
import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from devicelab.core.advice import option
from devicelab.core.errors import DevicelabError
from devicelab.core.measurements import Measurements
from devicelab.formats.files import read_measurements
from devicelab.lab.records import Patch, Role, RunSettings
from devicelab.lab.toml_files import parse_toml, read_text
from devicelab.models.catalogue import KINDS
from devicelab.models.model import first_overfull
from devicelab.models.names import JUXTAPOSED_MODELS
from devicelab.models.published.options import checked_options
from devicelab.plans.generators import check_count, generated
from devicelab.plans.own_file import FORMAT_VERSION, ModelSection, PlanFile, TargetSection
from devicelab.plans.patch_lists import listed_patches
from devicelab.plans.plan import Choice, OwnPrinting, Plan, completed, legal_inks
from devicelab.plans.study import Entry, ResultTable, Study

_LISTED = "listed"
_TILE_PRINTING = ("juxtaposed", 1.0)


@dataclass(frozen=True, eq=False)
class OwnPlan(Plan):
    source: str
    file: PlanFile
    lists: Mapping[str, Measurements] = field(default_factory=dict)  # by target

    @classmethod
    def read(cls, path: Path, warn: Callable[[str], None]) -> "OwnPlan":
        if path.suffix.lower() == ".toml":
            file = parse_toml(read_text(path, "plan file"), str(path), PlanFile, FORMAT_VERSION)
        else:
            file = PlanFile(format_version=1, targets=[TargetSection(name=_LISTED, file=path.name)])
        lists = {
            each.name: read_measurements(path.parent / each.file, warn=warn)
            for each in file.targets
            if each.file is not None
        }
        return cls(str(path), file, lists)

    @classmethod
    def recorded(cls, name: str, definition: Mapping[str, Any]) -> "OwnPlan":
        return cls(name, PlanFile.model_validate(definition["plan"]))

    def definition(self) -> dict[str, Any]:
        """Return what identifies the plan in the journal.

        It changes when the patches or the models would, and not with comments or colours.
        """
        digest = hashlib.sha256()
        for listed in self.lists.values():
            values = None if listed.device is None else listed.device.round(6).tolist()
            texts = [listed.columns.get(column) for column in ("ROLE", "TILE")]
            digest.update(json.dumps([str(listed.space), values, texts]).encode())
        plan = self.file.model_dump(mode="json", exclude_defaults=True)
        return {"plan": plan, "lists_sha256": digest.hexdigest()}

    def printing(self, papers: RunSettings) -> OwnPrinting | None:
        own = self.file.printing
        percents = (own.full_scale_percent, own.ink_limit_percent, own.total_limit_percent)
        if own.halftone is None and not any(percents):
            return None
        full_scale, ink_limit, total_limit = (each and each / 100 for each in percents)
        return OwnPrinting(own.halftone, full_scale, ink_limit, total_limit)

    def first_stage(self, settings: RunSettings, rng: np.random.Generator) -> Choice:
        chosen: list[Patch] = []
        notes = []
        for section in self.file.targets:
            own = self._patches(section, settings, chosen, rng)
            printable = self._printable(section, own, settings)
            if left_out := len(own) - len(printable):
                notes.append(f"Left out of {section.name}, as past the ink limits: {left_out}.")
            chosen += printable
        fitted = {each.device for each in chosen if each.role is Role.FIT and each.is_plain}
        if seen := sum(each.role is Role.VERIFY and each.device in fitted for each in chosen):
            notes.append(
                f"Verification patches with the ink values of a fitted patch: {seen}. They "
                "flatter the figures."
            )
        choice = completed(chosen, settings, rng, notes)
        self._check_models(settings, choice.patches)
        return choice

    def tables(self, study: Study) -> Iterator[Callable[[], ResultTable]]:
        if not self.file.models:
            return
        columns = study.measurements.columns
        pairs = dict.fromkeys(zip(columns["TARGET"], columns["ROLE"], strict=True))
        fitted = [target for target, role in pairs if role == Role.FIT]
        aside = [target for target, role in pairs if role == Role.VERIFY]
        entries: list[tuple[Entry, dict[str, float]]] = [
            (Entry(m.key, m.key, m.model, tuple(m.targets or fitted), m.options, screened=True), {})
            for m in self.file.models
        ]
        title = f"The models of {self.source}"
        yield partial(study.error_table, "models", title, aside, entries, role=Role.VERIFY)

    def _patches(
        self,
        section: TargetSection,
        settings: RunSettings,
        earlier: list[Patch],
        rng: np.random.Generator,
    ) -> list[Patch]:
        place, recipe = self._place(section), settings.recipe
        if section.file is None:
            own = generated(section, settings, earlier, rng, place)
        else:
            role = Role(section.role) if section.role else None
            own = listed_patches(self.lists[section.name], settings, section.name, role)
        check_count(len(earlier) + len(own), place)
        if (
            any(each.tile for each in own)
            and (recipe.halftone, recipe.full_scale) != _TILE_PRINTING
        ):
            raise DevicelabError(
                f"{place} has tiles of dots. They need a plan file whose [printing] has "
                'halftone = "juxtaposed" and full_scale_percent = 100.'
            )
        if any(each.tile and each.role is Role.VERIFY for each in own):
            raise DevicelabError(f"{place} has tiles of dots to verify on. Give them the role fit.")
        return own

    def _printable(
        self, section: TargetSection, own: list[Patch], settings: RunSettings
    ) -> list[Patch]:
        legal = legal_inks(settings)
        within = legal.allows(np.reshape([each.device for each in own], (-1, legal.count)))
        allowed = [ok or each.role is Role.PROBE for ok, each in zip(within, own, strict=True)]
        if not all(allowed) and not section.printable_only:
            row = allowed.index(False)
            values = ", ".join(f"{100 * value:g}" for value in own[row].device)
            raise DevicelabError(
                f"{self._place(section)} has {allowed.count(False)} of its patches past the "
                f"limits of {legal.ink_limit:.0%} for one ink and {legal.total_limit:.0%} in all. "
                f"The first is {own[row].name or row + 1}, with {values}. Remove them, pick "
                f"another paper with {option('paper')}, or in a plan file give the target "
                "printable_only = true."
            )
        if not any(allowed):
            raise DevicelabError(f"{self._place(section)} has no patch to print. Give it some.")
        return [each for each, ok in zip(own, allowed, strict=True) if ok]

    def _check_models(self, settings: RunSettings, chosen: list[Patch]) -> None:
        """Refuse a model that cannot be fitted, as far as that is known before ink is spent."""
        for section in self.file.models:
            place = f"{self.source}, model {section.key}"
            keys = KINDS[section.model].options
            try:
                checked_options(section.model, keys, section.options, len(settings.space))
            except DevicelabError as error:
                raise DevicelabError(f"{place}: {error}") from error
            own = [
                e.device
                for e in chosen
                if e.role is Role.FIT and e.target in (section.targets or ())
            ]
            if section.targets and not (own and np.ptp(own, axis=0).all()):
                raise DevicelabError(f"{place}: its targets must vary every ink. Add some that do.")
            if section.model in JUXTAPOSED_MODELS:
                _check_side_by_side(section, settings, chosen, place)

    def _place(self, section: TargetSection) -> str:
        listed = self.lists.get(section.name)
        return listed.source if listed else f"The target {section.name} of {self.source}"


def _check_side_by_side(
    section: ModelSection, settings: RunSettings, chosen: list[Patch], place: str
) -> None:
    fitted = [e for e in chosen if e.role is Role.FIT]
    fitted = [e for e in fitted if not section.targets or e.target in section.targets]
    used = fitted + [each for each in chosen if each.role is Role.VERIFY]
    overfull = first_overfull(np.array([each.device for each in used]))
    if settings.recipe.halftone != "juxtaposed" or overfull is not None:
        raise DevicelabError(
            f"{place}: it is for inks side by side. Give [printing] "
            'halftone = "juxtaposed" and total_limit_percent = 100.'
        )
    if KINDS[section.model].takes_tiles and not any(each.tile for each in fitted):
        raise DevicelabError(f'{place}: it needs tiles of dots. Add the generator "tiles".')
