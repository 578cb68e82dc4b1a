"""The syntax of CGATS.17 and ISO 28178 text, as programs and spreadsheets really save it."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeAlias

from devicelab.core.errors import DevicelabError
from devicelab.core.limits import MAX_PATCHES
from devicelab.formats.cgats_cells import RowLayout, keyword_value
from devicelab.formats.table import CELL_BREAK, Keyword, Table, error_at
from devicelab.formats.text import EXPORT_AS_CGATS

Lines: TypeAlias = Iterator[tuple[int, str]]

_MAX_KEYWORDS = 10_000
_MAX_TABLES = 100
_MAX_FIELD_CHARACTERS = 100_000

_NO_CONTENT = re.compile(r'[\s\x1a]*+(?:""|[;,\s])*+(?:#|$)|\s*+"#[^"]*+"(?:""|[;,\s])*+$')
_KEYWORD = re.compile(r'[\s;,]*+("*+)([^\s;,"]*+)("*+)(.*)')
_END_OF_FIELDS = re.compile(r'"?\bEND_DATA_FORMAT\b', re.IGNORECASE)
_END_OF_ROWS = re.compile(r'[\s;,]*+(?:END_DATA\b|"END_DATA"[\s;,"]*+$)', re.IGNORECASE)
_NEXT_TABLE = re.compile(r'[\s;,"]*+BEGIN_DATA', re.IGNORECASE)
_CUT_SHORT = "The file looks cut short: copy or export it again."


def parse_tables(
    source: str, lines: Lines, *, check_header: Callable[[Table], None]
) -> list[Table]:
    """Every table in the file, at least one. Each has the keywords from the top down to it.

    `check_header` sees each table before its rows are read, to refuse a large one at once.
    """
    lines = ((number, line) for number, line in lines if not _NO_CONTENT.match(line))
    tables: list[Table] = []
    keywords: list[Keyword] = []
    layout, fields_line = None, 0
    for number, line in lines:
        name, rest = _split_keyword(line)
        if name == "BEGIN_DATA_FORMAT":
            layout, fields_line = _read_fields(source, number, rest, lines)
        elif name == "BEGIN_DATA":
            if layout is None:
                raise _no_field_names(source, number)
            header = Table(source, tuple(keywords), layout.fields, fields_line, (), ())
            check_header(header)
            room = MAX_PATCHES - sum(len(table.rows) for table in tables)
            rows, row_lines = _read_rows(source, number, layout, lines, room)
            tables.append(replace(header, rows=rows, row_lines=row_lines))
        elif layout and name[:1].isdigit() and _is_whole(layout.join_cells(line), layout):
            raise error_at(
                source,
                number,
                "this row is not between BEGIN_DATA and END_DATA. "
                "Move it there, or add the line that is missing.",
            )
        else:
            keywords.append(Keyword(name, keyword_value(rest), number))
        if len(keywords) > _MAX_KEYWORDS or len(tables) > _MAX_TABLES:
            raise _not_cgats(
                source, f"it has over {_MAX_KEYWORDS:,} header lines or {_MAX_TABLES} tables"
            )
    if layout and (not tables or tables[-1].fields_line != fields_line):
        raise error_at(source, fields_line, f"no BEGIN_DATA follows these fields. {_CUT_SHORT}")
    if not tables:
        raise _no_table(source, keywords)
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
    """The names up to END_DATA_FORMAT, from `line` on, and the line of the first."""
    found: dict[int, str] = {}
    characters, start = 0, number
    while True:
        names, *after_end = _END_OF_FIELDS.split(line)
        if not _NO_CONTENT.match(names):
            found[number] = names
        if after_end:
            break
        characters += len(line)
        if _NEXT_TABLE.match(line) or characters > _MAX_FIELD_CHARACTERS:
            raise error_at(
                source, start, "the field names do not end. Add END_DATA_FORMAT below them."
            )
        try:
            number, line = next(lines)
        except StopIteration:
            problem = f"the file ends before END_DATA_FORMAT. {_CUT_SHORT}"
            raise error_at(source, number, problem) from None
    layout = RowLayout.of(list(found.values()))
    if not layout.fields:
        raise _no_field_names(source, number)
    return layout, min(found)


def _read_rows(
    source: str, number: int, layout: RowLayout, lines: Lines, room: int
) -> tuple[list[str], list[int]]:
    """The rows up to END_DATA. They are counted before they are split, to refuse too many fast."""
    rows: list[str] = []
    row_lines: list[int] = []
    for row_line, line in lines:
        if _END_OF_ROWS.match(line):
            break
        if len(rows) == room:
            raise error_at(
                source,
                row_line,
                f"this is past the limit of {MAX_PATCHES:,} patches. Split the file.",
            )
        rows.append(line)
        row_lines.append(row_line)
    else:
        last = max(row_lines, default=number)
        raise error_at(source, last, f"the file ends without END_DATA. {_CUT_SHORT}")
    for place, line in enumerate(rows):
        rows[place] = layout.join_cells(line)
        if not _is_whole(rows[place], layout):
            raise _uneven_row(source, row_lines[place], rows[place], layout)
    return rows, row_lines


def _is_whole(row: str, layout: RowLayout) -> bool:
    return row.count(CELL_BREAK) + 1 == len(layout.fields)


def _uneven_row(source: str, line: int, row: str, layout: RowLayout) -> DevicelabError:
    cells, fields = row.count(CELL_BREAK) + 1, len(layout.fields)
    cure = (
        'Complete the row or delete it; an empty text is written "".'
        if cells < fields
        else "Put quotes around text with spaces in it, or name the extra fields."
    )
    return error_at(source, line, f"the row has {cells} values for {fields} fields. {cure}")


def _no_field_names(source: str, line: int) -> DevicelabError:
    return error_at(
        source,
        line,
        "the data has no field names. List them between BEGIN_DATA_FORMAT and END_DATA_FORMAT.",
    )


def _no_table(source: str, keywords: list[Keyword]) -> DevicelabError:
    if not keywords:
        return DevicelabError(f"{source} is empty. Copy or export it again.")
    if re.match(r"CGATS|CTI\d|ISO28178|IT8|LGOROWLENGTH", keywords[0].name):
        problem = f"the file ends before BEGIN_DATA_FORMAT. {_CUT_SHORT}"
        return error_at(source, keywords[-1].line, problem)
    return _not_cgats(source, "it has no BEGIN_DATA line")


def _not_cgats(source: str, why: str) -> DevicelabError:
    return DevicelabError(
        f"{source} is CSV or other plain text, not CGATS: {why}. {EXPORT_AS_CGATS}"
    )
