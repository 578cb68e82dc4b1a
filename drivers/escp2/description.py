"""What a printer description may hold. docs/printing.md explains each key."""

import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, ValidationError

from drivers.errors import DeviceError
from drivers.escp2.conventions import BOTTOM_SLACK_ROWS, FIRST_TWO_BIT_CODE, RASTER_BASE, SIZE_FIELD
from drivers.escp2.description_files import built_in_names, completed
from drivers.text import decode_text
from drivers.toml_sections import Problem, Section, one_of, problems_in, problems_text

DESCRIPTION_VERSION = 3

_MOST_BYTES = 1 << 15
_MOST_CHANNELS = 12
_LARGEST_INCHES = 44
_MOST_SPARE_INCHES = 2  # of job.extra_length and job.overrun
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
Channel = Annotated[str, _shaped(r"[A-Z0-9]{1,4}", "up to four capitals and digits")]
Byte = Annotated[int, Field(ge=0, le=0xFF)]
Margin = Annotated[int, Field(ge=0)]
Offset = Annotated[int, Field(ge=0, le=BOTTOM_SLACK_ROWS)]
Passes = Annotated[int, Field(ge=1, le=16)]
Volume = Annotated[float, Field(ge=0.01, le=1)]
Size = Annotated[list[int], Field(min_length=2, max_length=2)]


class Head(Section):
    weave: Annotated[str, one_of("host", "printer")]
    nozzles: Annotated[int, Field(ge=1, le=1024)] | None = None
    pitch: Annotated[int, Field(ge=1)] | None = None
    passes: Passes | None = None
    channels: Annotated[list[Channel], Field(min_length=1, max_length=_MOST_CHANNELS)]
    ink_codes: list[Byte]
    offsets: list[Offset]


class Dots(Section):
    size_code: Byte
    volumes: Annotated[list[Volume], Field(min_length=3, max_length=3)] | None = None
    small_first: bool = False


class Amounts(Section):
    solid: Annotated[float, Field(ge=0.02, le=1)]
    total: float


class Paper(Section):
    smallest: Size
    largest: Size
    left_margin: Margin
    right_margin: Margin
    top_margin: Margin
    bottom_margin: Margin


class Kind(Section):
    commands: list[Command]
    method: Byte | None = None
    mode: str | None = None


class BlackSwitch(Section):
    photo: Command
    matte: Command


class FinerMode(Section):
    passes: Passes | None = None
    bidirectional: bool
    slow_carriage: bool
    dots: Dots
    experimental_dots: Dots | None = None
    methods: dict[str, Byte] = Field(default_factory=dict)
    ink: dict[str, Amounts]


class Job(Section):
    unit_base: Annotated[int, Field(ge=1, le=0xFFFF)]
    raster_base: Annotated[int, Field(ge=1, le=0xFFFF)] = RASTER_BASE
    states_colour: bool
    bidirectional: bool
    slow_carriage: bool
    long_margins: bool
    extra_length: Margin
    overrun: Margin
    top_lead: Margin = 0
    opening: list[Command]
    closing: list[Command]
    black_switch: BlackSwitch | None = None
    paper_kinds: dict[str, Kind]


class Description(Section):
    version: Literal[1, 2, 3]
    like: Annotated[str, one_of(*built_in_names(twins=True))] | None = None
    title: Line
    usb_models: list[Line]
    packet_mode: bool
    dpi: Annotated[int, Field(ge=180, le=2880)]
    head: Head
    dots: Dots
    experimental_dots: Dots | None = None
    ink: dict[str, Amounts] = Field(default_factory=dict)
    paper: Paper
    job: Job
    modes: dict[str, FinerMode] = Field(default_factory=dict)


def read_description(path: Path) -> dict[str, Any]:
    """Read and check the file, and return its values. One error names all its mistakes."""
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
        whole = _from_version_1(values) if version == 1 else completed(values)
        described = Description.model_validate(whole)
    except ValidationError as error:
        problems = problems_in(error, Description)
    else:
        if not (problems := list(_conflicts(described))):
            return described.model_dump(exclude_none=True)
    raise DeviceError(problems_text(text, f"the printer description {path}", problems))


def _from_version_1(values: dict[str, Any]) -> dict[str, Any]:
    """Fill in the resolution and the channels, which version 1 took for granted."""
    unstated = {
        "channels": ["K", "C", "M", "Y", "LC", "LM"],
        "ink_codes": [0x00, 0x02, 0x01, 0x04, 0x12, 0x11],
    }
    if isinstance(head := values.get("head"), dict):
        values = values | {"head": unstated | head}
    return {"dpi": 720} | values


def _conflicts(described: Description) -> Iterator[Problem]:
    """Yield the conflicts between keys that are each sound."""
    head, paper, kinds = described.head, described.paper, described.job.paper_kinds
    for key in ("nozzles", "pitch", "passes"):
        yield from _needed(("head", key), getattr(head, key), head.weave == "host")
    if head.nozzles and head.passes and head.passes > head.nozzles:
        yield ("head", "passes"), "it must be no more than head.nozzles"
    yield from _channel_conflicts(head)
    yield from _resolution_conflicts(described)
    yield from _mode_conflicts((), described, described)
    if any(most < least for least, most in zip(paper.smallest, paper.largest, strict=True)):
        yield ("paper", "largest"), "it must be no smaller than paper.smallest"
    for key, axis in _MARGINS.items():
        if getattr(paper, key) > paper.smallest[axis] // 3:
            yield ("paper", key), "it must be at most a third of paper.smallest"
    yield from _needed(("job", "paper_kinds", "plain"), kinds.get("plain"), True)
    for name, mode in described.modes.items():
        yield from _finer_mode_conflicts(name, mode, described)
    names = [f"{described.dpi}x{described.dpi}", *described.modes]
    for name, kind in kinds.items():
        if kind.mode not in (None, *names):
            yield ("job", "paper_kinds", name, "mode"), f"it must be one of {', '.join(names)}"


def _mode_conflicts(
    at: tuple[str, ...], mode: Description | FinerMode, described: Description
) -> Iterator[Problem]:
    """Yield the conflicts among the dots and ink amounts that stand under the keys `at`."""
    kinds, channels = described.job.paper_kinds, len(described.head.channels)
    yield from _dot_conflicts((*at, "dots"), mode.dots)
    if experimental := mode.experimental_dots:
        keys = (*at, "experimental_dots")
        yield from _dot_conflicts(keys, experimental)
        if experimental.size_code < FIRST_TWO_BIT_CODE:
            yield (*keys, "size_code"), f"it must be {FIRST_TWO_BIT_CODE:#x} or more"
    for name in kinds | mode.ink:
        keys, amounts = (*at, "ink", name), mode.ink.get(name)
        yield from _needed(keys, amounts, described.version > 1 and name in kinds)
        if amounts and amounts.total < amounts.solid:
            yield keys, "its total must be no less than its solid"
        if amounts and amounts.total > channels:
            yield keys, f"its total must be at most {channels}"


def _finer_mode_conflicts(name: str, mode: FinerMode, described: Description) -> Iterator[Problem]:
    at, dpi, head, job = ("modes", name), described.dpi, described.head, described.job
    found = re.fullmatch(r"([1-9]\d{2,3})x([1-9]\d{2,3})", name)
    across, down = map(int, found.groups()) if found else (dpi, dpi)
    if across % dpi or down % dpi or across == down == dpi:
        yield at, f"name it by multiples of {dpi} dpi across and down, such as {2 * dpi}x{dpi}"
        return
    for key in ("unit_base", "raster_base"):
        if getattr(job, key) % across or getattr(job, key) % down:
            yield at, f"both of its resolutions must divide job.{key}"
    yield from _needed((*at, "passes"), mode.passes, head.weave == "host")
    most = min(head.nozzles or 1, 0xFF * across // job.raster_base)
    if mode.passes and head.nozzles and mode.passes > most:
        yield (*at, "passes"), f"it must be at most {most}"
    if not job.long_margins and _lowest_margin(described) * down // dpi > 0xFFFF:
        yield at, "it needs job.long_margins for paper of so many rows"
    for kind in mode.methods.keys() - job.paper_kinds.keys():
        yield (*at, "methods", kind), "it is none of job.paper_kinds; take it out"
    yield from _mode_conflicts(at, mode, described)


def _lowest_margin(described: Description) -> int:
    paper = described.paper
    return paper.largest[1] - paper.bottom_margin + BOTTOM_SLACK_ROWS + described.job.overrun


def _channel_conflicts(head: Head) -> Iterator[Problem]:
    for key in ("ink_codes", "offsets"):
        if len(getattr(head, key)) != len(head.channels):
            yield ("head", key), f"it must have {len(head.channels)} items, one for each channel"
    for key in ("channels", "ink_codes"):
        if len(set(items := getattr(head, key))) < len(items):
            yield ("head", key), "its items must all differ"


def _resolution_conflicts(described: Description) -> Iterator[Problem]:
    """Yield a problem for each resolution or length that does not fit the command carrying it."""
    dpi, paper, job = described.dpi, described.paper, described.job
    if job.raster_base % dpi:
        yield ("dpi",), f"it must divide {job.raster_base}, as 360 and 720 do"
        return
    if job.unit_base % dpi or job.unit_base > 0xFF * dpi:
        yield ("job", "unit_base"), f"it must be a multiple of {dpi}, and at most 255 times that"
    pitches, spare = (1, 0xFF // (job.raster_base // dpi)), (0, _MOST_SPARE_INCHES * dpi)
    sides = dpi, _LARGEST_INCHES * dpi
    for keys, values, (least, most) in (
        (("head", "pitch"), [described.head.pitch or 1], pitches),
        (("head", "passes"), [described.head.passes or 1], pitches),
        (("job", "extra_length"), [job.extra_length], spare),
        (("job", "overrun"), [job.overrun], spare),
        (("job", "top_lead"), [job.top_lead], spare),
        (("paper", "smallest"), paper.smallest, sides),
        (("paper", "largest"), paper.largest, sides),
    ):
        for value in values:
            if not least <= value <= most:
                yield keys, f"{value} is wrong; at {dpi} dpi it must be from {least} to {most}"
    if not job.long_margins and _lowest_margin(described) > 0xFFFF:
        yield ("job", "long_margins"), "it must be true for paper of so many rows"


def _dot_conflicts(keys: tuple[str, ...], dots: Dots) -> Iterator[Problem]:
    yield from _needed((*keys, "volumes"), dots.volumes, dots.size_code >= FIRST_TWO_BIT_CODE)
    if dots.volumes and (dots.volumes != sorted(dots.volumes) or dots.volumes[-1] != 1):
        yield (*keys, "volumes"), "it must rise from the small dot to a large dot of 1"


def _needed(keys: tuple[str, ...], value: object, is_needed: bool) -> Iterator[Problem]:
    if is_needed == (value is None):
        yield keys, "it is missing; add it" if is_needed else "it has no use here; take it out"
