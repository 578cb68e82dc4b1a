"""A parser gives a table of text with keywords, before any of it is given a meaning."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import isfinite
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from devicelab.core.arrays import Floats
from devicelab.core.errors import DevicelabError
from devicelab.core.limits import MAX_PATCHES

Warn: TypeAlias = Callable[[str], None]

# Joins a row's cells. One string a cell would take eight times the file's size in memory.
CELL_BREAK = "\x1f"
MANY_PATCHES = 10  # enough for a chart's largest value to show its scale
TOO_MANY_PATCHES = f"this is past the limit of {MAX_PATCHES:,} patches. Split the file."


def error_at(source: str, line: int, problem: str) -> DevicelabError:
    return DevicelabError(f"{source}, line {line}: {problem}")


def excerpt(text: str) -> str:
    """Quote a user's text, made short and harmless enough for a message."""
    return repr(text if len(text) <= 40 else f"{text[:40]}...")


def number_in(text: str) -> float | None:
    """Return the finite number that the text spells with a decimal point or comma, or None."""
    if "_" in text:  # Python reads 1_0 as ten
        return None
    try:
        number = float(text.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        return None
    return number if isfinite(number) else None


@dataclass(frozen=True, slots=True)
class Keyword:
    name: str  # in capitals
    value: str
    line: int = 0


@dataclass(frozen=True, slots=True)
class DataTable:
    source: str
    keywords: Sequence[Keyword]  # in the file's order; a format's name is one with no value
    fields: Sequence[str]
    fields_line: int  # 0 where there is no such place
    rows: Sequence[str] = ()  # one cell a field, joined by CELL_BREAK
    row_lines: Sequence[int] = ()
    unit: str = "line"  # what the lines count: a sheet has rows, and CxF has objects
    sheet: str | None = None
    field_lines: Sequence[int] = ()  # where the file has a line a field, and a column a patch

    def keyword(self, *names: str) -> Keyword | None:
        """Return the last statement of the first of these names that the file has."""
        stated = {keyword.name: keyword for keyword in self.keywords}
        return next((stated[name] for name in names if name in stated), None)

    def stated_number(self, name: str) -> float | None:
        keyword = self.keyword(name)
        if keyword is None:
            return None
        number = number_in(keyword.value)
        if number is None:
            raise self.error(
                keyword.line, f"{name} is {excerpt(keyword.value)}, not a number. Correct it."
            )
        return number

    def place(self, line: int) -> str:
        sheet = "" if self.sheet is None else f", sheet {excerpt(self.sheet)}"
        return self.source + sheet + (f", {self.unit} {line}" if line else "")

    def error(self, line: int, problem: str) -> DevicelabError:
        return DevicelabError(f"{self.place(line)}: {problem}")

    def texts(self, columns: Sequence[int]) -> list[tuple[str, ...]]:
        """Return the cells of each of these columns."""
        return [self._column(column) for column in columns]

    def _column(self, column: int) -> tuple[str, ...]:
        if (from_end := len(self.fields) - column) < column:
            return tuple([row.rsplit(CELL_BREAK, from_end)[1] for row in self.rows])
        return tuple([row.split(CELL_BREAK, column + 1)[column] for row in self.rows])

    def has_percent_signs(self, columns: Sequence[int]) -> bool:
        """A spreadsheet saves cells that it shows as percentages with the sign."""
        cells = self.rows[0].split(CELL_BREAK) if self.rows else None
        return cells is not None and all(cells[column].endswith("%") for column in columns)

    def numbers(self, columns: Sequence[int], *, empty: float | None = None) -> Floats:
        """Return rows by columns, all finite unless `empty` stands for an empty cell."""
        if not self.rows:
            return np.empty((0, len(columns)))
        sign = "%" if self.has_percent_signs(columns) else ""
        rows = [row.replace(",", ".") for row in self.rows]
        try:
            values = np.loadtxt(rows, delimiter=CELL_BREAK, usecols=columns, comments=None, ndmin=2)
            wrong = ~np.isfinite(values)
        except ValueError:
            values, wrong = np.zeros((len(rows), len(columns))), np.zeros((0, 0), bool)
            for place, row in enumerate(rows):
                found = _numbers_in(row.split(CELL_BREAK), columns, sign, empty)
                if None in found:
                    wrong = np.zeros(values.shape, bool)
                    wrong[place, found.index(None)] = True
                    break
                values[place] = found
        self.refuse_cells(wrong, columns, "which is not a number. Correct it or delete the patch.")
        return values

    def refuse_cells(self, wrong: NDArray[np.bool_], columns: Sequence[int], why: str) -> None:
        """Name the first cell that is marked in `wrong`, which is rows by `columns`."""
        if not wrong.any():
            return
        row, place = divmod(int(wrong.argmax()), len(columns))
        column = columns[place]
        cell = self.rows[row].split(CELL_BREAK)[column]
        line, field = self.row_lines[row], self.fields[column]
        if self.field_lines:
            line, field = self.field_lines[column], f"{field} of patch {row + 1}"
        raise self.error(line, f"{field} is {excerpt(cell) if cell else 'empty'}, {why}")


def _numbers_in(
    cells: Sequence[str], columns: Sequence[int], sign: str, empty: float | None
) -> list[float | None]:
    return [
        (number_in(cell.removesuffix(sign)) if cell.endswith(sign) else None) if cell else empty
        for cell in map(cells.__getitem__, columns)
    ]
