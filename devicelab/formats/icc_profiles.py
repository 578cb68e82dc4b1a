"""An ICC profile as a description of a device: its channels, their colours and its ink limit."""

import re
import struct
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.cie_tables import D50_WHITE_XYZ
from devicelab.core.colorimetry import lab_to_xyz, xyz_to_lab
from devicelab.core.device_space import GREY_BLACK, DeviceSpace
from devicelab.core.errors import DevicelabError
from devicelab.core.limits import MAX_INKS
from devicelab.core.viewing import ILLUMINANTS, Viewing
from devicelab.formats.icc_tables import Table
from devicelab.formats.ink_fields import ink_name, numbered_fields

_MOST_BYTES = 200_000_000
_PCS_WHITE_XYZ = np.array([0.9642, 1.0, 0.8249])
_NAME_BYTES, _COLORANT_BYTES = 32, 38
_SAME_WHITE = 0.001  # in X and Z; makers round the whites of the illuminants differently
_WAVELENGTHS_NM = np.arange(380.0, 731, 10)


@dataclass(frozen=True, slots=True, eq=False)
class DeviceProfile:
    source: str  # for messages
    space: DeviceSpace
    lab: Callable[[Floats], Floats]  # absolute for a printer, from device values as a model's are
    total_limit: float | None  # the most ink that it asks for; None where it does not tell
    adaptation: Floats | None = None  # from XYZ under its viewing light to D50, if they differ

    @property
    def viewing(self) -> Viewing | None:
        """What its colours are for, or None if that light is no CIE illuminant."""
        return Viewing() if self.adaptation is None else _viewing_of(self.adaptation)

    @property
    def light(self) -> str:
        """The name of its viewing light, for messages."""
        return viewing.illuminant if (viewing := self.viewing) else "a light of its own"

    @property
    def doubt(self) -> str | None:
        """Why `lab` is not like that of measurements."""
        if self.adaptation is None:
            return None
        return (
            f"{self.source} was made for another viewing light than D50, namely {self.light}. "
            "Its colours are those under that light, which is part of any difference."
        )

    def unadapted_lab(self, device: Floats) -> Floats:
        """Return the Lab that spectra would give under its viewing light."""
        if self.adaptation is None:
            return self.lab(device)
        back = np.linalg.inv(self.adaptation)
        return xyz_to_lab(lab_to_xyz(self.lab(device)) @ back.T, back @ D50_WHITE_XYZ)


def is_profile(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(40)[36:] == b"acsp" or path.suffix.lower() in (".icc", ".icm")


def read_profile(path: Path) -> DeviceProfile:
    with path.open("rb") as file:
        return decode_profile(file.read(_MOST_BYTES), str(path))


def decode_profile(content: bytes, source: str) -> DeviceProfile:
    if content[36:40] != b"acsp":
        raise DevicelabError(f"{source} is no ICC profile. Name a printer's or an RGB space's.")
    if content[12:16] not in (b"prtr", b"mntr", b"spac"):
        raise DevicelabError(
            f"{source} is a profile of the class {content[12:16].decode('latin-1')!r}, which "
            "describes no printer or RGB space. Name an output profile."
        )
    try:
        tags = _tags(content)
        space = _space(content[16:20].decode("latin-1").strip(), tags.get(b"clrt"), source)
        lab = _colours(content, tags, source)
        lab(np.zeros((1, len(space))))  # the table must suit the header
        return DeviceProfile(
            source, space, lab, _total_limit(tags, space), _adaptation(content, tags)
        )
    except (ValueError, LookupError, RuntimeError, struct.error) as error:
        raise DevicelabError(
            f"The profile {source} is damaged or cut short. Copy it, or make it, again."
        ) from error


def _adaptation(content: bytes, tags: dict[bytes, bytes]) -> Floats | None:
    if content[12:16] != b"prtr" or b"chad" not in tags:
        return None
    adaptation = np.reshape(struct.unpack_from(">9i", tags[b"chad"], 8), (3, 3)) / 65536
    return None if _viewing_of(adaptation) == Viewing() else adaptation


def _viewing_of(adaptation: Floats) -> Viewing | None:
    """Return the illuminant whose white this adapts to D50. No tag names a profile's light."""
    white = np.linalg.solve(adaptation, _PCS_WHITE_XYZ)

    def apart(viewing: Viewing) -> float:
        own = viewing.weights(_WAVELENGTHS_NM).sum(axis=0)
        return float(abs(own / own[1] - white).max())

    nearest = min(map(Viewing, ILLUMINANTS), key=apart)
    return nearest if apart(nearest) < _SAME_WHITE else None


def _tags(content: bytes) -> dict[bytes, bytes]:
    (count,) = struct.unpack_from(">I", content, 128)
    entries = struct.iter_unpack(">4sII", content[132 : 132 + 12 * min(count, 200)])
    return {name: content[start : start + length] for name, start, length in entries}


def _space(signature: str, colorants: bytes | None, source: str) -> DeviceSpace:
    if signature == "GRAY":
        return DeviceSpace((GREY_BLACK,), ("K",))
    if signature in ("RGB", "CMY", "CMYK"):
        return DeviceSpace(tuple(f"{signature}_{ink}" for ink in signature), tuple(signature))
    numbered = re.fullmatch(r"([2-9A-F])CLR|MCH([2-9A-F])", signature)
    if not numbered or (count := int(numbered[1] or numbered[2], 16)) > MAX_INKS:
        raise DevicelabError(
            f"{source} is a profile for {signature!r}. Name one for RGB, grey or up to "
            f"{MAX_INKS} inks."
        )
    starts = range(12, 12 + count * _COLORANT_BYTES, _COLORANT_BYTES)
    texts = ((colorants or b"")[at : at + _NAME_BYTES].partition(b"\0")[0] for at in starts)
    names, fields = (
        tuple(ink_name(text.decode("latin-1")) for text in texts),
        numbered_fields(count),
    )
    are_names = all(names) and len(set(names)) == count and names != fields
    return DeviceSpace(fields, names if are_names else None)


def _colours(content: bytes, tags: dict[bytes, bytes], source: str) -> Callable[[Floats], Floats]:
    relative, is_grey = _relative_colours(content, tags, source), content[16:20] == b"GRAY"
    paper = np.ones(3)
    if content[12:16] == b"prtr":
        paper = np.array(struct.unpack_from(">3i", tags[b"wtpt"], 8)) / 65536 / _PCS_WHITE_XYZ
        if not 0.01 < paper.min() <= paper.max() < 2:
            raise ValueError("no paper")
    return lambda device: xyz_to_lab(
        lab_to_xyz(relative(1 - device if is_grey else device)) * paper
    )


def _relative_colours(
    content: bytes, tags: dict[bytes, bytes], source: str
) -> Callable[[Floats], Floats]:
    tag = tags.get(b"A2B1") or tags.get(b"A2B0")
    if tag is None:  # it has a matrix or a curve alone
        from devicelab.formats.pictures.colour_spaces import ColourSpace

        return ColourSpace(content, source, cure="Copy it, or make it, again.").lab
    table = Table.of(tag)
    if table.grid.shape[-1] != 3:
        raise ValueError("no colours")
    if content[20:24] == b"XYZ ":
        scale = 65535 / 32768 * D50_WHITE_XYZ / _PCS_WHITE_XYZ
        return lambda device: xyz_to_lab(table(device) * scale)
    span = np.array([100.0, 255, 255]) * (65535 / 65280 if tag[:4] == b"mft2" else 1)
    return lambda device: table(device) * span - [0, 128, 128]


def _total_limit(tags: dict[bytes, bytes], space: DeviceSpace) -> float | None:
    tag = tags.get(b"B2A1") or tags.get(b"B2A0")
    if tag is None or space.is_rgb or len(space) == 1:
        return None
    return float(Table.of(tag).at_nodes().sum(axis=1).max()) or None
