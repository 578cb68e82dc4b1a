"""A table of text with keywords: what a parser finds, before anything is given a meaning."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from devicelab.core.arrays import Floats
from devicelab.core.errors import DevicelabError

Warn: TypeAlias = Callable[[str], None]

# Joins a row's cells. One string a cell would take eight times the file's size in memory.
CELL_BREAK = "\x1f"


def error_at(source: str, line: int, problem: str) -> DevicelabError:
    return DevicelabError(f"{source}, line {line}: {problem}")


def excerpt(text: str) -> str:
    """Users' text, short and harmless enough for a message."""
    return repr(text if len(text) <= 40 else f"{text[:40]}...")


@dataclass(frozen=True, slots=True)
class Keyword:
    name: str  # in capitals
    value: str
    line: int


@dataclass(frozen=True, slots=True)
class Table:
    source: str
    keywords: Sequence[Keyword]  # in the file's order; a format's name is one with no value
    fields: Sequence[str]  # as the file spells them
    fields_line: int
    rows: Sequence[str]  # one cell a field, joined by CELL_BREAK
    row_lines: Sequence[int]

    def keyword(self, *names: str) -> Keyword | None:
        """The last statement of the first of these names that the file has."""
        stated = {keyword.name: keyword for keyword in self.keywords}
        return next((stated[name] for name in names if name in stated), None)

    def stated_number(self, name: str) -> float | None:
        keyword = self.keyword(name)
        if keyword is None:
            return None
        number = _number(keyword.value)
        if number is None:
            raise self.error(
                keyword.line, f"{name} is {excerpt(keyword.value)}, not a number. Correct it."
            )
        return number

    def error(self, line: int, problem: str) -> DevicelabError:
        return error_at(self.source, line, problem)

    def texts(self, columns: Sequence[int]) -> list[tuple[str, ...]]:
        """The cells of each of these columns."""
        texts: list[list[str]] = [[] for _ in columns]
        for row in self.rows:
            cells = row.split(CELL_BREAK)
            for text, column in zip(texts, columns, strict=True):
                text.append(cells[column])
        return [tuple(text) for text in texts]

    def numbers(self, columns: Sequence[int]) -> Floats:
        """Rows by columns, all finite. A decimal comma is as good as a point."""
        if not self.rows:
            return np.empty((0, len(columns)))
        rows = (row.replace(",", ".") for row in self.rows)
        try:
            values = np.loadtxt(rows, delimiter=CELL_BREAK, usecols=columns, comments=None, ndmin=2)
        except ValueError:
            values = np.array([_numbers_or_nan(row, columns) for row in self.rows])
        self.refuse_cells(
            ~np.isfinite(values), columns, "which is not a number. Correct it or delete the row."
        )
        return values

    def refuse_cells(self, wrong: NDArray[np.bool_], columns: Sequence[int], why: str) -> None:
        """Name the first cell that is marked in `wrong`, which is rows by `columns`."""
        if wrong.any():
            row, place = divmod(int(wrong.argmax()), len(columns))
            cell = self.rows[row].split(CELL_BREAK)[columns[place]]
            raise self.error(
                self.row_lines[row],
                f"{self.fields[columns[place]]} is {excerpt(cell) if cell else 'empty'}, {why}",
            )


def _number(text: str) -> float | None:
    if "_" in text:  # Python reads 1_0 as ten
        return None
    try:
        number = float(text.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        return None
    return number if abs(number) < float("inf") else None


def _numbers_or_nan(row: str, columns: Sequence[int]) -> Floats:
    cells = row.split(CELL_BREAK)
    return np.array([_number(cells[column]) for column in columns], dtype=float)
