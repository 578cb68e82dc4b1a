"""How ink values become dots. A model holds only for the recipe that it was measured with."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

USUAL_PAPER_KIND = "matte"  # of a lab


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

    def __post_init__(self) -> None:
        object.__setattr__(self, "ink_limits", tuple(self.ink_limits))  # JSON gives a list

    @property
    def limit_of_each(self) -> float | tuple[float, ...]:
        return self.ink_limits or self.ink_limit

    @property
    def text(self) -> str:
        """As an export states it. `screening_in` reads it back."""
        ways = "both ways" if self.bidirectional else "one way"
        return (
            f"{self.printer} {ways}, paper {self.paper}, halftone {self.halftone}, "
            f"full scale {100 * self.full_scale:g} %"
        )

    def with_limits(self, inks: Sequence[float], total: float) -> "PrintRecipe":
        own = tuple(inks) if len(set(inks)) > 1 else ()
        return replace(self, ink_limit=min(inks), ink_limits=own, total_limit=total)


def screening_in(text: str) -> tuple[str, float] | None:
    """The halftone and full scale, if `text` holds that of a recipe."""
    found = re.search(r", halftone ([^,]+), full scale (\d+\.?\d*) %", text)
    return (found[1], float(found[2]) / 100) if found else None
