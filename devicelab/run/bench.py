"""The instrument and the journal as one: a reading is on disk before anyone sees it."""

from dataclasses import dataclass

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import tristimulus_weights
from devicelab.lab.records import Calibration, Purpose, Reading, Spot
from devicelab.run.people import Task
from devicelab.run.work import Work
from drivers.instruments.abilities import Identity, Spectrum, Table
from drivers.instruments.errors import Misread

_TRIES = 4
_SHORTEST_PERIOD_READINGS = 5


class Disturbed(Exception):
    """Something moved or changed. The sheet must be found again and its last readings audited."""

    def __init__(self, kind: str, text: str, task: Task | None = None) -> None:
        super().__init__(text)
        self.kind = kind
        self.task = task  # what the operator must do first, if anything


class Unreadable(Exception):
    """One spot gives no good reading, however often it is tried."""


def wrong_filter_text(fitted: str, wanted: str) -> str:
    return f'The head has the filter "{fitted}", but the run needs "{wanted}". Change the cap.'


@dataclass
class Bench:
    work: Work
    table: Table
    identity: Identity
    _readings_since_calibration: int = 0
    _calibration: int | None = None

    def __post_init__(self) -> None:
        self._period_readings = self.work.rig.instrument.readings_per_calibration

    @property
    def calibration_is_due(self) -> bool:
        return self._readings_since_calibration >= self._period_readings

    def calibrate_more_often(self, readings_that_drifted: int) -> None:
        if self._period_readings <= _SHORTEST_PERIOD_READINGS:
            raise Disturbed(
                "white-drift",
                "The white point drifts within a few readings. Let the instrument warm up, "
                "away from sun and draughts.",
                Task.SEE_TO_INSTRUMENT,
            )
        shorter = min(self._period_readings, readings_that_drifted) // 2
        self._period_readings = max(shorter, _SHORTEST_PERIOD_READINGS)

    def calibrate(self) -> None:
        self._calibration = None
        fitted, settings = self.table.calibrate(), self.work.run.settings
        if fitted != settings.filter:
            raise Disturbed(
                "changed-filter", wrong_filter_text(fitted, settings.filter), Task.FIT_FILTER
            )
        identity = self.identity
        self._calibration = self.work.journal.add_calibration(
            Calibration(
                identity.name,
                identity.serial,
                identity.firmware,
                fitted,
                identity.standard,
                settings.backing,
            )
        )
        self._readings_since_calibration = 0

    def read(self, spot: Spot, printed_at: float | None = None) -> Reading:
        """Read a spot, calibrating again after each failure."""
        assert spot.table_mm is not None
        for _ in range(_TRIES):
            if self._calibration is None:
                self.calibrate()
            assert self._calibration is not None
            try:
                spectrum = self.table.read_at(*spot.table_mm)
            except Misread as error:
                kind, text = "misread", str(error)
            else:
                if reading := self._keep(spot, spectrum, self._calibration, printed_at):
                    return reading
                kind, text = (
                    "stuck-reading",
                    "The head repeated its last spectrum, digit for digit.",
                )
            self._calibration = None
            self.work.warn(kind, f"{text} Calibrating and reading again.")
        raise Unreadable(text)

    def luminance(self, table_mm: Floats) -> float:
        x_mm, y_mm = table_mm
        reading = self.read(Spot(Purpose.MARK, (float(x_mm), float(y_mm))))
        return float(reading.reflectance @ tristimulus_weights(reading.wavelengths_nm)[:, 1])

    def _keep(
        self, spot: Spot, spectrum: Spectrum, calibration: int, printed_at: float | None
    ) -> Reading | None:
        """Record the reading, and return it unless the head was stuck: noise never repeats."""
        journal, reflectance = self.work.journal, np.array(spectrum.reflectance)
        self._readings_since_calibration += 1
        with journal.transaction():
            stuck = journal.is_last_spectrum(reflectance)
            reading = journal.add_reading(
                spot,
                np.array(spectrum.wavelengths_nm),
                reflectance,
                calibration=calibration,
                printed_at=printed_at,
            )
            if stuck:
                journal.reject(reading, "the head repeated its last spectrum")
        return None if stuck else reading
