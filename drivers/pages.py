"""Paper sizes and lengths. They become dots once the printer is known.

As in a mode, `dpi` is rows an inch, and an `across_dpi` of 0 stands for square dots.
"""

import re
from dataclasses import dataclass

from drivers.errors import DeviceError

_POINTS_AN_INCH = 72
_UNITS_AN_INCH = {"in": 1, "mm": 25.4, "cm": 2.54, "pt": _POINTS_AN_INCH}
_UNITS = (*_UNITS_AN_INCH, "dots")
_NUMBER = r"\s*(\d{1,6}(?:\.\d+)?)\s*"
_MEASURES = re.compile(f"{_NUMBER}x{_NUMBER}({'|'.join(_UNITS)})")
_LENGTH = re.compile(f"{_NUMBER}({'|'.join(_UNITS)})?")


@dataclass(frozen=True, slots=True)
class Page:
    width_pt: float
    length_pt: float

    @classmethod
    def of_dots(cls, width: int, length: int, dpi: int, across_dpi: int = 0) -> "Page":
        return cls(width * _POINTS_AN_INCH / (across_dpi or dpi), length * _POINTS_AN_INCH / dpi)

    @property
    def size_mm(self) -> tuple[float, float]:
        return self.width_pt * 25.4 / _POINTS_AN_INCH, self.length_pt * 25.4 / _POINTS_AN_INCH

    def size_dots(self, dpi: float, across_dpi: float = 0) -> tuple[int, int]:
        """Return the page's width and length in dots at that resolution."""
        return (
            round(self.width_pt * (across_dpi or dpi) / _POINTS_AN_INCH),
            round(self.length_pt * dpi / _POINTS_AN_INCH),
        )

    def text(self, dpi: int, across_dpi: int = 0) -> str:
        return size_text(*self.size_dots(dpi, across_dpi), dpi, across_dpi)


# In whole points, as Gutenprint has them.
PAGES = {
    "letter": Page(612, 792),
    "a4": Page(595, 842),
    "legal": Page(612, 1008),
    "a3": Page(842, 1191),
    "tabloid": Page(792, 1224),
    "super-b": Page(936, 1368),
}


@dataclass(frozen=True, slots=True)
class Length:
    amount: float
    unit: str

    def dots(self, dpi: int) -> int:
        return round(self.amount * (dpi / _UNITS_AN_INCH.get(self.unit, dpi)))


def size_text(width_dots: int, length_dots: int, dpi: int, across_dpi: int = 0) -> str:
    inches = f"{width_dots / (across_dpi or dpi):.4g} x {length_dots / dpi:.4g} in"
    return f"{width_dots} x {length_dots} dots ({inches})"


def length_named(text: str) -> Length | None:
    """Parse a length with its unit, such as 150mm, or return None. Only 0 needs no unit."""
    found = _LENGTH.fullmatch(text.strip().lower())
    if found is None or (found[2] is None and float(found[1])):
        return None
    return Length(float(found[1]), found[2] or "dots")


def page_named(text: str, dpi: int) -> Page:
    """Parse a name in PAGES, or a size such as 4x6in or 210x297mm, to the nearest dot."""
    name = text.strip().lower()
    if name in PAGES:
        return PAGES[name]
    if found := _MEASURES.fullmatch(name):
        width, length = (Length(float(each), found[3]).dots(dpi) for each in found.group(1, 2))
        return Page.of_dots(width, length, dpi)
    raise DeviceError(
        f"Unknown page size {text!r}. Choose from: {', '.join(PAGES)}; or give the width and "
        f"length, such as 4x6in, in one of {', '.join(_UNITS)}."
    )


@dataclass(frozen=True, slots=True)
class PrintArea:
    """The part of a page that a printer reaches, in its dots from the paper's top left corner."""

    page: Page
    dpi: int
    columns: range
    rows: range
    across_dpi: int = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "across_dpi", self.across_dpi or self.dpi)

    @property
    def page_dots(self) -> tuple[int, int]:
        """The paper's width and length."""
        return self.page.size_dots(self.dpi, self.across_dpi)
