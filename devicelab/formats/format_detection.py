"""A file's format is told from its content, and its parser finds the tables of patches."""

import re
from collections.abc import Sequence
from dataclasses import replace
from io import BufferedReader
from pathlib import Path

from devicelab.core.advice import option
from devicelab.core.errors import DevicelabError
from devicelab.formats.cgats.reader import has_cgats_table, parse_tables, refuse_lone_header
from devicelab.formats.choices import Choices
from devicelab.formats.comment_conditions import with_comment_conditions
from devicelab.formats.data_table import CELL_BREAK, DataTable, Warn
from devicelab.formats.spreadsheets.delimited import parse_delimited
from devicelab.formats.spreadsheets.grid import tables_in
from devicelab.formats.standard_tables import refuse_past_limits, standard_tables
from devicelab.formats.text import KNOWN_FORMATS, open_binary, read_text, split_lines

_NO_FIELDS = (
    "no field holds the ink values or colours of patches. Use names such as CMYK_C, RGB_R, "
    f"6CLR_1, LAB_L and SPECTRAL_NM380, or give {option('device_fields')}."
)


def patch_tables(path: Path, choices: Choices, warn: Warn) -> list[DataTable]:
    """Return at least one table, with standard field names."""
    with open_binary(path) as file:
        tables = _tables(str(path), file, choices, warn)
    found = [each for table in tables for each in standard_tables(table, choices.device_fields)]
    if tables and not found:
        raise tables[0].error(tables[0].fields_line, _NO_FIELDS)
    if not found:
        raise DevicelabError(
            f"{path} has no table of patches: no row names fields such as CMYK_C, RGB_R, LAB_L "
            f"or SPECTRAL_NM380. {KNOWN_FORMATS}"
        )
    filled = [table for table in found if table.rows] or found[:1]
    return [with_comment_conditions(table, choices.condition, warn) for table in filled]


def _tables(source: str, file: BufferedReader, choices: Choices, warn: Warn) -> list[DataTable]:
    if re.match(rb"PK[\x03\x05]", file.peek(4)):
        from devicelab.formats.spreadsheets.workbook import read_sheets

        return [table for grid in read_sheets(source, file) for table in _in_sheet(grid, warn)]
    text = read_text(source, file, choices.encoding)
    if re.match(r"\s*<[?!A-Za-z]", text):
        from devicelab.formats.cxf.reader import parse_cxf

        srgb = (choices.device_fields or "").upper().startswith("SRGB")
        return parse_cxf(source, text.lstrip().rstrip("\0"), warn, srgb=srgb)
    lines = split_lines(source, text)
    del text  # The lines are a second copy of a file that may be huge.
    if not any(map(str.strip, lines)):
        raise DevicelabError(f"{source} is empty. Copy or export it again.")
    if has_cgats_table(lines):
        return parse_tables(source, lines, refuse_past_limits, warn)
    tables = parse_delimited(source, lines, warn)
    if not tables:
        refuse_lone_header(source, lines)
    return tables


def _in_sheet(grid: DataTable, warn: Warn) -> Sequence[DataTable]:
    """A sheet may hold text that was opened in a spreadsheet: CGATS, or CSV in one column."""
    is_cgats = has_cgats_table(grid.rows)
    if not is_cgats and ((tables := tables_in(grid, warn)) or not grid.rows):
        return tables
    lines = [""] * (min(max(grid.row_lines), 1 << 20) + 1)
    for number, row in zip(grid.row_lines, grid.rows, strict=True):
        if 0 < number <= len(lines):
            lines[number - 1] = row.replace(CELL_BREAK, "\t").replace("\n", " ")
    if is_cgats:
        tables = parse_tables(grid.place(0), lines, refuse_past_limits, warn)
    else:
        tables = parse_delimited(grid.place(0), lines, warn)
    return [replace(table, source=grid.source, unit="row", sheet=grid.sheet) for table in tables]
