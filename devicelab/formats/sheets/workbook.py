"""The cells of an .xlsx workbook. openpyxl would take over ten times as long."""

import codecs
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from io import BufferedReader, BytesIO

from devicelab.core.errors import DevicelabError
from devicelab.core.limits import MAX_MEASUREMENT_FILE_BYTES, MAX_PATCHES
from devicelab.formats.sheets.headings import TITLE_ROWS
from devicelab.formats.sheets.worksheet import rich_text, sheet_rows
from devicelab.formats.table import TOO_MANY_PATCHES, Table
from devicelab.formats.text import BLOCK_BYTES, CUT_SHORT, KNOWN_FORMATS, too_large
from devicelab.formats.xml_items import XmlItems

_WORKBOOK = "xl/workbook.xml"
_MAX_SHEETS = 100
_MAX_STRINGS = 20 * MAX_PATCHES
# Real sheets unpack to some 10 to 30 times their size.
_MAX_RATIO = 100
_HARMLESS_BYTES = 5_000_000
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, LookupError, RuntimeError, ValueError)
_FILLED_ROW = re.compile(r"</(?:\w+:)?c>\s*</(?:\w+:)?row>")


def read_sheets(source: str, file: BufferedReader) -> list[Table]:
    """The rows of each visible sheet, as a table without fields."""
    seekable = file if file.seekable() else BytesIO(file.read(MAX_MEASUREMENT_FILE_BYTES))
    try:
        with zipfile.ZipFile(seekable) as archive:
            _refuse_bombs(source, archive)
            if _WORKBOOK not in archive.namelist():
                raise DevicelabError(
                    f"{source} is a model, a zip archive, or a spreadsheet other than .xlsx. "
                    f"{KNOWN_FORMATS}"
                )
            return list(_sheets(source, archive))
    except _DAMAGE as error:
        raise DevicelabError(f"{source} is a damaged spreadsheet or zip. {CUT_SHORT}") from error


def _refuse_bombs(source: str, archive: zipfile.ZipFile) -> None:
    """zipfile unpacks no more than a member's stated size."""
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
        raise ValueError("no spreadsheet is packed so")


def _blocks(archive: zipfile.ZipFile, name: str) -> Iterator[str]:
    decoder = codecs.getincrementaldecoder("utf-8-sig")("replace")
    with archive.open(name) as member:
        while data := member.read(BLOCK_BYTES):
            yield decoder.decode(data)


def _sheets(source: str, archive: zipfile.ZipFile) -> Iterator[Table]:
    links = XmlItems(source, _blocks(archive, "xl/_rels/workbook.xml.rels"), "none").parse()
    parts = {
        link.get("Id"): (
            link.attrib["Type"].rpartition("/")[2],
            posixpath.normpath(posixpath.join("/xl", link.attrib["Target"])).lstrip("/"),
        )
        for link in links
    }
    strings: list[str] = []
    if shared := dict(parts.values()).get("sharedStrings"):
        for item in XmlItems(source, _blocks(archive, shared), "."):
            strings.append(rich_text(item))
            if len(strings) > _MAX_STRINGS:
                raise DevicelabError(f"{source}: {TOO_MANY_PATCHES}")
    book = XmlItems(source, _blocks(archive, _WORKBOOK), "none").parse()
    for sheet in book.findall("{*}sheets/{*}sheet")[:_MAX_SHEETS]:
        link = next((value for name, value in sheet.items() if name.endswith("}id")), None)
        kind, name = parts.pop(link)
        if kind == "worksheet" and sheet.get("state", "visible") == "visible":
            grid = Table(source, (), (), 0, unit="row", sheet=sheet.get("name", ""))
            yield sheet_rows(grid, _counted_blocks(grid, _blocks(archive, name)), strings)


def _counted_blocks(grid: Table, blocks: Iterator[str]) -> list[str]:
    """Rows are counted before they are parsed, to refuse too many fast."""
    kept, rows = [], 0
    for block in blocks:
        kept.append(block)
        rows += block.count("</c></row>") or len(_FILLED_ROW.findall(block))
        if rows > MAX_PATCHES + TITLE_ROWS:
            raise grid.error(0, TOO_MANY_PATCHES)
    return kept
