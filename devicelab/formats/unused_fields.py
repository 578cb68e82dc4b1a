"""Fields that look like inks or bands, but were not read as such, must not pass in silence."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence

from devicelab.core.advice import option
from devicelab.core.device_space import DeviceSpace
from devicelab.formats.data_table import DataTable, Warn, number_in
from devicelab.formats.ink_fields import LETTER_OF_INK, ink_name, is_ink_field
from devicelab.formats.keywords import VERSION
from devicelab.formats.spectra import NEEDED_NM

Texts = Mapping[str, Sequence[str]]

_INK_LIKE = re.compile(
    r"(?:SPOT|INK|EXTRA|PLUS|\w?CLR|CMY[A-Z]*_)_?(?:COLOU?R_?)?(?:\d+|\w\w?)?"
    r"|(?:K|SHADE_?)\d|[LD]?GY|[PB]K|(?:LIGHT|MEDIUM|DARK|PHOTO|MATTE)_?(?:GR[AE]Y|BLACK)"
)
_SERIES = re.compile(r"(.*?)(\d{3})(?:[.,]\d+)?(\D*)")
_FEWEST_BANDS = 10


def refuse_unused_inks(table: DataTable, texts: Texts, space: DeviceSpace) -> None:
    """A model that lacks an ink which was printed is wrong. `texts` are the fields left over."""
    if space.is_rgb or table.keyword(VERSION):
        return
    inks = [name for name in _numeric(texts) if _is_ink_like(name)]
    inks = [name for name in inks if any(cell.strip("0.,% ") for cell in texts[name])]
    if set(map(ink_name, inks)) >= set("RGB"):  # a colour to show on a screen
        inks = [name for name in inks if ink_name(name) not in set("RGB")]
    if inks:
        known = ",".join(field for field in table.fields if is_ink_field(field))
        raise table.error(
            table.fields_line,
            f"beside the inks {space}, {', '.join(inks)} may have been printed too. If so, give "
            f"{option('device_fields', ','.join([known, *inks]))}; and if not, "
            f"{option('device_fields', known)}.",
        )


def warn_of_unused_bands(table: DataTable, texts: Texts, warn: Warn) -> None:
    if band := _first_of_a_spectrum(_numeric(texts)):
        warn(
            f"{table.place(table.fields_line)}: the fields from {band} on look like bands, but "
            "their name does not say that they are reflectances, so they are only kept as text. "
            "Name them like SPECTRAL_NM400."
        )


def _numeric(texts: Texts) -> list[str]:
    firsts = {name: cells[0].rstrip("%") for name, cells in texts.items() if cells}
    return [name for name, cell in firsts.items() if number_in(cell) is not None]


def _is_ink_like(name: str) -> bool:
    return bool(_INK_LIKE.fullmatch(name)) or ink_name(name) in LETTER_OF_INK.keys() - {name}


def _first_of_a_spectrum(names: Sequence[str]) -> str | None:
    series = defaultdict(list)
    for match in filter(None, map(_SERIES.fullmatch, names)):
        series[match[1], match[3]].append((int(match[2]), match[0]))
    for bands in series.values():
        spans = min(bands)[0] <= NEEDED_NM[0] and max(bands)[0] >= NEEDED_NM[1]
        if spans and len(bands) >= _FEWEST_BANDS:
            return min(bands)[1]
    return None
