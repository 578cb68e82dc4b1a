"""openpyxl reads the cells of an .xlsx workbook, once its size is known to be harmless."""

import warnings
import zipfile
from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import replace
from io import BufferedReader, BytesIO

from defusedxml import DefusedXmlException
from openpyxl import load_workbook
from openpyxl.utils.escape import unescape

from devicelab.core.errors import DevicelabError
from devicelab.core.limits import MAX_MEASUREMENT_FILE_BYTES, MAX_PATCHES
from devicelab.formats.data_table import CELL_BREAK, TOO_MANY_PATCHES, DataTable
from devicelab.formats.spreadsheets.headings import TITLE_ROWS
from devicelab.formats.text import BLOCK_BYTES, CUT_SHORT, KNOWN_FORMATS, has_doctype, too_large

_MAX_SHEETS = 100
_MAX_ROWS = 1 << 20  # This is Excel's own limit.
_MAX_ROW_CHARACTERS = 10_000_000
_MAX_HELD_TAGS = 1_000_000
# Real sheets unpack to some 10 to 30 times their size.
_MAX_RATIO = 100
_HARMLESS_BYTES = 5_000_000
_UNREAD_PARTS = ("xl/calcChain", "xl/pivotCache", "xl/externalLinks", "xl/media")
_SAVE_AGAIN = "If a spreadsheet opens it, save it as CSV or as an ordinary .xlsx workbook."


def read_sheets(source: str, file: BufferedReader) -> list[DataTable]:
    """Return the rows of each visible sheet, as a table without fields."""
    seekable = file if file.seekable() else BytesIO(file.read(MAX_MEASUREMENT_FILE_BYTES))
    try:
        with zipfile.ZipFile(seekable) as archive:
            _refuse_bombs(source, archive)
            if "xl/workbook.xml" not in archive.namelist():
                raise DevicelabError(
                    f"{source} is a model, a zip archive, or a spreadsheet other than .xlsx. "
                    f"{KNOWN_FORMATS}"
                )
            for name in archive.namelist():
                if not name.startswith(_UNREAD_PARTS):
                    _refuse_long_part(source, archive, name)
        with warnings.catch_warnings(action="ignore"):  # They concern styles and the like.
            return _visible_sheets(source, seekable)
    except DevicelabError:
        raise
    except Exception as error:  # A damaged file can make openpyxl raise nearly anything.
        if isinstance(error.__cause__ or error, DefusedXmlException):
            raise has_doctype(source) from error
        raise DevicelabError(
            f"{source} is a damaged spreadsheet or zip. {CUT_SHORT} {_SAVE_AGAIN}"
        ) from error


def _refuse_bombs(source: str, archive: zipfile.ZipFile) -> None:
    """The stated sizes can be trusted, as zipfile unpacks no more than those."""
    members = archive.infolist()
    size = sum(member.file_size for member in members)
    if size > MAX_MEASUREMENT_FILE_BYTES:
        raise too_large(f"{source}, once unpacked,")
    dense = sum(m.file_size for m in members if m.file_size > _MAX_RATIO * m.compress_size)
    if dense > _HARMLESS_BYTES:
        raise DevicelabError(
            f"{source} unpacks to {size // 10**6} MB, past the limit of {_MAX_RATIO} times its "
            "size, as a zip bomb does. If it is a real spreadsheet, save it as CSV."
        )
    if {member.compress_type for member in members} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
        raise ValueError("No spreadsheet is packed in this way.")


def _refuse_long_part(source: str, archive: zipfile.ZipFile, name: str) -> None:
    """Count rows and tags in the bytes, as openpyxl would take a minute to reach a limit."""
    rows = held_tags = 0
    with archive.open(name) as part:
        while block := part.read(BLOCK_BYTES):
            rows += block.count(b"</c></row>")
            if rows > MAX_PATCHES + TITLE_ROWS:
                raise DevicelabError(f"{source}: {TOO_MANY_PATCHES}")
            # openpyxl drops each row and each shared string that it has read, and keeps the rest.
            is_dropped = b"row>" in block or b"si>" in block
            held_tags = 0 if is_dropped else held_tags + block.count(b"<")
            if held_tags > _MAX_HELD_TAGS:
                raise DevicelabError(
                    f"{source} is past the limit of {_MAX_HELD_TAGS:,} XML tags that are not "
                    "patches. If it is a real spreadsheet, save it as CSV."
                )


def _visible_sheets(source: str, file: BufferedReader | BytesIO) -> list[DataTable]:
    grids = []
    with closing(load_workbook(file, read_only=True, data_only=True, keep_links=False)) as book:
        if not book.worksheets:
            raise DevicelabError(f"{source} has no worksheet, or is Strict Open XML. {_SAVE_AGAIN}")
        for sheet in book.worksheets[:_MAX_SHEETS]:
            if sheet.sheet_state == "visible":
                sheet.reset_dimensions()  # Some programs state too few rows or columns.
                grid = DataTable(source, (), (), 0, unit="row", sheet=sheet.title)
                grids.append(_with_rows(grid, sheet.iter_rows(values_only=True)))
    return grids


def _with_rows(grid: DataTable, values: Iterable[Sequence[object]]) -> DataTable:
    rows: dict[int, str] = {}
    characters = 0
    for number, row in enumerate(values, 1):
        if number > _MAX_ROWS or len(rows) > MAX_PATCHES + TITLE_ROWS:
            raise grid.error(number, TOO_MANY_PATCHES)
        # Every cell may name one huge shared string, so they are measured before they are copied.
        cells = ["" if value is None else str(value) for value in row]
        length = sum(map(len, cells)) + len(cells)
        characters += length
        if length > _MAX_ROW_CHARACTERS or characters > MAX_MEASUREMENT_FILE_BYTES // 2:
            raise too_large(f"{grid.source}, as text,")
        if text := CELL_BREAK.join([cell and _plain(cell) for cell in cells]).rstrip(CELL_BREAK):
            rows[number] = text
    return replace(grid, rows=list(rows.values()), row_lines=list(rows))


def _plain(cell: str) -> str:
    return unescape(cell).replace(CELL_BREAK, " ").strip()
