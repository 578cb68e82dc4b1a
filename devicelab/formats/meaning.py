"""From tables of text to measurements. Nothing here knows a file's syntax."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import xyz_to_lab
from devicelab.core.measurements import Measurements
from devicelab.formats import keywords
from devicelab.formats.device_values import read_device
from devicelab.formats.ink_fields import find_inks, is_ink_field, refuse_too_many_inks
from devicelab.formats.spectra import (
    PAIRED_FIELDS,
    is_spectral_field,
    read_spectra,
    refuse_too_many_bands,
)
from devicelab.formats.table import Table, Warn, excerpt

LAB_FIELDS = ("LAB_L", "LAB_A", "LAB_B")
_XYZ_FIELDS = ("XYZ_X", "XYZ_Y", "XYZ_Z")
_ID_FIELDS = ("SAMPLE_ID", "PATCH_ID", "ID")  # the first that a file has
_SPELLINGS = {
    "SAMPLEID": "SAMPLE_ID",
    "SAMPLENO": "SAMPLE_ID",
    "PATCHID": "PATCH_ID",
    "SAMPLENAME": "SAMPLE_NAME",
    "L*": "LAB_L",
    "A*": "LAB_A",
    "B*": "LAB_B",
} | {field.replace("_", ""): field for field in LAB_FIELDS + _XYZ_FIELDS}


def refuse_past_limits(header: Table) -> None:
    refuse_too_many_inks(header)
    refuse_too_many_bands(header)


def measurements_in(tables: Sequence[Table], warn: Warn) -> Measurements:
    table = _patch_table(tables, warn)
    keywords.refuse_newer_version(table)
    keywords.refuse_other_devices(table)
    names = _field_names(table)
    inks = find_inks(table)
    wavelengths_nm, spectra, lab = _read_colour(table, names, warn)
    measured = spectra is not None or lab is not None
    texts = _read_texts(table, names)
    id_field = next((name for name in _ID_FIELDS if name in texts), None)
    ids = texts.pop(id_field) if id_field else _counted(len(table.rows))
    _check_count(table, ids, warn, may_be_cut=measured and id_field is not None)
    _check_ids(table, ids, warn)
    return Measurements(
        source=table.source,
        ids=ids,
        space=inks[0] if inks else None,
        device=read_device(table, *inks, warn, measured=measured) if inks else None,
        wavelengths_nm=wavelengths_nm,
        spectra=spectra,
        stated_lab=lab,
        conditions=keywords.read_conditions(table),
        columns=texts,
        simulated=keywords.is_simulated(table),
    )


def _counted(count: int) -> tuple[str, ...]:
    return tuple(map(str, range(1, count + 1)))


def _standard_name(field: str) -> str:
    return _SPELLINGS.get(re.sub(r"[-_ ]", "", field.upper()), field.upper().replace(" ", "_"))


def _holds_values(field: str) -> bool:
    is_colour = _standard_name(field) in LAB_FIELDS + _XYZ_FIELDS or is_spectral_field(field)
    return is_colour or is_ink_field(field)


def _is_calibration(table: Table) -> bool:
    """ArgyllCMS's curves have an input field, such as RGB_I, before their ink fields."""
    family, _, ink = table.fields[0].upper().partition("_")
    return ink == "I" and all(field.upper().startswith(family) for field in table.fields)


def _patch_table(tables: Sequence[Table], warn: Warn) -> Table:
    """The first table of patches. ArgyllCMS adds calibration curves and chart layout colours."""
    found = [
        table
        for table in tables
        if any(map(_holds_values, table.fields)) and not _is_calibration(table)
    ]
    if not found:
        raise tables[0].error(
            tables[0].fields_line,
            "no field holds the ink values or colours of patches. "
            "Use names such as CMYK_C, RGB_R, 6CLR_1, LAB_L and SPECTRAL_NM380.",
        )
    if found[1:] and not keywords.is_argyll_chart(found[0]):
        warn(
            f"{found[0].source} has {len(found)} tables of patches, and only the first was read, "
            f"not the one that ends at line {max(found[1].row_lines, default=found[1].fields_line)}"
            ". Save each in a file of its own."
        )
    return found[0]


def _field_names(table: Table) -> list[str]:
    """The standard name of each field. Inks keep their case, which tells light from dark."""
    names = [field if is_ink_field(field) else _standard_name(field) for field in table.fields]
    for name, count in Counter(names).items():
        if count > 1 and name not in PAIRED_FIELDS:
            raise table.error(
                table.fields_line, f"the field {name} is there {count} times. Keep one of them."
            )
    return names


def _read_texts(table: Table, names: list[str]) -> dict[str, tuple[str, ...]]:
    columns = [column for column, field in enumerate(table.fields) if not _holds_values(field)]
    return dict(zip((names[column] for column in columns), table.texts(columns), strict=True))


def _read_colour(
    table: Table, names: list[str], warn: Warn
) -> tuple[Floats | None, Floats | None, Floats | None]:
    """Wavelengths and spectra if there are any, or else Lab."""
    if keywords.is_argyll_chart(table):
        return None, None, None
    spectral = read_spectra(table, warn)
    if spectral:
        # These go unused, but a cell that is no number means that the row is damaged.
        if unused := [c for c, name in enumerate(names) if name in LAB_FIELDS + _XYZ_FIELDS]:
            table.numbers(unused)
        return *spectral, None
    for fields, read in ((LAB_FIELDS, _read_lab), (_XYZ_FIELDS, _read_xyz)):
        missing = [field for field in fields if field not in names]
        if not missing:
            keywords.refuse_other_colorimetry(table)
            return None, None, read(table, [names.index(field) for field in fields])
        if len(missing) < len(fields):
            raise table.error(
                table.fields_line,
                f"the field {missing[0]} is missing. Give all of {', '.join(fields)} or none.",
            )
    return None, None, None


def _read_lab(table: Table, columns: list[int]) -> Floats:
    lab = table.numbers(columns)
    table.refuse_cells(
        (lab < [-5, -250, -250]) | (lab > [150, 250, 250]),
        columns,
        "which no print can have. Correct it or delete the row.",
    )
    return lab


def _read_xyz(table: Table, columns: list[int]) -> Floats:
    xyz = table.numbers(columns)
    table.refuse_cells(
        (xyz < -1) | (xyz > 300), columns, "which no print can have. Correct it or delete the row."
    )
    if 0 < xyz.max(initial=0) <= 1.5:
        raise table.error(
            table.fields_line,
            "no XYZ value is above 1.5, though white has Y = 100 in such a file. "
            "Multiply them by 100, or export Lab or spectra.",
        )
    return xyz_to_lab(xyz / 100) if len(xyz) else np.empty((0, 3))


def _check_count(table: Table, ids: tuple[str, ...], warn: Warn, *, may_be_cut: bool) -> None:
    keyword = table.keyword("NUMBER_OF_SETS")
    if keyword is None or not re.fullmatch(r"[0-9]{1,12}", keyword.value):
        return
    stated, found = int(keyword.value), len(ids)
    mismatch = f"NUMBER_OF_SETS is {stated}, but there are {found} rows"
    if found < stated and may_be_cut and ids == _counted(found):
        raise table.error(
            keyword.line,
            f"{mismatch}, and the last patches are the missing ones. It looks cut short: copy or "
            f"export it again. If you took them out, change the count to {found}.",
        )
    if found != stated:
        outcome = "All were read." if found > stated else "Check that none were lost."
        warn(f"{table.source}, line {keyword.line}: {mismatch}. {outcome}")


def _check_ids(table: Table, ids: tuple[str, ...], warn: Warn) -> None:
    seen = set()
    for line, patch in zip(table.row_lines, ids, strict=True):
        if patch in seen:
            warn(
                f"{table.source}, line {line}: the ID {excerpt(patch)} is used again. "
                "Every row is kept as a patch of its own."
            )
            return
        seen.add(patch)
