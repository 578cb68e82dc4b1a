"""Finding the rate at which a table talks, and moving it to the fastest that works."""

from contextlib import suppress
from dataclasses import replace
from itertools import cycle

from drivers.clock import Clock
from drivers.errors import LinkLost
from drivers.instruments.errors import InstrumentError
from drivers.instruments.gretag import head, table
from drivers.instruments.gretag.codes import Refusal
from drivers.instruments.gretag.framing import Garbled
from drivers.instruments.gretag.link import Link
from drivers.instruments.gretag.messages import Request
from drivers.instruments.gretag.wire import Silence, Wire

PROBE_ORDER = (9600, 57600, 19200, 28800, 4800, 2400, 1200, 600, 300, 150, 110)
WORKING_RATES = (57600, 28800, 19200, 9600)
# A table may be 18 s from the end of a killed run's last request; a whole round must follow that.
SEARCH_S = 45.0
_PROBE_S = 0.5
_PROBE = replace(table.STATUS, timeout_s=_PROBE_S)
_PROOF = replace(table.MODEL, timeout_s=_PROBE_S)
_PROOF_ANSWERS = 6
_FAILURES = (Silence, Garbled, Refusal)


class TableLine:
    def __init__(self, wire: Wire, link: Link, clock: Clock) -> None:
        self._wire = wire
        self._link = link
        self._clock = clock

    def find(self) -> None:
        """Leave the port at the table's rate, with nothing unread."""
        self._wire.switch_handshake_off()
        deadline = self._clock.now() + SEARCH_S
        for count, baud in enumerate(cycle(PROBE_ORDER)):
            if self._clock.now() >= deadline or count == 4 * len(PROBE_ORDER):
                break
            if not self._wire.set_baud(baud):
                continue
            if count >= len(PROBE_ORDER):
                # A table left with RTS/CTS may hear us, yet be unable to answer on this cable.
                self._send_blind(table.NO_HANDSHAKE)
            if self._answers():
                return
        raise LinkLost(
            "No SpectroScan answers on this port at any baud rate. Check that the table is "
            "switched on, that its cable is plugged in, and that this is its port."
        )

    def speed_up(self) -> None:
        for baud in WORKING_RATES:
            if baud != self._wire.baud:
                before = self._wire.baud
                if not self._wire.set_baud(baud):
                    continue
                rate_is_ignored = self._answers()
                self._settle_at(before)
                if rate_is_ignored:
                    # As on socket://, where the server sets it: we could not follow the table.
                    return
                self._change(baud, before)
            if self._wire.baud == baud and self._proves_sound():
                return
            self._link.tell("slow-line", f"The serial line does not work at {baud} baud.")

    def _change(self, baud: int, before: int) -> None:
        self._send_blind(table.set_baud_rate(baud))
        self._wire.set_baud(baud)
        if not self._answers():
            # The table may have changed and still hear us, though we cannot hear it.
            self._send_blind(table.set_baud_rate(before))
            self._settle_at(before)

    def _settle_at(self, baud: int) -> None:
        self._wire.set_baud(baud)
        if not self._answers():
            self.find()

    def _send_blind(self, request: Request[None]) -> None:
        """Send a change to the line, whose answer may be lost or garbled."""
        self._wire.send(request.message, _PROBE_S, request.answer_bytes)
        with suppress(Silence, Garbled):
            self._wire.receive(request.answer_bytes)
        self._clock.sleep(_PROBE_S)
        self._wire.drain()

    def _answers(self) -> bool:
        """Probe at this rate. The first probe may only end half a request, or noise."""
        silences = refusals = 0
        for _ in range(4):
            try:
                self._link.ask_once(_PROBE)
            except Silence:
                silences += 1
                if silences == 2:
                    break
            except Garbled:
                self._wire.drain()
            except Refusal:
                refusals += 1
                self._wire.drain()
            else:
                self._wire.drain()
                return True
        if refusals > 1:
            self._reject_bare_head()
        return False

    def _reject_bare_head(self) -> None:
        with suppress(*_FAILURES):
            self._link.ask_once(replace(head.SETTINGS, timeout_s=_PROBE_S))
            raise InstrumentError(
                "This port has a Spectrolino without a table. Mount the head on the "
                "SpectroScan, and plug the computer's cable into the table."
            )

    def _proves_sound(self) -> bool:
        """Whether a run of long answers comes through alike. One mishap is not the rate's fault."""
        answers = []
        for _ in range(_PROOF_ANSWERS):
            try:
                answers.append(self._link.ask_once(_PROOF))
            except _FAILURES as failure:
                self._link.tell_failure(_PROOF, failure)
                self._settle_at(self._wire.baud)
        if len(set(answers)) > 1:
            self._link.tell("damaged-digit", f"Asked to {_PROOF.purpose}, answers differed.")
        return max(map(answers.count, answers), default=0) >= _PROOF_ANSWERS - 1
