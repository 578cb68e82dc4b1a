"""Spectra are often listed transposed, with a column for each patch and a row for each field."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from devicelab.core.limits import MAX_PATCHES
from devicelab.formats.data_table import CELL_BREAK, TOO_MANY_PATCHES, DataTable, number_in
from devicelab.formats.fields import ID_FIELDS, holds_values, standard_names
from devicelab.formats.spectra import band_nm
from devicelab.formats.spreadsheets.headings import (
    TITLE_ROWS,
    are_wavelengths,
    cells_of,
    first_cell,
    heading_count,
    with_titles,
    with_units,
)
from devicelab.formats.text import CUT_SHORT

WAVELENGTH_HEADING = re.compile(r"\W*(?:nm|wave|wl\b|lambda|λ).*", re.IGNORECASE)

_MAX_FIELD_ROWS = 3000


def headings_down(first_cells: Sequence[str]) -> range:
    """Return the rows from the first to the last that starts with a field's name, if most do."""
    names = standard_names(first_cells, few_inks=False)
    rows = [row for row, name in enumerate(names) if holds_values(name)]
    if not rows or len(rows) < 0.7 * (rows[-1] + 1 - rows[0]):
        return range(0)
    # Patches may be numbered through 200 to 999, but then those before them are numbers too.
    above = first_cells[max(0, rows[0] - 2) : rows[0]]
    if sum(number_in(cell) is not None for cell in above) == 2:
        return range(0)
    if heading_count([first_cells[row] for row in rows]) < 3:
        return range(0)
    return range(rows[0], rows[-1] + 1)


def with_wavelengths_first(grid: DataTable) -> DataTable:
    """Move a column of wavelengths to the front, and drop a column that only counts the rows."""
    if len(grid.rows) > _MAX_FIELD_ROWS:
        return grid
    for heading in range(min(TITLE_ROWS, len(grid.rows))):
        cells = cells_of(grid, heading)
        column = next((at for at, cell in enumerate(cells) if WAVELENGTH_HEADING.match(cell)), 0)
        if column and _runs_through_the_spectrum(_numbers_below(grid, heading, column)):
            counts = _numbers_below(grid, heading, 0)
            first = int(len(counts) > 3 and set(np.diff(counts)) == {1})
            rows = (cells_of(grid, row) for row in range(heading, len(grid.rows)))
            moved = [
                CELL_BREAK.join([row[column], *row[first:column], *row[column + 1 :]])
                if len(row) > column
                else CELL_BREAK.join(row)
                for row in rows
            ]
            return replace(grid, rows=[*grid.rows[:heading], *moved])
    return grid


def _numbers_below(grid: DataTable, heading: int, column: int) -> list[float]:
    rows = (row.split(CELL_BREAK, column + 1) for row in grid.rows[heading + 1 :])
    numbers = (number_in(row[column].removesuffix("nm")) for row in rows if len(row) > column)
    return [number for number in numbers if number is not None]


def _runs_through_the_spectrum(nm: Sequence[float]) -> bool:
    """Bands come in even steps, and the dominant wavelengths of patches do not."""
    return bool(nm) and are_wavelengths(nm) and bool(np.ptp(np.diff(nm)) <= 1)


def field_rows(grid: DataTable) -> range:
    if len(grid.rows) > _MAX_FIELD_ROWS:
        return range(0)
    first_cells = [first_cell(row) for row in grid.rows]
    down = headings_down(first_cells)
    nm = [band for row in down if (band := band_nm(first_cells[row].replace(" ", "")))]
    for row in range(down.start if down else 0):
        cells = cells_of(grid, row)[:600]
        words = [cell for cell in cells if number_in(cell) is None]
        if heading_count(words) and not _are_patch_names(cells, nm, down.start - row):
            return range(0)
    return down


def _are_patch_names(cells: Sequence[str], nm: Sequence[float], rows_below: int) -> bool:
    """Patches may be called Cyan or Red, as fields are. Wavelengths down the side tell."""
    if not nm or not are_wavelengths(nm):
        return False
    if WAVELENGTH_HEADING.fullmatch(cells[0]):
        return True
    could_be_ids = (abs(nm[1] - nm[0]) == 1 and cells[0]) or any(map(holds_values, cells))
    return rows_below <= 2 and not could_be_ids


def transposed_table(grid: DataTable, down: range) -> DataTable:
    """The rows above the values that reach every patch are fields too, such as their names."""
    indent = len(grid.rows[down.start]) - len(grid.rows[down.start].lstrip(CELL_BREAK))
    widths = [row.rstrip(CELL_BREAK).count(CELL_BREAK) - indent for row in grid.rows]
    patches = max(widths[down.start : down.stop])
    if patches > MAX_PATCHES:
        raise grid.error(grid.row_lines[down.start], TOO_MANY_PATCHES)
    for row in range(down.start):  # a patch may have been named but not measured
        if WAVELENGTH_HEADING.fullmatch(first_cell(grid.rows[row])):
            widths[row] = min(widths[row], patches)
    start = down.start
    while start > 0 and widths[start - 1] == patches and (patches > 1 or start == down.start):
        start -= 1
    rows = [row for row in range(start, len(widths)) if row < down.stop or widths[row] == patches]
    for row in range(down.start, len(widths)):
        if widths[row] < patches and (row < down.stop or first_cell(grid.rows[row]).isdigit()):
            raise grid.error(
                grid.row_lines[row],
                f"the row has {widths[row]} values for {patches} patches. "
                + (CUT_SHORT if row + 1 == len(widths) else "Complete it."),
            )
    fields = [grid.rows[row].split(CELL_BREAK, indent + 1)[indent] for row in rows]
    table = with_titles(grid, range(start), start, fields)
    above = [(cells_of(grid, row), grid.row_lines[row]) for row in range(start, down.start)]
    table = with_units(table, above)
    columns = [cells_of(grid, row)[indent + 1 : indent + 1 + patches] for row in rows]
    names = standard_names(fields)
    texts = [place for place in range(down.start - start) if not holds_values(names[place])]
    if texts and not set(names) & set(ID_FIELDS):
        labels = max(texts, key=lambda place: len(set(columns[place])))
        fields[labels] = ID_FIELDS[0]
    return replace(
        table,
        fields=fields,
        rows=list(map(CELL_BREAK.join, zip(*columns, strict=True))),
        row_lines=[grid.row_lines[start]] * patches,
        field_lines=[grid.row_lines[row] for row in rows],
    )
