"""What the rig file may say."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator, StringConstraints, ValidationInfo, field_validator

from devicelab.core.printing import USUAL_PAPER_KIND
from devicelab.lab.records import AUTO
from drivers.errors import DeviceError
from drivers.escp2.printers import HEADS, UNSTATED_AMOUNTS, InkAmounts, printer_named
from drivers.halftone import HALFTONES
from drivers.instruments.abilities import Filter
from drivers.instruments.catalogue import HAND_READERS, TABLES
from drivers.toml_sections import Section, one_of

FORMAT_VERSION = 2

_PAGES_THAT_FIT_THE_TABLE = ("letter", "a4")
_FULL_SCALE = "full_scale_percent"

Address = Annotated[str, StringConstraints(strip_whitespace=True)]
Tolerance = Annotated[float, Field(gt=0)]
Limit = float | Literal["auto"]


def _limit(value: object, least: int, most: int) -> Limit:
    """The lower bound catches a fraction that was written where a percentage belongs."""
    if isinstance(value, str) and value.strip().lower() == AUTO:
        return AUTO
    if isinstance(value, bool) or not isinstance(value, int | float) or not least <= value <= most:
        raise ValueError(f'it must be "auto", or a number from {least} to {most} with no quotes')
    return float(value)


def _ink_limits(value: object) -> Limit | dict[str, Limit]:
    if isinstance(value, dict):
        return {ink.strip().upper(): _limit(each, 10, 100) for ink, each in value.items()}
    return _limit(value, 10, 100)


class PrinterSection(Section):
    model: str
    inks: list[str]
    address: Address = ""

    @field_validator("model")
    @classmethod
    def _find_printer(cls, model: str, info: ValidationInfo) -> str:
        name = model.strip().lower()
        if name.endswith(".toml"):
            name = str(Path(info.context or "", model.strip()).absolute())
        try:
            printer_named(name)
        except DeviceError as error:
            raise ValueError(str(error)) from error
        return name

    @field_validator("inks")
    @classmethod
    def _check_inks(cls, inks: list[str]) -> list[str]:
        names = [ink.strip().upper() for ink in inks]
        if not 1 <= len(names) <= len(HEADS):
            raise ValueError(f"it must name 1 to {len(HEADS)} inks, in head order")
        if not all(name.isascii() and name.isalnum() and len(name) <= 12 for name in names):
            raise ValueError("an ink's name must be 1 to 12 letters or digits")
        if len(set(names)) < len(names):
            raise ValueError("each ink must have a name of its own")
        return names


class InstrumentSection(Section):
    model: Annotated[str, one_of(*TABLES, *HAND_READERS)]
    address: Address = ""
    filter: Annotated[str, one_of(*Filter)] = "none"
    backing: Annotated[str, one_of("black", "white")] = "black"
    readings_per_calibration: Annotated[int, Field(ge=10)] = 50
    readings_per_patch: Annotated[int, Field(ge=1, le=5)] = 1


class ChecksSection(Section):
    within_sheet: Tolerance = 1.5
    between_sheets: Tolerance = 1.0
    drift: Tolerance = 0.5
    nozzles: Tolerance = 1.0
    ink_names: bool = True
    ink_strength_percent: Tolerance = 5.0
    ink_colour: Tolerance = 0.5
    dot_gain_percent: Tolerance = 2.0
    paper_colour: Tolerance = 0.6
    paper_tint_percent: Tolerance = 0.8


class OperatorSection(Section):
    command: list[str] = Field(default_factory=list)
    without_terminal: Annotated[str, one_of("exit", "wait")] = "exit"


class PaperSection(Section):
    """The default amounts are those of a version 1 file. `Rig` puts in the printer's."""

    size: Annotated[str, one_of(*_PAGES_THAT_FIT_THE_TABLE)] = "letter"
    kind: Annotated[str, StringConstraints(strip_whitespace=True, to_lower=True)] = USUAL_PAPER_KIND
    halftone: Annotated[str, one_of(*HALFTONES)] = "floyd"
    both_directions: bool = False
    full_scale_percent: Annotated[float, Field(ge=5, le=100)] = 50
    ink_limit_percent: Annotated[Limit | dict[str, Limit], PlainValidator(_ink_limits)] = 100
    total_limit_percent: Annotated[Limit, PlainValidator(lambda v: _limit(v, 50, 600))] = 250
    drying_minutes: Annotated[float, Field(ge=0, le=7 * 24 * 60)] = 60
    settle: bool = False

    def limit_of(self, ink: str) -> Limit:
        limits = self.ink_limit_percent
        return limits.get(ink, AUTO) if isinstance(limits, dict) else limits


class Rig(Section):
    format_version: Literal[1, 2]
    printer: PrinterSection
    instrument: InstrumentSection
    checks: ChecksSection = ChecksSection()
    operator: OperatorSection = OperatorSection()
    papers: Annotated[dict[str, PaperSection], Field(min_length=1)]

    def amounts_on(self, paper: str) -> InkAmounts:
        if self.format_version == 1:
            return UNSTATED_AMOUNTS
        return printer_named(self.printer.model).paper_kind(self.papers[paper].kind).amounts

    @field_validator("papers", mode="before")
    @classmethod
    def _spread_auto(cls, papers: Any, info: ValidationInfo) -> Any:
        """Amounts that a paper leaves out are "auto". In version 1, limits are if any limit is."""
        if not isinstance(papers, dict) or not all(isinstance(p, dict) for p in papers.values()):
            return papers
        auto = dict.fromkeys(("ink_limit_percent", "total_limit_percent"), AUTO)
        if info.data.get("format_version") != 1:
            printer = info.data.get("printer")
            return {name: _with_full_scale(auto | paper, printer) for name, paper in papers.items()}
        stated = [str(paper.get(key)).strip().lower() for paper in papers.values() for key in auto]
        return {name: auto | paper for name, paper in papers.items()} if AUTO in stated else papers


def _with_full_scale(paper: dict[str, Any], printer: PrinterSection | None) -> dict[str, Any]:
    """With a number for "auto". A wrong printer or kind is reported where that is checked."""
    if str(paper.get(_FULL_SCALE, AUTO)).strip().lower() != AUTO:
        return paper
    name = str(paper.get("kind", USUAL_PAPER_KIND)).strip().lower()
    kinds = printer_named(printer.model).setup.paper_kinds if printer else ()
    amounts = next((kind.amounts for kind in kinds if kind.name == name), UNSTATED_AMOUNTS)
    return paper | {_FULL_SCALE: round(100 * amounts.solid, 4)}
