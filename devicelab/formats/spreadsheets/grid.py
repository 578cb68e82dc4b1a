"""A grid of cells holds tables with a row for each patch, or with a column for each."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, pairwise

from devicelab.core.limits import MAX_PATCHES
from devicelab.formats.data_table import (
    CELL_BREAK,
    TOO_MANY_PATCHES,
    DataTable,
    Warn,
    excerpt,
    number_in,
)
from devicelab.formats.fields import ID_FIELDS, holds_values, standard_names
from devicelab.formats.spreadsheets.headings import (
    TITLE_ROWS,
    cells_of,
    first_cell,
    heading_count,
    with_titles,
    with_units,
)
from devicelab.formats.spreadsheets.transposed import (
    WAVELENGTH_HEADING,
    field_rows,
    transposed_table,
    with_wavelengths_first,
)
from devicelab.formats.summaries import without_summaries
from devicelab.formats.text import CUT_SHORT

_MAX_TABLES = 100
_STARTS_A_NUMBER = frozenset("0123456789+-.")
_UNIT = re.compile(r"|[-#%]|\[.*\]|\(.*\)|units?", re.IGNORECASE)


def tables_in(grid: DataTable, warn: Warn) -> list[DataTable]:
    """`grid` has no fields yet, and no empty rows. Its rows may differ in length."""
    grid = with_wavelengths_first(grid)
    if down := field_rows(grid):
        return [without_summaries(transposed_table(grid, down), warn)]
    tables: list[DataTable] = []
    title, start = 0, _heading_row(grid)
    while start is not None:
        table, end, next_start = _table_from(grid, title, start, warn)
        tables.append(table)
        title, start = end, next_start
        if len(tables) > _MAX_TABLES:
            raise grid.error(table.fields_line, f"there are over {_MAX_TABLES} tables. Split them.")
    # Names with nothing below them are an empty table, but with other text below them, prose.
    return [table for table in tables if table.rows or title == len(grid.rows)]


def _heading_row(grid: DataTable) -> int | None:
    top = [cells_of(grid, row) for row in range(min(TITLE_ROWS, len(grid.rows)))]
    sure = (row for row, cells in enumerate(top) if heading_count(cells))
    likely = (
        row
        for row, (cells, below) in enumerate(pairwise(top))
        if heading_count(cells, few_inks=True) and any(number_in(c) is not None for c in below)
    )
    return next(chain(sure, likely), None)


def _table_from(
    grid: DataTable, title: int, heading: int, warn: Warn
) -> tuple[DataTable, int, int | None]:
    """Return the table, the row after its last patch, and the next table's heading if any."""
    fields = grid.rows[heading].rstrip(CELL_BREAK).split(CELL_BREAK)
    table = with_titles(grid, range(title, heading), heading, fields)
    names = standard_names(fields)
    valued = [column for column, name in enumerate(names) if holds_values(name)]
    start = heading + 1
    if start < len(grid.rows) and _is_units_row(cells_of(grid, start), valued):
        units = [cell for at, cell in enumerate(cells_of(grid, start)) if at in valued]
        table = with_units(table, [(units, grid.row_lines[start])])
        start += 1
    end, next_heading = _end_of_patches(grid, heading, start, valued)
    if next_heading is None and start < end < len(grid.rows):
        warn(
            f"{grid.place(grid.row_lines[end])}: {excerpt(first_cell(grid.rows[end]))} is no "
            "patch, so the table ends above it."
        )
    if end - start > MAX_PATCHES:
        raise grid.error(grid.row_lines[start + MAX_PATCHES], TOO_MANY_PATCHES)
    table = replace(table, rows=grid.rows[start:end], row_lines=grid.row_lines[start:end])
    return (
        _with_corner_ids(_with_rows_padded(without_summaries(table, warn)), names),
        end,
        next_heading,
    )


def _is_units_row(cells: Sequence[str], valued: Sequence[int]) -> bool:
    values = [cells[column] for column in valued if column < len(cells)]
    return bool(_UNIT.fullmatch(cells[0])) and all(number_in(cell) is None for cell in values)


def _end_of_patches(
    grid: DataTable, heading: int, start: int, valued: Sequence[int]
) -> tuple[int, int | None]:
    """Notes may follow the patches. One that stands among them is left for an error."""
    probe, end = valued[0], start
    for row in range(start, len(grid.rows)):
        text = grid.rows[row]
        cells = text.split(CELL_BREAK, probe + 1)
        if text == grid.rows[heading]:
            return end, row
        if len(cells) > probe and cells[probe][:1] in _STARTS_A_NUMBER:
            end = row + 1
            continue
        cells = text.split(CELL_BREAK)
        if heading_count(cells):
            return end, row
        if row - end > TITLE_ROWS or not _is_note(cells):
            return len(grid.rows), None  # a damaged patch, which the table's reader will name
    return end, None


def _is_note(cells: Sequence[str]) -> bool:
    filled = list(filter(None, cells))
    return len(filled) <= 3 and number_in(filled[0]) is None


def _with_rows_padded(table: DataTable) -> DataTable:
    """A workbook stores no empty cells at a row's end, but a line of text must be whole."""
    breaks, rows = len(table.fields) - 1, list(table.rows)
    for place, row in enumerate(rows):
        if (count := row.count(CELL_BREAK)) == breaks:
            continue
        filled = row.rstrip(CELL_BREAK)
        missing = breaks - filled.count(CELL_BREAK)
        if missing < 0 or (count < breaks and table.sheet is None):
            cure = "Complete the row or delete it."
            if missing < 0:
                cure = "Name each column, and put quotes around cells that hold the separator."
            elif place + 1 == len(rows):
                cure = CUT_SHORT
            raise table.error(
                table.row_lines[place],
                f"the row has {count + 1} values for {breaks + 1} fields. {cure}",
            )
        rows[place] = filled + CELL_BREAK * missing
    return replace(table, rows=rows)


def _with_corner_ids(table: DataTable, names: Sequence[str]) -> DataTable:
    """Labels under an empty corner are IDs, unless they only count the rows from 0."""
    is_corner = not table.fields[0] or WAVELENGTH_HEADING.fullmatch(table.fields[0])
    if not is_corner or holds_values(names[0]) or set(names) & set(ID_FIELDS):
        return table
    (labels,) = table.texts([0])
    if not all(labels) or labels == tuple(map(str, range(len(labels)))):
        return table
    return replace(table, fields=[ID_FIELDS[0], *table.fields[1:]])
