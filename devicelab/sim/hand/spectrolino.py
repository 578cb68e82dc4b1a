"""A Spectrolino with no table: it has its own line, and a button."""

import numpy as np

from devicelab.sim.hand.handheld import Handheld
from devicelab.sim.instrument import Surroundings
from devicelab.sim.sensing.state import TableState
from devicelab.sim.table import damage, wire
from devicelab.sim.table.head import Head


class Spectrolino(Handheld):
    CAN_DAMAGE_REQUESTS = False  # they hold no numbers

    def __init__(self, around: Surroundings) -> None:
        super().__init__(around)
        self._lines = wire.LineBuffer()

    def requests(self, data: bytes) -> list[bytes]:
        return self._lines.feed(data)

    def with_damaged_request(self, request: bytes, chance: np.random.Generator) -> None:
        return None

    def with_damaged_spectrum(self, answer: bytes, chance: np.random.Generator) -> bytes | None:
        return damage.in_spectrum(answer, chance)

    def press_button(self) -> None:
        with self.working() as state:
            self._head(state).press_button()

    def _answer(self, request: bytes, state: TableState) -> bytes:
        try:
            return wire.encode(wire.parse(wire.decode(request), self._head(state).messages())())
        except wire.LineError as error:
            return wire.encode(bytes([0x26, error.fault]))

    def _head(self, state: TableState) -> Head:
        self._faults.strike("changed-filter")
        return Head(state, self._photometer(state), self._around.changes, owns_the_line=True)
