"""Of all that spectra may measure, only reflectance and transmittance give a print's colour."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from devicelab.formats import keywords
from devicelab.formats.data_table import DataTable, Keyword, Warn, excerpt
from devicelab.formats.spectra import is_spectral_field

QUANTITY = "QUANTITY"
REFLECTANCE, TRANSMITTANCE = "reflectance", "transmittance"
ABSORBANCE, DENSITY, EMISSION = "absorbance", "density", "emission"

# In each table the most useful comes first. These mean it wherever they stand alone.
_WORDS = {
    REFLECTANCE: r"reflect(?:ance|ion|ive)|remission|%r|r%",
    TRANSMITTANCE: r"transmi(?:ttance|ssion|ssive|tted)|%t|t%",
    ABSORBANCE: r"absor(?:bance|ptance)|absorption[ _]spectr(?:a|um)|k/s",
    DENSITY: r"(?:optical|spectral|reflection|transmission)[ _]densit(?:y|ies)",
    EMISSION: r"emissi(?:on|ve)|(?:ir)?radiance|spectral[ _]power",
}
# These mean it only beside a wavelength, as a unit, or under a name such as QUANTITY.
_SIGNS = {
    REFLECTANCE: r"r|refl",
    TRANSMITTANCE: r"t|trans?|transm",
    ABSORBANCE: r"a|abs|absorption|extinction|ks",
    DENSITY: r"d|od|dens|densit(?:y|ies)",
    EMISSION: r"spd|emis|ambient",
}
_AROUND = r"(?:[\W_]|spec(?:tral|trum|tra)?|total|regular|diffuse|factor|percent|mode|nm)*"
_SAYS_WHAT = re.compile(r"QUANTITY|UNIT|^(?:SPECTR|MEAS|DATA|Y)\w*(?:TYPE|MODE)|^(?:MODE|TYPE)$")
_MAY_MENTION = re.compile(r"COMMENT|DESCRI|TITLE|^NOTE|^REMARK|MEAS|MODE|TYPE|GEOM|SPECTR")
_UNIT = re.compile(r"(?<=[(\[])[^()[\]]*(?=[)\]]$)|%\w$|\b\w%$")
_LONGEST_MARK = 60


def quantity_in(name: str, value: str) -> str | None:
    """Return the quantity that a keyword or a cell names, if it says nothing else."""
    if name == keywords.UNITS and (unit := _UNIT.search(value[-_LONGEST_MARK:])):
        value = unit[0]  # as in Cyan (Abs)
    return _spelled(value, signs=len(value) > 1 and bool(_SAYS_WHAT.search(name)))


def with_one_quantity(named: DataTable, headings: Sequence[str]) -> DataTable:
    """Headings such as T400 or 400 nm (%T) state it. Of several series, the most useful stays."""
    bands = {
        column: _spelled(re.sub(r"[\d.,]", "", headings[column]), signs=True) or REFLECTANCE
        for column, field in enumerate(named.fields)
        if is_spectral_field(field)
    }
    counts = Counter(bands.values())
    if set(counts) <= {REFLECTANCE}:
        return named
    best = next((quantity for quantity in _WORDS if counts[quantity] > 3), REFLECTANCE)
    fields = [name if bands.get(at, best) == best else "" for at, name in enumerate(named.fields)]
    stated = [Keyword(QUANTITY, best, named.fields_line)]
    return replace(named, fields=fields, keywords=[*named.keywords, *stated])


def with_quantity_settled(table: DataTable, warn: Warn, *, any_kind: bool) -> DataTable:
    """Transmittance goes into the geometry. Spectra of any other kind are left out, or refused."""
    stated, remarked = _marks(table)
    marks = stated or ({} if REFLECTANCE in remarked else remarked)
    quantity = next((each for each in reversed(_WORDS) if each in marks), REFLECTANCE)
    if quantity == REFLECTANCE:
        return table
    mark = marks[quantity]
    says = f"{excerpt(mark.value)} says that the readings are of {quantity}"
    otherwise = "If they are reflectances, delete that mark."
    if quantity == TRANSMITTANCE:
        if other := marks.get(REFLECTANCE):
            raise table.error(
                mark.line,
                f"{says}, but {excerpt(other.value)} says otherwise. Delete the mark that is "
                "wrong, or put each kind in a file of its own.",
            )
        if not stated:
            warn(f"{table.place(mark.line)}: {says}, which is believed. {otherwise}")
        return _in_transmission(table)
    has_spectra = any(map(is_spectral_field, table.fields))
    if has_spectra and not any(field.startswith(("LAB_", "XYZ_")) for field in table.fields):
        cure = f"Export reflectances, transmittances or Lab. {otherwise}"
        raise table.error(mark.line, f"{says}, which gives no colour of a print. {cure}")
    if quantity == EMISSION and stated:
        if not any_kind:
            raise table.error(mark.line, f"{says}. Use measurements of a print. {otherwise}")
        return _with(table, Keyword("DEVICE_CLASS", "DISPLAY", mark.line))
    if has_spectra:
        warn(f"{table.place(mark.line)}: {says}, so only its Lab or XYZ is used. {otherwise}")
    return replace(table, fields=["" if is_spectral_field(each) else each for each in table.fields])


def _marks(table: DataTable) -> tuple[dict[str, Keyword], dict[str, Keyword]]:
    """Return the keywords that state each quantity, and the free text that only mentions it."""
    stated: dict[str, Keyword] = {}
    remarked: dict[str, Keyword] = {}
    for keyword in (*table.keywords, Keyword(keywords.COMMENT, table.sheet or "")):
        name, value = keyword.name, keyword.value[:2000]
        if value.lower() in ("yes", "true") and (quantity := _spelled(name)):
            stated[quantity] = replace(keyword, value=f"{name} {value}")
        elif quantity := quantity_in(name, value):
            stated[quantity] = keyword
        elif name == QUANTITY or _MAY_MENTION.search(name):
            for quantity, words in _WORDS.items():
                if re.search(rf"(?<![a-z\d])(?:{words})(?![a-z])", value, re.IGNORECASE):
                    remarked[quantity] = keyword
    return stated, {} if table.keyword(keywords.VERSION) else remarked


def _spelled(text: str, *, signs: bool = False) -> str | None:
    for quantity, words in _WORDS.items() if len(text) <= _LONGEST_MARK else ():
        names = f"{words}|{_SIGNS[quantity]}" if signs else words
        if re.fullmatch(f"{_AROUND}(?:{names}){_AROUND}", text, re.IGNORECASE):
            return quantity
    return None


def _in_transmission(table: DataTable) -> DataTable:
    conditions = keywords.read_conditions(table)
    if conditions.is_transmission:
        return table
    geometry = " ".join(filter(None, [conditions.geometry, keywords.TRANSMISSION]))
    return _with(table, Keyword(keywords.GEOMETRY, geometry))


def _with(table: DataTable, keyword: Keyword) -> DataTable:
    return replace(table, keywords=[*table.keywords, keyword])
