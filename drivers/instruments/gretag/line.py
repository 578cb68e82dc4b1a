"""Finding the rate of a table or a bare head, and moving it to the fastest that works."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import cycle
from typing import Any

from drivers.clock import Clock
from drivers.errors import LinkLost
from drivers.instruments.errors import InstrumentError
from drivers.instruments.gretag import head, table
from drivers.instruments.gretag.codes import Refusal
from drivers.instruments.gretag.link import Link
from drivers.instruments.gretag.messages import Request
from drivers.instruments.gretag.wire import HexWire
from drivers.instruments.replies import Garbled, Silence

PROBE_ORDER = (9600, 57600, 19200, 28800, 4800, 2400, 1200, 600, 300, 150, 110)
WORKING_RATES = (57600, 28800, 19200, 9600)
# A table may be 18 s from the end of a killed run's last request; a whole round must follow that.
SEARCH_S = 45.0
_PROBE_S = 0.5
_PROOF_ANSWERS = 6
_FAILURES = (Silence, Garbled, Refusal)


@dataclass(frozen=True, slots=True)
class Peer:
    """What is at the other end of the cable."""

    name: str
    probe: Request[Any]
    proof: Request[Any]  # has a long answer that never changes
    no_handshake: Request[None]
    set_baud_rate: Callable[[int], Request[None]]
    others_probe: Request[Any]  # the other kind of peer answers this
    found_other: str


TABLE = Peer(
    "SpectroScan",
    table.STATUS,
    table.MODEL,
    table.NO_HANDSHAKE,
    table.set_baud_rate,
    head.SETTINGS,
    "This port has a Spectrolino without a table. Mount the head on the SpectroScan, and plug "
    "the computer's cable into the table.",
)
BARE_HEAD = Peer(
    "Spectrolino",
    head.SETTINGS,
    head.NAMEPLATE,
    head.NO_HANDSHAKE,
    head.set_baud_rate,
    table.STATUS,
    "This port has a SpectroScan table, not a bare Spectrolino. Choose the instrument "
    '"spectroscan", or take the head off the table and plug the computer\'s cable into the head.',
)


class Line:
    def __init__(self, peer: Peer, wire: HexWire, link: Link, clock: Clock) -> None:
        self._peer = peer
        self._probe = replace(peer.probe, timeout_s=_PROBE_S)
        self._proof = replace(peer.proof, timeout_s=_PROBE_S)
        self._wire = wire
        self._link = link
        self._clock = clock

    def find(self) -> None:
        """Leave the port at the peer's rate, with nothing unread."""
        self._wire.switch_handshake_off()
        deadline = self._clock.now() + SEARCH_S
        for count, baud in enumerate(cycle(PROBE_ORDER)):
            if self._clock.now() >= deadline or count == 4 * len(PROBE_ORDER):
                break
            if not self._wire.set_baud(baud):
                continue
            if count >= len(PROBE_ORDER):
                # A peer left with RTS/CTS may hear us, yet be unable to answer on this cable.
                self._send_blind(self._peer.no_handshake)
            # A peer that was busy may only now be answering a probe at an earlier rate.
            if self._answers() and (count == 0 or self._answers()):
                return
        raise LinkLost(
            f"No {self._peer.name} answers on this port at any baud rate. Check that it is "
            "switched on, that its cable is plugged in, and that this is its port."
        )

    def reject_other(self) -> None:
        """Raise if the other kind of peer answers. One failure may be the line's, so ask twice."""
        for _ in range(2):
            try:
                self._link.ask_once(replace(self._peer.others_probe, timeout_s=_PROBE_S))
            except _FAILURES:
                self._wire.drain()
            else:
                raise InstrumentError(self._peer.found_other)

    def speed_up(self) -> None:
        for baud in WORKING_RATES:
            if baud != self._wire.baud:
                before = self._wire.baud
                if not self._wire.set_baud(baud):
                    continue
                rate_is_ignored = self._answers()
                self._settle_at(before)
                if rate_is_ignored:
                    # As on socket://, where the server sets it: we could not follow the peer.
                    return
                self._change(baud, before)
            if self._wire.baud == baud and self._proves_sound():
                return
            self._link.tell("slow-line", f"The serial line does not work at {baud} baud.")

    def _change(self, baud: int, before: int) -> None:
        self._send_blind(self._peer.set_baud_rate(baud))
        self._wire.set_baud(baud)
        if not self._answers():
            # The peer may have changed and still hear us, though we cannot hear it.
            self._send_blind(self._peer.set_baud_rate(before))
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
        """Return whether the peer answers at this rate.

        The first probe may only end half a request, or noise.
        """
        silences = refusals = 0
        for _ in range(4):
            try:
                self._link.ask_once(self._probe)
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
            self.reject_other()
        return False

    def _proves_sound(self) -> bool:
        """Return whether a run of long answers comes through alike.

        One mishap is not the rate's fault.
        """
        answers = []
        for _ in range(_PROOF_ANSWERS):
            try:
                answers.append(self._link.ask_once(self._proof))
            except _FAILURES as failure:
                self._link.tell_failure(self._proof, failure)
                self._settle_at(self._wire.baud)
        if len(set(answers)) > 1:
            self._link.tell("damaged-digit", f"Asked to {self._proof.purpose}, answers differed.")
        return max(map(answers.count, answers), default=0) >= _PROOF_ANSWERS - 1
