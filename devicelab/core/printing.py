"""How ink values become dots. A model holds only for the recipe that it was measured with."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace

USUAL_PAPER_KIND = "matte"  # of a lab
UNSTATED_MODE = "720x720"  # of every recipe from before printers had modes
BLACK_HEADS = {"matte": "MK", "photo": "PK"}  # where each black has a head of its own

_DULL_KINDS = ("plain", "matte")
_KIND_TEXT = r", kind (?P<kind>[^,+ ]+)"
_RECIPE_TEXT = re.compile(
    r"^(?P<printer>.+?) (?P<ways>one way|both ways), paper .*?, halftone (?P<halftone>[^,]+), "
    rf"full scale (?P<percent>\d+\.?\d*) %(?:{_KIND_TEXT})?"
    r"(?:, mode (?P<mode>\d+x\d+))?(?:, (?P<black>photo|matte) black)?"
)
_HELD_TEXT = re.compile(r", head (\d+) held at (\d+\.?\d*) %")


@dataclass(frozen=True, slots=True)
class PrintRecipe:
    printer: str
    paper: str
    halftone: str
    full_scale: float  # the share of dot positions that an ink value of 1 fills
    ink_limit: float  # the largest value that every ink may have
    total_limit: float  # the largest sum of ink values
    bidirectional: bool = False
    variable_dots: bool = False  # whether the printer is driven with three dot sizes
    halftone_settings: str = "{}"  # JSON
    ink_limits: tuple[float, ...] = ()  # of each ink, where they differ
    # How the printer feeds the paper. Older files lack it, and are no other recipe for that.
    paper_kind: str | None = field(default=None, compare=False)
    mode: str | None = None  # such as 1440x720; None for UNSTATED_MODE
    black: str | None = None  # photo or matte, where the printer has both
    heads: tuple[int, ...] = ()  # of each ink, where those are not in head order
    held: tuple[tuple[int, float], ...] = ()  # the head and value of inks that lie evenly over all

    def __post_init__(self) -> None:
        object.__setattr__(self, "ink_limits", tuple(self.ink_limits))  # JSON gives lists
        object.__setattr__(self, "heads", tuple(self.heads))
        object.__setattr__(self, "held", tuple(map(tuple, self.held)))
        if self.mode == UNSTATED_MODE:
            object.__setattr__(self, "mode", None)

    @property
    def limit_of_each(self) -> float | tuple[float, ...]:
        return self.ink_limits or self.ink_limit

    def heads_of(self, inks: int) -> tuple[int, ...]:
        """Return the head of each of a model's inks."""
        return self.heads or tuple(range(inks))

    @property
    def text(self) -> str:
        """The recipe as an export states it. `StatedPrinting.in_text` reads it back."""
        ways = "both ways" if self.bidirectional else "one way"
        kind = f", kind {self.paper_kind}" if self.paper_kind else ""
        mode = f", mode {self.mode}" if self.mode else ""
        black = f", {self.black} black" if self.black else ""
        held = "".join(f", head {head + 1} held at {100 * value:g} %" for head, value in self.held)
        return (
            f"{self.printer} {ways}, paper {self.paper}, halftone {self.halftone}, "
            f"full scale {100 * self.full_scale:g} %{kind}{mode}{black}{held}"
        )

    def with_limits(self, inks: Sequence[float], total: float) -> "PrintRecipe":
        own = tuple(inks) if len(set(inks)) > 1 else ()
        return replace(self, ink_limit=min(inks), ink_limits=own, total_limit=total)


@dataclass(frozen=True, slots=True)
class StatedPrinting:
    """As much of a recipe as a file tells. Its fields are a recipe's, and None where untold."""

    printer: str | None = None
    paper: str | None = None  # only where the channels are in head order, as a lab's are
    paper_kind: str | None = None
    bidirectional: bool | None = None
    halftone: str | None = None
    halftone_settings: str | None = None
    variable_dots: bool | None = None
    full_scale: float | None = None
    ink_limits: tuple[float, ...] | None = None  # of each channel
    total_limit: float | None = None
    mode: str | None = None  # None beside a printer is that printer's coarsest
    black: str | None = None
    heads: tuple[int, ...] | None = None
    held: tuple[tuple[int, float], ...] | None = None

    @classmethod
    def of(cls, recipe: PrintRecipe, inks: int) -> "StatedPrinting":
        told = {each.name: getattr(recipe, each.name) for each in fields(cls)}
        told |= {"heads": recipe.heads or None, "held": recipe.held or None}
        return replace(cls(**told), ink_limits=recipe.ink_limits or (recipe.ink_limit,) * inks)

    @classmethod
    def in_text(cls, text: str) -> "StatedPrinting":
        """Parse an export's `PrintRecipe.text`, except for the inks, which a file may reorder."""
        if not (found := _RECIPE_TEXT.search(text)):
            return cls()
        held = _HELD_TEXT.findall(text)
        return cls(
            printer=found["printer"],
            paper_kind=found["kind"],
            bidirectional=found["ways"] == "both ways",
            halftone=found["halftone"],
            full_scale=float(found["percent"]) / 100,
            mode=found["mode"],
            black=found["black"],
            held=tuple((int(head) - 1, float(value) / 100) for head, value in held) or None,
        )


def is_glossy(paper_kind: str) -> bool:
    return paper_kind not in _DULL_KINDS


def usual_black(paper_kind: str) -> str:
    return "photo" if is_glossy(paper_kind) else "matte"


def has_two_black_heads(channels: Sequence[str]) -> bool:
    return set(BLACK_HEADS.values()) <= set(channels)


def is_same_printing(text: str, other: str) -> bool:
    """Return whether two exports were printed alike. An older one omits the kind of paper."""
    bare, other_bare = (re.sub(_KIND_TEXT, "", each) for each in (text, other))
    return text == other_bare or other in (text, bare)
