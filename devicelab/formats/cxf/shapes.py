"""CxF objects that differ only in their values, read by one pattern and not tag by tag."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count, repeat
from xml.etree.ElementTree import ParseError

from defusedxml.ElementTree import fromstring

from devicelab.formats.cxf.objects import SPECTRA, CxfObject, Form, read_object
from devicelab.formats.table import CELL_BREAK

_ATTRIBUTE, _TEXT = "\ue000", "\ue001"  # private characters, which mark where values may differ
_MARK = re.compile(f"([{_ATTRIBUTE}{_TEXT}])")
# Values that mean just what they say: a parser would change entities and line ends.
_GROUPS = {_ATTRIBUTE: r'([^"<&\x00-\x1f]*+)', _TEXT: r"([ -%'-;=?-~]++)"}
_VARYING_TEXT = re.compile(r"(?<=>)\s*+[^<>]++(?=</(?!(?:\w+:)?(?:Name|MaxRange)>))")
_TAG_VALUE = re.compile(r'(?<=\sValue=")[^"]*')
_LABEL = re.compile(r'(?:(?<=\sName=")|(?<=\sId="))[^"]*')
_UNUSUAL = re.compile(f"<[!?]|xmlns|[{_ATTRIBUTE}{_TEXT}]")

Columns = Sequence[Sequence[str]]


@dataclass(frozen=True, eq=False)
class ObjectShape:
    pattern: re.Pattern[str]
    blank: CxfObject  # with a mark and a group's number in place of each value

    @classmethod
    def of(cls, text: str) -> "ObjectShape | None":
        """From one whole object, unless the pattern would read it otherwise than a parser does."""
        if _UNUSUAL.search(text):
            return None
        start, end, rest = _TAG_VALUE.sub(_ATTRIBUTE, _VARYING_TEXT.sub(_TEXT, text)).partition(">")
        marked, groups = _LABEL.sub(_ATTRIBUTE, start) + end + rest, count()
        pattern = "".join(_GROUPS.get(part) or re.escape(part) for part in _MARK.split(marked))
        try:
            blank = _parsed(_MARK.sub(lambda _: f"{_TEXT}{next(groups)}", marked))
            shape = cls(re.compile(rf"\s*+{pattern}"), blank)
            own = shape.pattern.fullmatch(text)
            return shape if own and list(shape.filled([own.groups()])) == [_parsed(text)] else None
        except ParseError:
            return None

    def filled(self, matches: Sequence[tuple[str, ...]]) -> Iterator[CxfObject]:
        """An object for each match's groups, with the number 0."""
        blank, columns = self.blank, list(zip(*matches, strict=True))
        readings = [_with_form(form, cells, columns) for form, cells in blank.readings]
        return map(
            CxfObject,
            repeat(0, len(matches)),
            repeat(blank.kind),
            _values(blank.name, columns),
            _mappings(blank.tags, columns),
            _mappings(blank.columns, columns),
            zip(*readings, strict=False) if readings else repeat(()),
            _with_form(*blank.device, columns) if blank.device else repeat(None),
            _cells(blank.srgb, columns) if blank.srgb else repeat(None),
        )


def _parsed(text: str) -> CxfObject:
    """Its own prefix is declared outside it. Any other is an error here."""
    prefix, colon, _ = text[1 : text.index("Object")].partition(":")
    declared = f' xmlns:{prefix}="cxf"' if colon else ""
    return read_object(fromstring(f"<holder{declared}>{text}</holder>")[0])


def _values(blank: str, columns: Columns) -> Iterable[str]:
    return columns[int(blank[1:])] if blank.startswith(_TEXT) else repeat(blank)


def _cells(blank: str, columns: Columns) -> Iterator[str]:
    parts = (map(str.strip, _values(cell, columns)) for cell in blank.split(CELL_BREAK))
    return map(CELL_BREAK.join, zip(*parts, strict=False))


def _with_form(form: Form, blank: str, columns: Columns) -> Iterator[tuple[Form, str]]:
    cells = _cells(blank, columns)
    if form.kind in SPECTRA and blank.startswith(_TEXT):
        cells = (
            CELL_BREAK.join(text.split()) if "  " in text else text.replace(" ", CELL_BREAK)
            for text in cells
        )
    return zip(repeat(form), cells)


def _mappings(blank: Mapping[str, str], columns: Columns) -> Iterator[Mapping[str, str]]:
    if not blank:
        return repeat(blank)
    rows = zip(*(_values(text, columns) for text in blank.values()), strict=False)
    return map(dict, map(zip, repeat(tuple(blank)), rows))
