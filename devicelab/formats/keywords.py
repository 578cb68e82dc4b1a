"""What a file's keywords say about its data."""

import re
from collections.abc import Iterator

from devicelab.core.measurements import Conditions
from devicelab.formats.table import Keyword, Table, excerpt

FORMAT_VERSION = 1

VERSION = "DEVICELAB_FORMAT"
DEVICE_SCALE = "DEVICE_SCALE"  # the device value that stands for full scale
SPECTRAL_SCALE = "SPECTRAL_NORM"  # the reflectance of a perfect diffuser; ArgyllCMS's keyword
SIMULATED = "SIMULATED"

_ILLUMINANT = r"(D ?\d\d|[ABCE]|FL?\d\d?|TL ?8\d|LED[-\w]*)\b"
_ISO_CONDITIONS = re.compile(r"ISO ?13655")


def is_argyll(table: Table) -> bool:
    return table.keyword("CTI1", "CTI2", "CTI3", "COLOR_REP") is not None


def is_argyll_chart(table: Table) -> bool:
    """The XYZ of a .ti1 or .ti2 file is an estimate, not a reading."""
    return table.keyword("CTI1", "CTI2") is not None and table.keyword("CTI3") is None


def is_simulated(table: Table) -> bool:
    keyword = table.keyword(SIMULATED)
    return keyword is not None and keyword.value.lower() not in ("no", "false", "0")


def stated_scale(table: Table, name: str) -> float | None:
    scale, keyword = table.stated_number(name), table.keyword(name)
    if keyword and scale is not None and scale < 1:
        raise table.error(keyword.line, f"{name} is {scale:g}. Give a scale such as 1 or 100.")
    return scale


def refuse_newer_version(table: Table) -> None:
    version, keyword = table.stated_number(VERSION), table.keyword(VERSION)
    if keyword and version and version > FORMAT_VERSION:
        raise table.error(
            keyword.line,
            f"the file is in format {version:g}, and this devicelab reads up to "
            f"{FORMAT_VERSION}. Upgrade devicelab.",
        )


def refuse_other_devices(table: Table) -> None:
    keyword = table.keyword("DEVICE_CLASS")
    kinds = {"DISPLAY": "a display", "INPUT": "a scanner or camera", "EMISINPUT": "a camera"}
    if keyword and keyword.value.upper() in kinds:
        raise table.error(
            keyword.line,
            f"DEVICE_CLASS says that this is {kinds[keyword.value.upper()]}, not a printer. "
            "Use measurements of a print.",
        )


def refuse_other_colorimetry(table: Table) -> None:
    """Without spectra, colour cannot be converted to D50 and the 2 degree observer."""
    for keyword in table.keywords:
        for stated in _colorimetry_in(keyword):
            if stated not in ("D50", "2"):
                raise table.error(
                    keyword.line,
                    f"{keyword.name} is {excerpt(keyword.value)}, but colours without spectra "
                    "must be for D50 and the 2 degree observer. "
                    "Export the file again with spectra, or for D50 and 2 degrees.",
                )


def _colorimetry_in(keyword: Keyword) -> Iterator[str]:
    """Each illuminant and observer angle that the line states."""
    if keyword.name == "ILLUMINANT_WHITE_POINT_XYZ":  # ArgyllCMS writes it unless it is D50
        yield keyword.value
    line = f"{keyword.name} {keyword.value}".upper().replace('"', "")
    illuminants = re.findall(
        rf"ILLUMINA(?:NT|TION)(?:_?NAME)?[\s,;:=]+(?:CIE )?{_ILLUMINANT}", line
    )
    angles = re.findall(r"OBSERVER(?:_?ANGLE)?[\s,;:=]+(?:CIE ?)?(\d+)", line)
    if keyword.name in ("INSTRUMENTATION", "MEASUREMENT_SOURCE"):
        for illuminant, angle in re.findall(rf"\b{_ILLUMINANT}[\s,/]+(2|10)(?: ?DEG|°|$)", line):
            yield from (illuminant, angle)
    yield from (illuminant.replace(" ", "") for illuminant in illuminants)
    yield from ("2" if angle == "1931" else angle for angle in angles)


def read_conditions(table: Table) -> Conditions:
    instrument = _value(table, "INSTRUMENTATION")
    # Fogra and others describe the conditions where the instrument's name belongs.
    described = instrument if instrument and _ISO_CONDITIONS.search(instrument) else ""
    return Conditions(
        instrument=(None if described else instrument) or _value(table, "TARGET_INSTRUMENT"),
        filter=_condition(table, described) or _filter_name(table),
        standard=_value(table, "DEVCALSTD"),
        printing=_value(table, "PRINTED_WITH"),
        backing=_value(table, "SAMPLE_BACKING", "BACKING")
        or _found(r"\b(white|black|self)[ -]backing", described),
    )


def _value(table: Table, *names: str) -> str | None:
    keyword = table.keyword(*names)
    return keyword.value if keyword and keyword.value.lower() not in ("", "unknown") else None


def _found(pattern: str, text: str) -> str | None:
    match = re.search(pattern, text, re.IGNORECASE)
    return match[1] if match else None


def _condition(table: Table, described: str) -> str | None:
    header = "\n".join(f"{keyword.name}={keyword.value}" for keyword in reversed(table.keywords))
    condition = _found(r"Measurement[_ ]?(?:Condition|Mode)=(M[0-3])\b", header) or _found(
        r"\b(M[0-3])\b", f"{_value(table, 'MEASUREMENT_SOURCE')} {described}"
    )
    return condition and condition.upper()


def _filter_name(table: Table) -> str | None:
    source = _value(table, "MEASUREMENT_SOURCE") or ""
    return _value(table, "FILTER", "INSTRUMENT_FILTER") or _found(r"Filter=(\w+)", source)
