"""What a plan file may say."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, StringConstraints, field_validator, model_validator

from devicelab.core.limits import MAX_PATCHES
from devicelab.models.names import MODEL_NAMES
from devicelab.plans.plan import BASICS, REPEATABILITY, SOLIDS, VERIFICATION
from drivers.halftone import HALFTONES
from drivers.toml_sections import Section, one_of

FORMAT_VERSION = 1

# Each generator, and the one key that it needs.
GENERATORS = {
    "paper": None,
    "solids": None,
    "primaries": None,
    "ramps": "levels_percent",
    "pair-ramps": "levels_percent",
    "pair-grids": "levels_percent",
    "grid": "levels_percent",
    "tints-on-solids": "levels_percent",
    "random": "count",
    "space-filling": "count",
    "barycentres": None,
    "tiles": None,
}
_MOST_SPACE_FILLING = 5000

Name = Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,39}$")]
Percent = Annotated[float, Field(ge=0, le=100)]


class PrintingSection(Section):
    halftone: Annotated[str, one_of(*HALFTONES)] | None = None
    full_scale_percent: Annotated[float, Field(ge=5, le=100)] | None = None
    ink_limit_percent: Annotated[float, Field(ge=10, le=100)] | None = None
    total_limit_percent: Annotated[float, Field(ge=50, le=600)] | None = None


class TargetSection(Section):
    name: Name
    generator: Annotated[str, one_of(*GENERATORS)] | None = None
    file: str | None = None
    role: Annotated[str, one_of("fit", "verify", "probe")] | None = None
    inks: Annotated[list[str], Field(min_length=1)] | None = None
    levels_percent: Annotated[list[Percent], Field(min_length=1, max_length=1001)] | None = None
    count: Annotated[int, Field(ge=1, le=MAX_PATCHES)] | None = None
    printable_only: bool = False

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        if (self.generator is None) == (self.file is None):
            raise ValueError("give it either a generator or a file")
        what, needed = self.generator or "a file", GENERATORS.get(self.generator or "")
        for key in ("levels_percent", "count"):
            if (getattr(self, key) is None) == (key == needed):
                raise ValueError(f"{what} {'needs' if key == needed else 'takes no'} {key}")
        if self.inks and self.generator in (None, "tiles"):
            raise ValueError(f"{what} takes no inks")
        if self.generator == "space-filling" and (self.count or 0) > _MOST_SPACE_FILLING:
            raise ValueError(f"{what} takes a count of at most {_MOST_SPACE_FILLING}; use random")
        if self.name in (REPEATABILITY, BASICS) or (self.name == SOLIDS != self.generator):
            raise ValueError(f"the name {self.name} is taken; choose another")
        if self.name == VERIFICATION and self.role != "verify":
            raise ValueError(f"the name {self.name} needs the role verify; or choose another")
        if "\0" in (self.file or ""):
            raise ValueError("no file has such a name; correct it")
        return self


class ModelSection(Section):
    model: Annotated[str, one_of(*MODEL_NAMES)]
    name: Name | None = None
    targets: Annotated[list[str], Field(min_length=1)] | None = None
    options: dict[str, Any] = Field(default_factory=dict)

    @field_validator("options")
    @classmethod
    def _nodes_as_text(cls, options: dict[str, Any]) -> dict[str, Any]:
        """Turn a list of nodes into text, so that it is read as percentages.

        A list in a file holds percentages, as text does, while a list in code runs to 1.
        """
        nodes = options.get("nodes")
        if not isinstance(nodes, list):
            return options
        lists = nodes if all(isinstance(own, list) for own in nodes) else [nodes]
        return options | {"nodes": "/".join(",".join(map(str, own)) for own in lists)}

    @property
    def key(self) -> str:
        return self.name or self.model


class PlanFile(Section):
    format_version: Literal[1]
    printing: PrintingSection = PrintingSection()
    targets: Annotated[list[TargetSection], Field(min_length=1, max_length=100)]
    models: Annotated[list[ModelSection], Field(max_length=100)] = Field(default_factory=list)

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        targets = [each.name for each in self.targets]
        for what, names in (("targets", targets), ("models", [m.key.lower() for m in self.models])):
            if twice := next((name for name in names if names.count(name) > 1), None):
                raise ValueError(f"two {what} are named {twice}; give each a name of its own")
        fitted = [each.name for each in self.targets if each.role in (None, "fit")]
        for model in self.models:
            if unknown := [name for name in model.targets or () if name not in fitted]:
                raise ValueError(
                    f"the model {model.key} asks for the target {unknown[0]!r}; those with the "
                    f"role fit are {', '.join(fitted) or 'none'}"
                )
        return self
