"""What the device values of a file, a lab or a model mean."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from devicelab.core.arrays import Floats

# The fields of black ink alone. Its values count ink, whichever way a file has them.
GREY_BLACK = "GRAY_K"
GREY_WHITE = "GRAY_W"  # in a file, 100 is bare paper
GREY = "GRAY"  # a file has not said which


@dataclass(frozen=True, slots=True)
class DeviceSpace:
    fields: tuple[str, ...]  # the columns in a file, such as CMYK_C or 6CLR_1
    names: tuple[str, ...] | None  # the inks, such as C; None where a file only numbers them

    @classmethod
    def of_inks(cls, names: Sequence[str]) -> "DeviceSpace":
        """Return a space of named inks in numbered columns, as a lab writes them."""
        fields = tuple(f"{len(names)}CLR_{place}" for place in range(1, len(names) + 1))
        return cls(fields, tuple(names))

    def __len__(self) -> int:
        return len(self.fields)

    def __str__(self) -> str:
        return ", ".join(self.labels)

    @property
    def labels(self) -> tuple[str, ...]:
        """The label of each channel: its ink's name, or else its field."""
        return self.names or self.fields

    @property
    def is_rgb(self) -> bool:
        return self.fields[0].startswith("RGB_")

    def ink_amounts(self, device: Floats) -> Floats:
        """Convert device values so that 0 is bare paper, which reverses RGB values.

        The conversion is its own inverse.
        """
        return 1 - device if self.is_rgb else device

    def as_in_a_file(self, device: Floats) -> Floats:
        """Convert device values to the direction that these fields have in a file, or back."""
        return 1 - device if self.fields == (GREY_WHITE,) else device

    def columns_in(self, other: "DeviceSpace") -> list[int] | None:
        """Return the column of `other` that holds each of these inks, or None if it has other inks.

        Names decide where both have them, since 6CLR_5 may be green here and orange there.
        """
        if self.is_rgb != other.is_rgb:
            return None
        if self.names and other.names:
            ours, theirs = ([name.upper() for name in names] for names in (self.names, other.names))
        else:  # PC6_1 is ProfileMaker's spelling of 6CLR_1
            ours, theirs = (
                [re.sub(r"^PC(\w+)_", r"\1CLR_", field) for field in space.fields]
                for space in (self, other)
            )
        if sorted(ours) != sorted(theirs):
            return None
        return [theirs.index(ink) for ink in ours]


RGB_SPACE = DeviceSpace(("RGB_R", "RGB_G", "RGB_B"), ("R", "G", "B"))


def whole_levels(rgb: Floats) -> Floats:
    """Round RGB values to the 256 levels that a driver takes."""
    return (rgb * 255).round() / 255
