"""The SpectroScan as its serial line sees it: bytes in, bytes out."""

import time
from pathlib import Path

from devicelab.core.arrays import Floats
from devicelab.sim.bed import BED_SPECTRUM, Bed
from devicelab.sim.settings import Settings
from devicelab.sim.storage import Slot
from devicelab.sim.table import wire
from devicelab.sim.table.carriage import Carriage
from devicelab.sim.table.geometry import Geometry
from devicelab.sim.table.head import Head
from devicelab.sim.table.sensor import RAISED_SHARE, WHITE_TILE, Sensor
from devicelab.sim.table.state import Status, TableState
from drivers.clock import Clock

MAX_DIGITISED_POINTS = 32
_ENTER_KEY = 0x01

_FILE_NAME = "table.json"


class Table:
    def __init__(
        self, folder: Path, settings: Settings, bed: Bed, clock: Clock, pace_s: float
    ) -> None:
        self.geometry = Geometry.seeded(settings.seed)
        self._slot = Slot(folder / _FILE_NAME, TableState)
        self._sensor = Sensor(settings.seed, drifts=not settings.replay)
        self._filter_code = settings.filter_code
        self._bed = bed
        self._clock = clock
        self._pace_s = pace_s
        self._lines = wire.LineBuffer()

    @staticmethod
    def create(folder: Path) -> None:
        Slot(folder / _FILE_NAME, TableState).create(TableState())

    @property
    def state(self) -> TableState:
        return self._slot.load()

    def feed(self, data: bytes) -> bytes:
        """Answer the requests that `data` completes. The answers are due at `state.ready_at_s`."""
        answers = b""
        for line in self._lines.feed(data):
            state = self.state
            state.ready_at_s = max(state.ready_at_s, self._clock.now())
            answers += wire.encode(self._answer(line, state))
            self._slot.save(state)
        return answers

    def press_enter(self) -> None:
        state = self.state
        state.status |= Status.ENTER
        state.last_keys = _ENTER_KEY
        if state.status & Status.DIGITISING and len(state.digitised) < MAX_DIGITISED_POINTS:
            state.digitised.append([state.x, state.y])
        self._slot.save(state)

    def _answer(self, line: bytes, state: TableState) -> bytes:
        head = Head(state, self._sensor, self._filter_code, lambda: self._look(state))
        for_head = line.startswith(b";") and not line.startswith(b";D0")
        try:
            message = wire.decode(line)
            if for_head:
                return wire.parse(message, head.messages())()
            return Carriage(state, self.geometry, head, self._bed.slip).answer(message[1:])
        except wire.LineError as error:
            return (b"\x26" if for_head else b"\xd1\xa0") + bytes([error.fault])

    def _look(self, state: TableState) -> Floats:
        if state.tile_slot is not None:
            spectrum = WHITE_TILE if state.tile_slot == 0 else BED_SPECTRUM  # one slot is empty
        else:
            if self._pace_s:
                time.sleep(self._pace_s)
            x_mm, y_mm = self.geometry.on_bed_mm(state.x, state.y)
            spectrum = self._bed.spectrum_at(x_mm, y_mm, state.ready_at_s)
        return spectrum if state.down else RAISED_SHARE * spectrum
