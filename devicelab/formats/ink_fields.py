"""This module finds the fields that hold device values, and the inks that they stand for."""

import re
from collections.abc import Sequence

from devicelab.core.advice import option
from devicelab.core.device_space import GREY, GREY_BLACK, GREY_WHITE, DeviceSpace
from devicelab.core.limits import MAX_INKS
from devicelab.formats.data_table import DataTable, Warn, excerpt

INK_NAMES = "INK_NAMES"
UNSIGNED_GREY = "GRAY_?"  # the standard name of a lone column that is headed Gray

# ArgyllCMS's letters, in the order in which it lists them, with our names for those inks.
_INK_OF_LETTER = {letter: letter for letter in "CMYKORGBVW"} | {
    "c": "LC",
    "m": "LM",
    "y": "LY",
    "k": "LK",
    "2c": "MC",
    "2m": "MM",
    "2y": "MY",
    "2k": "MK",
    "1k": "LLK",
}
LETTER_OF_INK = {ink: letter for letter, ink in _INK_OF_LETTER.items()}
_WORDS = "Cyan Magenta Yellow Black Orange Red Green Blue Violet White"
WORD_OF_INK = dict(zip("CMYKORGBVW", _WORDS.split(), strict=True)) | {
    "LC": "Light Cyan",
    "LM": "Light Magenta",
    "LY": "Light Yellow",
    "LK": "Light Black",
    "LLK": "Light Light Black",
}
_INK_OF_WORD = {word.replace(" ", "").upper(): ink for ink, word in WORD_OF_INK.items()}
_INK_OF_WORD["KEY"] = "K"
_LETTER = re.compile("|".join(_INK_OF_LETTER))
_NUMBERED = re.compile(r"(?P<family>(\d{1,3}|[A-F])CLR|(?:PC|MCH)(\d{1,3}))_(?P<ink>\d{1,3}|[A-F])")


def is_ink_field(field: str) -> bool:
    return _parse(field) is not None


def ink_name(word: str) -> str:
    """Return our name for an ink that is spelled out, such as LC for Light Cyan. Others stay."""
    return _INK_OF_WORD.get(re.sub(r"[-_ ]", "", word.upper()), word)


def ink_of_field(field: str) -> str:
    """Return the ink that a field's name suggests, such as LC for CMYKc_c, and O for INK_ORANGE."""
    letter = parsed[1] if (parsed := _parse(field)) else ""
    whole, last = ink_name(field), ink_name(field.rpartition("_")[2])
    return _INK_OF_LETTER.get(letter) or (whole if whole in LETTER_OF_INK else last or field)


def refuse_too_many_inks(table: DataTable) -> None:
    for family, _ in filter(None, map(_parse, table.fields)):
        if (count := len(_inks_of(family))) > MAX_INKS:
            raise table.error(
                table.fields_line,
                f"{family} has {count} inks, and the limit is {MAX_INKS}. Leave some inks out.",
            )


def find_inks(
    table: DataTable, chosen: str | None, warn: Warn
) -> tuple[DeviceSpace, list[int]] | None:
    """Return the device space and the column of each of its channels, if the table has one."""
    parsed = {column: ink for column, field in enumerate(table.fields) if (ink := _parse(field))}
    if not parsed:
        return None
    family = _one_family(table, [family for family, _ in parsed.values()], chosen, warn)
    parsed = {column: ink for column, ink in parsed.items() if ink[0] == family}
    column_of = {ink: column for column, (_, ink) in parsed.items()}
    inks = _inks_of(family)
    found = [ink for _, ink in parsed.values()]
    if sorted(found) != sorted(inks):
        raise table.error(
            table.fields_line,
            f"the ink fields are {' '.join(table.fields[column] for column in parsed)}. "
            f"Give each of the {len(inks)} inks of {family} exactly one field.",
        )
    names = _stated_names(table, len(inks))
    if inks[0] != "1":
        inks = _in_stated_order(table, inks, names)
        names = tuple(_INK_OF_LETTER[ink] for ink in inks)
    names = names or _profilemakers_names(table, len(inks))
    fields = tuple(f"{family}_{ink}" for ink in inks)
    if family == GREY:
        fields = (GREY + table.fields[column_of["K"]][len(GREY) :].upper().removesuffix("_?"),)
    return DeviceSpace(fields, names), [column_of[ink] for ink in inks]


def lettered_fields(names: Sequence[str]) -> tuple[str, ...]:
    """Return the fields as ArgyllCMS needs them, or none unless it has a letter for every ink."""
    if not set(names) <= set(LETTER_OF_INK):
        return ()
    family = "".join(letter for ink, letter in LETTER_OF_INK.items() if ink in names)
    fields = tuple(f"{family}_{LETTER_OF_INK[ink]}" for ink in names)
    if fields == ("K_K",):
        return (GREY_BLACK,)
    # Red, green and blue inks are not RGB, and a light ink is known only beside its dark one.
    reads_back = _parse(fields[0]) == (family, LETTER_OF_INK[names[0]])
    return fields if reads_back and family != "RGB" else ()


def numbered_fields(count: int) -> tuple[str, ...]:
    return DeviceSpace.of_inks([""] * count).fields


def _parse(field: str) -> tuple[str, str] | None:
    """Split a field into its family and its ink, such as CMYK and C, or 6CLR and 1."""
    if numbered := _NUMBERED.fullmatch(field.upper()):
        return numbered["family"], str(_count(numbered["ink"]))
    if field.upper().replace("GREY", GREY) in (GREY_BLACK, GREY_WHITE) or field == UNSIGNED_GREY:
        return GREY, "K"
    # Letter case matters only where it tells light cyan from cyan.
    for spelling in (field.upper(), field):
        family, _, ink = spelling.partition("_")
        letters = _LETTER.findall(family)
        if "".join(letters) == family and ink in letters and len(set(letters)) == len(letters):
            return family, ink
    return None


def _count(digits: str) -> int:
    return int(digits) if digits.isdigit() else int(digits, 16)


def _inks_of(family: str) -> list[str]:
    if numbered := _NUMBERED.fullmatch(f"{family}_1"):
        return [str(place + 1) for place in range(_count(numbered[2] or numbered[3]))]
    return ["K"] if family == GREY else _LETTER.findall(family)


def _one_family(table: DataTable, families: Sequence[str], chosen: str | None, warn: Warn) -> str:
    found = list(dict.fromkeys(families))
    picked = [family for family in found if family.upper() == (chosen or "").upper()]
    if picked or len(found) == 1:
        return (picked or found)[0]
    both = f"there are device values for both {found[0]} and {found[1]}"
    inks = [family for family in found if family != "RGB"]
    if len(inks) > 1:
        raise table.error(
            table.fields_line,
            f"{both}. Say which were sent to the printer, as in "
            f"{option('device_fields', inks[0])}.",
        )
    warn(
        f"{table.source}: {both}. Took {inks[0]}; {option('device_fields', 'RGB')} takes the "
        "others."
    )
    return inks[0]


def _profilemakers_names(table: DataTable, count: int) -> tuple[str, ...] | None:
    channels = (table.keyword(f"LGOMCCHANNEL{place + 1:02}") for place in range(count))
    matches = (re.search(r"InkName *= *'([^',;]+)'", each.value) for each in channels if each)
    names = tuple(dict.fromkeys(ink_name(match[1]) for match in matches if match))
    return names if len(names) == count else None


def _stated_names(table: DataTable, count: int) -> tuple[str, ...] | None:
    keyword = table.keyword(INK_NAMES)
    if keyword is None:
        return None
    parts = re.split(r"[,;\t]", keyword.value)
    names = tuple(
        name.strip(' "') for name in (parts if parts[1:] or count == 1 else parts[0].split())
    )
    if len(names) != count or len(set(names) - {""}) != count:
        raise table.error(
            keyword.line,
            f"{INK_NAMES} is {excerpt(keyword.value)}, but there are {count} ink fields. "
            "List a different name for each, with commas between them.",
        )
    return names


def _in_stated_order(
    table: DataTable, letters: list[str], names: Sequence[str] | None
) -> list[str]:
    """Lettered fields name themselves, so the keyword can only put them in order."""
    if names is None:
        return letters
    letter_of = {_INK_OF_LETTER[letter]: letter for letter in letters}
    if set(letter_of) != {name.upper() for name in names}:
        raise table.error(
            table.fields_line,
            f"the fields are for the inks {', '.join(letter_of)}, but {INK_NAMES} lists "
            f"{', '.join(names)}. Correct or delete that line.",
        )
    return [letter_of[name.upper()] for name in names]
