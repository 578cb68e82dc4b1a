"""The chart of one strip that chartread is given, and the readings that it writes."""

import re
from dataclasses import dataclass

from drivers.instruments.abilities import Spectrum
from drivers.instruments.argyll.dialogue import spectrum_of
from drivers.instruments.errors import Misread


@dataclass(frozen=True, slots=True)
class StripSize:
    patches: int
    patch_mm: float
    spacer_mm: float
    trail_mm: float


def one_strip_chart(instrument: str, size: StripSize) -> str:
    """Return a .ti2 whose colours mean nothing, as we judge for ourselves which strip was read."""
    keywords = {
        "COLOR_REP": "iRGB",
        "TARGET_INSTRUMENT": instrument,
        "STEPS_IN_PASS": size.patches,
        "PASSES_IN_STRIPS2": 1,
        "PATCH_LENGTH": f"{size.patch_mm:.2f}",
        "GAP_LENGTH": f"{size.spacer_mm:.2f}",
        "TRAILER_LENGTH": f"{size.trail_mm:.2f}",
    }
    lines = [
        "CTI2",
        *(f'{name} "{value}"' for name, value in keywords.items()),
        *("NUMBER_OF_FIELDS 5", "BEGIN_DATA_FORMAT"),
        *("SAMPLE_ID SAMPLE_LOC RGB_R RGB_G RGB_B", "END_DATA_FORMAT"),
        *(f"NUMBER_OF_SETS {size.patches}", "BEGIN_DATA"),
        *(f'{step} "A{step}" 50.0 50.0 50.0' for step in range(1, size.patches + 1)),
        "END_DATA\n",
    ]
    return "\n".join(lines)


def keyword_in(ti3: str, name: str) -> str | None:
    found = re.search(rf'(?m)^{name}\s+"([^"\n]*)"', ti3)
    return found[1] if found else None


def spectra_in(ti3: str, patches: int) -> list[Spectrum]:
    """Return the spectra of a .ti3 of that chart, in the order in which they were read."""
    table = re.search(
        r"(?s)BEGIN_DATA_FORMAT\s(.*?)END_DATA_FORMAT\s.*?BEGIN_DATA\s(.*?)END_DATA\s", ti3
    )
    fields, cells = (table[1].split(), table[2].split()) if table else ([], [])
    bands = [column for column, field in enumerate(fields) if field.startswith("SPEC_")]
    rows = [cells[row * len(fields) : (row + 1) * len(fields)] for row in range(patches)]
    if not (bands and "SAMPLE_LOC" in fields and len(cells) == patches * len(fields)):
        raise Misread("chartread did not save a spectrum for each patch of the strip.")
    by_place = {row[fields.index("SAMPLE_LOC")].strip('"'): row for row in rows}
    places = [f"A{step}" for step in range(1, patches + 1)]
    if by_place.keys() != set(places):
        raise Misread("chartread saved other patches than those of the strip.")
    first, last, count = (
        keyword_in(ti3, f"SPECTRAL_{name}") or "" for name in ("START_NM", "END_NM", "BANDS")
    )
    return [spectrum_of(first, last, count, [by_place[p][c] for c in bands]) for p in places]
