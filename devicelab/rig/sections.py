"""What the rig file may say. `rig_file` adds what depends on the devices that it names."""

import re
from collections.abc import Sequence
from typing import Annotated, Literal

from pydantic import (
    BeforeValidator,
    Field,
    PlainValidator,
    StringConstraints,
    ValidationInfo,
    field_validator,
)

from devicelab.analysis.tolerances import Tolerances
from devicelab.core.device_space import RGB_SPACE, DeviceSpace
from devicelab.core.printing import BLACK_HEADS, USUAL_PAPER_KIND
from devicelab.lab.measured import ISO_13655_CONDITIONS
from devicelab.lab.records import AUTO
from drivers.halftone import HALFTONES
from drivers.instruments.abilities import Filter
from drivers.toml_sections import Section, one_of

FORMAT_VERSION = 3
RGB = "RGB"  # in place of a list of inks

_PAGES_THAT_FIT_THE_TABLE = ("letter", "a4")

Address = Annotated[str, StringConstraints(strip_whitespace=True)]
OptionName = Annotated[str, StringConstraints(pattern=r"^[A-Za-z][\w.-]{0,39}$")]
InkName = Annotated[str, StringConstraints(strip_whitespace=True, to_upper=True)]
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


def _listed(inks: object) -> object:
    return [RGB] if isinstance(inks, str) and inks.strip().upper() == RGB else inks


def _filter_named(name: object) -> object:
    """Return the filter that gives a condition such as M2, or else the name as it is."""
    filters = {condition: each for each, condition in ISO_13655_CONDITIONS.items()}
    return filters.get(name.strip().upper(), name) if isinstance(name, str) else name


def _option_text(value: object) -> str:
    text = str(value).strip()
    if not isinstance(value, str | int) or not re.fullmatch(r"[\w .,:+/()-]{1,80}", text):
        raise ValueError("it must be one of the driver's choices, in quotes")
    return text


class PrinterSection(Section):
    model: str
    inks: Annotated[list[str], BeforeValidator(_listed)]
    address: Address = ""
    left_out: list[InkName] = Field(default_factory=list)

    @property
    def modelled(self) -> list[str]:
        """Return the inks that models have. Two blacks count as one, as a paper uses one."""
        return [ink for ink in dict.fromkeys(self.inks) if ink not in self.left_out]

    @property
    def space(self) -> DeviceSpace:
        return RGB_SPACE if self.inks == [RGB] else DeviceSpace.of_inks(self.modelled)

    def inks_by_head(self, channels: Sequence[str]) -> list[str]:
        """Return the ink in each head, with two blacks told apart by their heads' names."""
        heads = zip(self.inks, channels, strict=False)
        return [channel if self.inks.count(ink) > 1 else ink for ink, channel in heads]

    @field_validator("inks")
    @classmethod
    def _check_inks(cls, inks: list[str]) -> list[str]:
        names = [ink.strip().upper() for ink in inks]
        if not all(name.isascii() and name.isalnum() and len(name) <= 12 for name in names):
            raise ValueError("an ink's name must be 1 to 12 letters or digits")
        return names

    @field_validator("left_out")
    @classmethod
    def _check_left_out(cls, left_out: list[str], info: ValidationInfo) -> list[str]:
        inks = info.data.get("inks", [])
        if left_out and inks and not set(left_out) < set(inks):
            raise ValueError(f"it must name some of {', '.join(inks)}, and leave one for the model")
        return left_out


class InstrumentSection(Section):
    model: str
    address: Address = ""
    filter: Annotated[str, one_of(*Filter), BeforeValidator(_filter_named)] = "none"
    backing: Annotated[str, one_of("black", "white")] = "black"
    readings_per_calibration: Annotated[int, Field(ge=10)] = 450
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
    mode: Annotated[str, StringConstraints(strip_whitespace=True, to_lower=True)] | None = None
    black: Annotated[str, one_of(AUTO, *BLACK_HEADS)] = AUTO
    held_percent: dict[InkName, Annotated[float, Field(ge=0, le=100)]] = Field(default_factory=dict)
    halftone: Annotated[str, one_of(*HALFTONES)] = "floyd"
    both_directions: bool = False
    full_scale_percent: Annotated[float, Field(ge=5, le=100)] = 50
    ink_limit_percent: Annotated[Limit | dict[str, Limit], PlainValidator(_ink_limits)] = 100
    total_limit_percent: Annotated[Limit, PlainValidator(lambda v: _limit(v, 50, 1000))] = 250
    drying_minutes: Annotated[float, Field(ge=0, le=7 * 24 * 60)] = 60
    settle: bool = False
    options: dict[OptionName, Annotated[str, PlainValidator(_option_text)]] = Field(
        default_factory=dict
    )

    def limit_of(self, ink: str) -> Limit:
        limits = self.ink_limit_percent
        return limits.get(ink, AUTO) if isinstance(limits, dict) else limits


class Rig(Section):
    format_version: Literal[1, 2, 3]
    printer: PrinterSection
    instrument: InstrumentSection
    checks: Tolerances = Tolerances()
    operator: OperatorSection = OperatorSection()
    papers: Annotated[dict[str, PaperSection], Field(min_length=1)]
