"""This module finds the fields that hold spectra, their wavelengths and their scale."""

import re
from collections.abc import Sequence

import numpy as np

from devicelab.core.advice import option
from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import tristimulus_weights
from devicelab.core.limits import MAX_BANDS
from devicelab.formats.data_table import CELL_BREAK, MANY_PATCHES, DataTable, Warn
from devicelab.formats.keywords import SPECTRAL_SCALE, is_argyll, scale_cure, settled_scale

_BAND = re.compile(
    # R puts an X before a heading that is a number.
    r"(?:(?:SPEC(?:T|TRAL|TRUM|TRA)?|SPC?|REFL?|REFLECTANCE|WL|WAVELENGTH|LAMBDA|BAND|[RSWXΛ%]"
    r"|DEC|PCT|NM"
    # Bands of other quantities are bands too, and `quantities` says what becomes of them.
    r"|T|TRANS?|TRANSMI(?:TTANCE|SSION)|A|ABS(?:ORBANCE)?|O?D|DENS(?:ITY)?|SPD|(?:IR)?RADIANCE"
    r")[_.(\[]*){0,3}"
    r"((?:[2-9]\d\d|[12]\d\d\d)(?:[.,]\d+|_\d)?)(?:[_.]?NM)?[)\]]?"
)
# CGATS.17 also has pairs of fields, with the wavelength in the row.
_PAIRED_NM = "SPECTRAL_NM"
_PAIRED_SCALES = {"SPECTRAL_DEC": 1, "SPECTRAL_PCT": 100}
PAIRED_FIELDS = (_PAIRED_NM, *_PAIRED_SCALES)

NEEDED_NM = (420, 680)  # outside this the end bands can stand in for colour
LOWEST_REFLECTANCE, HIGHEST_REFLECTANCE = (
    -0.1,
    3.0,
)  # noise dips below 0, and fluorescent inks pass 2
_WIDEST_GAP_NM = 30  # an ink's absorption can rise from nothing to full within a wider one
_SCALES = (1, 100, 1000, 10000, 65535)
_WHITEST = 1.2  # brightened paper stays below this


def is_spectral_field(field: str) -> bool:
    return field.upper() in PAIRED_FIELDS or _BAND.fullmatch(field.upper()) is not None


def band_nm(field: str) -> float | None:
    match = _BAND.fullmatch(field.upper())
    return float(re.sub("[,_]", ".", match[1])) if match else None


def refuse_too_many_bands(table: DataTable) -> None:
    count = len(_named_bands(table)) + [field.upper() for field in table.fields].count(_PAIRED_NM)
    if count > MAX_BANDS:
        raise table.error(
            table.fields_line,
            f"there are {count} bands, and the limit is {MAX_BANDS}. Export fewer.",
        )


def read_spectra(
    table: DataTable, chosen_scale: float | None, stated_y: Floats | None, warn: Warn
) -> tuple[Floats, Floats] | None:
    """Return rising wavelengths in nm, and patches by bands with 1.0 for a perfect diffuser.

    `stated_y` is the luminance factor that the file's own Lab or XYZ gives each patch.
    """
    bands = sorted(_named_bands(table) + _paired_bands(table))
    if not bands:
        return None
    wavelengths_nm, columns = np.array([nm for nm, _ in bands]), [column for _, column in bands]
    _check_bands(table, wavelengths_nm, warn)
    if stated_y is not None and _are_placeholders(table, columns):
        warn(f"{table.source}: its spectra are all empty or 0, so its own colours are used.")
        return None
    values = table.numbers(columns)
    scale = (
        settled_scale(
            table, SPECTRAL_SCALE, columns, values / HIGHEST_REFLECTANCE, chosen_scale, warn
        )
        or _PAIRED_SCALES.get(table.fields[columns[0]].upper())
        or _scale_by_luminance(wavelengths_nm, values, stated_y)
        or _evident_scale(table, values, stated_y, warn)
    )
    spectra = values / scale
    table.refuse_cells(
        (spectra < LOWEST_REFLECTANCE) | (spectra > HIGHEST_REFLECTANCE),
        columns,
        f"which is no reflectance on a scale of 0 to {scale:g}. "
        + scale_cure(table, SPECTRAL_SCALE, columns, values, _SCALES, _WHITEST),
    )
    if len(spectra) >= MANY_PATCHES and (share := (spectra.max(axis=1) > 1.5).mean()) > 0.1:
        warn(
            f"{table.source}: on a scale of 0 to {scale:g}, {share:.0%} of the patches pass 150 "
            "%. Unless they are fluorescent, give the value of white in "
            f"{option('spectral_scale')}."
        )
    return _unrounded(table, wavelengths_nm), spectra


def _are_placeholders(table: DataTable, columns: Sequence[int]) -> bool:
    """Some programs write the fields of spectra that they do not have."""
    rows = (row.split(CELL_BREAK) for row in table.rows)
    return bool(table.rows) and not any(row[c].strip("0.,") for row in rows for c in columns)


def _named_bands(table: DataTable) -> list[tuple[float, int]]:
    return [(nm, column) for column, field in enumerate(table.fields) if (nm := band_nm(field))]


def _paired_bands(table: DataTable) -> list[tuple[float, int]]:
    names = [field.upper() for field in table.fields]
    columns = [column for column, name in enumerate(names) if name == _PAIRED_NM]
    values = [column for column, name in enumerate(names) if name in _PAIRED_SCALES]
    if values != [column + 1 for column in columns] or len({names[c] for c in values}) > 1:
        raise table.error(
            table.fields_line,
            f"the spectral fields are not in like pairs. Follow every {_PAIRED_NM} "
            f"with {' or every one with '.join(_PAIRED_SCALES)}.",
        )
    if not columns or not table.rows:
        return []
    nm = table.numbers(columns)
    table.refuse_cells(
        nm != nm[0], columns, "unlike the first row. Give every row the same wavelengths."
    )
    return list(zip(nm[0].tolist(), values, strict=True))


def _check_bands(table: DataTable, nm: Floats, warn: Warn) -> None:
    line, steps = table.fields_line, np.diff(nm)
    if (steps == 0).any():
        raise table.error(
            line, f"there are two fields for {nm[steps.argmin()]:g} nm. Delete or rename one."
        )
    if nm[0] > NEEDED_NM[0] or nm[-1] < NEEDED_NM[1]:
        raise table.error(
            line,
            f"the spectra run from {nm[0]:g} to {nm[-1]:g} nm, and colour needs at least "
            f"{NEEDED_NM[0]} to {NEEDED_NM[1]}. Export whole spectra, or delete those fields.",
        )
    gaps = np.flatnonzero(steps > 1.5 * np.median(steps))
    for gap in gaps:
        if steps[gap] > _WIDEST_GAP_NM and nm[gap] < NEEDED_NM[1] and nm[gap + 1] > NEEDED_NM[0]:
            raise table.error(
                line,
                f"there is no band between {nm[gap]:g} and {nm[gap + 1]:g} nm, and colour needs "
                "them. Check the field names, or export whole spectra.",
            )
    if len(gaps):
        gap = steps.argmax()
        warn(
            f"{table.place(line)}: there is no band between {nm[gap]:g} and "
            f"{nm[gap + 1]:g} nm, so colour is interpolated there. Check the field names."
        )


def _scale_by_luminance(nm: Floats, values: Floats, stated_y: Floats | None) -> float | None:
    """Settle the scale of dark patches. Light ones go to `_evident_scale`, which sees mixtures."""
    if stated_y is None or not len(values) or np.median(values.max(axis=1)) > HIGHEST_REFLECTANCE:
        return None
    ratio = np.median(values @ tristimulus_weights(nm)[:, 1] / np.maximum(stated_y, 1e-6))
    return next((scale for scale in (1, 100) if 0.5 < ratio / scale < 2), None)


def _evident_scale(table: DataTable, values: Floats, stated_y: Floats | None, warn: Warn) -> float:
    """Judge by the typical patch, so that one mistyped cell cannot rescale the file."""
    if not len(values):
        return 1
    peaks = values.max(axis=1)
    if np.median(peaks) > HIGHEST_REFLECTANCE:
        black = (peaks < _WHITEST) & (True if stated_y is None else stated_y > 2 * _WHITEST / 100)
        if black.mean() > 0.1:  # no chart is so dark, but two files pasted together are
            raise table.error(
                table.row_lines[black.argmax()],
                f"most spectra are in percent, but {black.sum()} from here on may run from 0 "
                "to 1. Put all rows on one scale; or if these are deepest black, give "
                f"{option('spectral_scale', 100)}.",
            )
        return 100
    if is_argyll(table) and len(values) >= MANY_PATCHES and 0.5 < peaks.max() < _WHITEST:
        warn(
            f"{table.source}: ArgyllCMS has spectra in percent, but none here passes {_WHITEST}, "
            f"so they are read as 0 to 1. Give {option('spectral_scale', 1)} or 100 to settle it."
        )
    elif is_argyll(table) or np.median(values) > _WHITEST:
        raise table.error(
            table.fields_line,
            "the spectra may be very dark ones in percent, or run from 0 to 1. "
            f"Give {option('spectral_scale', 100)} or {option('spectral_scale', 1)}.",
        )
    return 1


def _unrounded(table: DataTable, nm: Floats) -> Floats:
    """ArgyllCMS names a band at 383.33 nm SPEC_383; its keywords give the true range."""
    start, end = table.stated_number("SPECTRAL_START_NM"), table.stated_number("SPECTRAL_END_NM")
    if start is None or end is None or max(abs(start - nm[0]), abs(end - nm[-1])) > 0.5:
        start, end = nm[0], nm[-1]
        if (nm % 1).any() or set(np.diff(nm)) != {3, 4}:
            return nm
        start, end = (round(edge * 0.3) / 0.3 for edge in (start, end))  # steps of 10/3 nm
    even = np.linspace(start, end, len(nm))
    return even if np.abs(even - nm).max() < 0.7 else nm  # a name may be cut, not rounded
