"""What the journal holds, as values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any, Final

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import spectra_to_lab, tristimulus_weights
from devicelab.core.device_space import DeviceSpace
from devicelab.core.printing import PrintRecipe
from drivers.escp2.printers import UNSTATED_AMOUNTS, InkAmounts
from targets.layout import Cell, Grid

AUTO: Final = "auto"  # in the rig file, a limit that the default plan finds

TEST_SHEET_PLAN = "test-sheet"
EXPORTED_PLAN = "exported"  # its target is printed or measured elsewhere
# An errand is a run that gives no model. These are their plans, and the commands that resume them.
ERRANDS = {
    TEST_SHEET_PLAN: "doctor {lab} --test-sheet",
    "check": "check {lab}",
    "linearize": "linearize {lab}",
    "match": "match {lab} COLOURS -o FILE",
}
# A rerun makes a model from an earlier one. These are their plans.
AFTER_CHANGE, TARGET_AGAIN, MEASURE_AGAIN = RERUNS = (
    "rerun-change",
    "rerun-target",
    "rerun-measure",
)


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


class Step(StrEnum):
    """The kinds of event."""

    RESUMED = "resumed"
    GOAL_SET = "goal-set"  # it opens a finished run again
    PRINT_STARTED = "print-started"
    JOB_WRITTEN = "job-written"  # to a file, for the operator to print
    PRINT_QUERIED = "print-queried"
    PRINTED = "printed"
    SPOILED = "spoiled"
    LOCATED = "located"
    SETTLED = "settled"
    INSPECTED = "inspected"
    MEASURED = "measured"
    REMEASURING = "remeasuring"  # what was measured before is set aside: of one sheet, or of all
    NOTED = "noted"
    WAITING = "waiting"
    STOPPED = "stopped"
    FINISHED = "finished"
    DECLINED = "declined"  # a rerun has ended, and the old model stays
    REPORTED = "reported"  # the user has been told how a rerun ended
    ABANDONED = "abandoned"


@dataclass(frozen=True, slots=True)
class Settings:
    """All that decides what a run's patches look like, fixed when the run starts."""

    space: DeviceSpace
    recipe: PrintRecipe
    page: str
    paper_kind: str
    instrument: str
    filter: str
    backing: str
    # They guide the choice of patches, and do not change what a patch looks like.
    amounts: InkAmounts = field(default=UNSTATED_AMOUNTS, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "recipe", replace(self.recipe, paper_kind=self.paper_kind))

    @property
    def full_scale_in_solids(self) -> float:
        """The ink of a value of 1, as a share of the printer's usual solid on this paper."""
        return self.recipe.full_scale / self.amounts.solid

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> "Settings":
        names = fields["space"]["names"]
        space = DeviceSpace(tuple(fields["space"]["fields"]), names and tuple(names))
        amounts = InkAmounts(**fields["amounts"]) if "amounts" in fields else UNSTATED_AMOUNTS
        recipe = PrintRecipe(**fields["recipe"])
        return cls(**{**fields, "space": space, "recipe": recipe, "amounts": amounts})


@dataclass(frozen=True, slots=True)
class Request:
    plan: str
    seed: int
    replay_sha256: str | None
    definition: Mapping[str, Any] | None = None  # a user's own plan, or the options of other runs
    rig_sha256: str | None = field(
        default=None, compare=False
    )  # of the rig file that it began with


@dataclass(frozen=True, slots=True)
class Goal:
    """A run with a goal adds sheets until its mean verification error is this small."""

    accuracy: float
    max_sheets: int


@dataclass(frozen=True, slots=True)
class Run:
    number: int
    request: Request
    settings: Settings

    @property
    def is_test_sheet(self) -> bool:
        return self.request.plan == TEST_SHEET_PLAN

    @property
    def is_exported(self) -> bool:
        return self.request.plan == EXPORTED_PLAN

    @property
    def is_errand(self) -> bool:
        return self.request.plan in ERRANDS

    @property
    def is_rerun(self) -> bool:
        return self.request.plan in RERUNS

    @property
    def options(self) -> Mapping[str, Any]:
        """Those that a rerun or an errand was started with."""
        return (self.request.definition or {}) if self.is_rerun or self.is_errand else {}

    @property
    def changed_inks(self) -> Sequence[str]:
        """Those that a rerun adapts the model to."""
        return tuple(self.options.get("inks", ()))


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
        """Whether its colour is what a model of ink values should give."""
        return self.tile is None and self.role is not Role.PROBE

    @property
    def identity(self) -> tuple[object, ...]:
        """What a patch shares with itself on a target that is printed again."""
        return self.target, self.device, self.tile, self.window_mm


@dataclass(frozen=True, slots=True)
class Stage:
    """Patches that were chosen together, once all the stages before were measured."""

    run: int
    number: int  # from 1 in each run
    findings: Mapping[str, Any]  # what the choice rests on
    notes: Sequence[str]  # what the user was told before it was printed


@dataclass(frozen=True)
class Sheet:
    number: int  # unique in the lab
    run: int
    stage: int
    code: int
    grid: Grid
    patches: Mapping[Cell, Patch]


@dataclass(frozen=True, slots=True)
class Event:
    at: float  # Unix seconds, like every time in the journal
    step: Step
    sheet: int | None
    detail: Mapping[str, Any]


@dataclass(frozen=True, slots=True)
class Fact:
    """Something that happened outside any run, such as a new bottle or a purge."""

    number: int
    at: float
    after_run: int  # the number of the lab's last run at the time, or 0
    kind: str
    detail: Mapping[str, Any]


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
class Outcome:
    """What a finished run left, with paths relative to the lab."""

    model: str
    export: str
    report: str
    verification: Mapping[str, Any]
    tables: Sequence[Mapping[str, Any]]  # the plan's own
    runs: Sequence[int] = ()  # those that printed its patches; none, if not recorded
    behind: Mapping[str, Any] | None = None  # the sheets, and the counts of patches and readings
    apart: bool | None = None  # whether the plan printed in a way of its own; None if not recorded
    supersedes: Sequence[int] = ()  # earlier runs, of a rig that has changed undeclared since
