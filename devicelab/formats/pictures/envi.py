"""An ENVI cube is a text header beside a file of bare values."""

import re
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.errors import DevicelabError
from devicelab.formats.pictures import wavelengths
from devicelab.formats.pictures.cubes import Cube
from devicelab.formats.pictures.signatures import ENVI_DATA_SUFFIXES
from drivers.text import decode_text

_TYPES = {1: "u1", 2: "i2", 3: "i4", 4: "f4", 5: "f8", 12: "u2", 13: "u4", 14: "i8", 15: "u8"}
_BAND_AXES = {"bsq": 0, "bil": 1, "bip": 2}
_FIELD = re.compile(r"^[ \t]*([^;=\n]+?)[ \t]*=[ \t]*(?:\s*\{([^}]*)\}|(.*))", re.MULTILINE)
_LARGEST_HEADER_BYTES = 1_000_000


class Header:
    """The header is parsed here, as `spectral` refuses a byte order mark or a Latin-1 letter."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            with path.open("rb") as file:
                text = decode_text(file.read(_LARGEST_HEADER_BYTES))
        except UnicodeError as error:
            raise DevicelabError(f"Cannot read {path}: {error}. Save it as UTF-8.") from error
        lines = (line for line in text.splitlines() if not line.lstrip().startswith(";"))
        self.fields = {
            " ".join(key.lower().replace("_", " ").split()): (braced or bare).strip()
            for key, braced, bare in _FIELD.findall("\n".join(lines))
        }

    def numbers(self, key: str, count: int | None = None) -> Floats | None:
        if not self.fields.get(key):
            return None
        try:
            values = wavelengths.numbers(self.fields[key].replace(",", " ").split())
        except ValueError:
            raise self.wrong(key, "numbers") from None
        if count not in (None, len(values)):
            raise self.wrong(key, "one number" if count == 1 else f"{count} numbers")
        return values

    def number(self, key: str) -> float | None:
        values = self.numbers(key, 1)
        return None if values is None else float(values[0])

    def whole(self, key: str, default: int | None = None) -> int:
        value = self.number(key) if self.fields.get(key) else default
        if value is None or value < 0 or value % 1 != 0:
            raise self.wrong(key, "a whole number")
        return int(value)

    def wavelengths(self) -> Floats | None:
        listed = self.numbers("wavelength" if "wavelength" in self.fields else "wavelengths")
        if listed is None:
            return wavelengths.in_labels(self.fields.get("band names", "").split(","))
        is_inverse = self.fields.get("wavelength units", "").lower() == "wavenumber"
        return 1e7 / np.maximum(listed, 1) if is_inverse else listed

    def wrong(self, key: str, wanted: str) -> DevicelabError:
        found = f"is {self.fields[key][:40]!r}" if key in self.fields else "is missing"
        return DevicelabError(f"In {self.path}, `{key}` {found}. Make it {wanted}.")


def envi_cube(path: Path, header_path: Path, stack: ExitStack) -> Cube:
    """`path` is the header or the values."""
    header = Header(header_path)
    bands, shape = header.whole("bands"), [header.whole("lines"), header.whole("samples")]
    axis = _BAND_AXES.get(header.fields.get("interleave", "bsq").lower())
    if axis is None:
        raise header.wrong("interleave", "bsq, bil or bip")
    if (code := header.whole("data type")) not in _TYPES:
        raise header.wrong("data type", f"one of {', '.join(map(str, _TYPES))}")
    if (order := header.whole("byte order", 0)) > 1:
        raise header.wrong("byte order", "0 or 1")
    white = header.number("reflectance scale factor")
    if white is not None and not 0 < white < np.inf:
        raise header.wrong("reflectance scale factor", "a number above 0")
    shape.insert(axis, bands)
    gains, offsets = (
        header.numbers(f"data reflectance {each} values", bands)
        if "data reflectance gain values" in header.fields
        else header.numbers(f"data {each} values", bands)
        for each in ("gain", "offset")
    )
    return Cube(
        str(path),
        tuple(shape),
        np.dtype("<>"[order] + _TYPES[code]),
        lambda: (
            stack.enter_context((_values_beside(path) if path == header_path else path).open("rb")),
            header.whole("header offset", 0),
        ),
        band_axis=axis,
        wavelengths=header.wavelengths(),
        white_value=white,
        good_bands=header.numbers("bbl", bands),
        no_data_value=header.number("data ignore value"),
        gains=1.0 if gains is None else gains,
        offsets=0.0 if offsets is None else offsets,
    )


def _values_beside(header: Path) -> Path:
    for suffix in ENVI_DATA_SUFFIXES:
        for path in (header.with_name(header.stem + each) for each in (suffix, suffix.upper())):
            if path.is_file() and path != header:
                return path
    raise DevicelabError(
        f"{header} is an ENVI header, and its values are not beside it. Put them there as "
        f"{header.stem}.img, or as .raw, .dat or with no extension."
    )
