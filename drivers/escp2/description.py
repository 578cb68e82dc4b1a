"""What a printer description may hold. docs/printing.md explains each key."""

import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, ValidationError

from drivers.errors import DeviceError
from drivers.escp2.conventions import BOTTOM_SLACK_ROWS, FIRST_TWO_BIT_CODE, HEADS, SIZE_FIELD
from drivers.pages import DPI
from drivers.text import decode_text
from drivers.toml_sections import Problem, Section, one_of, problems_in, problems_text

DESCRIPTION_VERSION = 2

_MOST_BYTES = 1 << 15
_LARGEST_DOTS = 44 * DPI
_MARGINS = {"left_margin": 0, "right_margin": 0, "top_margin": 1, "bottom_margin": 1}  # their axes


def _shaped(pattern: str, what: str) -> AfterValidator:
    def check(text: str) -> str:
        if not re.fullmatch(pattern, text):
            raise ValueError(f"it must be {what}")
        return text

    return AfterValidator(check)


_COMMAND = rf"[A-Za-z]{{2}}( *[0-9A-Fa-f]{{2}})* *({re.escape(SIZE_FIELD)})?"
Command = Annotated[str, _shaped(_COMMAND, "two letters and hexadecimal bytes")]
Line = Annotated[str, _shaped(r" *[^\0- ][^\0-\x1f]*", "one line of text")]
Byte = Annotated[int, Field(ge=0, le=0xFF)]
Margin = Annotated[int, Field(ge=0)]
Rows = Annotated[int, Field(ge=0, le=2 * DPI)]
Offset = Annotated[int, Field(ge=0, le=BOTTOM_SLACK_ROWS)]
Volume = Annotated[float, Field(ge=0.01, le=1)]
Side = Annotated[int, Field(ge=DPI, le=_LARGEST_DOTS)]
Size = Annotated[list[Side], Field(min_length=2, max_length=2)]


class Head(Section):
    weave: Annotated[str, one_of("host", "printer")]
    nozzles: Annotated[int, Field(ge=1, le=1024)] | None = None
    # ESC ( D has one byte for a pitch, in twentieths of a dot.
    pitch: Annotated[int, Field(ge=1, le=12)] | None = None
    passes: Annotated[int, Field(ge=1, le=8)] | None = None
    offsets: Annotated[list[Offset], Field(min_length=len(HEADS), max_length=len(HEADS))]


class Dots(Section):
    size_code: Byte
    volumes: Annotated[list[Volume], Field(min_length=3, max_length=3)] | None = None


class Amounts(Section):
    solid: Annotated[float, Field(ge=0.05, le=1)]
    total: Annotated[float, Field(le=len(HEADS))]


class Paper(Section):
    smallest: Size
    largest: Size
    left_margin: Margin
    right_margin: Margin
    top_margin: Margin
    bottom_margin: Annotated[int, Field(ge=BOTTOM_SLACK_ROWS)]


class Kind(Section):
    commands: list[Command]
    method: Byte | None = None


class Job(Section):
    unit_base: Annotated[int, Field(ge=DPI, le=0xFFFF, multiple_of=DPI)]
    states_colour: bool
    bidirectional: bool
    slow_carriage: bool
    long_margins: bool
    extra_length: Rows
    overrun: Rows
    opening: list[Command]
    closing: list[Command]
    paper_kinds: dict[str, Kind]


class Description(Section):
    version: Literal[1, 2]
    title: Line
    usb_models: list[Line]
    packet_mode: bool
    head: Head
    dots: Dots
    experimental_dots: Dots | None = None
    ink: dict[str, Amounts] = Field(default_factory=dict)
    paper: Paper
    job: Job


def read_description(path: Path) -> dict[str, Any]:
    """The file's values, once they are checked. One error names all its mistakes."""
    try:
        with path.open("rb") as file:
            content = file.read(_MOST_BYTES + 1)
        if len(content) > _MOST_BYTES:
            raise ValueError(f"it has more than {_MOST_BYTES} bytes")
        text = decode_text(content)
        values = tomllib.loads(text)
    except (OSError, ValueError, RecursionError) as error:
        problem = getattr(error, "strerror", None) or error
        raise DeviceError(
            f"Cannot read the printer description {path}: {problem}. Name a sound TOML file."
        ) from error
    if isinstance(version := values.get("version"), int) and version > DESCRIPTION_VERSION:
        raise DeviceError(
            f"{path} is a version {version} printer description, and this devicelab reads "
            f"version {DESCRIPTION_VERSION}. Upgrade devicelab."
        )
    try:
        described = Description.model_validate(values)
    except ValidationError as error:
        problems = problems_in(error, Description)
    else:
        if not (problems := list(_conflicts(described))):
            return described.model_dump(exclude_none=True)
    raise DeviceError(problems_text(text, f"the printer description {path}", problems))


def _conflicts(described: Description) -> Iterator[Problem]:
    """Between keys that are each sound."""
    head, paper, kinds = described.head, described.paper, described.job.paper_kinds
    for key in ("nozzles", "pitch", "passes"):
        yield from _needed(("head", key), getattr(head, key), head.weave == "host")
    if head.nozzles and head.passes and head.passes > head.nozzles:
        yield ("head", "passes"), "it must be no more than head.nozzles"
    yield from _dot_conflicts("dots", described.dots)
    if experimental := described.experimental_dots:
        yield from _dot_conflicts("experimental_dots", experimental)
        if experimental.size_code < FIRST_TWO_BIT_CODE:
            yield ("experimental_dots", "size_code"), f"it must be {FIRST_TWO_BIT_CODE:#x} or more"
    if any(most < least for least, most in zip(paper.smallest, paper.largest, strict=True)):
        yield ("paper", "largest"), "it must be no smaller than paper.smallest"
    for key, axis in _MARGINS.items():
        if getattr(paper, key) > paper.smallest[axis] // 3:
            yield ("paper", key), "it must be at most a third of paper.smallest"
    yield from _needed(("job", "paper_kinds", "plain"), kinds.get("plain"), True)
    for name in kinds | described.ink:
        amounts = described.ink.get(name)
        yield from _needed(("ink", name), amounts, described.version > 1 and name in kinds)
        if amounts and amounts.total < amounts.solid:
            yield ("ink", name), "its total must be no less than its solid"


def _dot_conflicts(key: str, dots: Dots) -> Iterator[Problem]:
    yield from _needed((key, "volumes"), dots.volumes, dots.size_code >= FIRST_TWO_BIT_CODE)
    if dots.volumes and (dots.volumes != sorted(dots.volumes) or dots.volumes[-1] != 1):
        yield (key, "volumes"), "it must rise from the small dot to a large dot of 1"


def _needed(keys: tuple[str, ...], value: object, is_needed: bool) -> Iterator[Problem]:
    if is_needed == (value is None):
        yield keys, "it is missing; add it" if is_needed else "it has no use here; take it out"
