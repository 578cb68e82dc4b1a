"""What the journal holds, as values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from pathlib import Path
from typing import Any, ClassVar, Final

from devicelab.core.advice import advice
from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import spectra_to_lab, tristimulus_weights
from devicelab.core.device_space import DeviceSpace
from devicelab.core.printing import PrintRecipe
from devicelab.lab.migrations import upgraded_settings
from drivers.modes import InkAmounts, Mode
from targets.code import code_text
from targets.layout import Cell, Grid

AUTO: Final = "auto"  # in the rig file, a limit that the default plan finds

FOREIGN = ", elsewhere"  # ends the name of another program's instrument or halftone
UNKNOWN = "unknown"  # in a calibration, for what nobody said
IMPORTED = "imported"  # the workflow and plan of a chart that was measured before the lab knew it
LAB = "{lab}"  # stands for the lab's folder in a recorded command, as the lab may be moved


class Role(StrEnum):
    FIT = "fit"
    VERIFY = "verify"
    REPEAT = "repeat"
    PROBE = "probe"  # it may be past the ink limits, and no model sees it


class Purpose(StrEnum):
    """Why a reading was taken. Only the first kind counts toward a patch's colour."""

    PATCH = "patch"
    MARK = "mark"  # finding the sheet, or looking at its nozzle pattern
    SPOT = "spot"  # a sample that is not ours
    WATCH = "watch"  # a patch read again to see whether anything has moved


@dataclass(frozen=True, slots=True)
class RunSettings:
    """All that decides what a run's patches look like, fixed when the run starts."""

    space: DeviceSpace
    recipe: PrintRecipe
    page: str
    paper_kind: str
    instrument: str
    filter: str
    backing: str
    # They guide the choice of patches, and do not change what a patch looks like.
    amounts: InkAmounts = field(compare=False)
    mode: Mode = field(kw_only=True)
    exports_pages: bool = False  # whether the user prints its sheets, from image files
    imports_readings: bool = False  # whether another program measures them

    def __post_init__(self) -> None:
        object.__setattr__(self, "recipe", replace(self.recipe, paper_kind=self.paper_kind))

    @property
    def full_scale_in_solids(self) -> float:
        """Return the ink of a value of 1, as a share of the printer's usual solid on this paper."""
        return self.recipe.full_scale / self.amounts.solid

    @property
    def is_of_another_rip(self) -> bool:
        """Return whether an import has named another program as the one that made its dots."""
        return self.recipe.halftone.endswith(FOREIGN)

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "RunSettings":
        fields = upgraded_settings(stored)
        names, mode = fields["space"]["names"], fields["mode"]
        fields["space"] = DeviceSpace(tuple(fields["space"]["fields"]), names and tuple(names))
        fields["recipe"] = PrintRecipe(**fields["recipe"])
        fields["amounts"] = InkAmounts(**fields["amounts"])
        fields["mode"] = Mode(tuple(mode["channels"]), mode["dpi"], mode.get("across_dpi", 0))
        return cls(**fields)


@dataclass(frozen=True, slots=True)
class Request:
    """What a run was started for. Its workflow can go on from this and the journal alone."""

    workflow: str
    plan: str  # as the user sees it; the workflow's name, unless it takes a plan
    seed: int
    command: Sequence[str]  # the words after `devicelab` that resume it
    gives_model: bool = False
    replay_sha256: str | None = None
    definition: Mapping[str, Any] | None = None  # a user's own plan, or the workflow's options
    max_patches: int | None = None
    rig_sha256: str | None = field(default=None, compare=False)  # of the rig file at its start

    @property
    def title(self) -> str:
        return self.plan if self.plan == self.workflow else f"plan {self.plan}"


@dataclass(frozen=True)
class Rerun:
    """The options of a run that makes a model from an earlier one."""

    workflow: ClassVar[str]

    version: int  # of the earlier model
    runs: Sequence[int]  # the earlier runs whose patches it builds on


@dataclass(frozen=True)
class AfterChange(Rerun):
    workflow = "rerun-change"

    inks: Sequence[str]
    paper: bool
    follows: bool  # a change too large to adapt to, so that its model is fitted afresh


@dataclass(frozen=True)
class TargetAgain(Rerun):
    workflow = "rerun-target"

    target: str


@dataclass(frozen=True)
class MeasureAgain(Rerun):
    workflow = "rerun-measure"

    sheets: Sequence[int]
    patches: Sequence[str]


_RERUNS = {each.workflow: each for each in Rerun.__subclasses__()}


@dataclass(frozen=True, slots=True)
class Goal:
    """A run with a goal adds sheets until its mean verification error is this small."""

    accuracy: float
    max_sheets: int
    max_patches: int | None = None


@dataclass(frozen=True, slots=True)
class Run:
    number: int
    request: Request
    settings: RunSettings

    @property
    def paper(self) -> str:
        return self.settings.recipe.paper

    @property
    def rerun(self) -> Rerun | None:
        kind = _RERUNS.get(self.request.workflow)
        return kind(**self.request.definition or {}) if kind else None

    @property
    def about_version(self) -> int | None:
        """Return the model version that the run's sheets are compared with, if any."""
        return (self.request.definition or {}).get("version")

    @property
    def fits_afresh(self) -> bool:
        """Return whether its model owes nothing to an earlier one."""
        return self.rerun is None or (isinstance(self.rerun, AfterChange) and self.rerun.follows)

    def advice_to_resume(self, lab_folder: Path) -> str:
        return advice(*(lab_folder if word == LAB else word for word in self.request.command))


@dataclass(frozen=True, slots=True)
class Patch:
    name: str  # unique in the lab; the SAMPLE_ID of exports
    target: str
    role: Role
    device: tuple[float, ...]
    tile: str | None = None  # dots in place of a halftone, such as 0-3-3-1
    window_mm: float | None = None  # the side of a bare square in its middle

    @property
    def is_plain(self) -> bool:
        """Return whether the patch's colour is what a model of ink values should give."""
        return self.tile is None and self.role is not Role.PROBE

    @property
    def identity(self) -> tuple[object, ...]:
        """Return what a patch shares with its counterpart when its target is printed again."""
        return self.target, self.device, self.tile, self.window_mm


@dataclass(frozen=True, slots=True)
class Stage:
    """Patches that were chosen together, once all the stages before were measured."""

    run: int
    number: int  # from 1 in each run
    findings: Mapping[str, Any]  # what the choice rests on
    notes: Sequence[str]  # what the user was told before it was printed

    @property
    def is_import(self) -> bool:
        """Return whether this stage records an import.

        Such a stage has no patches, and its findings describe the files.
        """
        return "files" in self.findings


@dataclass(frozen=True)
class Sheet:
    number: int  # unique in the lab
    run: int
    stage: int
    code: int
    grid: Grid
    patches: Mapping[Cell, Patch]

    @property
    def title(self) -> str:
        return f"sheet {self.number} ({code_text(self.code)})"


@dataclass(frozen=True, slots=True)
class Calibration:
    instrument: str
    serial: str
    firmware: str
    filter: str
    standard: str
    backing: str


@dataclass(frozen=True, slots=True)
class Spot:
    """Where a reading was taken, and why."""

    purpose: Purpose
    table_mm: tuple[float, float] | None
    sheet: int | None = None
    patch: str | None = None
    sheet_mm: tuple[float, float] | None = None  # from the page's centre
    label: str | None = None  # the user's name for a spot reading


@dataclass(frozen=True, eq=False)
class Reading:
    number: int
    at: float
    spot: Spot
    calibration: int
    since_print_s: float | None
    wavelengths_nm: Floats
    reflectance: Floats
    rejected: str | None = None  # the reason

    @property
    def lab(self) -> Floats:
        return spectra_to_lab(self.reflectance, self.wavelengths_nm)

    @property
    def luminance(self) -> float:
        return float(self.reflectance @ tristimulus_weights(self.wavelengths_nm)[:, 1])


@dataclass(frozen=True, slots=True)
class RunWarning:
    at: float
    run: int | None
    kind: str
    text: str


@dataclass(frozen=True, slots=True)
class PrintFault:
    kind: str
    text: str
    inks: Sequence[str]
