"""Every reader gives a picture in this form: upright, opaque, and band by band."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.errors import DevicelabError
from devicelab.formats.ink_images import Block, check_pixels

Tell = Callable[[str], None]  # hears what was assumed


class Kind(StrEnum):
    SPECTRA = "spectral"  # float32 reflectance; NaN where a pixel has no data
    LAB = "Lab"  # float32, D50; the same
    RGB = "RGB"  # this and the rest: uint8 or uint16 over the type's whole range
    GREY = "grey"
    CMYK = "CMYK"


class HoldsInks(DevicelabError):
    """The file is, or may be, separated already."""


@dataclass(frozen=True, slots=True, eq=False)
class Hints:
    """The user states these facts about a file, in place of what it says itself."""

    wavelengths: str | None = None  # a range, a list or the name of a file
    white_value: float | None = None  # the stored value of a perfect diffuser
    band_axis: int | None = None


@dataclass(frozen=True, slots=True, eq=False)
class Picture:
    name: str  # for messages
    kind: Kind
    rows: int
    columns: int
    blocks: Callable[[], Iterator[Block]]  # rows x columns x channels, from the top down
    dpi: tuple[float, float] | None = None  # across and down
    profile: bytes | None = None  # ICC
    wavelengths_nm: Floats | None = None  # rising

    def __post_init__(self) -> None:
        check_pixels(self.name, self.rows, self.columns)


def on_paper(
    colour: Block, alpha: Block, paper: Block | float, *, premultiplied: bool = False
) -> Block:
    """Flatten as editors do, in the stored values. `alpha` has an unsigned type's whole range."""
    cover = alpha.astype(np.float32) / np.iinfo(alpha.dtype).max
    mixed = (colour if premultiplied else colour * cover) + np.float32(paper) * (1 - cover)
    if colour.dtype.kind == "u":
        mixed = np.minimum(np.rint(mixed), np.iinfo(colour.dtype).max)
    return np.asarray(mixed, colour.dtype)
