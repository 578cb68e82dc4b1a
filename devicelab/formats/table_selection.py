"""This module chooses among a file's tables, and tells the user which it took."""

from collections.abc import Sequence
from dataclasses import replace

from devicelab.core.advice import option
from devicelab.core.conditions import disagreements, iso_condition
from devicelab.core.errors import DevicelabError
from devicelab.formats import keywords
from devicelab.formats.choices import Choices
from devicelab.formats.data_table import DataTable, Keyword, Warn, excerpt
from devicelab.formats.fields import ID_FIELDS, holds_values
from devicelab.formats.ink_fields import is_ink_field

# M1 is the standard for print, so it comes first where the user has not chosen.
_PREFERRED = ("M1", "M0", "M2", "M3")


def conditions_in(tables: Sequence[DataTable]) -> set[str]:
    return {condition for table in tables if (condition := _condition(table))}


def choose_tables(
    tables: Sequence[DataTable], choices: Choices, prefer: set[str], warn: Warn
) -> list[DataTable]:
    """Return one table, or a chart and its readings. `prefer` holds the other files' conditions."""
    if keywords.is_argyll_chart(tables[0]):
        tables = tables[:1]  # the others hold colours for the chart's spacers
    if choices.table not in (None, "all"):
        tables = _named(tables, choices.table or "")
    offered = _in_one_condition(tables, choices.condition, prefer, warn)
    if len(offered) == 1:
        return offered
    if choices.table == "all":
        return [_stacked(offered)]
    # Without spectra, only colours for D50 and 2 degrees serve every command.
    first = next((table for table in offered if not keywords.other_colorimetry(table)), offered[0])
    if sorted(map(_contents, offered)) == [(False, True), (True, False)]:
        return offered
    if _are_pages(offered):
        warn(
            f"{first.source} has {len(offered)} like tables with different IDs, which are read as "
            f"one. {option('table', 'N')} takes only one of them."
        )
        return [_stacked(offered)]
    listed = "; ".join(
        f"{number}: {_title(table)}"
        for number, table in enumerate(tables[:10], 1)
        if any(table.rows is each.rows for each in offered)
    )
    obstacle = next(iter(_obstacles(offered)), None)
    warn(
        f"{first.source} has {len(offered)} tables of patches ({listed}), and only "
        f"{'the first' if first is offered[0] else 'the one for D50'} was read. "
        f"{option('table', 'N')} takes another"
        + (
            f". They do not mix: {obstacle}"
            if obstacle
            else f", and {option('table', 'all')} takes them together."
        )
    )
    return [first]


def _condition(table: DataTable) -> str | None:
    return iso_condition(keywords.read_conditions(table).filter)


def _contents(table: DataTable) -> tuple[bool, bool]:
    """Tell whether the table has device values, and whether it has readings."""
    values = list(filter(holds_values, table.fields))
    return any(map(is_ink_field, values)), not all(map(is_ink_field, values))


def _title(table: DataTable) -> str:
    where = f"in sheet {excerpt(table.sheet)}" if table.sheet else ""
    start = f"from {table.unit} {table.row_lines[0]}" if table.rows else ""
    return f"{len(table.rows)} {where or start}".strip()


def _named(tables: Sequence[DataTable], chosen: str) -> Sequence[DataTable]:
    """The option holds for every file of a command, so a file of one table gives that."""
    found = [table for table in tables if (table.sheet or "").casefold() == chosen.casefold()]
    found = found or [table for number, table in enumerate(tables, 1) if str(number) == chosen]
    if not found and len(tables) > 1:
        sheets = "".join(f", {excerpt(table.sheet)}" for table in tables[:10] if table.sheet)
        raise DevicelabError(
            f"{tables[0].source} has no table {excerpt(chosen)}. "
            f"Give {option('table')} one of 1 to {len(tables)}{sheets} or all."
        )
    return found or tables


def _in_one_condition(
    tables: Sequence[DataTable], chosen: str | None, prefer: set[str], warn: Warn
) -> list[DataTable]:
    found, source = conditions_in(tables), tables[0].source
    if chosen and not found:
        stated = Keyword(keywords.CONDITION, chosen)
        return [
            replace(table, keywords=[*table.keywords, stated]) if _contents(table)[1] else table
            for table in tables
        ]
    if chosen and chosen not in found:
        raise DevicelabError(
            f"{source} has no {chosen} readings, only {' and '.join(sorted(found))}. "
            f"Change {option('condition')} or leave it out."
        )
    if len(found) < 2:
        return list(tables)
    taken = chosen or min(found & prefer or found, key=_PREFERRED.index)
    if not chosen:
        warn(
            f"{source} has readings in {' and '.join(sorted(found))}. Took {taken}; "
            f"{option('condition', min(found - {taken}))} takes others."
        )
    return [table for table in tables if _condition(table) == taken or not _contents(table)[1]]


def _are_pages(tables: Sequence[DataTable]) -> bool:
    """Tell whether one list of patches goes on from table to table. Sheets may be other prints."""
    first = tables[0]
    field = next((name for name in ID_FIELDS if name in first.fields), None)
    if field is None or _obstacles(tables) or any(each.sheet != first.sheet for each in tables):
        return False
    ids = [set(table.texts([first.fields.index(field)])[0]) for table in tables]
    return sum(map(len, ids)) == len(set().union(*ids))


def _obstacles(tables: Sequence[DataTable]) -> list[str]:
    """List the reasons why the tables cannot be taken together."""
    first = tables[0]
    scales = (keywords.DEVICE_SCALE, keywords.SPECTRAL_SCALE)

    def form(table: DataTable) -> object:
        others = {stated for _, stated in keywords.other_colorimetry(table)}
        return table.fields, [table.stated_number(name) for name in scales], others

    stated = [
        (f"table {number}", keywords.read_conditions(table))
        for number, table in enumerate(tables, 1)
    ]
    problems = disagreements(stated)
    if any(form(table) != form(first) for table in tables):
        problems.append("their fields, scales or illuminants differ.")
    return problems


def _stacked(tables: Sequence[DataTable]) -> DataTable:
    first = tables[0]
    if problems := _obstacles(tables):
        raise DevicelabError(
            f"The tables of {first.source} cannot be taken together: {problems[0]} "
            f"Take one with {option('table', 'N')}."
        )
    return replace(
        first,
        keywords=[keyword for keyword in first.keywords if keyword.name != "NUMBER_OF_SETS"],
        rows=[row for table in tables for row in table.rows],
        row_lines=[line for table in tables for line in table.row_lines],
        sheet=None,
    )
