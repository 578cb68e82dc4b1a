"""Programs and people put rows such as Average among the patches, and these are left out."""

import re
from dataclasses import replace

from devicelab.formats import keywords
from devicelab.formats.data_table import CELL_BREAK, DataTable, Keyword, Warn, excerpt, number_in

_STATISTIC = (
    r"(?:grand[ _])?(?:total|sum|mean|average|avg|median|variance|"
    r"(?:std?|standard)[._ ]*dev(?:iation)?)s?|mittelwert|durchschnitt|moyenne|promedio"
)
# In the place of an ID or a name. A step of a wedge may well be named Max, though.
_LABEL = re.compile(
    rf"(?:[^\x1f]*\x1f)??((?:{_STATISTIC})|(min|max)(?:imum)?)[.:]?(?: ?\([^)]*\))?(?:\x1f|$)",
    re.IGNORECASE,
)


def without_summaries(table: DataTable, warn: Warn) -> DataTable:
    """Where most rows have such a label, each is a patch's mean. Rows that we wrote are patches."""
    if table.keyword(keywords.VERSION):
        return table
    labels = {
        place: match
        for place, row in enumerate(table.rows)
        if (match := _LABEL.match(row)) and not _is_ours(row, table)
    }
    if labels and all(match[2] for match in labels.values()):
        is_numbered = (
            number_in(table.rows[0].lstrip(CELL_BREAK).partition(CELL_BREAK)[0]) is not None
        )
        labels = {
            place: match
            for place, match in labels.items()
            if is_numbered and not table.rows[place][: match.start(1)].strip(CELL_BREAK)
        }
    if not labels or 2 * len(labels) > len(table.rows) + len({m[1] for m in labels.values()}) - 1:
        return table
    first = min(labels)
    more = f", as are {len(labels) - 1} more such" if len(labels) > 1 else ""
    warn(
        f"{table.place(table.row_lines[first])}: {excerpt(labels[first][1])} sums up other "
        f"patches, so it is left out{more}. If it is a patch, give it another name."
    )
    kept = [place for place in range(len(table.rows)) if place not in labels]
    stated = list(table.keywords)
    if keywords.stated_count(table) == len(table.rows):
        stated.append(Keyword("NUMBER_OF_SETS", str(len(kept))))
    rows, lines = [table.rows[at] for at in kept], [table.row_lines[at] for at in kept]
    return replace(table, keywords=stated, rows=rows, row_lines=lines)


def _is_ours(row: str, table: DataTable) -> bool:
    return bool(dict(zip(table.fields, row.split(CELL_BREAK), strict=False)).get(keywords.VERSION))
