"""From a file's bytes to text, whatever its encoding and line ends."""

import codecs
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from devicelab.core.errors import DevicelabError
from devicelab.core.limits import MAX_MEASUREMENT_FILE_BYTES, MAX_PATCHES
from devicelab.formats.table import TOO_MANY_PATCHES, error_at

KNOWN_FORMATS = "Use measurements as CGATS text, an ArgyllCMS .ti3 file, CxF3, CSV or .xlsx."
CUT_SHORT = "The file looks cut short: copy or export it again."
BLOCK_BYTES = 1 << 20

# Far beyond any file within the limits; they bound the time spent on one that is no table.
_MAX_LINE_CHARACTERS = 5_000_000
_MAX_LINES = 6 * MAX_PATCHES
# So that a huge file is not read to its end. A smaller one may have several lines a patch.
_MAX_FILLED_LINES, _HUGE_CHARACTERS = MAX_PATCHES + 25_000, 64_000_000

_WIDE_ENCODINGS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    rb"(?:[\t-\xff]\x00\x00\x00){2}": "utf-32-le",
    rb"(?:\x00\x00\x00[\t-\xff]){2}": "utf-32-be",
    rb"(?:[\t-\xff]\x00){2}": "utf-16-le",
    rb"(?:\x00[\t-\xff]){2}": "utf-16-be",
}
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
_UNDECODED = re.compile("[\udc80-\udcff]")
_DECLARED = re.compile(rb"""<\?xml[^>]*encoding\s*=\s*["']([-\w]+)""")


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


def text_blocks(source: str, file: io.BufferedReader, code_page: str | None) -> Iterator[str]:
    """The text in pieces, with \\n for every line end. Lines that are not UTF-8 are `code_page`."""
    start = file.peek(200)[:200]
    wide = next((name for mark, name in _WIDE_ENCODINGS.items() if re.match(mark, start)), None)
    code_page = _checked(code_page) if code_page else _declared(start) or "cp1252"
    errors = "replace" if wide else "surrogateescape"
    decoder = io.IncrementalNewlineDecoder(
        codecs.getincrementaldecoder(wide or "utf-8")(errors), translate=True
    )
    size, rest, data = 0, "", b"-"
    while data:
        data = file.read(BLOCK_BYTES)
        if (size := size + len(data)) > MAX_MEASUREMENT_FILE_BYTES:  # a pipe tells no size
            raise too_large(source)
        block = rest + decoder.decode(data, final=not data)
        end = (block.rfind("\n") + 1 if data else 0) or len(block)
        block, rest = block[:end], block[end:]
        if not block.isascii():
            block = block.replace("\ufeff", "")
            if _UNDECODED.search(block):
                block = "\n".join(_decoded(line, code_page) for line in block.split("\n"))
        if block:
            yield block


def _checked(code_page: str) -> str:
    if not _is_code_page(code_page):
        raise DevicelabError(
            f"There is no code page {code_page!r}. Give --encoding one such as cp1251 or "
            "shift_jis; UTF-8 and UTF-16 need no option."
        )
    return code_page


def _is_code_page(name: str) -> bool:
    try:
        b"\xff\\".decode(name, "replace")
        return b"A1,\\n".decode(name) == "A1,\\n"
    except (LookupError, ValueError):
        return False


def _declared(start: bytes) -> str | None:
    """Editors leave a declaration of UTF-8 in place when they save XML in a code page."""
    name = match[1].decode() if (match := _DECLARED.match(start)) else "utf-8"
    return name if _is_code_page(name) and not name.lower().startswith("utf") else None


def _decoded(line: str, code_page: str) -> str:
    if line.isascii() or not _UNDECODED.search(line):
        return line
    return line.encode("utf-8", "surrogateescape").decode(code_page, "replace")


def split_lines(source: str, blocks: Iterable[str]) -> list[str]:
    """The last line is empty if the text ends with a line end."""
    lines, zeros, counted, filled, characters = [""], 0, 0, 0, 0
    for block in blocks:
        if "\0" in block or zeros:
            # Text that was taken out of an ICC profile ends with a few zeros.
            text = block.rstrip("\0")
            if zeros or "\0" in text or (zeros := len(block) - len(text)) > 4:
                number = len(lines) + block.partition("\0")[0].count("\n")
                raise error_at(source, number, f"this is binary data, not text. {KNOWN_FORMATS}")
            block = text
        first, *others = block.replace("\x1f", " ").replace("\x1a", "").split("\n")
        lines[-1] += first
        if len(lines[-1]) > _MAX_LINE_CHARACTERS or len(lines) + len(others) > _MAX_LINES:
            raise DevicelabError(
                f"{source} is past the limit of {MAX_PATCHES:,} patches, {_MAX_LINES:,} lines or "
                f"{_MAX_LINE_CHARACTERS:,} characters in a line. {KNOWN_FORMATS}"
            )
        lines += others
        characters += len(block)
        if len(lines) > _MAX_FILLED_LINES and characters > _HUGE_CHARACTERS:
            filled += sum(line.lstrip(' \t;,"')[:1] not in "#" for line in lines[counted:-1])
            counted = len(lines) - 1
            if filled > _MAX_FILLED_LINES:
                raise DevicelabError(f"{source}: {TOO_MANY_PATCHES}")
    return lines
