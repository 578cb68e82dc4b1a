"""The XML of one sheet, as rows of text."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from xml.etree.ElementTree import Element

from devicelab.core.limits import MAX_MEASUREMENT_FILE_BYTES
from devicelab.formats.table import CELL_BREAK, TOO_MANY_PATCHES, Table
from devicelab.formats.text import too_large
from devicelab.formats.xml_items import XmlItems

_MAX_ROWS = 1 << 20  # Excel's own limit
_JOINT = "\x7f"  # allowed in XML, but found in no sheet
# A row's run of numbers is parsed as one cell, ten times faster. The row's last cell stays apart:
# its column shows whether the run had a gap.
_NEXT_NUMBER = re.compile(r'</v></c><c r="[A-Z0-9]++"(?: s="\d++")?+(?: t="n")?+><v>')
_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")


class _Gap(Exception):
    """A run of numbers was not in neighbouring columns."""


def sheet_rows(grid: Table, blocks: Sequence[str], strings: Sequence[str]) -> Table:
    try:
        numbered = dict(_rows(grid, map(_with_runs_joined, blocks), strings, joined=True))
    except _Gap:
        numbered = dict(_rows(grid, blocks, strings, joined=False))
    return replace(grid, rows=list(numbered.values()), row_lines=list(numbered))


def rich_text(item: Element) -> str:
    """Without the phonetic guides that Japanese text may carry."""
    if len(item) == 1 and item[0].text:
        text = item[0].text
    else:
        parts = item.findall("{*}t") + item.findall("{*}r/{*}t")
        text = "".join(part.text or "" for part in parts)
    if "_x" in text:
        text = _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text)
    return text.replace(CELL_BREAK, " ").strip()


def _with_runs_joined(block: str) -> str:
    pieces = []
    for piece in block.split("</row>"):
        last = piece.rfind("<c ")
        pieces.append(_NEXT_NUMBER.sub(_JOINT, piece[:last]) + piece[last:] if last > 0 else piece)
    return "</row>".join(pieces)


@lru_cache(maxsize=1 << 14)
def _column(letters: str) -> int:
    if not re.fullmatch("[A-Z]{1,3}", letters):
        raise ValueError("no column")
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(letters[::-1])) - 1


def _rows(
    grid: Table, blocks: Iterable[str], strings: Sequence[str], *, joined: bool
) -> Iterator[tuple[int, str]]:
    number = characters = 0
    for count, row in enumerate(XmlItems(grid.place(0), blocks, "{*}sheetData")):
        number = int(row.get("r", number + 1))
        if count > _MAX_ROWS:
            raise grid.error(number, TOO_MANY_PATCHES)
        text = _row_text(row, strings, joined).rstrip(CELL_BREAK)
        if (characters := characters + len(text)) > MAX_MEASUREMENT_FILE_BYTES // 2:
            raise too_large(f"{grid.source}, as text,")
        if text:
            yield number, text


def _row_text(row: Element, strings: Sequence[str], joined: bool) -> str:
    namespace = row.tag.removesuffix("row")
    parts, width, was_run, characters = [], 0, False, 0
    for cell in row:
        reference = cell.get("r")
        gap = _column(reference.rstrip("0123456789")) - width if reference else 0
        if gap and was_run and joined:
            raise _Gap
        kind, text = cell.get("t"), cell.findtext(f"{namespace}v") or ""
        was_run = _JOINT in text
        if kind == "inlineStr":
            text = rich_text(cell[-1]) if len(cell) else ""
        elif kind in ("s", "b") and text:
            first, joint, rest = text.partition(_JOINT)
            first = strings[int(first)] if kind == "s" else str(first == "1").upper()
            text = first + (joint + rest).replace(_JOINT, CELL_BREAK)
        else:
            text = text.replace(_JOINT, CELL_BREAK)
        if gap < 0 or (characters := characters + len(text)) > 10_000_000:
            raise ValueError("cells out of order, or far too long")
        parts.append(CELL_BREAK * gap + text)
        width += gap + 1 + text.count(CELL_BREAK)
    return CELL_BREAK.join(parts)
