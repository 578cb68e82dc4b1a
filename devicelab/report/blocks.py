"""What a page is made of. Every string is plain text, in which `backticks` mark a command."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import TypeAlias

from devicelab.report.plots.figures import Figure
from devicelab.report.plots.plot import Plot

_NUMBER = re.compile(r"[-+\N{MINUS SIGN}\N{EN DASH}]?[\d.,:]*\s?%?")


@dataclass(frozen=True, slots=True)
class Swatch:
    colours: Sequence[str]  # side by side
    width_px: int = 72


@dataclass(frozen=True, slots=True)
class Alarm:
    """A cell that must catch the eye."""

    text: str


Cell: TypeAlias = str | Swatch | Alarm


@dataclass(frozen=True, slots=True)
class TableBlock:
    headings: Sequence[str]  # with none, each row is a name and its value
    rows: Sequence[Sequence[Cell]]
    title: str = ""
    caption: str = ""

    @property
    def numeric(self) -> list[bool]:
        """Whether each column holds numbers. The first holds names, even where they are numbers."""
        return [
            bool(at and self.headings) and all(map(_is_number, column))
            for at, column in enumerate(zip(*self.rows, strict=True))
        ]


@dataclass(frozen=True, slots=True)
class Note:
    """Small print."""

    text: str


Block: TypeAlias = str | Note | TableBlock | Plot | Figure


@dataclass(frozen=True, slots=True)
class Section:
    key: str
    title: str
    blocks: Sequence[Block]
    failure: str | None = None


class Tone(StrEnum):
    GOOD = "good"
    DOUBTFUL = "doubtful"
    BAD = "bad"
    NEUTRAL = "neutral"


@dataclass(frozen=True, slots=True)
class Verdict:
    tone: Tone
    headline: str
    text: str
    tiles: Mapping[str, str]  # figures by their names
    concerns: Sequence[str] = ()
    note: str = ""
    done_share: float | None = None  # of a run under way


@dataclass(frozen=True, slots=True)
class Page:
    title: str
    subtitle: str
    simulated: str | None  # what to say of that
    ink_colours: Sequence[str]
    verdict: Verdict
    sections: Sequence[Section]
    figures: Mapping[str, object]  # the keys of `report --json`
    live: bool = False  # whether it is going to be written again
    is_tended: bool = False  # whether that is within a minute, unless the run is killed

    @property
    def failures(self) -> list[str]:
        return [section.failure for section in self.sections if section.failure]


def _is_number(cell: Cell) -> bool:
    text = cell.text if isinstance(cell, Alarm) else cell
    return isinstance(text, str) and _NUMBER.fullmatch(text) is not None
