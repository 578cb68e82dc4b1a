"""A plan's tables, as the journal keeps them, in words."""

from collections.abc import Mapping
from typing import Any


def cells_of(table: Mapping[str, Any]) -> list[list[str]]:
    """Return a table's cells as text: the headings, and then each row."""
    columns = table["columns"]
    return [[column["heading"] for column in columns]] + [
        [_cell(row.get(column["key"]), column["format"]) for column in columns]
        for row in table["rows"]
    ]


def _cell(value: object, spec: str) -> str:
    return "-" if value is None else format(value, spec)
