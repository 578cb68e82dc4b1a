"""Asking for the status in packet mode."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from drivers.escp2.framing import LEAVE_PACKET_MODE
from drivers.printer_status import packets
from drivers.printer_status.line import Line, NoAnswer
from drivers.printer_status.packets import Packet, PacketError
from drivers.printer_status.replies import latest_report_in
from drivers.printer_status.status import PrinterStatus

_CREDIT_TRIES = 5
_CREDIT_PAUSE_S = 0.2
_MOST_REPORT_PACKETS = 8


def ask_in_packet_mode(line: Line, heads: Sequence[str]) -> PrinterStatus:
    """Ask for the status in packet mode, which is left whatever happens.

    A failure raises NoAnswer or PacketError.
    """
    line.tell(packets.ENTER_PACKET_MODE)
    try:
        line.received = line.wait_for(_after_entering)
        return _Session(line, heads).status()
    finally:
        line.tell_if_listening(LEAVE_PACKET_MODE)


def _after_entering(received: bytes) -> bytes | None:
    _, entered, rest = received.partition(packets.ENTERED)
    return rest if entered else None


class _Session:
    def __init__(self, line: Line, heads: Sequence[str]) -> None:
        self._line, self._heads = line, heads
        self._data: defaultdict[int, list[bytes]] = defaultdict(list)  # payloads, by socket

    def status(self) -> PrinterStatus:
        self._transact(packets.INIT)
        socket = self._transact(packets.FIND_CONTROL_SOCKET)[:1]
        if socket in (b"", b"\0"):
            raise PacketError("The printer has no control socket.")
        self._transact(packets.open_socket(socket[0]))
        self._obtain_credit(socket[0])
        report = self._report(socket[0])
        with suppress(NoAnswer, PacketError):  # the report is good, however the printer parts
            self._transact(packets.close_socket(socket[0]))
            self._transact(packets.EXIT)
        return report

    def _obtain_credit(self, socket: int) -> None:
        for _ in range(_CREDIT_TRIES):
            if any(self._transact(packets.ask_credit(socket))[2:4]):
                return
            self._line.pause(_CREDIT_PAUSE_S)
        raise NoAnswer

    def _report(self, socket: int) -> PrinterStatus:
        parts = self._data[socket]
        for count in range(_MOST_REPORT_PACKETS):
            self._transact(packets.give_credit(socket))
            if count == 0:
                self._line.tell(bytes(packets.ask_status(socket)))
            self._line.wait_for(partial(self._part, socket, count))
            if report := latest_report_in(b"".join(parts), self._heads):
                return report
        raise NoAnswer

    def _transact(self, request: Packet) -> bytes:
        def answer(received: bytes) -> bytes | None:
            answers = [packets.answer_to(request, packet) for packet in self._unpack(received)]
            return next((each for each in answers if each is not None), None)

        self._line.tell(bytes(request))
        return self._line.wait_for(answer)

    def _part(self, socket: int, index: int, received: bytes) -> bytes | None:
        self._unpack(received)
        parts = self._data[socket]
        return parts[index] if index < len(parts) else None

    def _unpack(self, received: bytes) -> list[Packet]:
        """Take the whole packets off the line. Data can overtake a transaction's reply."""
        found: list[Packet] = []
        while True:
            packet, received = packets.split_packet(received)
            if packet is None:
                self._line.received = received
                return found
            self._data[packet.socket].append(packet.payload)
            found.append(packet)
