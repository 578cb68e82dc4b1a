"""Measurement files are opened within their limits, and their text is split into lines."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from devicelab.core.advice import option
from devicelab.core.errors import DevicelabError
from devicelab.core.limits import MAX_MEASUREMENT_FILE_BYTES, MAX_PATCHES
from devicelab.formats.data_table import CELL_BREAK, TOO_MANY_PATCHES, error_at
from drivers.text import WINDOWS_CODE_PAGE, decode_text

KNOWN_FORMATS = "Use measurements as CGATS text, an ArgyllCMS .ti3 file, CxF3, CSV or .xlsx."
CUT_SHORT = "The file looks cut short: copy or export it again."
BLOCK_BYTES = 1 << 20

# These are far beyond any file within the limits, and bound the time spent on one that is no table.
_MAX_LINE_CHARACTERS = 5_000_000
_MAX_LINES = 6 * MAX_PATCHES
# A huge table is not read to its end. A smaller one may have more than two lines a patch.
_HUGE_BYTES, _MAX_LINES_IF_HUGE = 64_000_000, 2 * MAX_PATCHES + 25_000
_MAX_END_ZEROS = 4  # Text that was taken out of an ICC profile ends with a few.

_OTHER_KINDS = {
    rb"\xd0\xcf\x11\xe0": "an old Excel file (.xls), or one with a password",
    rb"\x1f\x8b": "a gzip archive",
    rb"%PDF": "a PDF file",
    rb"\{\\rtf": "a rich text (RTF) file",
    rb"II[*+]\x00|MM\x00[*+]|\x89PNG|\xff\xd8\xff": "an image",
    rb"SQLite format": "a database",
    rb"(?s).{36}acsp": "an ICC profile",
    rb"version https://git-lfs": "a Git LFS pointer, not the file that it points to",
}


@contextmanager
def open_binary(path: Path) -> Iterator[io.BufferedReader]:
    """Open a file that may hold measurements. A pipe will do."""
    try:
        if path.is_dir():
            raise DevicelabError(f"{path} is a folder. Name a measurement file.")
        if path.stat().st_size > MAX_MEASUREMENT_FILE_BYTES:
            raise too_large(str(path))
        with path.open("rb") as file:
            for signature, kind in _OTHER_KINDS.items():
                if re.match(signature, file.peek(64)[:64]):
                    raise DevicelabError(f"{path} is {kind}. {KNOWN_FORMATS}")
            yield file
    except OSError as error:
        raise DevicelabError(
            f"Cannot read {path}: {error.strerror or error}. Check its name and permissions."
        ) from error


def too_large(source: str) -> DevicelabError:
    return DevicelabError(
        f"{source} is larger than the limit of {MAX_MEASUREMENT_FILE_BYTES // 10**6} MB "
        "for a measurement file. Split it."
    )


def has_doctype(source: str) -> DevicelabError:
    return DevicelabError(
        f"{source} has a DOCTYPE, whose entities could fill the memory or read other files. "
        "Measurements need none: delete it."
    )


def read_text(source: str, file: io.BufferedReader, code_page: str | None = None) -> str:
    """Return the file's text, with \\n for every line end."""
    code_page = _checked(code_page or WINDOWS_CODE_PAGE)
    try:
        text = decode_text(_read_bytes(source, file), code_page)
    except UnicodeError as error:
        raise DevicelabError(
            f"Cannot read {source}: {error}. If it is in another encoding, save it as UTF-8 or "
            f"name that in {option('encoding')}. If not, it is binary data. {KNOWN_FORMATS}"
        ) from error
    text = text.replace("\ufeff", "").replace("\x1a", "")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _read_bytes(source: str, file: io.BufferedReader) -> bytes:
    data, table_lines = io.BytesIO(), 0
    while block := file.read(BLOCK_BYTES):
        data.write(block)
        if data.tell() > MAX_MEASUREMENT_FILE_BYTES:  # A pipe does not tell its size beforehand.
            raise too_large(source)
        if b"<" not in block:  # XML has many lines a patch.
            table_lines += block.count(b"\n")
        if table_lines > _MAX_LINES_IF_HUGE and data.tell() > _HUGE_BYTES:
            raise DevicelabError(f"{source}: {TOO_MANY_PATCHES}")
    return data.getvalue()


def _checked(code_page: str) -> str:
    try:
        "A".encode(code_page)
    except (LookupError, ValueError):
        raise DevicelabError(
            f"There is no code page {code_page!r}. Give {option('encoding')} one such as cp1251 or "
            "shift_jis; UTF-8 and UTF-16 need no option."
        ) from None
    return code_page


def split_lines(source: str, text: str) -> list[str]:
    """The last line is empty if the text ends with a line end."""
    body = text.rstrip("\0")
    if "\0" in body or len(text) - len(body) > _MAX_END_ZEROS:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise error_at(source, line, f"this is binary data, not text. {KNOWN_FORMATS}")
    lines = body.replace(CELL_BREAK, " ").split("\n", _MAX_LINES)
    if len(lines) > _MAX_LINES or max(map(len, lines)) > _MAX_LINE_CHARACTERS:
        raise DevicelabError(
            f"{source} is past the limit of {MAX_PATCHES:,} patches, {_MAX_LINES:,} lines or "
            f"{_MAX_LINE_CHARACTERS:,} characters in a line. {KNOWN_FORMATS}"
        )
    return lines
