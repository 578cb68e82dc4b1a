"""The strip readers, and what ArgyllCMS can make each of them do."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class StripInstrument:
    title: str
    argyll_name: str
    pattern: str  # of the names that ArgyllCMS gives it
    # Its filters, the usual one first, each with ArgyllCMS's letter if it can be switched to.
    filters: Mapping[str, str | None]
    is_serial: bool = False
    is_motorized: bool = False


STRIP_INSTRUMENTS = {
    "i1pro": StripInstrument(
        "i1Pro", "GretagMacbeth i1 Pro", r"i1 ?Pro(?! ?3)", {"none": None, "uv-cut": None}
    ),
    "i1pro3": StripInstrument(
        "i1Pro 3",
        "X-Rite i1 Pro 3",
        r"i1 ?Pro ?3(?! Plus)",
        {"none": "n", "d50": "5", "uv-cut": "u"},
    ),
    "colormunki": StripInstrument(
        "ColorMunki",
        "X-Rite ColorMunki",
        r"(?<!Pro, )ColorMunki(?! Smile)|Studio",
        {"uv-cut": None},
    ),
    "dtp41": StripInstrument(
        "DTP41",
        "X-Rite DTP41",
        r"DTP4[12]",
        {"none": None, "uv-cut": None},
        is_serial=True,
        is_motorized=True,
    ),
}
