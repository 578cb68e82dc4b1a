"""This module finds a sheet's field names, and reads the title rows above them."""

import re
from collections.abc import Sequence
from dataclasses import replace

from devicelab.formats.data_table import CELL_BREAK, DataTable, Keyword, number_in
from devicelab.formats.fields import holds_values, standard_names
from devicelab.formats.ink_fields import is_ink_field
from devicelab.formats.keywords import UNITS
from devicelab.formats.spectra import NEEDED_NM, band_nm
from devicelab.formats.standard_tables import refuse_past_limits

TITLE_ROWS = 200  # how far down the field names are looked for

_CELLS_SEEN = 600
_STATEMENT = re.compile(r"([A-Z]+_[A-Z_0-9]+)\s+(.*)|([A-Za-z_ ]{1,40}?) ?[:=]\s*(.*)")


def heading_count(cells: Sequence[str], *, few_inks: bool = False) -> int:
    """Count the fields of values that these cells name, or return 0 if they are no headings.

    With `few_inks`, a word such as Black is enough. That is for a sheet with no surer headings.
    """
    cells = cells[:_CELLS_SEEN]
    numbers = [number_in(cell) for cell in cells]
    words = [cell for cell, number in zip(cells, numbers, strict=True) if number is None and cell]
    named = list(filter(holds_values, standard_names(words, few_inks=few_inks)))
    bare_nm = [number for number in numbers if number is not None]
    if bare_nm and not are_wavelengths(bare_nm):
        return len(named) if len(named) > max(2, len(bare_nm)) else 0
    count = len(named) + len(bare_nm)
    return count if count > 2 or any(map(is_ink_field, named)) else 0


def are_wavelengths(nm: Sequence[float]) -> bool:
    in_order = sorted(set(nm)) in (list(nm), list(reversed(nm)))
    spans = min(nm) <= NEEDED_NM[0] and max(nm) >= NEEDED_NM[1]
    return len(nm) > 3 and in_order and spans and all(band_nm(f"{each:g}") for each in nm)


def cells_of(grid: DataTable, row: int) -> list[str]:
    return grid.rows[row].split(CELL_BREAK)


def first_cell(row: str) -> str:
    return row[:1000].lstrip(CELL_BREAK).partition(CELL_BREAK)[0]


def with_titles(grid: DataTable, titles: range, heading: int, fields: Sequence[str]) -> DataTable:
    stated = [_title_keyword(grid.row_lines[row], cells_of(grid, row)) for row in titles]
    table = replace(grid, keywords=stated, fields=fields, fields_line=grid.row_lines[heading])
    refuse_past_limits(table)
    return table


def with_units(table: DataTable, rows: Sequence[tuple[Sequence[str], int]]) -> DataTable:
    """Cells beside the headings, by line, may say what the values are, as %T or D65/10 do."""
    units = [
        Keyword(UNITS, cell, line)
        for cells, line in rows
        for cell in dict.fromkeys(cells[:_CELLS_SEEN])
    ]
    return replace(table, keywords=[*table.keywords, *units])


def _title_keyword(line: int, cells: Sequence[str]) -> Keyword:
    """Read a row above a table, such as `# Illuminant: D65`, or a label beside its value."""
    label, *others = [cell for cell in cells[:20] if cell] or [""]
    label, value = label.lstrip("# "), " ".join(others)
    if statement := _STATEMENT.fullmatch(label):
        label = statement[1] or statement[3]
        value = f"{statement[2] or statement[4] or ''} {value}".strip().strip('"')
    elif not others and not re.fullmatch(r"CTI\d", label):
        label, value = "TITLE", label
    return Keyword(label.upper().replace(" ", "_"), value, line)
