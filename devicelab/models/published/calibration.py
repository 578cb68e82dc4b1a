"""The patches that a model is built from, and what stands in for those that are missing."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from devicelab.core.advice import advice
from devicelab.core.arrays import Floats
from devicelab.core.errors import DevicelabError
from devicelab.core.printing import PrintRecipe
from devicelab.models.model import Indices, Predictor, in_chunks
from devicelab.models.published import neugebauer
from devicelab.models.published.mixing import DARKEST
from devicelab.models.published.options import Options
from devicelab.models.published.ramps import Ramp
from devicelab.models.settings import Hyperparameters
from devicelab.models.training import Mask, Training

SAME_INK = 0.0019  # files round ink values; under half a step of 255
MOST_VALUES = 25_000_000  # in one array of a model, so that it fits its file

_PLANS = {"cellular": "chen", "advanced-cellular": "hua", "ink-spreading": "taplin"}
_LEAST_TINTS = 3
_WIDEST_GAP = 0.65  # of the solid; the five levels of Taplin 2001 have one of 0.62
_STAND_IN_PATCHES = 1500
_STAND_IN_LEVELS = 33


class Unsuitable(DevicelabError):
    """This model cannot be built from these patches, though others may be."""


@dataclass(frozen=True, slots=True, eq=False)
class Built:
    predictor: Predictor
    found: Mapping[str, Any] = field(default_factory=dict)  # for people; suits JSON
    held_out: Floats | None = None  # leave-one-out predictions, where they come cheaply
    own: Mask | None = None  # the rows that the model takes as they are, such as its primaries
    layout: Options | None = None  # options that give the same nodes again


@dataclass(frozen=True, eq=False)
class Calibration:
    """A model's form follows from all rows, trusted or not, so leaving one out keeps it."""

    source: str
    name: str  # of the model, for messages
    training: Training
    start: Hyperparameters
    tiles: Indices  # for each row, its number from `tiles.tile_numbers`, or -1
    recipe: PrintRecipe | None = None
    stand_ins: dict[str, neugebauer.YuleNielsen] = field(default_factory=dict)  # shared, as dear
    stand_in_n: float | None = None
    is_rgb: bool = False

    def without(self, rows: Indices) -> "Calibration":
        readings = self.training.readings.copy()
        readings[rows] = 0
        n = self.stand_ins["ynsn"].n if self.stand_ins else neugebauer.USUAL_N
        training = replace(self.training, readings=readings)
        return replace(self, training=training, stand_ins={}, stand_in_n=n)

    @property
    def ink(self) -> Floats:
        return self.training.ink

    @property
    def inks(self) -> int:
        return int(self.ink.shape[1])

    @property
    def wavelengths_nm(self) -> Floats:
        assert self.training.wavelengths_nm is not None  # the catalogue asks for spectra
        return self.training.wavelengths_nm

    @cached_property
    def trusted(self) -> Mask:
        return self.training.readings > 0

    @cached_property
    def solids(self) -> Floats:
        """Each ink's highest value, which is below 1 under a limit."""
        return np.asarray(self.ink.max(axis=0))

    def rows_of(self, ink: Floats) -> Indices:
        """The row with each of these ink values, trusted or not; -1 where there is none."""
        both = np.vstack([self.ink, ink]).round(6)
        group = np.unique(both, axis=0, return_inverse=True)[1].ravel()
        row = np.full(len(both), -1)
        row[group[: len(self.ink)]] = np.arange(len(self.ink))
        return row[group[len(self.ink) :]]

    def measured(self, ink: Floats) -> tuple[Floats, Mask]:
        """Return the measured spectra for these ink values, and which exist and are trusted."""
        rows = self.rows_of(ink)
        return self.training.bands[rows], (rows >= 0) & self.trusted[rows]

    def spectra(self, ink: Floats, *, floored: bool = True) -> Floats:
        """Return spectra for these ink values: as measured, or else as the stand-in predicts."""
        spectra, real = self.measured(ink)
        if not real.all():
            estimates = in_chunks(self.stand_in.reflectance, ink[~real])
            spectra[~real] = self.plausible(estimates, floored=floored)
        return spectra

    def plausible(self, spectra: Floats, *, floored: bool = True) -> Floats:
        """Clip estimated spectra so that they do not stray far past the lightest reading.

        A formula that divides by reflectance also needs them `floored` near the darkest.
        """
        seen = self.training.bands[self.trusted]
        darkest = np.maximum(seen.min(axis=0) / 2 * floored, DARKEST)
        return np.asarray(np.clip(spectra, darkest, np.maximum(1.05 * seen.max(axis=0), darkest)))

    @property
    def stand_in(self) -> neugebauer.YuleNielsen:
        """The Yule-Nielsen model of the scattered patches."""
        if not self.stand_ins:
            self.check_scattered()
            sample = self.training.sample(_STAND_IN_PATCHES)
            self.stand_ins["ynsn"] = neugebauer.train(sample, self.start, self.stand_in_n)[0]
        return self.stand_ins["ynsn"]

    def check_scattered(self) -> None:
        has_tints = ((self.ink > 0) & (self.ink < self.solids)).any(axis=0).all()
        if len(self.ink) < least_scattered(self.inks) or not has_tints:
            plan = _PLANS.get(self.name, "taplin")
            raise self.lacks("its ramps and primaries, and tints enough to estimate them", plan)

    def alone(self, at: int) -> Mask:
        """The rows that hold no ink but this one."""
        return np.asarray(~np.delete(self.ink, at, axis=1).any(axis=1))

    @property
    def on_ramps(self) -> Mask:
        return np.asarray(np.count_nonzero(self.ink, axis=1) <= 1)

    def has_ramp(self, at: int) -> bool:
        levels = np.union1d(self.ink[self.alone(at), at], [0, self.solids[at]])
        return len(levels) >= _LEAST_TINTS + 2 and spans_a_ramp(levels)

    @property
    def has_ramps(self) -> bool:
        return all(map(self.has_ramp, range(self.inks)))

    @cached_property
    def ramps(self) -> list[Ramp]:
        """The ramp of each ink: as measured, or else as the stand-in predicts it."""
        ramps = []
        for at, direction in enumerate(np.eye(self.inks)):
            levels = np.union1d(self.ink[self.alone(at) & self.trusted, at], [0, self.solids[at]])
            if self.has_ramp(at) and len(levels) > 2:
                spectra = self.spectra(np.outer(levels, direction))
            else:
                levels = np.linspace(0, self.solids[at], _STAND_IN_LEVELS).round(6)
                spectra = self.plausible(self.stand_in.reflectance(np.outer(levels, direction)))
            ramps.append(Ramp(levels, spectra, self.wavelengths_nm))
        return ramps

    def ramp_origin(self, options: Options) -> dict[str, Any]:
        if options.nominal:
            return {}
        return {"ramps": "measured" if self.has_ramps else "estimated"}

    def lacks(self, what: str, plan: str) -> Unsuitable:
        return Unsuitable(
            f"For the model {self.name}, {self.source} lacks {what}. "
            f"Print them with {advice('characterize', 'LAB', plan=plan)}."
        )

    def check_size(self, count: int, what: str, values_each: int, cure: str) -> None:
        if count * values_each > MOST_VALUES:
            raise Unsuitable(
                f"The model {self.name} would have {count:,} {what} for {self.source}, and the "
                f"limit is {MOST_VALUES // values_each:,}. {cure}"
            )


def spans_a_ramp(levels: Floats) -> bool:
    return bool(np.diff(levels).max() <= _WIDEST_GAP * levels[-1])


def least_scattered(inks: int) -> int:
    """Return the fewest scattered patches that can be fitted.

    They allow for paper, a short ramp of each ink, and one patch to leave out.
    """
    return 3 * inks + 2
