"""The instrument and the journal as one: a reading is on disk before anyone sees it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict

import numpy as np

from devicelab.core.errors import OperatorNeeded
from devicelab.lab.records import Calibration, Reading, Spot
from devicelab.rig.operator import Task
from devicelab.rig.station import Devices, Station
from drivers.instruments.abilities import Filter, Identity, Spectrum, TileKeeper, WhiteTile
from drivers.instruments.errors import Misread, WrongTileData

_TRIES = 5
_SHORTEST_PERIOD_READINGS = 5
_STUCK = "the head repeated its last spectrum"


class Disturbed(Exception):
    """Something moved or changed. The sheet must be found again and its last readings audited."""

    def __init__(self, kind: str, text: str, task: Task | None = None) -> None:
        super().__init__(text)
        self.kind = kind
        self.task = task  # what the operator must do first, if anything


class Unreadable(Exception):
    """One spot gives no good reading, however often it is tried."""


def wrong_filter_text(fitted: str, wanted: str) -> str:
    return f'The head has the filter "{fitted}", but the lab needs "{wanted}". Change the cap.'


class Meter(ABC):
    def __init__(self, station: Station, driver: TileKeeper, identity: Identity) -> None:
        self.station = station
        self.identity = identity
        self.white_tile: WhiteTile | None = None  # known once it has calibrated
        self._tile_keeper = driver
        self._period_readings = station.rig.instrument.readings_per_calibration
        self._readings_since_calibration = 0
        self._calibration: int | None = None

    @abstractmethod
    def _calibrate_instrument(self) -> Filter: ...

    @abstractmethod
    def _measure(self, spot: Spot) -> Spectrum: ...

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

    def calibrate(self) -> int:
        self._calibration = None
        station = self.station
        with stopping_for_tile_data(station.devices):
            fitted = self._calibrate_instrument()
            self.white_tile = self._tile_keeper.white_tile(fitted)
        if fitted != station.rig.instrument.filter:
            text = wrong_filter_text(fitted, station.rig.instrument.filter)
            raise Disturbed("changed-filter", text, Task.FIT_FILTER)
        identity = asdict(self.identity)
        calibration = Calibration(
            identity.pop("name"), **identity, filter=fitted, backing=station.rig.instrument.backing
        )
        self._calibration = station.journal.add_calibration(calibration)
        self._readings_since_calibration = 0
        return self._calibration

    def read(self, spot: Spot, printed_at: float | None = None) -> Reading:
        """Read a spot, calibrating again after each failure."""
        for _ in range(_TRIES):
            calibration = self._calibration or self.calibrate()
            try:
                spectrum = self._measure(spot)
            except Misread as error:
                kind, text = "misread", str(error)
            else:
                if reading := self._keep(spot, spectrum, calibration, printed_at):
                    return reading
                kind, text = "stuck-reading", f"{_STUCK.capitalize()}, digit for digit."
            self._calibration = None
            self.station.log.warn(kind, f"{text} Calibrating and reading again.")
        raise Unreadable(text)

    def _keep(
        self, spot: Spot, spectrum: Spectrum, calibration: int, printed_at: float | None
    ) -> Reading | None:
        """Record the reading, and return it unless the head was stuck: noise never repeats."""
        journal, reflectance = self.station.journal, np.array(spectrum.reflectance)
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
                journal.reject(reading, _STUCK)
        return None if stuck else reading


@contextmanager
def stopping_for_tile_data(devices: Devices) -> Iterator[None]:
    """Stop for the operator, with the cure, if the head holds wrong data for its white tile.

    Restoring the data discards what someone has loaded, so it is never done unasked.
    """
    try:
        yield
    except WrongTileData as error:
        raise OperatorNeeded(
            f"{error} {devices.doctor_advice(restore_tile=True)} brings the factory's data back, "
            "and discards any other. Then run the same command again."
        ) from error
