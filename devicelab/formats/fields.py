"""The many spellings of a field become the one name that the rest of the reader knows it by."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import groupby

from devicelab.formats.ink_fields import (
    LETTER_OF_INK,
    UNSIGNED_GREY,
    ink_name,
    is_ink_field,
    lettered_fields,
)
from devicelab.formats.spectra import is_spectral_field

LAB_FIELDS = ("LAB_L", "LAB_A", "LAB_B")
LCH_FIELDS = ("LAB_L", "LAB_C", "LAB_H")
XYZ_FIELDS = ("XYZ_X", "XYZ_Y", "XYZ_Z")
RGB_FIELDS = ("RGB_R", "RGB_G", "RGB_B")
# The first of these that a file has holds its IDs.
ID_FIELDS = ("SAMPLE_ID", "SAMPLE_NO", "PATCH_ID", "ID", "PATCH", "SAMPLE", "NO")

_SPELLINGS = {
    **{name.replace("_", ""): name for name in (*ID_FIELDS, *LAB_FIELDS, *XYZ_FIELDS, *RGB_FIELDS)},
    **dict.fromkeys(("SAMPLENUMBER", "SAMPLENR", "SAMPLE#"), "SAMPLE_NO"),
    **dict.fromkeys(("PATCHNO", "PATCHNUMBER", "PATCHNR", "PATCH#"), "PATCH_ID"),
    **dict.fromkeys(("NR", "NUMBER", "#", "INDEX"), "NO"),
    **dict.fromkeys(("SAMPLENAME", "PATCHNAME", "NAME", "COLORNAME", "COLOURNAME"), "SAMPLE_NAME"),
    "SAMPLELOC": "SAMPLE_LOC",
    **{f"CMYK{key}": f"CMYK_{ink}" for n, ink in enumerate("CMYK", 1) for key in (ink, n)},
    **{
        spelling.format(field[-1]): field
        for field in (*LAB_FIELDS, *LCH_FIELDS)
        for spelling in ("{}*", "{}STAR", "LAB{}", "LAB{}*", "CIE{}", "CIE{}*", "CIELAB{}")
    },
    **{
        spelling.format(field[-1]): field
        for field in (*LAB_FIELDS, *XYZ_FIELDS)
        for spelling in ("D50{}", "{}D50", "{}*D50")
    },
    **{f"CIE{field[-1]}": field for field in XYZ_FIELDS},
    **{f"LCH{field[-1]}": field for field in LCH_FIELDS[1:]},
}
_NOTE = re.compile(r"[ _]*(?:\([^()]*\)|\[[^][]*\]|%)$")  # such as a unit
_NUMBERED_INK = re.compile(r"(?:INK|CH|CHANNEL|COLOU?RANT|CLR|DEVICE|\d+COLOU?R)[-_ ]?([0-9]{1,3})")
# What a lone letter may have around it; R makes L. of L*.
_AROUND_A_LETTER = re.compile(r"^(?:INK|DEVICE|DEV|CMYK\w*?)[-_. ]|[_.]$", re.IGNORECASE)
_GREYS = {"GRAY", "GREY", "GRAYSCALE", "GREYSCALE"}
_MAKERS_BLACKS = {
    **dict.fromkeys(("PK", "BK", "PBK", "MBK", "PHOTOBLACK", "MATTEBLACK"), "K"),
    "GY": "LK",
    **dict.fromkeys(("LGY", "LIGHTGRAY", "LIGHTGREY"), "LLK"),
}
_BLACKS = {"K", "LK", "LLK"}
_LONGEST_NAME = 60


def holds_values(name: str) -> bool:
    """Tell whether a standard name is that of a device value or a colour."""
    return name in LAB_FIELDS + XYZ_FIELDS or is_spectral_field(name) or is_ink_field(name)


def standard_names(fields: Sequence[str], *, few_inks: bool = True) -> list[str]:
    """Inks keep their case, which tells light from dark. All other names are in capitals.

    A word such as Black may be an ink only among headings. Elsewhere, turn `few_inks` off.
    """
    bare = [_bare(field) for field in fields]
    names = [_standard_name(*both) for both in zip(fields, bare, strict=True)]
    has_device = any(map(is_ink_field, names))
    # A heading such as Y or B has a meaning only beside its fellows.
    letters = {
        column: _letter(text, bare)
        for column, text in enumerate(bare)
        if text and not holds_values(names[column]) and names[column] not in LCH_FIELDS
    }
    if "K" in letters.values() and "LK" not in letters.values():  # here grey is a light black
        letters |= {column: "LK" for column, letter in letters.items() if letter in _GREYS}
    for group in (LAB_FIELDS, XYZ_FIELDS):
        if group[0] not in names:
            _claim(group, letters, names)
    if "LAB_L" in names and "LAB_A" not in names:
        _claim(LAB_FIELDS[1:], letters, names)
    if "LAB_L" in names and "LAB_C" not in names:
        _claim(LCH_FIELDS[1:], letters, names, apart=False)
    if "LAB_C" in names and "LAB_H" not in names:
        _claim(["LAB_H"], letters, names)
    if not has_device:
        _claim_numbered(letters, names)
    if not any(map(is_ink_field, names)):
        _claim_device(letters, names)
    if few_inks and not any(map(is_ink_field, names)):
        _claim_few_inks(letters, bare, names)
    return names


def _bare(field: str) -> str:
    if len(field) > _LONGEST_NAME:
        return ""
    field = unicodedata.normalize("NFKC", field).strip()
    return field if is_spectral_field(field) else _NOTE.sub("", field)


def _letter(heading: str, headings: Sequence[str]) -> str:
    """Return the heading's letter in capitals. A small c beside C and M is light cyan."""
    if heading in ("c", "m", "y", "k") and {heading.upper(), "C", "M"} <= set(headings):
        return f"L{heading.upper()}"
    word = _AROUND_A_LETTER.sub("", heading) if not heading[-1].isdigit() else heading
    return _MAKERS_BLACKS.get(re.sub("[-_ ]", "", word.upper())) or ink_name(word).upper()


def _standard_name(field: str, bare: str) -> str:
    joined = re.sub(r"[-\s]+", "_", bare)
    if is_ink_field(joined):
        return joined
    if is_spectral_field(joined):
        return joined.upper()
    known = _SPELLINGS.get(re.sub(r"[_.]", "", joined.upper()))
    return known or field.upper().replace(" ", "_")


def _claim(
    group: Sequence[str], letters: dict[int, str], names: list[str], *, apart: bool = True
) -> None:
    """Name the columns that have the group's letters side by side, or else each just once."""
    field_of = {field[-1]: field for field in group}
    found = [column for column, letter in letters.items() if letter in field_of]
    runs = [list(range(column, column + len(group))) for column in found]
    runs.sort(key=lambda run: letters[run[0]] != group[0][-1])  # in R G B L A B, not B L A
    for columns in [*runs, found] if apart else runs:
        if sorted(letters.get(column, "") for column in columns) == sorted(field_of):
            for column in columns:
                names[column] = field_of[letters.pop(column)]
            return


def _claim_numbered(letters: dict[int, str], names: list[str]) -> None:
    matches = {column: _NUMBERED_INK.fullmatch(text) for column, text in letters.items()}
    places = {column: int(match[1]) for column, match in matches.items() if match}
    if sorted(places.values()) == list(range(1, len(places) + 1)):
        for column, place in places.items():
            names[column] = f"{len(places)}CLR_{place}"


def _claim_device(letters: dict[int, str], names: list[str]) -> None:
    has_inks = {"C", "M", "Y"} <= set(letters.values())
    _claim(RGB_FIELDS, letters, names, apart=not has_inks)
    if has_inks:
        inks = {column: ink for column, ink in letters.items() if ink in LETTER_OF_INK}
        for column, field in zip(inks, lettered_fields(list(inks.values())), strict=False):
            names[column] = field


def _claim_few_inks(letters: dict[int, str], headings: Sequence[str], names: list[str]) -> None:
    """Name inks that stand side by side. A lone C or Y is as often chroma or luminance."""
    runs = groupby(range(len(names)), lambda column: letters.get(column) in LETTER_OF_INK)
    for columns in (list(run) for are_inks, run in runs if are_inks):
        inks = [letters[column] for column in columns]
        process = [column for column in columns if letters[column] in ("C", "M", "Y")]
        if _BLACKS & set(inks) or process[1:] or any(headings[each][2:] for each in process):
            for column, field in zip(columns, lettered_fields(inks), strict=False):
                names[column] = field
            return
    greys = [column for column, letter in letters.items() if letter in _GREYS]
    if len(greys) == 1:
        names[greys[0]] = UNSIGNED_GREY
