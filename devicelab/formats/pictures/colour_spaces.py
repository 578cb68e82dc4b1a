"""An ICC profile and LittleCMS give the colours of an RGB, grey or CMYK picture."""

import struct
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import imagecodecs
import numpy as np

from devicelab.core.advice import option
from devicelab.core.arrays import Floats
from devicelab.core.errors import DevicelabError
from devicelab.formats.pictures.picture import Kind

_D65, _D50 = (0.3127, 0.3290), (0.3457, 0.3585)
_SRGB_PRIMARIES = (0.64, 0.33, 0.30, 0.60, 0.15, 0.06)
# The white, the primaries, and the gamma or None for the curve of sRGB.
_SPACES = {
    "adobe-rgb": (_D65, (0.64, 0.33, 0.21, 0.71, 0.15, 0.06), 563 / 256),
    "display-p3": (_D65, (0.68, 0.32, 0.265, 0.69, 0.15, 0.06), None),
    "prophoto": (_D50, (0.7347, 0.2653, 0.1596, 0.8404, 0.0366, 0.0001), 1.8),
    "linear-srgb": (_D65, _SRGB_PRIMARIES, 1.0),
}
_CICP_SPACES = {b"\x01\x0d": "srgb", b"\x0c\x0d": "display-p3", b"\x01\x08": "linear-srgb"}
_KINDS = {b"RGB ": Kind.RGB, b"GRAY": Kind.GREY, b"CMYK": Kind.CMYK}
_LARGEST_PROFILE_BYTES = 100_000_000
_RELATIVE, _ABSOLUTE = 1, 3


@dataclass(frozen=True, slots=True)
class ColourSpace:
    profile: bytes
    name: str  # for messages
    cure: str | None = None  # if it cannot be used; None advises another for the picture

    def __post_init__(self) -> None:
        if self.profile[36:40] != b"acsp" or self.profile[16:20] not in _KINDS:
            raise self._unusable("it is no ICC profile of RGB, grey or CMYK")

    @property
    def kind(self) -> Kind:
        return _KINDS[self.profile[16:20]]

    @property
    def channels(self) -> int:
        return {Kind.GREY: 1, Kind.RGB: 3, Kind.CMYK: 4}[self.kind]

    @property
    def is_of_a_printer(self) -> bool:
        return self.profile[12:16] == b"prtr"

    def lab(self, values: Floats, *, absolute: bool = False) -> Floats:
        """Convert colours by channels, from 0 to 1. One channel is a grey, in an RGB space too.

        White is L* 100. With `absolute`, a printer's white is its paper.
        """
        if self.kind is Kind.RGB:
            values = np.broadcast_to(values, (len(values), 3))
        stored = np.ascontiguousarray(values * (100.0 if self.kind is Kind.CMYK else 1.0))
        try:
            lab = imagecodecs.cms_transform(
                stored.T if self.kind is Kind.GREY else stored[None],
                self.profile,
                imagecodecs.cms_profile("lab4"),
                colorspace=self.profile[16:20].decode().strip().lower(),
                outcolorspace="lab",
                outdtype="f8",
                intent=_ABSOLUTE if absolute and self.is_of_a_printer else _RELATIVE,
            )
        except (imagecodecs.CmsError, ValueError) as error:
            raise self._unusable(f"LittleCMS says: {error}") from error
        if not np.isfinite(lab).all():
            raise self._unusable("it gives colours that are not numbers")
        return np.asarray(lab).reshape(-1, 3)

    def _unusable(self, reason: str) -> DevicelabError:
        cure = self.cure or f"Name another with {option('image_profile')}, such as srgb."
        return DevicelabError(f"Cannot use {self.name}: {reason}. {cure}")


def space_named(text: str, cure: str | None = None) -> ColourSpace:
    """Return a usual RGB space by its name, or the profile in a file."""
    names = {name.replace("-", ""): name for name in ("srgb", *_SPACES)}
    if name := names.get(text.lower().replace("-", "").replace(" ", "")):
        return ColourSpace(named_profile(name), name)
    if not Path(text).is_file():
        raise DevicelabError(
            f"There is no profile {text}. Name an ICC file, or one of {', '.join(names.values())}."
        )
    with Path(text).open("rb") as file:
        return ColourSpace(file.read(_LARGEST_PROFILE_BYTES), text, cure)


@cache
def named_profile(name: str) -> bytes:
    return bytes(imagecodecs.cms_profile("srgb")) if name == "srgb" else _rgb(*_SPACES[name])


def profile_of_png(chunks: Mapping[bytes, bytes], name: str) -> bytes | None:
    if b"iCCP" in chunks:
        packed = chunks[b"iCCP"].partition(b"\0")[2][1:]
        return zlib.decompressobj().decompress(packed, _LARGEST_PROFILE_BYTES)
    if b"cICP" in chunks:
        if chunks[b"cICP"][:2] not in _CICP_SPACES:
            raise DevicelabError(
                f"{name} is in a video or HDR colour space. Export it with an ICC profile."
            )
        return named_profile(_CICP_SPACES[chunks[b"cICP"][:2]])
    if b"sRGB" in chunks:
        return named_profile("srgb")
    if b"gAMA" not in chunks and b"cHRM" not in chunks:
        return None
    gamma = 100_000 / struct.unpack(">I", chunks[b"gAMA"])[0] if b"gAMA" in chunks else 2.2
    xy = [*_D65, *_SRGB_PRIMARIES]
    if b"cHRM" in chunks:
        xy = [each / 100_000 for each in struct.unpack(">8I", chunks[b"cHRM"])]
    return _rgb(xy[:2], xy[2:], None if abs(gamma - 2.2) < 0.01 else gamma)  # 2.2 stands for sRGB


def _rgb(white: Sequence[float], primaries: Sequence[float], gamma: float | None) -> bytes:
    encoded = np.linspace(0, 1, 4096)
    curve = np.where(encoded <= 0.04045, encoded / 12.92, ((encoded + 0.055) / 1.055) ** 2.4)
    return bytes(
        imagecodecs.cms_profile(
            "rgb",
            whitepoint=[*white, 1],
            primaries=np.column_stack([np.reshape(primaries, (3, 2)), np.ones(3)]).ravel().tolist(),
            gamma=gamma,
            transferfunction=None if gamma else curve.astype(np.float32),
        )
    )
