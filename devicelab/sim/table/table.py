"""The SpectroScan as its serial line sees it, and its panel."""

import numpy as np

from devicelab.core.errors import DevicelabError
from devicelab.sim.instrument import Instrument, Surroundings
from devicelab.sim.paper import BED_SPECTRUM
from devicelab.sim.sensing.photometer import View, tile_spectrum
from devicelab.sim.sensing.sensor import RAISED_SHARE
from devicelab.sim.sensing.state import Status, TableState
from devicelab.sim.table import damage, wire
from devicelab.sim.table.carriage import TRANSMISSION, Carriage
from devicelab.sim.table.geometry import Geometry
from devicelab.sim.table.head import Head

MAX_DIGITISED_POINTS = 32
_ENTER_KEY, _ONLINE_KEY = 0x01, 0x04


class SimulatedTable(Instrument):
    def __init__(self, around: Surroundings) -> None:
        super().__init__(around)
        self.geometry = Geometry.seeded(around.settings.seed)
        self._lines = wire.LineBuffer()

    def requests(self, data: bytes) -> list[bytes]:
        return self._lines.feed(data)

    def with_damaged_request(self, request: bytes, chance: np.random.Generator) -> bytes | None:
        return damage.in_coordinate(request, chance)

    def with_damaged_spectrum(self, answer: bytes, chance: np.random.Generator) -> bytes | None:
        return damage.in_spectrum(answer, chance)

    def press_enter(self) -> None:
        with self.working() as state:
            state.status |= Status.ENTER
            state.last_keys = _ENTER_KEY
            if state.status & Status.DIGITISING and len(state.digitised) < MAX_DIGITISED_POINTS:
                state.digitised.append([state.x, state.y])

    def put_online(self) -> None:
        with self.working() as state:
            if not state.status & Status.ONLINE:
                state.status = state.status & ~int(Status.DIGITISING) | Status.ONLINE
                state.last_keys = _ONLINE_KEY

    def drive_sight(self, x_mm: float, y_mm: float) -> None:
        """Drive the sight by the arrow keys, as near to that place on the bed as travel allows."""
        with self.working() as state:
            if state.status & Status.ONLINE:
                raise DevicelabError(
                    "The simulated table is online, so its arrow keys are dead. "
                    "Take it offline before asking for the sight to be aimed."
                )
            state.x, state.y = self.geometry.sensor_for_sight_at(x_mm, y_mm)
            state.tile_slot, state.down = None, False
            state.placings += 1

    def _answer(self, request: bytes, state: TableState) -> bytes:
        self._suffer_faults(state)
        head = Head(state, self._photometer(state), self._around.changes, owns_the_line=False)
        for_head = request.startswith(b";") and not request.startswith(b";D0")
        try:
            message = wire.decode(request)
            if for_head:
                answer = wire.parse(message, head.messages())()
            else:
                carriage = Carriage(state, self.geometry, head, self._faults, self._bed.slip)
                answer = carriage.answer(message[1:])
        except wire.LineError as error:
            answer = (b"\x26" if for_head else b"\xd1\xa0") + bytes([error.fault])
        return wire.encode(answer)

    def _suffer_faults(self, state: TableState) -> None:
        self._faults.strike("changed-filter")
        self._faults.strike("blank-validity")
        if self._faults.strike("transmission-mode"):
            state.special |= TRANSMISSION
        if chance := self._faults.strike("slipped-sheet"):
            self._bed.knock(chance)
        if state.status & Status.ONLINE and self._faults.strike("table-offline"):
            state.status &= ~int(Status.ONLINE)
            state.last_keys = _ONLINE_KEY

    def _lose_power(self, state: TableState) -> None:
        if state.status & Status.HELD:
            self._bed.slip()

    def _view(self, state: TableState) -> View:
        if state.tile_slot is not None:  # the second slot is empty
            tile = tile_spectrum(self._faults, self._around.changes)
            spectrum = tile if state.tile_slot == 0 else BED_SPECTRUM
        else:
            self._keep_pace()
            x_mm, y_mm = self.geometry.on_bed_mm(state.x, state.y)
            spectrum = self._bed.spectrum_at(x_mm, y_mm, state.ready_at_s)
        of_sheet = state.tile_slot is None and self._bed.placement.sheet_number is not None
        return View(spectrum if state.down else RAISED_SHARE * spectrum, of_sheet)
