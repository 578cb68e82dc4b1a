"""What a plot shows, apart from how it is drawn."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, IntEnum, auto
from math import inf

from numpy.typing import ArrayLike

# Told apart in grey, and by those who confuse red and green.
MAIN, ACCENT, MUTED, ALARM = "#1f4e79", "#e07b28", "#9aa5b1", "#c62839"
CYCLE = (MAIN, ACCENT, "#2a9d8f", "#8e5ea2", "#6b7785", "#b5a11c")


class Mark(Enum):
    LINE = auto()
    DASHED = auto()
    OUTLINE = auto()  # a closed line, filled faintly
    DOTS = auto()
    COLUMNS = auto()  # from x to the end's x, as high as y
    BARS = auto()  # from x to the end's x, at y
    BAND = auto()  # from y to the end's y
    ARROWS = auto()  # from a dot to the end


class Width(IntEnum):
    """A plot's width in the picture's own units, which are pixels on a wide screen."""

    THIRD = 300
    HALF = 460
    WHOLE = 940


@dataclass(frozen=True, slots=True)
class Axis:
    title: str
    low: float | None = None  # the axis reaches at least this far, and further if the data does
    high: float | None = None
    names: Sequence[str] = ()  # in place of the numbers 0, 1, 2; on y they run downward
    tight: bool = False  # it ends with the data, and not at the next round number
    signed: bool = True  # if not, no tick is below zero
    most: float = inf  # larger values are drawn here, so that a few do not flatten the rest


@dataclass(frozen=True, slots=True, eq=False)
class Series:
    name: str
    mark: Mark
    x: ArrayLike
    y: ArrayLike
    colour: str | Sequence[str] = MAIN  # or one for each dot, arrow or bar
    labels: Sequence[str] = ()  # one for each point
    end_x: ArrayLike | None = None
    end_y: ArrayLike | None = None
    in_legend: bool = True


@dataclass(frozen=True, slots=True)
class Rule:
    """A line across the plot, such as a limit. With one label in a plot, the legend has it."""

    label: str
    x: float | None = None
    y: float | None = None


@dataclass(frozen=True, slots=True)
class Plot:
    key: str  # names its files
    title: str
    x: Axis
    y: Axis
    series: Sequence[Series]
    caption: str = ""
    rules: Sequence[Rule] = ()
    width: Width = Width.HALF
    to_scale: bool = False  # a unit is as long on one axis as on the other
    tall: bool = False  # as one to scale is, so that the two can stand side by side
    arrow_times: float = 1.0  # arrows are drawn this much longer than they are
