"""This module parses CSV, TSV and other text with a separator between its cells."""

import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

from devicelab.core.limits import MAX_PATCHES
from devicelab.formats.data_table import (
    CELL_BREAK,
    TOO_MANY_PATCHES,
    DataTable,
    Warn,
    error_at,
    number_in,
)
from devicelab.formats.fields import holds_values, standard_names
from devicelab.formats.spreadsheets.grid import tables_in
from devicelab.formats.spreadsheets.headings import TITLE_ROWS, heading_count
from devicelab.formats.spreadsheets.transposed import headings_down
from devicelab.formats.text import CUT_SHORT

# An apostrophe keeps a spreadsheet from taking such a cell for a formula. It is not part of it.
FORMULA = r"'*+(?:[=+@\t\r]|-(?![\d.]*+$))"
_GUARDED = re.compile(rf"'(?={FORMULA})")

_SEPARATORS = "\t;,| "
_PADDING = ' \t;,|"'
_CHARACTERS_SEEN = 10_000
_FIELD_ROWS_SEEN = 1000


def parse_delimited(source: str, lines: Sequence[str], warn: Warn) -> list[DataTable]:
    separator = _separator(lines)
    if separator is None:
        return []
    if len(lines) > MAX_PATCHES:  # count before splitting, to refuse too many fast
        filled = [number for number, line in enumerate(lines, 1) if line.strip(_PADDING)]
        headings = next((n for n in filled[:TITLE_ROWS] if _score(lines[n - 1], separator)), 0)
        if past := [number for number in filled if number > headings][MAX_PATCHES:]:
            raise error_at(source, past[0], TOO_MANY_PATCHES)
    numbered = dict(_rows(source, lines, separator, warn))
    tables = tables_in(DataTable(source, (), (), 0, list(numbered.values()), list(numbered)), warn)
    for table in tables:
        marked = [number for number in table.row_lines if lines[number - 1].startswith("#")]
        if 0 < 2 * len(marked) < len(table.rows):
            warn(f"{table.place(marked[0])} starts with #, but is a patch unless you delete it.")
    if lines[-1].strip():
        _refuse_cut_last_line(source, len(lines), list(numbered.values())[-20:])
    return tables


def _split(line: str, separator: str) -> list[str]:
    start = line[:_CHARACTERS_SEEN]
    with suppress(csv.Error):
        cells = next(csv.reader([start], delimiter=separator, skipinitialspace=True), [])
        return [cell.strip() for cell in (cells if start == line else cells[:-1])]
    return []


def _score(line: str, separator: str, *, few_inks: bool = False) -> int:
    cells = _split(line.lstrip("# "), separator) if separator in line else []
    return heading_count(cells, few_inks=few_inks)


def _separator(lines: Sequence[str]) -> str | None:
    """Return the separator that shows the most field names, across the top or down the side."""
    top = [line for line in lines[: 10 * _FIELD_ROWS_SEEN] if line.strip(_PADDING)]
    scores = dict.fromkeys(_SEPARATORS, 0)
    for line in top[:TITLE_ROWS]:
        scores = {separator: _score(line, separator) for separator in _SEPARATORS}
        if any(scores.values()):
            break
    for separator in _SEPARATORS if len(top) < 3 * _FIELD_ROWS_SEEN else "":
        rows = (_split(line[:100].lstrip(separator), separator) for line in top)
        firsts = [cells[0] if cells[1:] else "" for cells in rows]
        scores[separator] = max(scores[separator], len(headings_down(firsts)))
    best = max(scores, key=scores.__getitem__)
    if scores[best]:
        return best
    for line in top[:TITLE_ROWS]:
        if heading_count([line.strip(_PADDING)], few_inks=True):  # one ink alone
            return "," if line.rstrip().endswith(",") else ";"
        for separator in _SEPARATORS[:-1]:
            if _score(line, separator, few_inks=True):
                return separator
    return " " if top and _score(top[0], " ", few_inks=True) else None


def _rows(
    source: str, lines: Sequence[str], separator: str, warn: Warn
) -> Iterator[tuple[int, str]]:
    """Yield each row that is not empty, with the line on which it starts."""
    numbered = enumerate(lines, 1)

    def continued(first: str) -> Iterator[str]:
        yield f"{first}\n"
        for _, line in numbered:  # a quoted cell may span lines
            yield f"{line}\n"
        raise error_at(source, number, f"a quote opens here and never closes. {CUT_SHORT}")

    headings: list[str] = []  # above them, a line with # may state a keyword
    for number, line in numbered:
        if separator == " ":
            line = " ".join(line.split())
        if line.startswith("#") and line[1:2] != separator:
            if _score(line, separator):  # as numpy writes its header
                line = line.lstrip("# ")
            elif headings and not _is_patch(_split(line, separator), headings):
                struck_out = _split(line.lstrip("# "), separator)
                if sum(number_in(cell) is not None for cell in struck_out) > 2:
                    warn(f"{source}, line {number} starts with #, and is left out as a comment.")
                continue
        if '"' in line:
            try:
                cells = next(
                    csv.reader(continued(line), delimiter=separator, skipinitialspace=True)
                )
            except csv.Error as error:
                raise error_at(source, number, "a quote opens here and never closes.") from error
            row = CELL_BREAK.join(map(_text, cells))
        elif not line.isascii() or " " in line or "'" in line or separator != "\t" in line:
            row = CELL_BREAK.join(map(_text, line.split(separator)))
        else:
            row = line.replace(separator, CELL_BREAK)
        if row.strip(CELL_BREAK) and not line.startswith("```"):
            if not headings and (number > TITLE_ROWS or _score(line, separator, few_inks=True)):
                headings = standard_names(row.rstrip(CELL_BREAK).split(CELL_BREAK))
            yield number, row


def _is_patch(cells: Sequence[str], headings: Sequence[str]) -> bool:
    """Tell whether a line that starts with # has the table's columns, with the # in its label."""
    values = [cell for cell, name in zip(cells, headings, strict=False) if holds_values(name)]
    if not values or holds_values(headings[0]):
        return False
    if cells[0][1:2].strip():  # such as #8, which is a patch however damaged
        return True
    return len(cells) >= len(headings) and any(number_in(c.rstrip("%")) is not None for c in values)


def _text(cell: str) -> str:
    cell = cell.strip()
    return cell[1:] if cell[:1] == "'" and _GUARDED.match(cell) else cell


def _refuse_cut_last_line(source: str, line: int, rows: Sequence[str]) -> None:
    """With no line end after it, only its lost decimals show that the last number is cut."""
    *others, last = (row.rpartition(CELL_BREAK)[2] for row in rows)
    decimals = [re.fullmatch(r"-?\d+[.,](\d+)", cell) for cell in others[1:]]
    counts = {len(match[1]) if match else 0 for match in decimals}
    stub = re.fullmatch(r"-?\d*(?:[.,](\d*))?", last)
    if len(decimals) >= 8 and len(counts) == 1 and stub and len(stub[1] or "") < min(counts):
        raise error_at(
            source,
            line,
            f"the last number has fewer decimals than those above it. {CUT_SHORT} "
            "If it is whole, end the line.",
        )
