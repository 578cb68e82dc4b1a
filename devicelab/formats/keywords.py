"""A file's keywords state its scales, its conditions and what its colours are for."""

import re
from collections.abc import Iterator, Sequence

from devicelab.core.arrays import Floats
from devicelab.core.measurements import PRINTER, Conditions, StatedLimits
from devicelab.core.viewing import ILLUMINANTS, Viewing
from devicelab.formats.data_table import DataTable, Keyword, Warn, excerpt, number_in

FORMAT_VERSION = 1

VERSION = "DEVICELAB_FORMAT"
DEVICE_SCALE = "DEVICE_SCALE"  # the device value that stands for full scale
SPECTRAL_SCALE = "SPECTRAL_NORM"  # the reflectance of a perfect diffuser; ArgyllCMS's keyword
SIMULATED = "SIMULATED"
CONDITION = "MEASUREMENT_CONDITION"
GEOMETRY = "MEASUREMENT_GEOMETRY"
SOURCE = "MEASUREMENT_SOURCE"
TOTAL_LIMIT, BLACK_LIMIT = "TOTAL_INK_LIMIT", "BLACK_INK_LIMIT"  # ArgyllCMS's, in percent
COMMENT = "#COMMENT"  # stands for a comment in the header; no file can have this name
UNITS = "#UNITS"  # stands for a cell beside the field names, such as one in a row of units
TRANSMISSION = "transmission"  # the geometry of light that has passed through the sample

_ILLUMINANT = r"(D ?\d\d|[ABCE]|FL?\d\d?|TL ?8\d|LED[-\w]*)\b"
# An illuminant that cannot be a label, with or without its observer.
VIEWING = re.compile(
    rf"(?:CIE ?)?(?:(D(?:50|55|65|75))|{_ILLUMINANT}(?= ?/))"
    r"(?:[ ,/_-]+(2|10) ?(?:°|º|DEG\w*\.?)?)?",
    re.IGNORECASE,
)
_LAMP = r"^((?:(?:A|D50|D65)(?: \+ |$))+)$"
_DESCRIPTION = re.compile(r"ISO ?13655|geometry|backing", re.IGNORECASE)
_OF_MEASURING = r"^MEAS|^(?:M_)?COND|^MODE$|^ILLUM|^INSTRUMENT|FILTER|13655|^TITLE$"
_OTHER_DEVICES = {"DISPLAY": "a display", "INPUT": "a scanner or camera", "EMISINPUT": "a camera"}
_OPTIONS = {DEVICE_SCALE: "device-scale", SPECTRAL_SCALE: "spectral-scale"}
_SAYS_NOTHING = ("", "unknown", "not specified", "unspecified", "undefined", "n/a")


def is_argyll(table: DataTable) -> bool:
    return table.keyword("CTI1", "CTI2", "CTI3", "COLOR_REP") is not None


def is_argyll_chart(table: DataTable) -> bool:
    """The XYZ of a .ti1 or .ti2 file is an estimate, not a reading."""
    return table.keyword("CTI1", "CTI2") is not None and table.keyword("CTI3") is None


def is_simulated(table: DataTable) -> bool:
    keyword = table.keyword(SIMULATED)
    return keyword is not None and keyword.value.lower() not in ("no", "false", "0")


def stated_count(table: DataTable) -> int | None:
    keyword = table.keyword("NUMBER_OF_SETS")
    return int(keyword.value) if keyword and re.fullmatch(r"[0-9]{1,12}", keyword.value) else None


def stated_limits(table: DataTable) -> StatedLimits:
    texts = (_value(table, name) or "" for name in (TOTAL_LIMIT, BLACK_LIMIT))
    percents = (number_in(text.rstrip(" %")) or 0 for text in texts)
    return StatedLimits(*(percent / 100 if percent > 0 else None for percent in percents))


def settled_scale(
    table: DataTable,
    name: str,
    columns: Sequence[int],
    values: Floats,
    chosen: float | None,
    warn: Warn,
) -> float | None:
    """Return the scale that the file states, or else the user's, unless most patches pass that.

    An option holds for every file of a command, and may have been meant for another.
    """
    scale, keyword = table.stated_number(name), table.keyword(name)
    if keyword and scale is not None and not 1 <= scale <= 65535:
        raise table.error(keyword.line, f"{name} is {scale:g}. Give a scale such as 1 or 100.")
    if table.has_percent_signs(columns):
        scale = 100
    if chosen is None or chosen == scale:
        return scale
    if scale is None and 2 * (values > chosen * 1.001).any(axis=1).sum() <= len(values):
        return chosen
    why = f"states a scale of {scale:g}" if scale else "has larger values"
    warn(
        f"{table.source} {why} for {table.fields[columns[0]]}, "
        f"so the scale of {chosen:g} that you gave is not used there."
    )
    return scale


def scale_cure(
    table: DataTable,
    name: str,
    columns: Sequence[int],
    values: Floats,
    scales: Sequence[int],
    room: float,
) -> str:
    """Advise on a value outside its scale. Another scale is advised only if it holds them all."""
    fitting = [scale for scale in scales if values.max(initial=0) <= scale * room]
    is_negative = fitting and values.min(initial=0) < (1 - room) / 2 * fitting[0]
    if not fitting or is_negative or table.has_percent_signs(columns):
        return "Correct it."
    stated = f" and delete {name} in the file" if table.keyword(name) else ""
    return f"Correct it, or give --{_OPTIONS[name]} {fitting[0]}{stated}."


def refuse_newer_version(table: DataTable) -> None:
    version, keyword = table.stated_number(VERSION), table.keyword(VERSION)
    if keyword and version and version > FORMAT_VERSION:
        raise table.error(
            keyword.line,
            f"the file is in format {version:g}, and this devicelab reads up to "
            f"{FORMAT_VERSION}. Upgrade devicelab.",
        )


def device_class(table: DataTable, *, printers_only: bool) -> str:
    keyword = table.keyword("DEVICE_CLASS")
    if keyword is None or keyword.value.upper() not in _OTHER_DEVICES:
        return PRINTER
    space = table.keyword("COLOR_REP")
    if space and space.value.startswith("iRGB"):  # a printer's, though fakeread calls it a display
        return PRINTER
    if printers_only:
        raise table.error(
            keyword.line,
            f"DEVICE_CLASS says that this is {_OTHER_DEVICES[keyword.value.upper()]}, not a "
            "printer. Use measurements of a print.",
        )
    return keyword.value.upper()


def stated_colorimetry(table: DataTable) -> list[tuple[Keyword, str]]:
    """Return each illuminant and observer angle that is stated, with its keyword."""
    return [
        (keyword, stated)
        for keyword in table.keywords
        if keyword.name != COMMENT
        for stated in _colorimetry_in(keyword)
    ]


def other_colorimetry(table: DataTable) -> list[tuple[Keyword, str]]:
    return [each for each in stated_colorimetry(table) if each[1] not in ("D50", "2")]


def stated_viewing(table: DataTable, *, standard_only: bool) -> Viewing:
    """Return the light and observer of the file's Lab or XYZ, which only spectra could change."""
    illuminants, angles = set[str](), set[str]()
    for keyword, stated in other_colorimetry(table):
        name = stated.replace("FL", "F")
        (angles if name == "10" else illuminants).add(name)
        if standard_only or len(illuminants) > 1 or not illuminants <= set(ILLUMINANTS):
            raise table.error(
                keyword.line,
                f"{keyword.name} is {excerpt(keyword.value)}, but colours without spectra "
                "must be for D50 and the 2 degree observer here. "
                "Export the file again with spectra, or for D50 and 2 degrees.",
            )
    return Viewing(min(illuminants, default="D50"), 10 if angles else 2)


def _colorimetry_in(keyword: Keyword) -> Iterator[str]:
    """Yield each illuminant and observer angle that the line states."""
    if keyword.name == "ILLUMINANT_WHITE_POINT_XYZ":  # ArgyllCMS writes it unless it is D50
        yield keyword.value
    line = f"{keyword.name} {keyword.value}"[:2000].upper().replace('"', "")
    illuminants = re.findall(
        rf"(?:ILLUMINA(?:NT|TION)(?:_?NAME|/OBSERVER)?|^ILL(?:UM)?\.?)"
        rf"[\s,;:=]+(?:CIE )?{_ILLUMINANT}",
        line,
    )
    angles = re.findall(r"(?:OBSERVER(?:_?ANGLE)?|^OBS\.?)[\s,;:=]+(?:CIE ?)?(\d+|TEN)", line)
    if re.match("INSTRUMENTATION|MEASUREMENT_SOURCE|ILLUM|LIGHT|WEIGHTING", keyword.name):
        for illuminant, angle in re.findall(rf"\b{_ILLUMINANT}[\s,./]+(2|10)(?: ?DEG|°|$)", line):
            yield from (illuminant.replace(" ", ""), angle)
    pair = VIEWING.fullmatch(keyword.value.upper().strip("()[] "))
    if pair and (pair[3] or keyword.name == UNITS):  # under whatever name
        yield from ((pair[1] or pair[2]).replace(" ", ""), pair[3] or "2")
    if re.match("TITLE|WHITE_?POINT|REFERENCE_WHITE", keyword.name):
        for illuminant, angle in re.findall(r"\b(D55|D65|D75|D50)\b(?: ?/ ?(2|10)\b)?", line):
            yield from (illuminant, angle or "2")
    yield from (illuminant.replace(" ", "") for illuminant in illuminants)
    yield from ({"1931": "2", "1964": "10", "TEN": "10"}.get(angle, angle) for angle in angles)


def read_conditions(table: DataTable) -> Conditions:
    instrument = _value(table, "INSTRUMENTATION", "INSTRUMENT")
    # Fogra and others describe the conditions where the instrument's name belongs.
    described = instrument if instrument and _DESCRIPTION.search(instrument) else ""
    return Conditions(
        instrument=(None if described else instrument) or _value(table, "TARGET_INSTRUMENT"),
        filter=_condition(table) or _filter_name(table),
        standard=_value(table, "DEVCALSTD", "CALIBRATION_STANDARD")
        or _found(r"\b(XRGA|GMDI|XRDI)\b", _stated_under(table, f"CALIB|STANDARD|{_OF_MEASURING}")),
        printing=_value(table, "PRINTED_WITH"),
        backing=_value(table, "SAMPLE_BACKING", "BACKING", "MEASUREMENT_BACKING")
        or _found(r"\b(white|black|self)[ -]backing", _stated_under(table, _OF_MEASURING)),
        geometry=_value(table, GEOMETRY, "GEOMETRY")
        or _found(r"geometry[ :=]+(\w+°?[/:]\w+)", _stated_under(table, _OF_MEASURING)),
        lamp=_found(_LAMP, _value(table, SOURCE) or ""),
    )


def _value(table: DataTable, *names: str) -> str | None:
    keyword = table.keyword(*names)
    return keyword.value if keyword and keyword.value.lower() not in _SAYS_NOTHING else None


def _found(pattern: str, text: str) -> str | None:
    match = re.search(pattern, text, re.IGNORECASE)
    return match[1] if match else None


def _stated_under(table: DataTable, names: str) -> str:
    """Return the values of keywords with this pattern in their names. Our own names are exact."""
    if table.keyword(VERSION):
        return ""
    return "\n".join(each.value for each in table.keywords if re.search(names, each.name))


def _condition(table: DataTable) -> str | None:
    """A keyword that is made for it comes first. Elsewhere, only one may be named."""
    stated = (keyword for keyword in reversed(table.keywords) if keyword.name != COMMENT)
    header = "\n".join(f"{keyword.name}={keyword.value}" for keyword in stated)
    if condition := _found(r"Measurement[_ ]?(?:Condition|Mode) ?[=:] ?(M[0-3])\b", header):
        return condition.upper()
    for text in (_stated_under(table, _OF_MEASURING), table.sheet or ""):
        if len(named := set(re.findall(r"(?<![A-Z0-9])M[0-3](?![A-Z0-9])", text.upper()))) == 1:
            return str(named.pop())
    is_polarized = _found(r"^(yes|true|on)$", _stated_under(table, "^POLARI[SZ]"))
    return "M3" if is_polarized else None


def _filter_name(table: DataTable) -> str | None:
    source = _value(table, SOURCE) or ""
    return (
        _value(table, "FILTER", "INSTRUMENT_FILTER")
        or _found(r"Filter=(\w+)", source)
        or _found(r"\b(UV[-_ ]?(?:cut|excluded))", f"{_value(table, CONDITION)} {source}")
    )


def refuse_relative_readings(table: DataTable) -> None:
    """ProfileMaker can save values for which the paper is white. Its colour is then lost."""
    source = table.keyword(SOURCE)
    if source and _found(r"WhiteBase=(Pap|Rel)", source.value):
        raise table.error(
            source.line,
            "WhiteBase says that the readings are relative to the paper, so they are not its "
            "colours. Export them again with WhiteBase=Abs, or write that here if they are.",
        )
