"""The bytes of a profile and its tags (ICC.1:2001-04; the colorant tags are of ICC.1:2004-10)."""

import struct
import unicodedata
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.cie_tables import D50_WHITE_XYZ
from devicelab.core.colorimetry import lab_to_xyz
from devicelab.separation.icc.table import IccTable, encode_lab, to_codes

_VERSION = 0x02400000
_HEADER_BYTES, _ENTRY_BYTES, _NAME_BYTES = 128, 12, 32
_SCRIPT_CODE_BYTES = 70  # a Macintosh description, left empty
_PCS_WHITE_XYZ = np.array([0.9642, 1.0, 0.8249])


def output_profile(space: str, tags: Mapping[str, bytes]) -> bytes:
    """Encode a printer's profile with Lab as its connection space. Equal tags are stored once."""
    start = _HEADER_BYTES + 4 + _ENTRY_BYTES * len(tags)
    directory, body = struct.pack(">I", len(tags)), bytearray()
    offsets: dict[bytes, int] = {}
    for signature, tag in tags.items():
        if tag not in offsets:
            offsets[tag] = start + len(body)
            body += tag + bytes(-len(tag) % 4)
        directory += struct.pack(">4sII", signature.encode(), offsets[tag], len(tag))
    header = struct.pack(
        ">I4xI4s4s4s6H4s28x12s",
        start + len(body),
        _VERSION,
        b"prtr",
        space.ljust(4).encode(),
        b"Lab ",
        *datetime.now(UTC).timetuple()[:6],
        b"acsp",
        _fixed(_PCS_WHITE_XYZ),
    )
    return header.ljust(_HEADER_BYTES, b"\0") + directory + body


def table_tag(table: IccTable) -> bytes:
    shape = struct.pack(">3Bx", len(table.before), len(table.after), len(table.grid))
    entries = struct.pack(">2H", table.before.shape[1], table.after.shape[1])
    parts = (to_codes(part).tobytes() for part in (table.before, table.grid, table.after))
    return _tag(b"mft2", shape, _fixed(np.eye(3)), entries, *parts)


def colour_tag(lab: Floats) -> bytes:
    """Encode a colour as an XYZ tag.

    It is scaled from our D50 to the ICC's, which differs in the fourth place, so that Lab is kept.
    """
    return _tag(b"XYZ ", _fixed(lab_to_xyz(lab) / D50_WHITE_XYZ * _PCS_WHITE_XYZ))


def matrix_tag(matrix: Floats) -> bytes:
    return _tag(b"sf32", _fixed(matrix))


def curve_tag(values: Floats) -> bytes:
    return _tag(b"curv", struct.pack(">I", len(values)), to_codes(values).tobytes())


def text_tag(text: str) -> bytes:
    return _tag(b"text", _ascii(text), b"\0")


def description_tag(text: str) -> bytes:
    plain, wide = _ascii(text) + b"\0", f"{text}\0".encode("utf-16-be", "replace")
    counts = struct.pack(">I", len(plain)), struct.pack(">4xI", len(wide) // 2)
    return _tag(b"desc", counts[0], plain, counts[1], wide, bytes(_SCRIPT_CODE_BYTES))


def colorant_table_tag(names: Sequence[str], solids_lab: Floats) -> bytes:
    rows = (
        _ascii(name)[: _NAME_BYTES - 1].ljust(_NAME_BYTES, b"\0") + codes.tobytes()
        for name, codes in zip(names, to_codes(encode_lab(solids_lab)), strict=True)
    )
    return _tag(b"clrt", struct.pack(">I", len(names)), *rows)


def colorant_order_tag(channels: int) -> bytes:
    return _tag(b"clro", struct.pack(">I", channels), bytes(range(channels)))


def _tag(kind: bytes, *parts: bytes) -> bytes:
    return b"".join([kind, bytes(4), *parts])


def _fixed(numbers: Floats) -> bytes:
    return np.rint(numbers * 65536).astype(">i4").tobytes()


def _ascii(text: str) -> bytes:
    letters = (
        each for each in unicodedata.normalize("NFKD", text) if not unicodedata.combining(each)
    )
    return "".join(each if each.isprintable() else " " for each in letters).encode(
        "ascii", "replace"
    )
