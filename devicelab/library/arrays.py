"""A caller's arrays, held to what a file is held to."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from devicelab.core import measurements as core
from devicelab.core.arrays import Floats
from devicelab.core.device_space import DeviceSpace
from devicelab.core.errors import DevicelabError
from devicelab.core.limits import MAX_BANDS, MAX_INKS
from devicelab.formats.colours import HIGHEST_LAB, LOWEST_LAB
from devicelab.formats.ink_fields import numbered_fields
from devicelab.formats.spectra import HIGHEST_REFLECTANCE, LOWEST_REFLECTANCE, NEEDED_NM
from devicelab.models.model import checked_device

SOURCE = "the array"


def as_rows(values: ArrayLike, name: str, width: int) -> Floats:
    """A copy, with one row a patch. One patch may come without its brackets."""
    try:
        rows = np.array(values, dtype=np.float64, ndmin=2)
    except (TypeError, ValueError) as error:
        raise DevicelabError(f"`{name}` is not an array of numbers: {error}") from None
    if rows.ndim != 2 or rows.shape[1] != width or not len(rows):
        raise DevicelabError(
            f"`{name}` has the shape {rows.shape}. Give one row of {width} values for each patch."
        )
    if not (finite := np.isfinite(rows).all(axis=1)).all():
        raise DevicelabError(f"`{name}[{finite.argmin()}]` is not finite. Leave that patch out.")
    return rows


def device_rows(device: ArrayLike, space: DeviceSpace) -> Floats:
    rows = as_rows(device, "device", len(space))
    if rows.max() > 1.5:
        raise DevicelabError(f"`device` reaches {rows.max():g}. In code, give it from 0 to 1.")
    return checked_device(rows, space, "`device`")


def patches_of(
    device: ArrayLike | None,
    inks: Sequence[str] | None,
    spectra: ArrayLike | None,
    wavelengths_nm: ArrayLike | None,
    lab: ArrayLike | None,
    ids: Sequence[str] | None,
) -> core.Measurements:
    if (device is None) != (inks is None) or (spectra is None) != (wavelengths_nm is None):
        raise DevicelabError("Give `device` with `inks`, and `spectra` with `wavelengths_nm`.")
    if spectra is not None and lab is not None:
        raise DevicelabError("Colour comes from the spectra. Give `spectra` or `lab`, not both.")
    ids = [ids] if isinstance(ids, str) else ids
    space = device_values = nm = reflectance = None
    if device is not None and inks is not None:
        space = _space(names_in(inks))
        device_values = device_rows(device, space)
    if spectra is not None and wavelengths_nm is not None:
        nm = wavelengths_of(wavelengths_nm)
        reflectance = _reflectance(spectra, nm)
    stated_lab = None if lab is None else _lab(lab)
    counts = {len(each) for each in (device_values, reflectance, stated_lab) if each is not None}
    if not counts:
        raise DevicelabError("There are no patches. Give `device`, `spectra` or `lab`.")
    if len(counts := counts | {len(ids)} if ids is not None else counts) > 1:
        raise DevicelabError(
            f"The arguments have {min(counts)} and {max(counts)} rows. Give each one row a patch."
        )
    return core.Measurements(
        SOURCE,
        core.counted_ids(counts.pop()) if ids is None else tuple(map(str, ids)),
        space,
        device_values,
        nm,
        reflectance,
        stated_lab,
        has_ids=ids is not None,
    )


def names_in(inks: Sequence[str], known: Sequence[str] = ()) -> tuple[str, ...]:
    """Text is names with commas between them, or a known name, or else a letter for each ink."""
    if isinstance(inks, str) and ("," in inks or inks.upper() in map(str.upper, known)):
        return tuple(name.strip() for name in inks.split(","))
    return tuple(inks)


def _space(inks: tuple[str, ...]) -> DeviceSpace:
    if 0 < len(inks) <= MAX_INKS and inks == numbered_fields(len(inks)):
        return DeviceSpace(inks, None)  # the `inks` of a file that names none
    named = all(isinstance(ink, str) and ink.isalnum() for ink in inks)
    if not (named and 0 < len({ink.upper() for ink in inks}) == len(inks) <= MAX_INKS):
        raise DevicelabError(
            f"`inks` is {inks}. Give 1 to {MAX_INKS} different names of letters and digits, "
            'such as "CMYK" or ["K", "C", "LC"].'
        )
    for family in ("RGB", "CMY", "CMYK"):
        if [ink.upper() for ink in inks] == list(family):
            return DeviceSpace(tuple(f"{family}_{ink}" for ink in family), tuple(family))
    return DeviceSpace.of_inks(inks)


def wavelengths_of(wavelengths_nm: ArrayLike) -> Floats:
    nm: Floats = as_rows(wavelengths_nm, "wavelengths_nm", np.size(wavelengths_nm))[0]
    rises = 2 <= len(nm) <= MAX_BANDS and (np.diff(nm) > 0).all()
    if not (rises and nm[0] <= NEEDED_NM[0] and nm[-1] >= NEEDED_NM[1]):
        raise DevicelabError(
            f"`wavelengths_nm` must rise, in at most {MAX_BANDS} bands, from {NEEDED_NM[0]} or "
            f"less to {NEEDED_NM[1]} or more."
        )
    return nm


def _reflectance(spectra: ArrayLike, nm: Floats) -> Floats:
    rows = as_rows(spectra, "spectra", len(nm))
    if rows.max() > HIGHEST_REFLECTANCE:
        raise DevicelabError(
            f"`spectra` reaches {rows.max():g}, and a perfect white is 1. Divide percent by 100."
        )
    if rows.min() < LOWEST_REFLECTANCE:
        raise DevicelabError(f"`spectra` falls to {rows.min():g}. Give reflectances, from 0 to 1.")
    return rows


def _lab(lab: ArrayLike) -> Floats:
    rows = as_rows(lab, "lab", 3)
    if (wrong := ((rows < LOWEST_LAB) | (rows > HIGHEST_LAB)).any(axis=1)).any():
        raise DevicelabError(
            f"`lab[{wrong.argmax()}]` is {rows[wrong.argmax()].tolist()}, which no print can have. "
            "Give L*, a* and b*, with L* from 0 to 100."
        )
    return rows
