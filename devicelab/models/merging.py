"""Several measurement sets as one, for a fit."""

from collections.abc import Sequence

import numpy as np

from devicelab.core.advice import option
from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import resample
from devicelab.core.conditions import combined, disagreements
from devicelab.core.errors import DevicelabError
from devicelab.core.limits import MAX_PATCHES
from devicelab.core.measurements import Conditions, Measurements

_NEEDED_NM = (400, 700)


def merge(sets: Sequence[Measurements], *, mix_conditions: bool = False) -> Measurements:
    """Join the sets' rows in order, with the channels of the first set that names its inks.

    Where sets share a patch ID, every ID gets its set's number in front, as in 2:A1.
    """
    if not sets:
        raise DevicelabError("There are no measurements to fit. Name at least one file.")
    if len(sets) == 1:
        return sets[0]
    source = ", ".join(one.source for one in sets)
    if sum(map(len, sets)) > MAX_PATCHES:
        raise DevicelabError(f"{source} hold over {MAX_PATCHES:,} patches. Use fewer files.")
    leader = max(sets, key=lambda one: (bool(one.space), bool(one.space and one.space.names)))
    device = None
    if leader.space:
        device = np.vstack([one.device_in(leader.space, leader.source) for one in sets])
    lab = np.vstack([one.lab for one in sets])
    wavelengths_nm, spectra = _spectra(sets)
    return Measurements(
        source=source,
        ids=_ids(sets),
        space=leader.space,
        device=device,
        wavelengths_nm=wavelengths_nm,
        spectra=spectra,
        stated_lab=lab if spectra is None else None,
        conditions=_conditions(sets, mix_conditions),
        columns={
            name: tuple(text for one in sets for text in one.columns.get(name, ("",) * len(one)))
            for name in dict.fromkeys(name for one in sets for name in one.columns)
        },
        simulated=any(one.simulated for one in sets),
        has_ids=all(one.has_ids for one in sets),
    )


def _ids(sets: Sequence[Measurements]) -> tuple[str, ...]:
    ids = tuple(patch for one in sets for patch in one.ids)
    if len(set(ids)) == sum(len(set(one.ids)) for one in sets):
        return ids
    return tuple(f"{number}:{patch}" for number, one in enumerate(sets, 1) for patch in one.ids)


def _spectra(sets: Sequence[Measurements]) -> tuple[Floats | None, Floats | None]:
    """The bands that all sets have, and the spectra there. No band is made up."""
    spectral = [
        (one.source, one.wavelengths_nm, one.spectra)
        for one in sets
        if one.wavelengths_nm is not None and one.spectra is not None
    ]
    if not spectral:
        return None, None
    if len(spectral) < len(sets):
        lab_only = next(one for one in sets if one.spectra is None)
        raise DevicelabError(
            f"{spectral[0][0]} has spectra, but {lab_only.source} has Lab alone. Fit them apart."
        )
    first, shared_nm, _ = spectral[0]
    for source, own_nm, _ in spectral[1:]:
        if np.array_equal(own_nm, shared_nm):
            continue
        both_nm = np.intersect1d(shared_nm, own_nm)
        if not _spans_the_visible(both_nm):
            raise DevicelabError(
                f"{source} has {_describe(own_nm)}, but {first} has {_describe(spectral[0][1])}. "
                f"Files fitted together must share bands from {_NEEDED_NM[0]} to {_NEEDED_NM[1]} "
                "nm, at most 20 nm apart. Export them with the same bands."
            )
        shared_nm = both_nm
    return shared_nm, np.vstack([resample(values, nm, shared_nm) for _, nm, values in spectral])


def _spans_the_visible(nm: Floats) -> bool:
    if len(nm) < 2:
        return False
    return bool(nm[0] <= _NEEDED_NM[0] and nm[-1] >= _NEEDED_NM[1] and np.diff(nm).max() <= 20)


def _describe(nm: Floats) -> str:
    return f"{len(nm)} bands from {nm[0]:g} to {nm[-1]:g} nm"


def _conditions(sets: Sequence[Measurements], mix: bool) -> Conditions:
    differences = disagreements([(one.source, one.conditions) for one in sets])
    if differences and not mix:
        raise DevicelabError(
            f"{differences[0]} Use them apart, or give {option('mix_conditions')} to use them "
            "together."
        )
    return combined([one.conditions for one in sets])
