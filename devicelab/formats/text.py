"""From a file's bytes to numbered lines of text, whatever its encoding and line ends."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from devicelab.core.errors import DevicelabError
from devicelab.core.limits import MAX_MEASUREMENT_FILE_BYTES, MAX_PATCHES

EXPORT_AS_CGATS = "Export the measurements as CGATS text or as an ArgyllCMS .ti3 file."

# Far beyond any file within the limits; they bound the time spent on one that is no table.
_MAX_LINE_CHARACTERS = 100_000
_MAX_LINES = 4 * MAX_PATCHES

_WIDE_ENCODINGS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_KINDS = {
    rb"PK\x03\x04": "a zip archive or a spreadsheet (.xlsx, .ods)",
    rb"\xd0\xcf\x11\xe0": "an Excel or Word file",
    rb"\x1f\x8b": "a gzip archive",
    rb"%PDF": "a PDF file",
    rb"\{\\rtf": "a rich text (RTF) file",
    rb"II[*+]\x00|MM\x00[*+]|\x89PNG|\xff\xd8\xff": "an image",
    rb"(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff)?[\s\0]*<": "XML, such as CxF",
    rb"ColorBurst": "a ColorBurst file, which has no field names",
    rb"SQLite format": "a database",
    rb"(?s).{36}acsp": "an ICC profile",
}


@contextmanager
def open_lines(path: Path) -> Iterator[Iterator[tuple[int, str]]]:
    """Yield the lines with their numbers, read as they are asked for. A pipe will do."""
    try:
        if path.is_dir():
            raise DevicelabError(f"{path} is a folder. Name a measurement file.")
        if path.stat().st_size > MAX_MEASUREMENT_FILE_BYTES:
            raise _too_large(path)
        with path.open("rb") as file:
            start = file.peek(64)[:64]
            _refuse_other_kinds(path, start)
            with io.TextIOWrapper(file, _encoding(start), errors="replace") as text:
                yield _lines(path, text)
    except OSError as error:
        raise DevicelabError(
            f"Cannot read {path}: {error.strerror or error}. Check its name and permissions."
        ) from error


def _too_large(path: Path) -> DevicelabError:
    return DevicelabError(
        f"{path} is larger than the limit of {MAX_MEASUREMENT_FILE_BYTES // 10**6} MB "
        "for a measurement file. Split it."
    )


def _refuse_other_kinds(path: Path, start: bytes) -> None:
    for signature, kind in _OTHER_KINDS.items():
        if re.match(signature, start):
            raise DevicelabError(f"{path} is {kind}. {EXPORT_AS_CGATS}")


def _encoding(start: bytes) -> str:
    """Latin-1 stands for every encoding of single bytes: it keeps them for `_decode`."""
    for mark, encoding in _WIDE_ENCODINGS.items():
        if start.startswith(mark):
            return encoding
    if re.match(rb"(?:[\t-~]\x00){4}", start):
        return "utf-16-le"
    if re.match(rb"(?:\x00[\t-~]){4}", start):
        return "utf-16-be"
    return "latin-1"


def _decode(line: bytes) -> str:
    try:
        return line.decode("utf-8")
    except UnicodeDecodeError:
        return line.decode("cp1252", errors="replace")


def _lines(path: Path, text: TextIO) -> Iterator[tuple[int, str]]:
    characters = 0
    for number, line in enumerate(iter(lambda: text.readline(_MAX_LINE_CHARACTERS), ""), 1):
        characters += len(line)
        if characters > MAX_MEASUREMENT_FILE_BYTES:  # a pipe has no size to ask for
            raise _too_large(path)
        if "\0" in line:
            raise DevicelabError(
                f"{path}, line {number}: this is binary data, not CGATS text. {EXPORT_AS_CGATS}"
            )
        if len(line) == _MAX_LINE_CHARACTERS or number > _MAX_LINES:
            raise DevicelabError(
                f"{path}, line {number}: this is past the limit of {_MAX_LINES:,} lines of "
                f"{_MAX_LINE_CHARACTERS:,} characters. {EXPORT_AS_CGATS}"
            )
        if not line.isascii():
            if text.encoding == "latin-1":
                line = _decode(line.encode("latin-1"))
            line = line.lstrip("\ufeff")
        yield number, line.rstrip("\n")
