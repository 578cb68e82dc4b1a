"""What the rig file may say. `rig_file` adds what depends on the devices that it names."""

from typing import Annotated, Literal

from pydantic import Field, PlainValidator, StringConstraints, field_validator

from devicelab.analysis.tolerances import Tolerances
from devicelab.core.printing import USUAL_PAPER_KIND
from devicelab.lab.records import AUTO
from drivers.halftone import HALFTONES
from drivers.instruments.abilities import Filter
from drivers.toml_sections import Section, one_of

FORMAT_VERSION = 2

_PAGES_THAT_FIT_THE_TABLE = ("letter", "a4")

Address = Annotated[str, StringConstraints(strip_whitespace=True)]
Limit = float | Literal["auto"]


def _limit(value: object, least: int, most: int) -> Limit:
    """Check that a limit is "auto" or a number in range, and return it.

    The lower bound catches a fraction that was written where a percentage belongs.
    """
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

    @field_validator("inks")
    @classmethod
    def _check_inks(cls, inks: list[str]) -> list[str]:
        names = [ink.strip().upper() for ink in inks]
        if not all(name.isascii() and name.isalnum() and len(name) <= 12 for name in names):
            raise ValueError("an ink's name must be 1 to 12 letters or digits")
        if len(set(names)) < len(names):
            raise ValueError("each ink must have a name of its own")
        return names


class InstrumentSection(Section):
    model: str
    address: Address = ""
    filter: Annotated[str, one_of(*Filter)] = "none"
    backing: Annotated[str, one_of("black", "white")] = "black"
    readings_per_calibration: Annotated[int, Field(ge=10)] = 50
    readings_per_patch: Annotated[int, Field(ge=1, le=5)] = 1


class OperatorSection(Section):
    command: list[str] = Field(default_factory=list)
    without_terminal: Annotated[str, one_of("exit", "wait")] = "exit"


class PaperSection(Section):
    """One paper of the rig file.

    The default amounts are those of a version 1 file. `rig_file` puts in the printer's.
    """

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
    checks: Tolerances = Tolerances()
    operator: OperatorSection = OperatorSection()
    papers: Annotated[dict[str, PaperSection], Field(min_length=1)]
