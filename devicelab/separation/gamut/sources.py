"""Models and ICC profiles as measurements, so that they can be compared with any."""

import zipfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from devicelab.core.advice import option
from devicelab.core.arrays import Floats
from devicelab.core.errors import DevicelabError
from devicelab.core.measurements import Measurements, counted_ids
from devicelab.core.viewing import Viewing
from devicelab.formats.icc_profiles import DeviceProfile
from devicelab.models.model import Model
from devicelab.separation.gamut.boundary import random_inks
from devicelab.separation.limits import Limits, own_limits

Source = Measurements | Model | DeviceProfile

_PATCHES = 1000
_RAMP = np.linspace(0, 1, 11)[1:]


def is_model(path: Path) -> bool:
    """Return whether the path is a lab or a model. A workbook is a ZIP archive too."""
    if not path.is_file():
        return path.is_dir()
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            return False
    try:
        with zipfile.ZipFile(path) as archive:
            return "model.json" in archive.namelist()
    except zipfile.BadZipFile:
        return path.suffix.lower() != ".xlsx"


def profile_limits(profile: DeviceProfile) -> Limits:
    inks = len(profile.space)
    return Limits(profile.space, np.ones(inks), min(profile.total_limit or inks, inks))


def as_patches(
    named: list[tuple[str, Source]], warn: Callable[[str], None], viewing: Viewing | None = None
) -> list[Measurements]:
    """Give a model or a profile the device values of the measurements beside it.

    Without any, all get the same ramps and random values, within the limits of each.
    If a `viewing` is asked for, every profile must have been made for it.
    """
    for _, source in named:
        if isinstance(source, DeviceProfile):
            _check_light(source, viewing, warn)
    measured = [source for _, source in named if isinstance(source, Measurements)]
    chart = measured[0] if measured else _chart(named)
    # A profile states no conditions, so it takes those of what it is held against.
    stated = [source.conditions for _, source in named if not isinstance(source, DeviceProfile)]
    chart = replace(chart, conditions=stated[0]) if stated else chart
    return [
        source if isinstance(source, Measurements) else _predicted(name, source, chart, viewing)
        for name, source in named
    ]


def _check_light(
    profile: DeviceProfile, asked: Viewing | None, warn: Callable[[str], None]
) -> None:
    own = profile.viewing
    if asked is None:
        if profile.doubt:
            cure = f" To compare under it, add {option('illuminant', profile.light)}."
            warn(profile.doubt + cure * (own is not None))
    elif asked != own:
        cure = f"Give only {option('illuminant', profile.light)}" if own else "Name no light"
        raise DevicelabError(
            f"{profile.source} has colours only for {own or profile.light}, not for {asked}. "
            f"{cure}, or compare the model that it was made from."
        )


def _chart(named: list[tuple[str, Source]]) -> Measurements:
    each = [
        own_limits(source) if isinstance(source, Model) else profile_limits(source)
        for _, source in named
        if not isinstance(source, Measurements)
    ]
    space, upper, total = each[0].space, each[0].upper, min(limits.total for limits in each)
    for limits in each[1:]:
        if columns := space.columns_in(limits.space):
            upper = np.minimum(upper, limits.upper[columns])
    ramps = np.vstack([0 * upper, *(np.outer(_RAMP, solid) for solid in np.diag(upper))])
    ink = Limits(space, upper, total).confined(
        np.vstack([ramps, random_inks(upper, total, _PATCHES)])
    )
    return Measurements(named[0][0], counted_ids(len(ink)), space, space.ink_amounts(ink))


def _predicted(
    name: str, source: Model | DeviceProfile, chart: Measurements, viewing: Viewing | None
) -> Measurements:
    device: Floats = chart.device_in(source.space, name)
    patches = Measurements(name, chart.ids, source.space, device)
    if isinstance(source, DeviceProfile):
        lab = source.unadapted_lab(device) if viewing else source.lab(device)
        return replace(
            patches,
            stated_lab=lab,
            stated_viewing=viewing or Viewing(),
            conditions=chart.conditions,
        )
    predicted = source.predict(device)
    return replace(
        patches,
        wavelengths_nm=source.wavelengths_nm,
        spectra=predicted.spectra,
        stated_lab=predicted.lab,
        conditions=source.conditions,
        simulated=source.simulated,
    )
