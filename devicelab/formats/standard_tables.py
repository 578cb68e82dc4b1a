"""Any parser's table gets standard field names, and its conditions become keywords."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from devicelab.core.advice import option
from devicelab.core.conditions import plain
from devicelab.formats import keywords
from devicelab.formats.choices import CONDITIONS
from devicelab.formats.data_table import CELL_BREAK, DataTable, Keyword
from devicelab.formats.fields import ID_FIELDS, RGB_FIELDS, holds_values, standard_names
from devicelab.formats.ink_fields import (
    INK_NAMES,
    ink_of_field,
    is_ink_field,
    numbered_fields,
    refuse_too_many_inks,
)
from devicelab.formats.quantities import QUANTITY, quantity_in, with_one_quantity
from devicelab.formats.spectra import refuse_too_many_bands

SRGB_FIELDS = ("SRGB_R", "SRGB_G", "SRGB_B")

_MAX_FIELDS = 2000
_MAX_PARTS = 100
# A spreadsheet has no header for keywords, so a column may state them for each row.
_KEYWORD_COLUMNS = {
    *(keywords.VERSION, keywords.SIMULATED, keywords.DEVICE_SCALE, keywords.SPECTRAL_SCALE),
    *(keywords.CONDITION, INK_NAMES, "INSTRUMENTATION", "FILTER", "DEVCALSTD", "PRINTED_WITH"),
    *("SAMPLE_BACKING", "BACKING", "ILLUMINATION_NAME", "ILLUMINANT", "OBSERVER_ANGLE", "OBSERVER"),
    *("DEVICE_CLASS", "CALIBRATION_STANDARD", "ILLUMINANT/OBSERVER"),
    *(keywords.GEOMETRY, "GEOMETRY", keywords.SOURCE),
    *("ILL", "ILL.", "ILLUM", "ILLUM.", "OBS", "OBS."),
    *(keywords.TOTAL_LIMIT, keywords.BLACK_LIMIT),
}
_LABEL_FIELDS = (*ID_FIELDS, "SAMPLE_NAME", "SAMPLE_LOC")  # here M1 is a place on a chart
_VIEWING_NOTE = re.compile(r"[(\[](?:CIE ?)?(D\d\d|[AC]|F\d\d?)(?:[ ,/]+(2|10)\b[^)\]]*)?[)\]]$")


def refuse_past_limits(header: DataTable) -> None:
    if len(header.fields) > _MAX_FIELDS:
        refuse_too_many_bands(header)
        raise header.error(
            header.fields_line, f"there are over {_MAX_FIELDS:,} fields, the limit. Export fewer."
        )
    named = replace(header, fields=standard_names(header.fields))
    refuse_too_many_inks(named)
    refuse_too_many_bands(named)


def standard_tables(table: DataTable, device_fields: str | None) -> list[DataTable]:
    """Return one table for each condition in `table`, or none if it holds no patches."""
    refuse_past_limits(table)
    named = replace(
        table,
        fields=standard_names(table.fields),
        keywords=[*table.keywords, *_viewing_in_headings(table)],
    )
    named = with_one_quantity(named, table.fields)
    if device_fields:
        named = _with_device_fields(named, table, device_fields)
        refuse_too_many_inks(named)
    if not any(map(holds_values, named.fields)) or _is_calibration(named):
        return []
    return _split_by_keyword_columns(named)


def _is_calibration(table: DataTable) -> bool:
    """ArgyllCMS's curves have an input field, such as RGB_I, before their ink fields."""
    family, _, ink = table.fields[0].upper().partition("_")
    return ink == "I" and all(field.upper().startswith(family) for field in table.fields)


def _viewing_in_headings(table: DataTable) -> list[Keyword]:
    """Find an illuminant and an observer in headings such as L*(D65)."""
    notes = {match.groups() for field in table.fields if (match := _VIEWING_NOTE.search(field))}
    return [
        Keyword("ILLUMINANT", f"{illuminant}/{angle or 2}", table.fields_line)
        for illuminant, angle in sorted(notes, key=str)
    ]


def _with_device_fields(named: DataTable, spelled: DataTable, chosen: str) -> DataTable:
    """Rename the fields that the user lists. A table that has none of them stays as it is."""
    wanted = SRGB_FIELDS if chosen.upper() == "SRGB" else re.split(r"\s*,\s*", chosen.strip())
    column_of = {
        spelling(name): column
        for spelling in (str.upper, str)  # case tells CMYKc_c from CMYKc_C
        for fields in (named.fields, spelled.fields)
        for column, name in enumerate(fields)
    }
    found = (column_of.get(name, column_of.get(name.upper())) for name in wanted)
    columns = [column for column in found if column is not None]
    if not columns:
        return named
    if len(set(columns)) < len(wanted):
        raise named.error(
            named.fields_line,
            f"{option('device_fields')} lists {chosen}, but not each of those is a field here, "
            f"once. The fields start with {', '.join(spelled.fields[:20])}.",
        )
    fields = ["" if is_ink_field(field) else field for field in named.fields]
    stated = [keyword for keyword in named.keywords if keyword.name != INK_NAMES]
    inks = list(map(ink_of_field, wanted))
    if [ink.upper() for ink in inks] == ["R", "G", "B"]:
        new: tuple[str, ...] = RGB_FIELDS
    else:
        new = numbered_fields(len(wanted))
        names = inks if len(set(inks)) == len(inks) and "".join(inks).isalpha() else wanted
        stated.append(Keyword(INK_NAMES, ",".join(names)))
    if wanted == SRGB_FIELDS:
        stated.append(Keyword(keywords.DEVICE_SCALE, "255"))
    for column, field in zip(columns, new, strict=True):
        fields[column] = field
    return replace(named, fields=fields, keywords=stated)


def _in_one_spelling(cells: Sequence[str]) -> list[str]:
    """Rows that were added by hand may spell a value otherwise, or leave a constant one out."""
    firsts: dict[str, str] = {}
    usual = {cell: firsts.setdefault(plain(cell), cell) for cell in dict.fromkeys(cells) if cell}
    usual[""] = next(iter(firsts.values())) if len(firsts) == 1 else ""
    return [usual[cell] for cell in cells]


def _keyword_held(table: DataTable, column: int) -> str | None:
    """Return the keyword that a column states, going by its name or else by all its values."""
    if (field := table.fields[column]) in _KEYWORD_COLUMNS:
        return field
    if not table.rows or field in _LABEL_FIELDS or holds_values(field):
        return None
    name = _keyword_of(field, table.rows[0].split(CELL_BREAK)[column])
    cells = set(table.texts([column])[0]) - {""} if name else ()
    return name if all(_keyword_of(field, cell) == name for cell in cells) else None


def _keyword_of(field: str, cell: str) -> str | None:
    if cell.upper() in CONDITIONS:
        return keywords.CONDITION
    if keywords.VIEWING.fullmatch(cell):
        return "ILLUMINANT/OBSERVER"
    return QUANTITY if quantity_in(field, cell) else None


def _split_by_keyword_columns(table: DataTable) -> list[DataTable]:
    stated: dict[str, list[str]] = {}
    fields = list(table.fields)
    for column in range(len(fields)):
        if name := _keyword_held(table, column):
            (cells,) = table.texts([column])
            stated[name] = _in_one_spelling(cells)
            fields[column] = ""
    parts: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for row, cells in enumerate(zip(*stated.values(), strict=True)):
        parts[cells].append(row)
    if not parts or len(parts) > _MAX_PARTS:
        return [table if parts else replace(table, fields=fields)]
    return [
        replace(
            table,
            fields=fields,
            keywords=[
                *(each for each in table.keywords if each.name != "NUMBER_OF_SETS"),
                *(
                    Keyword(name, cell, table.row_lines[rows[0]])
                    for name, cell in zip(stated, cells, strict=True)
                    if cell
                ),
            ],
            rows=[table.rows[row] for row in rows],
            row_lines=[table.row_lines[row] for row in rows],
        )
        for cells, rows in parts.items()
    ]
