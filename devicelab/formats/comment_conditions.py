"""Conditions that only a comment or a description names count where no keyword states them."""

import re
from collections.abc import Iterator
from dataclasses import replace

from devicelab.formats import keywords
from devicelab.formats.data_table import DataTable, Keyword, Warn
from devicelab.formats.spectra import is_spectral_field

_FREE_TEXT = re.compile("COMMENT|DESCRIPT|^NOTES?$|^REMARKS?$")
# Each must stand apart, as in chart_M1. A lone A or C is as often a paper's size or an ink.
_PATTERNS = {
    keywords.CONDITION: r"(M[0-3])",
    "DEVCALSTD": r"(XRGA|GMDI|XRDI)",
    "SAMPLE_BACKING": r"(?:(white|black|self)[ _-]backing|backing[ :=]+(white|black|self))",
    "ILLUMINANT": r"(?:(D50|D55|D65|D75)|illuminant[ :=]+(?-i:([AC]|FL?\d\d?)))",
    "OBSERVER": r"(?:(2|10) ?(?:°|deg\w*) observer|(?:observer[ :=]+|D\d\d ?[/,] ?)(2|10))",
}
_TAKEN_ANYWAY = ("D50", "2")


def with_comment_conditions(
    table: DataTable, chosen_condition: str | None, warn: Warn
) -> DataTable:
    """Free text may mean something else, so each use is told, and --condition overrules it."""
    found = []
    for name in _unstated(table):
        named = _named_in_remarks(table, name)
        if len(named) != 1:
            continue
        ((value, line),) = named.items()
        if value in (*_TAKEN_ANYWAY, chosen_condition):
            continue
        opening = f"{table.place(line)}: only a remark names {value} for {name}"
        if name == keywords.CONDITION and chosen_condition:
            warn(f"{opening}, so the readings are taken as {chosen_condition}, as you gave.")
        else:
            warn(f"{opening}, which is taken. If it is wrong, state that keyword in the file.")
            found.append(Keyword(name, value, line))
    return replace(table, keywords=[*table.keywords, *found])


def _unstated(table: DataTable) -> Iterator[str]:
    conditions = keywords.read_conditions(table)
    stated = {
        keywords.CONDITION: conditions.filter,
        "DEVCALSTD": conditions.standard,
        "SAMPLE_BACKING": conditions.backing,
    }
    yield from (name for name, value in stated.items() if not value)
    if not any(map(is_spectral_field, table.fields)):
        viewing = [value for _, value in keywords.stated_colorimetry(table)]
        if all(map(str.isdigit, viewing)):
            yield "ILLUMINANT"
        if not any(map(str.isdigit, viewing)):
            yield "OBSERVER"


def _named_in_remarks(table: DataTable, name: str) -> dict[str, int]:
    """Return each value with its line. MEASUREMENT_SOURCE may name the lamp or the Lab's light."""
    pattern = re.compile(rf"(?<![^\W_]){_PATTERNS[name]}(?![^\W_])", re.IGNORECASE)
    spelled = str.lower if name == "SAMPLE_BACKING" else str.upper
    return {
        spelled("".join(match.groups(""))): remark.line
        for remark in (*table.keywords, Keyword(keywords.COMMENT, table.sheet or ""))
        if _FREE_TEXT.search(remark.name) or remark.name == keywords.SOURCE
        for match in pattern.finditer(remark.value[:2000])
    }
