"""What the instruments share: a memory on disk, a photometer, and lines in and out."""

import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from devicelab.sim.bed import Bed
from devicelab.sim.changes import Changes
from devicelab.sim.faults import Faults
from devicelab.sim.sensing.photometer import Photometer, View
from devicelab.sim.sensing.sensor import Sensor
from devicelab.sim.sensing.state import TableState
from devicelab.sim.settings import SimulatorSettings
from devicelab.sim.storage import Slot
from devicelab.sim.surface import APERTURE_RADIUS_MM
from drivers.clock import Clock

_FILE_NAME = "table.json"


@dataclass(frozen=True, slots=True)
class Surroundings:
    folder: Path
    settings: SimulatorSettings
    bed: Bed
    clock: Clock
    faults: Faults
    changes: Changes
    pace_s: float  # real time to spend on each reading


class Instrument(ABC):
    APERTURE_RADIUS_MM = APERTURE_RADIUS_MM
    POWER_ON_BAUD_RATE = 9600
    FINDS_THE_RATE = False  # of whoever speaks to it
    GREETING = b""  # sent when the power comes on
    CAN_DAMAGE_REQUESTS = True

    def __init__(self, around: Surroundings) -> None:
        self._slot = Slot(around.folder / _FILE_NAME, TableState)
        self._sensor = Sensor(around.settings.seed, drifts=not around.settings.replay)
        self._around = around
        self._bed = around.bed
        self._faults = around.faults

    @classmethod
    def create(cls, folder: Path) -> None:
        Slot(folder / _FILE_NAME, TableState).create(TableState(baud_rate=cls.POWER_ON_BAUD_RATE))

    @property
    def state(self) -> TableState:
        """The instrument's state, for reading only. To change it, use `working`."""
        return self._slot.load()

    @contextmanager
    def working(self) -> Iterator[TableState]:
        """Yield the state to change, from the moment when all that was asked before is done."""
        with self._slot.editing() as state:
            state.ready_at_s = max(state.ready_at_s, self._around.clock.now())
            yield state

    def feed(self, data: bytes) -> bytes:
        """Answer the requests that `data` completes. The answers are due at `state.ready_at_s`."""
        return b"".join(self.answer(request) for request in self.requests(data))

    def answer(self, request: bytes) -> bytes:
        with self.working() as state:
            return self._answer(request, state)

    def power_cycle(self, off_s: float) -> None:
        with self.working() as state:
            self._lose_power(state)
            state.restart(self.POWER_ON_BAUD_RATE, self._around.clock.now() + off_s)

    @abstractmethod
    def requests(self, data: bytes) -> list[bytes]:
        """The lines that `data` completes."""

    @abstractmethod
    def with_damaged_request(self, request: bytes, chance: np.random.Generator) -> bytes | None:
        """Return the request with one digit changed, or None if it holds no number that matters."""

    @abstractmethod
    def with_damaged_spectrum(self, answer: bytes, chance: np.random.Generator) -> bytes | None:
        """Return the answer with one digit changed, or None if it holds no spectrum."""

    @abstractmethod
    def _answer(self, request: bytes, state: TableState) -> bytes: ...

    @abstractmethod
    def _view(self, state: TableState) -> View: ...

    def _lose_power(self, state: TableState) -> None:  # noqa: B027 - most only forget
        """Carry out what happens outside the instrument when it goes off."""

    def _photometer(self, state: TableState) -> Photometer:
        own_filter = self._around.settings.filter_code
        return Photometer(state, self._sensor, self._faults, own_filter, lambda: self._view(state))

    def _keep_pace(self) -> None:
        if self._around.pace_s:
            time.sleep(self._around.pace_s)
