"""The lines between BEGIN_DATA and END_DATA become one row for each patch."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import TypeAlias

from devicelab.core.errors import DevicelabError
from devicelab.formats.cgats.cells import RowLayout
from devicelab.formats.data_table import CELL_BREAK, TOO_MANY_PATCHES, DataTable, Warn, number_in
from devicelab.formats.keywords import stated_count
from devicelab.formats.summaries import without_summaries
from devicelab.formats.text import CUT_SHORT

Lines: TypeAlias = Iterator[tuple[int, str]]

COMMENT_LINE = re.compile(r'[\s\x1a]*+(?:""|[;,\s])*+#|\s*+"#[^"]*+"(?:""|[;,\s])*+$')
_END_OF_ROWS = re.compile(r'[\s;,]*+(?:END_DATA\b|"END_DATA"[\s;,"]*+$)', re.IGNORECASE)
_MARKED_ID = re.compile(r"\s*+#[^\s;,]")
_LINES_SEEN = 100


def read_rows(
    header: DataTable,
    layout: RowLayout,
    begin: tuple[int, str],
    lines: Lines,
    room: int,
    warn: Warn,
) -> DataTable:
    """`begin` is BEGIN_DATA's line and what follows on it. At most `room` patches may follow."""
    found, marked = _lines_to_the_end(header, layout, begin[0], lines, room)
    if is_patch(begin[1], layout):
        found = dict([begin]) | found
    marked = {number: line for number, line in marked.items() if is_patch(line, layout)}
    if marked and _are_patches(header, marked, len(found), warn):
        found = dict(sorted((found | marked).items()))
    rows, row_lines = layout.join_rows(list(found.values())), list(found)
    table = replace(header, rows=rows, row_lines=row_lines)
    breaks = len(layout.fields) - 1
    if any(row.count(CELL_BREAK) != breaks for row in rows):
        table = _with_wrapped_rows_joined(table)
    if len(table.rows) > room:
        raise table.error(table.row_lines[room], TOO_MANY_PATCHES)
    return without_summaries(table, warn)


def is_patch(line: str, layout: RowLayout) -> bool:
    """Tell whether the line has a cell for each field, and a number among them."""
    cells = layout.join_cells(line).split(CELL_BREAK)
    return len(cells) == len(layout.fields) and any(number_in(cell) is not None for cell in cells)


def _lines_to_the_end(
    header: DataTable, layout: RowLayout, begin_line: int, lines: Lines, room: int
) -> tuple[dict[int, str], dict[int, str]]:
    """Return the lines of data and the comments that may be patches, each by line number.

    They are counted before they are split, to refuse too many fast.
    """
    found: dict[int, str] = {}
    marked: dict[int, str] = {}
    most = room
    for number, line in lines:
        if line[0].isdigit():
            found[number] = line
        elif _END_OF_ROWS.match(line):
            return found, marked
        elif not COMMENT_LINE.match(line):
            found[number] = line
        elif _MARKED_ID.match(line) or (layout.separator and layout.separator in line):
            marked[number] = line
        if (count := max(len(found), len(marked))) > most:
            most = room * _lines_a_row(list(found.values())[:_LINES_SEEN], layout)
            if count > most:
                raise header.error(number, TOO_MANY_PATCHES)
    last = max([begin_line, *found, *marked])
    raise header.error(last, f"the file ends without END_DATA. {CUT_SHORT}")


def _are_patches(header: DataTable, marked: Collection[int], others: int, warn: Warn) -> bool:
    """A row that starts with # has an ID such as #1, or was struck out. The count tells which."""
    stated, place = stated_count(header), header.place(min(marked))
    if stated == others:
        return False
    if len(marked) > others:
        return True
    if is_counted := stated == others + len(marked):
        warn(
            f"{place} starts with #, but NUMBER_OF_SETS counts such rows, so they are patches. "
            "To leave one out, delete it."
        )
    else:
        warn(
            f"{place} starts with #, so such rows are left out as comments. "
            "If # is part of an ID, put that in quotes."
        )
    return is_counted


def _lines_a_row(lines: Sequence[str], layout: RowLayout) -> int:
    cells = sum(map(_width, layout.join_rows(lines)))
    return -(-len(layout.fields) * len(lines) // cells) if cells else 1


def _with_wrapped_rows_joined(table: DataTable) -> DataTable:
    """A row may go on over several lines. Short rows that only happen to add up are damage."""
    fields, widths = len(table.fields), list(map(_width, table.rows))
    starts, cells = [0], 0
    for place, width in enumerate(widths):
        cells += width
        if cells > fields:
            break
        if cells == fields:
            starts.append(place + 1)
            cells = 0
    spans = list(pairwise(starts))
    is_never_whole = max(widths) < fields and len(set(widths)) > 1
    if cells and spans and is_never_whole:
        raise table.error(
            table.row_lines[starts[-1]],
            f"the rows go on over several lines, but from here they do not add up to {fields} "
            "values. Complete the row that lacks some, here or above, or delete it.",
        )
    stated = stated_count(table)
    if cells or not (stated == len(spans) or (is_never_whole and stated != len(widths))):
        place = next(place for place, width in enumerate(widths) if width != fields)
        raise _uneven_row(table, place)
    return replace(
        table,
        rows=[CELL_BREAK.join(table.rows[start:end]) for start, end in spans],
        row_lines=[table.row_lines[start] for start, _ in spans],
    )


def _width(row: str) -> int:
    return row.count(CELL_BREAK) + 1


def _uneven_row(table: DataTable, place: int) -> DevicelabError:
    cells, fields = _width(table.rows[place]), len(table.fields)
    cure = (
        'Complete the row or delete it; an empty text is written "".'
        if cells < fields
        else "Put quotes around text with spaces in it, or name the extra fields."
    )
    return table.error(
        table.row_lines[place], f"the row has {cells} values for {fields} fields. {cure}"
    )
