"""Fields that look like inks or bands, but were not read as such. They must not pass in silence."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from devicelab.core.device_space import DeviceSpace
from devicelab.formats.ink_fields import LETTER_OF_INK, ink_name
from devicelab.formats.spectra import NEEDED_NM
from devicelab.formats.table import Table, number_in

_INK_LIKE = re.compile(r"(?:SPOT|INK|EXTRA|PLUS|\w?CLR|CMY[A-Z]*_)_?(?:COLOU?R_?)?(?:\d+|\w\w?)?")
_SERIES = re.compile(r"(.*?)(\d{3})(?:[.,]\d+)?(\D*)")
_FEWEST_BANDS = 10


def unused_field_warnings(
    table: Table, first_row: dict[str, str], space: DeviceSpace | None, *, has_spectra: bool
) -> Iterator[str]:
    """`first_row` has the first cell of each field that is kept as text."""
    numeric = [name for name, cell in first_row.items() if number_in(cell.rstrip("%")) is not None]
    place = table.place(table.fields_line)
    if space and not space.is_rgb and (inks := list(filter(_is_ink_like, numeric))):
        yield (
            f"{place}: the inks are taken to be {space}, and {', '.join(inks)} only kept as text. "
            "If those were printed too, list the fields of all inks in --device-fields."
        )
    if not has_spectra and (band := _first_of_a_spectrum(numeric)):
        yield (
            f"{place}: the fields from {band} on look like bands, but their name does not say that "
            "they are reflectances, so they are only kept as text. Name them like SPECTRAL_NM400."
        )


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
