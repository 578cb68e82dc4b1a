"""A meter that is moved by a person, who may put it on the wrong patch."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from devicelab.analysis import thresholds
from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import delta_e
from devicelab.core.errors import DevicelabError
from devicelab.lab.measured import as_measurements, measured_in, measured_on
from devicelab.lab.records import Reading, Role, Run, Sheet, Spot
from devicelab.models.fitting import Fit, fit_model
from devicelab.rig.operator import Call, Task
from devicelab.rig.readers.spots.meter import Meter
from devicelab.rig.station import Station
from drivers.instruments.abilities import Filter, HandReader, Identity, Spectrum
from drivers.instruments.errors import Misread

_MOST_PLACINGS = 4
_FIRST_FIT_PATCHES = 30


class HandMeter(Meter):
    def __init__(self, station: Station, reader: HandReader, identity: Identity) -> None:
        super().__init__(station, reader, identity)
        self.reader = reader
        self.describe: Callable[[Spot], str] = lambda spot: f"Read sample {spot.label}."
        self._pressed: Spectrum | None = None

    def _calibrate_instrument(self) -> Filter:
        for step in self.reader.calibration_steps:
            self.station.prompt(seating_call(step))
            fitted = self.reader.calibrate_on(step)
        return fitted

    def _measure(self, spot: Spot) -> Spectrum:
        call = Call(Task.PLACE, self.describe(spot), sheet_mm=spot.sheet_mm)
        if not self.reader.has_button:
            self.station.prompt(call)
            return self.reader.read_spot()
        with suppress(Misread):
            self.reader.button_reading()  # a press from before the request is of another place
        self._pressed = None
        self.station.prompt(call, self._button_pressed)
        self._button_pressed()
        return self._pressed or self.reader.read_spot()

    def _button_pressed(self) -> bool:
        self._pressed = self._pressed or self.reader.button_reading()
        return self._pressed is not None


class GuidedMeter(HandMeter):
    """A hand meter that asks again when a reading is not the colour to expect.

    Two placings that agree settle it.
    """

    def __init__(self, station: Station, reader: HandReader, identity: Identity) -> None:
        super().__init__(station, reader, identity)
        self._fit: Fit | None = None
        self._refit_after_reading = 0
        self._last: Reading | None = None
        self._doubted: list[Reading] = []

    def guide_over(self, run: Run, sheet: Sheet) -> None:
        self._run, self._sheet = run, sheet
        self._cells = {patch.name: cell for cell, patch in sheet.patches.items()}
        self.describe = self._describe

    def read(self, spot: Spot, printed_at: float | None = None) -> Reading:
        self._doubted = []
        while True:
            reading = super().read(spot, printed_at)
            confirmed = [each for each in self._doubted if _same_patch(each, reading)]
            if confirmed or len(self._doubted) + 1 >= _MOST_PLACINGS or self._is_likely(reading):
                break
            self.station.journal.reject(reading, "it looked like another patch")
            self._doubted.append(reading)
        if len(confirmed) < len(self._doubted):
            name = self._sheet.grid.name_of(self._cells[spot.patch or ""])
            self.station.log.warn(
                "wrong-patch", f"The instrument missed {name}, and was placed again."
            )
        self._last = reading
        return reading

    def _describe(self, spot: Spot) -> str:
        name = self._sheet.grid.name_of(self._cells[spot.patch or ""])
        if self._doubted:
            return f"That did not look like {name}. Check column and row, and read {name} again."
        return f"Read {name}."

    def _is_likely(self, reading: Reading) -> bool:
        name = reading.spot.patch or ""
        patch = self._sheet.patches[self._cells[name]]
        measured = measured_on(self.station.journal, self._sheet).values()
        copies = [
            earlier
            for each in measured
            if each.patch.device == patch.device
            and (each.patch == patch or (each.patch.is_plain and patch.is_plain))
            for earlier in each.readings
            if earlier.number != reading.number
        ]
        if copies:
            own = [earlier for earlier in copies if earlier.spot.patch == name]
            limit = thresholds.SAME_PATCH_DE if own else thresholds.SAME_COLOUR_DE
            return any(delta_e(each.lab, reading.lab) <= limit for each in own or copies)
        if self._last and self._last.spot.patch != name and _same_patch(self._last, reading):
            return False  # the instrument has not moved on
        return not (patch.is_plain and self._surprises_the_model(np.array([patch.device]), reading))

    def _surprises_the_model(self, device: Floats, reading: Reading) -> bool:
        fit = self._latest_fit(before=reading)
        if fit is None:
            return False
        usual = float(np.percentile(fit.loo_errors, 75))
        error = delta_e(fit.model.predict(device).lab[0], reading.lab)
        return bool(
            error > max(thresholds.LEAST_SURPRISE_DE, thresholds.SURPRISE_TIMES_USUAL * usual)
        )

    def _latest_fit(self, before: Reading) -> Fit | None:
        if before.number >= self._refit_after_reading:
            known = [
                each
                for each in measured_in(self.station.journal, self._run)
                if each.patch.is_plain
                and each.patch.role is not Role.VERIFY
                and each.patch.name != before.spot.patch
            ]
            self._refit_after_reading = before.number + max(10, len(known) // 5)
            if len(known) >= _FIRST_FIT_PATCHES:
                with suppress(DevicelabError):  # too few different patches so far
                    self._fit = fit_model(as_measurements(self.station.log.lab, self._run, known))
        return self._fit


def _same_patch(one: Reading, other: Reading) -> bool:
    return bool(delta_e(one.lab, other.lab) <= thresholds.SAME_PATCH_DE)


def seating_call(step: str) -> Call:
    return Call(Task.SEAT, f"Seat the instrument on its {step}.", step)
