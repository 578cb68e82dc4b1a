"""From measurements to a model."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import delta_e
from devicelab.core.device_space import DeviceSpace
from devicelab.core.errors import DevicelabError
from devicelab.core.limits import MAX_BANDS, MAX_INKS, MAX_PATCHES
from devicelab.core.measurements import Measurements
from devicelab.core.printing import PrintRecipe
from devicelab.models.bands import bands_to_lab, lab_to_bands
from devicelab.models.catalogue import KINDS
from devicelab.models.model import Model, checked_device
from devicelab.models.names import DEFAULT_MODEL
from devicelab.models.screening import screen
from devicelab.models.training import Readings

_LARGEST_REFLECTANCE = 10  # far beyond any brightener


@dataclass(frozen=True, slots=True, eq=False)
class Fit:
    model: Model
    loo_lab: Floats  # each row as predicted without it and without its repeats
    loo_errors: Floats  # CIEDE2000 of each row against that
    suspects: tuple[int, ...]  # rows, counted from 0, that the model was fitted without


def fit_model(
    measurements: Measurements,
    name: str = DEFAULT_MODEL,
    *,
    recipe: PrintRecipe | None = None,
    provenance: Mapping[str, Any] | None = None,
) -> Fit:
    """The same measurements always give the same fit. `provenance` must suit JSON."""
    if name not in KINDS:
        raise DevicelabError(f"There is no model {name!r}. Choose one of {', '.join(KINDS)}.")
    _check_size(measurements)
    space, readings = _readings(measurements)
    if KINDS[name].needs_spectra and readings.wavelengths_nm is None:
        raise DevicelabError(
            f"{measurements.source} has Lab alone, but the model {name} needs spectra. "
            f"Use the model {DEFAULT_MODEL}."
        )
    _check_variety(readings, space, measurements.source)

    screening = screen(readings)
    training = readings.pooled(screening.trusted)
    trained = KINDS[name].train(training, screening.settings)
    suspects = tuple(map(int, np.flatnonzero(~screening.trusted)))
    largest_total = float(training.ink[training.readings > 0].sum(axis=1).max())
    model = Model(
        name=name,
        space=space,
        wavelengths_nm=readings.wavelengths_nm,
        recipe=recipe,
        conditions=measurements.conditions,
        simulated=measurements.simulated,
        largest_total_ink=None if space.is_rgb else largest_total,
        provenance={
            "sources": [measurements.source],
            "patch_ids": [measurements.ids[row] for row in np.flatnonzero(screening.trusted)],
            "suspect_ids": [measurements.ids[row] for row in suspects],
            **(provenance or {}),
        },
        predictor=trained.predictor,
    )
    loo_lab = bands_to_lab(trained.held_out, readings.wavelengths_nm)[readings.group]
    return Fit(model, loo_lab, delta_e(measurements.lab, loo_lab), suspects)


def _check_size(measurements: Measurements) -> None:
    for parts, what, limit in (
        (measurements.space, "inks", MAX_INKS),
        (measurements.wavelengths_nm, "bands", MAX_BANDS),
        (measurements.ids, "patches", MAX_PATCHES),
    ):
        if parts is not None and len(parts) > limit:
            raise DevicelabError(
                f"{measurements.source} has {len(parts):,} {what}, and a model takes at most "
                f"{limit:,}. Fit a part of them."
            )


def _readings(measurements: Measurements) -> tuple[DeviceSpace, Readings]:
    space, source = measurements.space, measurements.source
    if space is None or measurements.device is None:
        raise DevicelabError(
            f"{source} has no ink values. Use a file that gives them beside each reading."
        )
    ink = space.ink_amounts(checked_device(measurements.device, space, source))
    if measurements.spectra is None:
        bands, wavelengths_nm = lab_to_bands(measurements.lab), None
    else:
        bands, wavelengths_nm = measurements.spectra, measurements.wavelengths_nm
    possible = (np.abs(bands) <= _LARGEST_REFLECTANCE).all(axis=1)
    if not possible.all():
        raise DevicelabError(
            f"Patch {measurements.ids[possible.argmin()]} of {source} has a colour that no print "
            "can have. Measure it again or remove it."
        )
    return space, Readings.grouped(ink, bands, wavelengths_nm)


def _check_variety(readings: Readings, space: DeviceSpace, source: str) -> None:
    ink = readings.distinct_ink
    needed = 3 * len(space) + 2  # paper, a short ramp of each ink, and one to leave out
    if len(ink) < needed:
        raise DevicelabError(
            f"{source} has too few different patches: {len(ink)}. A model of {space} needs at "
            f"least {needed}. Measure more."
        )
    for name, values in zip(space.names or space.fields, ink.T, strict=True):
        if values.min() == values.max():
            raise DevicelabError(
                f"{name} has the same value in every patch of {source}, so its effect cannot be "
                "learnt. Add patches that vary it, or remove its column."
            )
