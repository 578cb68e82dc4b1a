"""The XML of one sheet, as rows of text."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from xml.etree.ElementTree import Element

from devicelab.core.limits import MAX_MEASUREMENT_FILE_BYTES
from devicelab.formats.table import CELL_BREAK, TOO_MANY_PATCHES, Table
from devicelab.formats.text import too_large
from devicelab.formats.xml_items import XmlItems
from devicelab.formats.xml_runs import Runs

_MAX_ROWS = 1 << 20  # Excel's own limit
_MAX_ROW_CHARACTERS = 10_000_000
_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")

_ROW = re.compile(r'<row r="\d+"(?: [\w:]+="[^"<>&]*")*>(.*)</row>')
_FORMULA = r"(?:<f[^<>]*/>|<f[^<>]*+>[^<]*+</f>)"
_CELL = re.compile(
    r'<c r="(?P<letters>[A-Z]{1,3})\d+"(?P<style> s="\d+")?(?P<kind> t="(?P<t>n|s|str|inlineStr)")?'
    rf"(?:(?P<empty> ?/>)|>(?P<formula>{_FORMULA})?"
    r"(?P<open><v>|<is><t>)[^<&]*(?P<close></v>|</t></is>)</c>)"
)
_MOST_SHAPED_COLUMNS = 2000


def sheet_rows(grid: Table, blocks: Iterable[str], strings: Sequence[str]) -> Table:
    rows, characters = {}, 0
    for count, (number, text) in enumerate(_rows(grid, blocks, strings)):
        if count > _MAX_ROWS:
            raise grid.error(number, TOO_MANY_PATCHES)
        if (characters := characters + len(text)) > MAX_MEASUREMENT_FILE_BYTES // 2:
            raise too_large(f"{grid.source}, as text,")
        if text := text.rstrip(CELL_BREAK):
            rows[number] = text
    return replace(grid, rows=list(rows.values()), row_lines=list(rows))


def rich_text(item: Element) -> str:
    """Without the phonetic guides that Japanese text may carry."""
    if len(item) == 1 and item[0].text:
        return _unescaped(item[0].text)
    parts = item.findall("{*}t") + item.findall("{*}r/{*}t")
    return _unescaped("".join(part.text or "" for part in parts))


def _unescaped(text: str) -> str:
    if "_x" in text:
        text = _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text)
    return text.replace(CELL_BREAK, " ").strip()


@lru_cache(maxsize=1 << 14)
def _column(letters: str) -> int:
    if not re.fullmatch("[A-Z]{1,3}", letters):
        raise ValueError("no column")
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(letters[::-1])) - 1


def _rows(grid: Table, blocks: Iterable[str], strings: Sequence[str]) -> Iterator[tuple[int, str]]:
    """Each with its number."""
    # A bomb may name one huge string in every cell, and only `_row_text` looks out for that.
    is_safe = max(map(len, strings), default=0) * _MOST_SHAPED_COLUMNS < _MAX_ROW_CHARACTERS
    runs = Runs("row", lambda text: _RowShape.of(text, strings) if is_safe else None)
    number = 0
    for row in XmlItems(grid.place(0), map(runs.shortened, blocks), "{*}sheetData"):
        run = runs.items(row) or [(int(row.get("r", number + 1)), _row_text(row, strings))]
        for number, text in run:
            yield number, text


def _row_text(row: Element, strings: Sequence[str]) -> str:
    namespace = row.tag.removesuffix("row")
    parts, width, characters = [], 0, 0
    for cell in row:
        reference = cell.get("r")
        gap = _column(reference.rstrip("0123456789")) - width if reference else 0
        kind, text = cell.get("t"), cell.findtext(f"{namespace}v") or ""
        if kind == "inlineStr":
            text = rich_text(cell[-1]) if len(cell) else ""
        elif kind in ("s", "b") and text:
            text = strings[int(text)] if kind == "s" else str(text == "1").upper()
        if gap < 0 or (characters := characters + len(text)) > _MAX_ROW_CHARACTERS:
            raise ValueError("cells out of order, or far too long")
        parts.append(CELL_BREAK * gap + text)
        width += gap + 1
    return CELL_BREAK.join(parts)


@dataclass(frozen=True, eq=False)
class _RowShape:
    """Its pattern has a group for the row's number, and then one for every column."""

    pattern: re.Pattern[str]
    shared: Sequence[int]  # the columns whose cells are numbers of strings
    inline: Sequence[int]
    strings: Sequence[str]

    @classmethod
    def of(cls, text: str, strings: Sequence[str]) -> "_RowShape | None":
        row = _ROW.fullmatch(text)
        if row is None or _CELL.sub("", row[1]):
            return None
        parts: list[str] = []
        kinds: dict[int, str] = {}
        for cell in _CELL.finditer(row[1]):
            column = _column(cell["letters"])
            if not len(parts) <= column < _MOST_SHAPED_COLUMNS:
                return None
            parts += [*["()"] * (column - len(parts)), _cell_pattern(cell)]
            kinds[column] = "" if cell["empty"] else cell["t"]
        pattern = re.compile(rf'\s*+<row r="(\d++)"[^<>/]*+>{"".join(parts)}</row>')
        shared, inline = ([c for c in kinds if kinds[c] == kind] for kind in ("s", "inlineStr"))
        return cls(pattern, shared, inline, strings)

    def filled(self, matches: Sequence[tuple[str, ...]]) -> Iterator[tuple[int, str]]:
        for number, *cells in matches:
            for column in self.shared:
                cells[column] = self.strings[int(cells[column])]
            for column in self.inline:
                cells[column] = _unescaped(cells[column])
            yield int(number), CELL_BREAK.join(cells)


def _cell_pattern(cell: re.Match[str]) -> str:
    style = r' s="\d++"' if cell["style"] else ""
    start = rf'<c r="{cell["letters"]}\1"{style}{cell["kind"] or ""}'
    if cell["empty"]:
        return f"{start}{cell['empty']}()"
    value = r"(\d++)" if cell["t"] == "s" else r"([^<&\x00-\x1f]*+)"
    return f"{start}>{_FORMULA if cell['formula'] else ''}{cell['open']}{value}{cell['close']}</c>"
