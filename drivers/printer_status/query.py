"""Asking a printer for its status, in whichever way it answers."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

from drivers.clock import Clock
from drivers.escp2.framing import LEAVE_PACKET_MODE
from drivers.printer_status import requests
from drivers.printer_status.identity import Identity, identity_in, may_have_packet_mode
from drivers.printer_status.line import Duplex, Line, NoAnswer, WriteOnly
from drivers.printer_status.packet_query import ask_in_packet_mode
from drivers.printer_status.packets import PacketError
from drivers.printer_status.replies import identity_reply_in, latest_report_in
from drivers.printer_status.status import PrinterStatus


def query_status(
    duplex: Duplex,
    clock: Clock,
    heads: Sequence[str],
    *,
    device_id: str | None,
    port_status: int | None,
) -> PrinterStatus | None:
    """Ask the printer for its status, or return None if it tells nothing.

    Call this only between jobs: in the middle of one, the printer would take the query for dots.
    """
    line, identity, report = Line(duplex, clock), identity_in(device_id or ""), None
    with suppress(WriteOnly, NoAnswer):
        line.discard()
        if may_have_packet_mode(identity):
            line.tell(LEAVE_PACKET_MODE)  # other programs leave the printer in it
        identity = identity or _ask_identity(line)
        report = _ask_report(line, identity, heads)
    if report is None and identity is None and port_status is None:
        return None
    return replace(report or PrinterStatus(), identity=identity, port_status=port_status)


def _ask_identity(line: Line) -> Identity | None:
    line.tell(requests.ASK_IDENTITY)
    with suppress(NoAnswer):
        return line.wait_for(identity_reply_in)
    return None


def _ask_report(
    line: Line, identity: Identity | None, heads: Sequence[str]
) -> PrinterStatus | None:
    ways: list[Callable[[Line, Sequence[str]], PrinterStatus]] = [_ask_plainly]
    if identity and identity.has_packet_mode:
        ways.insert(0, ask_in_packet_mode)
    elif may_have_packet_mode(identity):
        ways.append(ask_in_packet_mode)
    for ask in ways:
        line.received = b""
        with suppress(NoAnswer, PacketError):
            return ask(line, heads)
    return None


def _ask_plainly(line: Line, heads: Sequence[str]) -> PrinterStatus:
    line.tell(requests.START_REPORTS)
    try:
        return line.wait_for(lambda received: latest_report_in(received, heads))
    finally:
        line.tell_if_listening(requests.STOP_REPORTS)
        line.discard()
