"""From measurements to a model."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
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
from devicelab.models.catalogue import KINDS, Kind
from devicelab.models.cross_validation import FOLDS, cross_validated
from devicelab.models.evidence import Evidence
from devicelab.models.model import Indices, Model, checked_device
from devicelab.models.names import DEFAULT_MODEL
from devicelab.models.published.calibration import Built, Calibration, Unsuitable, least_scattered
from devicelab.models.published.options import as_recorded, checked_options
from devicelab.models.published.tiles import read_tiles
from devicelab.models.screening import screen
from devicelab.models.settings import Hyperparameters
from devicelab.models.training import Mask, Readings

LEAVE_ONE_OUT = "leave-one-out"
CROSS_VALIDATION = f"{FOLDS}-fold cross-validation"

_LARGEST_REFLECTANCE = 10  # far beyond any brightener


@dataclass(frozen=True, slots=True, eq=False)
class Fit:
    model: Model
    loo_lab: Floats  # each row as predicted without it and without its repeats; NaN if it was not
    loo_errors: Floats  # CIEDE2000 of each row against that
    suspects: tuple[int, ...]  # rows, counted from 0, that the model was fitted without
    loo_method: str | None = LEAVE_ONE_OUT  # None if no row was so predicted
    held_out: Floats | None = None  # the bands behind `loo_lab`

    @property
    def loo_mean(self) -> float | None:
        return None if self.loo_method is None else float(np.nanmean(self.loo_errors))


def fit_model(
    measurements: Measurements,
    name: str = DEFAULT_MODEL,
    *,
    options: Mapping[str, Any] | None = None,
    recipe: PrintRecipe | None = None,
    provenance: Mapping[str, Any] | None = None,
    screen: bool = True,
    cross_validate: bool = True,
) -> Fit:
    """Fit the named model to the measurements, which always give the same fit.

    `provenance` must suit JSON. Without `screen` every reading is trusted. Without `cross_validate`
    only a model whose leave-one-out is free has one. Raises `Unsuitable` where another model might
    do.
    """
    fitter = Fitter(measurements, recipe=recipe, provenance=provenance, screen=screen)
    return fitter.fit(name, options, cross_validate=cross_validate)


class Fitter:
    """Fits any number of models to one set, which it checks and screens once."""

    def __init__(
        self,
        measurements: Measurements,
        *,
        recipe: PrintRecipe | None = None,
        provenance: Mapping[str, Any] | None = None,
        screen: bool = True,
    ) -> None:
        self._measurements, self._recipe, self._screens = measurements, recipe, screen
        self._provenance = provenance or {}
        self._space, self._ink, self._bands = checked_readings(measurements)
        self._nm = None if measurements.spectra is None else measurements.wavelengths_nm
        self._tiles = read_tiles(measurements, self._ink)
        self._ordinary = np.flatnonzero(self._tiles < 0)
        self._stand_ins: dict[str, Any] = {}

    def distinct_ink(self) -> tuple[Floats, Indices]:
        """The different patches, and each row's place among them."""
        readings, _ = self._grouped(np.arange(len(self._ink)))
        return readings.distinct_ink, readings.group

    @property
    def suspect_ids(self) -> list[str]:
        return [self._measurements.ids[row] for row in np.flatnonzero(~self._verdict[0])]

    def fit(
        self, name: str, options: Mapping[str, Any] | None = None, *, cross_validate: bool = True
    ) -> Fit:
        """Fit the named model. Tiles of dots go only into a model that takes them."""
        if name not in KINDS:
            raise DevicelabError(f"There is no model {name!r}. Choose one of {', '.join(KINDS)}.")
        kind, source = KINDS[name], self._measurements.source
        chosen = checked_options(name, kind.options, options or {}, len(self._space))
        rows = np.arange(len(self._ink)) if kind.takes_tiles else self._ordinary
        readings, tiles = self._grouped(rows)
        self._check_suits(name, kind, readings)
        trusted, start = self._verdict
        training = readings.pooled(trusted[rows])
        data = Calibration(source, name, training, start, tiles, self._recipe, self._stand_ins)
        data = replace(data, is_rgb=self._space.is_rgb)
        built = kind.build(data, chosen)

        held_out, method = built.held_out, LEAVE_ONE_OUT
        if held_out is None and cross_validate:
            held_out, method = cross_validated(kind.build, data, chosen, built), CROSS_VALIDATION
        by_row = np.full_like(self._bands, np.nan)
        if held_out is not None:
            by_row[rows] = held_out[readings.group]
        loo_lab, measured = bands_to_lab(by_row, self._nm), self._measurements
        predicted = np.isfinite(loo_lab).all(axis=1)
        loo_errors = np.where(predicted, delta_e(measured.lab, loo_lab), np.nan)
        loo_method = method if predicted.any() else None
        ids, device = [measured.ids[row] for row in rows], self._space.ink_amounts(self._ink[rows])
        model = replace(
            self._model(name, rows[trusted[rows]], built),
            options=as_recorded(chosen),
            evidence=Evidence.of(ids, device, self._bands[rows], by_row[rows], loo_method),
        )
        suspects = tuple(map(int, np.flatnonzero(~trusted)))
        return Fit(model, loo_lab, loo_errors, suspects, loo_method, by_row)

    def _model(self, name: str, rows: Indices, built: Built) -> Model:
        measurements = self._measurements
        ink = self._ink[rows].round(6)
        largest_total, largest = float(ink.sum(axis=1).max()), ink.max(axis=0)
        if "nodes" in built.found:  # a user's may stop short of the patches
            largest = np.minimum(largest, [own[-1] for own in built.found["nodes"]])
        return Model(
            name=name,
            space=self._space,
            wavelengths_nm=self._nm,
            recipe=self._recipe,
            conditions=measurements.conditions,
            simulated=measurements.simulated,
            largest_total_ink=None if self._space.is_rgb else largest_total,
            provenance={
                "sources": [measurements.source],
                "patch_ids": [measurements.ids[row] for row in rows],
                "suspect_ids": self.suspect_ids,
                **self._provenance,
            },
            predictor=built.predictor,
            found=built.found,
            largest_inks=None if self._space.is_rgb else tuple(largest.tolist()),
        )

    def _grouped(self, rows: Indices) -> tuple[Readings, Indices]:
        """Group the repeats among these rows, and return the readings and each group's tile.

        Equal areas in another tile are no repeat.
        """
        keys = np.column_stack([self._ink[rows], self._tiles[rows]])
        both = Readings.grouped(keys, self._bands[rows], self._nm)
        ink, tiles = both.distinct_ink[:, :-1].copy(), both.distinct_ink[:, -1].astype(np.intp)
        return replace(both, distinct_ink=ink), tiles

    @cached_property
    def _verdict(self) -> tuple[Mask, Hyperparameters]:
        """The rows to trust, and a start for tuning. Tiles and tiny sets cannot be judged."""
        trusted = np.ones(len(self._ink), dtype=np.bool_)
        readings, inks = self._grouped(self._ordinary)[0], len(self._space)
        if not self._screens or len(readings.distinct_ink) < least_scattered(inks):
            return trusted, Hyperparameters.usual(inks)
        screening = screen(readings)
        trusted[self._ordinary] = screening.trusted
        return trusted, screening.settings

    def _check_suits(self, name: str, kind: Kind, readings: Readings) -> None:
        source, space, ink = self._measurements.source, self._space, readings.distinct_ink
        if kind.published and self._nm is None:
            raise Unsuitable(
                f"{source} has Lab alone, but the model {name} needs spectra. "
                f"Use the model {DEFAULT_MODEL}."
            )
        needed = len(space) + 1 if kind.published else least_scattered(len(space))
        if len(ink) < needed:
            raise Unsuitable(
                f"{source} has too few different patches: {len(ink)}. A model of {space} needs at "
                f"least {needed}. Measure more."
            )
        for ink_name, values in zip(space.labels, ink.T, strict=True):
            if values.min() == values.max():
                raise Unsuitable(
                    f"{ink_name} has the same value in every patch of {source}, so its effect "
                    "cannot be learnt. Add patches that vary it, or remove its column."
                )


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


def checked_readings(measurements: Measurements) -> tuple[DeviceSpace, Floats, Floats]:
    """Check that the measurements can be fitted, and return their space, ink amounts and bands."""
    _check_size(measurements)
    space, source = measurements.space, measurements.source
    if space is None or measurements.device is None:
        raise DevicelabError(
            f"{source} has no ink values. Use a file that gives them beside each reading."
        )
    ink = space.ink_amounts(checked_device(measurements.device, space, source))
    bands = lab_to_bands(measurements.lab) if measurements.spectra is None else measurements.spectra
    possible = (np.abs(bands) <= _LARGEST_REFLECTANCE).all(axis=1)
    if not possible.all():
        raise DevicelabError(
            f"Patch {measurements.ids[possible.argmin()]} of {source} has a colour that no print "
            "can have. Measure it again or remove it."
        )
    return space, ink, bands
