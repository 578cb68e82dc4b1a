"""Paper sizes."""

import re
from dataclasses import dataclass

from drivers.errors import DeviceError

DPI = 720

_DOTS_A_UNIT = {"in": DPI, "mm": DPI / 25.4, "cm": DPI / 2.54, "pt": DPI / 72, "dots": 1}
_NUMBER = r"\s*(\d{1,6}(?:\.\d+)?)\s*"
_MEASURES = re.compile(f"{_NUMBER}x{_NUMBER}({'|'.join(_DOTS_A_UNIT)})")
_LENGTH = re.compile(f"{_NUMBER}({'|'.join(_DOTS_A_UNIT)})?")


@dataclass(frozen=True, slots=True)
class Page:
    width_dots: int
    length_dots: int

    @property
    def size_mm(self) -> tuple[float, float]:
        return self.width_dots * 25.4 / DPI, self.length_dots * 25.4 / DPI

    def size_dots(self, dpi: float) -> tuple[int, int]:
        """Its width and length at that resolution."""
        return round(self.width_dots * dpi / DPI), round(self.length_dots * dpi / DPI)

    def __str__(self) -> str:
        inches = f"{self.width_dots / DPI:.4g} x {self.length_dots / DPI:.4g} in"
        return f"{self.width_dots} x {self.length_dots} dots ({inches})"


PAGES = {
    "letter": Page(6120, 7920),
    "a4": Page(5950, 8420),
    "legal": Page(6120, 10080),
    "a3": Page(8420, 11910),
    "tabloid": Page(7920, 12240),
    "super-b": Page(9360, 13680),
}


def length_in_dots(text: str) -> int | None:
    """Of a length with its unit, such as 150mm; 0 needs none. None for any other text."""
    found = _LENGTH.fullmatch(text.strip().lower())
    if found is None or (found[2] is None and float(found[1])):
        return None
    return round(float(found[1]) * _DOTS_A_UNIT[found[2] or "dots"])


def page_named(text: str) -> Page:
    """One of PAGES, or a width and length such as 4x6in or 210x297mm."""
    name = text.strip().lower()
    if name in PAGES:
        return PAGES[name]
    if found := _MEASURES.fullmatch(name):
        width, length, unit = found.groups()
        return Page(*(round(float(each) * _DOTS_A_UNIT[unit]) for each in (width, length)))
    raise DeviceError(
        f"Unknown page size {text!r}. Choose from: {', '.join(PAGES)}; or give the width and "
        f"length, such as 4x6in, in one of {', '.join(_DOTS_A_UNIT)}."
    )


@dataclass(frozen=True, slots=True)
class PrintArea:
    """The part of a page that a printer reaches, in its dots from the paper's top left corner."""

    page: Page
    dpi: int
    columns: range
    rows: range
