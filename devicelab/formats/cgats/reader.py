"""This module parses CGATS.17 and ISO 28178 text, as programs and spreadsheets really save it."""

import re
from collections.abc import Callable, Sequence
from itertools import islice

from devicelab.core.errors import DevicelabError
from devicelab.core.limits import MAX_PATCHES
from devicelab.formats.cgats.cells import RowLayout, keyword_value
from devicelab.formats.cgats.rows import COMMENT_LINE, Lines, is_patch, read_rows
from devicelab.formats.data_table import DataTable, Keyword, Warn, error_at
from devicelab.formats.keywords import COMMENT
from devicelab.formats.text import CUT_SHORT, KNOWN_FORMATS

_MAX_KEYWORDS = 10_000
_MAX_TABLES = 100
_MAX_FIELD_CHARACTERS = 100_000

_EMPTY = re.compile(r'[\s\x1a]*+(?:""|[;,\s])*+$')
_KEYWORD = re.compile(r'[\s;,]*+("*+)([^\s;,"]*+)("*+)(.*)')
_END_OF_FIELDS = re.compile(r'"?\bEND_DATA_FORMAT\b', re.IGNORECASE)
_NEXT_TABLE = re.compile(r'[\s;,"]*+BEGIN_DATA', re.IGNORECASE)
_TABLE_MARK = re.compile(r'[\s;,"]*+BEGIN_DATA(?:_FORMAT\b|[\s;,"]*+(?:#|$))', re.IGNORECASE)
_FORMAT_NAME = re.compile(r'[\s"]*+(?:CGATS|CTI\d|ISO?\d{5}|IT8|ECI2002|LGO|CAL\b)', re.IGNORECASE)
# ColorBurst names no fields. Its rows are ramps, but it names neither inks nor steps.
_COLORBURST = RowLayout.of(["D_RED D_GREEN D_BLUE D_VIS LAB_L LAB_A LAB_B"])


def has_cgats_table(lines: Sequence[str]) -> bool:
    return any(map(_TABLE_MARK.match, islice(filter(None, lines), 2 * _MAX_KEYWORDS)))


def refuse_lone_header(source: str, lines: Sequence[str]) -> None:
    """Refuse text that starts as CGATS does but has no table of any kind."""
    filled = [number for number, line in enumerate(lines, 1) if line.strip()]
    if filled and _FORMAT_NAME.match(lines[filled[0] - 1]):
        raise error_at(source, filled[-1], f"the file ends before BEGIN_DATA_FORMAT. {CUT_SHORT}")


def parse_tables(
    source: str, all_lines: Sequence[str], check_header: Callable[[DataTable], None], warn: Warn
) -> list[DataTable]:
    """Return every table in the file, each with the keywords that stand above it.

    `check_header` sees each table before its rows are read, to refuse a large one at once.
    """
    lines = (
        (number, line)
        for number, line in enumerate(all_lines, 1)
        if line[:1].isalnum() or not _EMPTY.match(line)
    )
    tables: list[DataTable] = []
    keywords: list[Keyword] = []
    comments: list[Keyword] = []  # since the last table
    layout, fields_line, after_table = None, 0, False
    for number, line in lines:
        if COMMENT_LINE.match(line):
            if len(comments) < _MAX_KEYWORDS:
                comments.append(Keyword(COMMENT, line, number))
            continue
        name, rest = _split_keyword(line)
        if name == "BEGIN_DATA_FORMAT":
            layout, fields_line = _read_fields(source, number, rest, lines)
        elif name == "BEGIN_DATA":
            if layout is None and keywords and keywords[0].name == "COLORBURST":
                layout, fields_line = _COLORBURST, number
            if layout is None:
                raise _no_field_names(source, number)
            header = DataTable(source, (*keywords, *comments), layout.fields, fields_line)
            check_header(header)
            room = MAX_PATCHES - sum(len(table.rows) for table in tables)
            tables.append(read_rows(header, layout, (number, rest), lines, room, warn))
            comments = []
            keywords = [keyword for keyword in keywords if keyword.name != "NUMBER_OF_SETS"]
        elif layout and name[:1].isdigit() and is_patch(line, layout):
            raise error_at(
                source,
                number,
                "this row is not between BEGIN_DATA and END_DATA. "
                "Move it there, or add the line that is missing.",
            )
        else:
            if after_table and _FORMAT_NAME.match(name):  # two files, one after the other
                keywords = []
            keywords.append(Keyword(name, keyword_value(rest), number))
        after_table = name == "BEGIN_DATA"
        if len(keywords) > _MAX_KEYWORDS or len(tables) > _MAX_TABLES:
            raise DevicelabError(
                f"{source} has over {_MAX_KEYWORDS:,} header lines or {_MAX_TABLES} tables. "
                f"{KNOWN_FORMATS}"
            )
    if layout and (not tables or tables[-1].fields_line != fields_line):
        raise error_at(source, fields_line, f"no BEGIN_DATA follows these fields. {CUT_SHORT}")
    if not tables:
        raise error_at(source, len(all_lines), f"the file ends before its fields. {CUT_SHORT}")
    return tables


def _split_keyword(line: str) -> tuple[str, str]:
    match = _KEYWORD.match(line)
    assert match  # every part is optional
    opening, name, closing, rest = match.groups()
    if opening and not closing:  # a spreadsheet took the whole line for one cell
        rest = keyword_value(f'"{rest}')
    elif not opening:
        rest = closing + rest
    return name.upper(), rest


def _read_fields(source: str, number: int, line: str, lines: Lines) -> tuple[RowLayout, int]:
    """Read the names from `line` up to END_DATA_FORMAT, and return the first one's line too."""
    found: dict[int, str] = {}
    characters, start = 0, number
    while True:
        names, *after_end = _END_OF_FIELDS.split("" if COMMENT_LINE.match(line) else line)
        if not _EMPTY.match(names):
            found[number] = names
        if after_end:
            break
        characters += len(names)
        if _NEXT_TABLE.match(line) or characters > _MAX_FIELD_CHARACTERS:
            raise error_at(
                source, start, "the field names do not end. Add END_DATA_FORMAT below them."
            )
        try:
            number, line = next(lines)
        except StopIteration:
            problem = f"the file ends before END_DATA_FORMAT. {CUT_SHORT}"
            raise error_at(source, number, problem) from None
    layout = RowLayout.of(list(found.values()))
    if not layout.fields:
        raise _no_field_names(source, number)
    return layout, min(found)


def _no_field_names(source: str, line: int) -> DevicelabError:
    return error_at(
        source,
        line,
        "the data has no field names. List them between BEGIN_DATA_FORMAT and END_DATA_FORMAT.",
    )
