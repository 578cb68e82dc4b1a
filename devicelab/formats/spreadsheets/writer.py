"""Measurements are written as a plain table: a row of field names, then a row for each patch.

Programs that read such tables expect nothing above the names, so keywords are columns at the end.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import closing
from io import BytesIO
from typing import BinaryIO

import numpy as np

from devicelab.core.measurements import Measurements
from devicelab.core.viewing import Viewing
from devicelab.formats import keywords
from devicelab.formats.ink_fields import INK_NAMES
from devicelab.formats.spreadsheets.delimited import FORMULA
from devicelab.formats.written_fields import field_names, number_blocks, one_line, stated_keywords

_FORMULA = re.compile(FORMULA)
_NEEDS_QUOTES = re.compile(r'[",;\t|]|^[#`]')
_PLAIN = re.compile(r"[\w.]*", re.ASCII)


def delimited_lines(measurements: Measurements, separator: str) -> Iterator[str]:
    blocks, stated = number_blocks(measurements), _keyword_columns(measurements)
    yield separator.join(_cells([*field_names(measurements, blocks), *stated]))
    parts = [
        _cells(measurements.ids),
        *(block.rows(separator) for block in blocks),
        *map(_cells, measurements.columns.values()),
        [separator.join(_cells(list(stated.values())))] * len(measurements),
    ]
    yield from map(separator.join, zip(*parts, strict=True))


def write_workbook(measurements: Measurements, file: BinaryIO) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book = Workbook(write_only=True)
    sheet = book.create_sheet("Measurements")

    def text(value: str) -> object:
        cell = WriteOnlyCell(sheet, one_line(value).replace("_x", "_x005F_x"))
        cell.data_type = "s"  # even if it starts with =
        return cell

    blocks, stated = number_blocks(measurements), _keyword_columns(measurements)
    numbers = np.hstack([block.rounded() for block in blocks])
    # What openpyxl leaves open after a failed write fails again, aloud, when it is collected.
    with closing(sheet):
        sheet.append(list(map(text, [*field_names(measurements, blocks), *stated])))
        for row, patch in enumerate(measurements.ids):
            texts = [*(column[row] for column in measurements.columns.values()), *stated.values()]
            sheet.append([text(patch), *numbers[row].tolist(), *map(text, texts)])
    book.save(packed := BytesIO())
    file.write(packed.getbuffer())


def _keyword_columns(measurements: Measurements) -> dict[str, str]:
    """Return the keywords that the fields do not already make plain."""
    stated, space = stated_keywords(measurements), measurements.space
    if measurements.simulated:
        stated[keywords.SIMULATED] = "yes"
    if measurements.stated_viewing == Viewing():
        stated.pop("ILLUMINATION_NAME", None)
        stated.pop("OBSERVER_ANGLE", None)
    if (
        space
        and space.fields[0] in ("CMYK_C", "RGB_R")
        and "".join(space.names or "") in "CMYK RGB"
    ):
        stated.pop(INK_NAMES, None)
    return stated


def _cells(texts: Sequence[str]) -> Sequence[str]:
    return texts if _PLAIN.fullmatch("".join(texts)) else list(map(_cell, texts))


def as_text(text: str) -> str:
    """Return a CSV cell that no spreadsheet takes for a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def _cell(text: str) -> str:
    text = as_text(one_line(text).strip())
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
