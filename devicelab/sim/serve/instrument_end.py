"""The instrument on a pseudo-terminal. It answers at once, and the virtual clock takes the wait."""

import time

from devicelab.sim.line import Answer
from devicelab.sim.port import BITS_A_BYTE
from devicelab.sim.rig import SimulatedRig
from devicelab.sim.serve.attendant import Attendant
from devicelab.sim.serve.feeder import Feeder
from devicelab.sim.serve.terminal import Terminal
from devicelab.sim.strips.dtp41 import Dtp41


class InstrumentEnd:
    def __init__(self, rig: SimulatedRig, attendant: Attendant) -> None:
        self._rig = rig
        self._attendant: Attendant | Feeder = attendant
        if isinstance(rig.instrument, Dtp41):
            self._attendant = Feeder(rig, rig.instrument)
        self._terminal = Terminal(rig.instrument.POWER_ON_BAUD_RATE)
        self._late: tuple[float, Answer] | None = None  # until that real time, or the next request
        self.address = self._terminal.path

    def listens_on(self) -> list[int]:
        return [self._terminal.fileno()]

    def work(self) -> None:
        if self._late and time.monotonic() >= self._late[0]:
            self._send_the_late_answer()
        if data := self._terminal.read():
            for request in self._rig.line.requests(data, self._terminal.baud_rate):
                self._send_the_late_answer()
                self._exchange(request)
        elif isinstance(self._attendant, Feeder):
            self._terminal.write(self._attendant.unasked())

    def close(self) -> None:
        self._terminal.close()

    def _exchange(self, request: bytes) -> None:
        self._attendant.before(request)
        answer = self._rig.line.exchange(request)
        if answer is None:
            return
        if answer.late_s:
            self._late = time.monotonic() + answer.late_s, answer
            return
        self._attendant.after(request)  # first, so that a host never sees a deed half done
        self._send(answer)

    def _send_the_late_answer(self) -> None:
        if self._late:
            self._send(self._late[1])
            self._late = None

    def _send(self, answer: Answer) -> None:
        line_s = len(answer.data) * BITS_A_BYTE / self._rig.instrument.state.baud_rate
        self._rig.clock.sleep_until(answer.ready_at_s + line_s)
        self._terminal.write(answer.data)
