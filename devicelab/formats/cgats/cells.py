"""A line of CGATS text is split into cells here."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from devicelab.formats.data_table import CELL_BREAK

# Quotes count only around a whole cell, so 12" is plain text. Some programs double them all.
_QUOTED = re.compile(
    r'"(?<![^\s;,]")(?:"([^"\s;,#][^"]*+)"|([^"]*+(?:""[^"]*+)*+))"(?![^\s;,#])',
)
_HIDDEN = "\0"  # stands for a quoted cell while its line is split
_COMMENT = re.compile(r"(?<![^\s;,\0])#.*")
_ROWS_AT_ONCE = 2000
_ONE_CELL = re.compile(r'"([^"]*+(?:""[^"]*+)*+)"(?:[\s;,]|"")*+')
_WORDS = re.compile(r"[^\W\d_eE]")


def _hide_quoted(line: str) -> tuple[str, list[str]]:
    if '"' not in line:
        return line, []
    parts = _QUOTED.split(line)
    texts = [a or b.replace('""', '"') for a, b in zip(parts[1::3], parts[2::3], strict=True)]
    return _HIDDEN.join(parts[::3]), texts


def _show_quoted(line: str, texts: Sequence[str]) -> str:
    if not texts:
        return line
    first, *rest = line.split(_HIDDEN)
    return first + "".join(text + after for text, after in zip(texts, rest, strict=False))


def _unwrapped(line: str) -> str:
    """A spreadsheet that took a whole line for one cell may have put quotes around it."""
    whole = _ONE_CELL.fullmatch(line)
    return whole[1].replace('""', '"') if whole else line


def keyword_value(rest_of_line: str) -> str:
    """Return a keyword's value without its quotes, its comment and a spreadsheet's padding."""
    line, texts = _hide_quoted(rest_of_line)
    line = _show_quoted(_COMMENT.sub("", line), [_HIDDEN if text else "" for text in texts])
    return _show_quoted(line.strip(" \t;,"), [text for text in texts if text])


@dataclass(frozen=True, slots=True)
class RowLayout:
    """The rows of a table are laid out as its field names are."""

    fields: tuple[str, ...]
    separator: str | None  # None is any white space
    places: tuple[int, ...]  # of the fields among the separated cells; Barbieri leaves a gap

    @classmethod
    def of(cls, field_lines: Sequence[str]) -> "RowLayout":
        hidden = [_hide_quoted(_unwrapped(line)) for line in field_lines]
        lines = [_COMMENT.sub("", line) for line, _ in hidden]
        separator = next((s for s in "\t;," if any(s in x.strip(" \t;,") for x in lines)), None)
        cells = []
        for line, (_, texts) in zip(lines, hidden, strict=True):
            names = [name for cell in line.split(separator) for name in _names_in(cell)]
            cells += _show_quoted(CELL_BREAK.join(names), texts).split(CELL_BREAK)
        places = tuple(place for place, cell in enumerate(cells) if cell)
        return cls(tuple(cells[place] for place in places), separator, places)

    def join_rows(self, lines: Sequence[str]) -> list[str]:
        """Apply `join_cells` to each line, all at once where they hold bare words and numbers."""
        rows: list[str] = []
        for start in range(0, len(lines), _ROWS_AT_ONCE):
            some = lines[start : start + _ROWS_AT_ONCE]
            rows += self._join_plain("\n".join(some)) or map(self.join_cells, some)
        return rows

    def _join_plain(self, text: str) -> list[str] | None:
        if not text.isascii() or any(mark in text for mark in '"#;'):
            return None
        gap = "\t" if "\t" in text else " "
        if self.separator not in (None, "\t") or (gap == "\t" and " " in text):
            return None
        text = text.replace(f"{gap}\n", "\n").removesuffix(gap)
        if any(empty in f"\n{text}\n" for empty in (gap * 2, f"\n{gap}", f"{gap}\n", ",\n")):
            return None
        return text.replace(gap, CELL_BREAK).split("\n")

    def join_cells(self, line: str) -> str:
        """Join the row's cells by CELL_BREAK. There may be more or fewer cells than fields."""
        line, texts = _hide_quoted(_unwrapped(line) if self.fields[1:] else line)
        cells = self._split(_COMMENT.sub("", line) if "#" in line else line)
        if len(cells) < len(self.fields) and "#" in line:  # perhaps a name such as #12
            whole = self._split(line)
            cells = whole if len(whole) == len(self.fields) else cells
        row = _show_quoted(CELL_BREAK.join(cells), texts)
        # A spreadsheet that quotes every cell also quotes those that pad the row.
        return row.removesuffix(CELL_BREAK * (len(cells) - len(self.fields)))

    def _split(self, line: str) -> list[str]:
        if self.separator is None or self.separator not in line:
            words = line.rstrip(" \t;,").split()
            is_short = len(words) < len(self.fields) <= line.count(";") + 1
            return list(map(str.strip, line.rstrip(" \t;").split(";"))) if is_short else words
        if self.separator == "\t":
            line = line.rstrip(";,")
        cells = list(map(str.strip, line.split(self.separator)))
        filled = list(filter(None, cells))
        if len(filled) >= len(self.fields):
            return filled
        if len(cells) > self.places[-1]:
            placed = [cells[place] for place in self.places]
            if len(placed) - placed.count("") == len(filled):
                return placed  # with its empty cells
        # Spaces may part numbers, but parting a name such as "Patch 1" would shift the row.
        return [
            part for cell in filled for part in ([cell] if _WORDS.search(cell) else cell.split())
        ]


def _names_in(cell: str) -> list[str]:
    """A spreadsheet's heading may have a space in it, but spaces may also part CGATS names."""
    words = cell.strip(" \t;,").split()
    return words if sum("_" in word for word in words) > 1 else [" ".join(words)]
