"""A table's colours come from its spectra if it has any, or else from its Lab, LCh or XYZ."""

from dataclasses import replace

import numpy as np

from devicelab.core.advice import option
from devicelab.core.arrays import Floats
from devicelab.core.cie_tables import D50_WHITE_XYZ, VISIBLE_NM
from devicelab.core.colorimetry import delta_e, lab_to_xyz, xyz_to_lab
from devicelab.core.measurements import Measurements
from devicelab.core.viewing import Viewing
from devicelab.formats import keywords
from devicelab.formats.data_table import MANY_PATCHES, DataTable, Warn
from devicelab.formats.fields import LAB_FIELDS, LCH_FIELDS, XYZ_FIELDS
from devicelab.formats.spectra import is_spectral_field, read_spectra

LOWEST_LAB, HIGHEST_LAB = (-5, -250, -250), (150, 250, 250)
_IMPOSSIBLE = "which no print can have. Correct it or delete the patch."
_DISAGREEMENT = 4.0  # CIEDE2000; another observer or weighting stays below this


def with_colours(
    patches: Measurements, table: DataTable, scale: float | None, warn: Warn, *, any_kind: bool
) -> Measurements:
    if keywords.is_argyll_chart(table):
        return patches
    if any(map(is_spectral_field, table.fields)):
        if patches.is_emissive:
            warn(f"{table.source}: the spectra of a light are no reflectances, and are left out.")
        elif (spectral := _with_spectra(patches, table, scale, warn)).has_colour:
            return spectral
    if fields := _colour_fields(table):
        viewing = keywords.stated_viewing(table, standard_only=not any_kind)
        lab = _read_lab(table, fields, viewing, scale, warn)
        return replace(patches, stated_lab=lab, stated_viewing=viewing)
    for fields in (LAB_FIELDS, XYZ_FIELDS):
        missing = [field for field in fields if field not in table.fields]
        if len(missing) < len(fields):
            raise table.error(
                table.fields_line,
                f"the field {missing[0]} is missing. Give all of {', '.join(fields)} or none.",
            )
    return patches


def _colour_fields(table: DataTable) -> tuple[str, ...]:
    groups = (LAB_FIELDS, XYZ_FIELDS, LCH_FIELDS)
    return next((group for group in groups if set(group) <= set(table.fields)), ())


def _with_spectra(
    patches: Measurements, table: DataTable, scale: float | None, warn: Warn
) -> Measurements:
    own_lab = _own_lab(table)
    stated_y = None if own_lab is None else lab_to_xyz(own_lab)[:, 1]
    spectral = read_spectra(table, scale, stated_y, warn)
    if spectral is None:
        return patches
    patches = replace(patches, wavelengths_nm=spectral[0], spectra=spectral[1])
    if own_lab is not None and len(own_lab) and not keywords.other_colorimetry(table):
        rows = range(0, len(patches), 1 + len(patches) // 500)
        typical = np.median(delta_e(own_lab[rows], patches.select(rows).lab))
        if typical > _DISAGREEMENT:
            warn(
                f"{table.source}: its own colours are typically {typical:.1f} (CIEDE2000) from "
                "those of its spectra, which are used. Check the names of the bands."
            )
    return patches


def _own_lab(table: DataTable) -> Floats | None:
    """Read the Lab beside the spectra as evidence. A cell that is no number means a damaged row."""
    for fields in (LAB_FIELDS, XYZ_FIELDS):
        if set(fields) <= set(table.fields):
            values = table.numbers([table.fields.index(field) for field in fields], empty=np.nan)
            if not np.abs(values).max(initial=0) < 1000 or not values.any():
                return None
            if fields == LAB_FIELDS:
                return values
            return xyz_to_lab(values / 100) if values.max() > 1.5 else None
    return None


def _read_lab(
    table: DataTable, fields: tuple[str, ...], viewing: Viewing, scale: float | None, warn: Warn
) -> Floats:
    columns = [table.fields.index(field) for field in fields]
    values = table.numbers(columns)
    if fields == XYZ_FIELDS:
        table.refuse_cells((values < -1) | (values > 300), columns, _IMPOSSIBLE)
        white = D50_WHITE_XYZ if viewing == Viewing() else viewing.weights(VISIBLE_NM).sum(axis=0)
        return xyz_to_lab(values / _xyz_scale(table, values, scale, warn), white)
    highest = HIGHEST_LAB if fields == LAB_FIELDS else (*HIGHEST_LAB[:2], 360)
    table.refuse_cells((values < LOWEST_LAB) | (values > highest), columns, _IMPOSSIBLE)
    if len(values) >= MANY_PATCHES and 0 < values[:, 0].max() <= 1:
        raise table.error(
            table.fields_line, "no L* is above 1, as no print is so dark. Give L* from 0 to 100."
        )
    if fields == LCH_FIELDS:
        lightness, chroma, hue = values[:, 0], values[:, 1], np.radians(values[:, 2])
        return np.column_stack([lightness, chroma * np.cos(hue), chroma * np.sin(hue)])
    return values


def _xyz_scale(table: DataTable, xyz: Floats, chosen: float | None, warn: Warn) -> float:
    if not 0 < xyz.max(initial=0) <= 1.5 or table.keyword(keywords.VERSION):
        return 100
    if chosen:
        return chosen
    doubt = "no XYZ value is above 1.5, so white may have Y = 1 or Y = 100"
    settle = f"Give {option('spectral_scale', 1)} or {option('spectral_scale', 100)}"
    if len(xyz) < MANY_PATCHES:
        raise table.error(table.fields_line, f"{doubt}. {settle}.")
    warn(f"{table.source}: {doubt}. Took 1. {settle} to settle it.")
    return 1
