"""The printer's side of IEEE 1284.4, as far as its control socket."""

import struct
from collections.abc import Callable

ENTERED = bytes.fromhex("000000080100C500")

_CONTROL = b"\x02\x02"  # the two ends of the socket
_SERVICE = b"EPSON-CTRL"
_INIT, _OPEN, _CLOSE, _CREDIT, _ASK_CREDIT, _EXIT, _FIND = 0x00, 0x01, 0x02, 0x03, 0x04, 0x08, 0x09
_ERROR, _REPLY = 0x7F, 0x80
_GOOD, _ALREADY_OPEN, _NOT_OPEN, _NO_SERVICE, _NO_SUCH_NAME = 0x00, 0x06, 0x08, 0x09, 0x0A
_MALFORMED, _NO_CREDIT, _CLOSED_SOCKET = 0x80, 0x81, 0x84
_SIZES = {_INIT: 1, _OPEN: 8, _CLOSE: 2, _CREDIT: 4, _ASK_CREDIT: 4, _EXIT: 0, _FIND: 0}


class Conversation:
    """A conversation in packets, in which each side sends only on credit.

    `serve` answers a message to the control socket.
    """

    def __init__(self, serve: Callable[[bytes], bytes]) -> None:
        self._serve = serve
        self._restart(is_open=False)

    def _restart(self, *, is_open: bool) -> None:
        self._is_open = is_open
        self._host_credit = self._own_credit = 0
        self._waiting: list[bytes] = []

    def answer(self, packet: bytes) -> bytes:
        sockets, credit, payload = packet[:2], packet[4], packet[6:]
        if sockets == b"\0\0":
            reply = _transaction(self._transact(payload))
        elif sockets != _CONTROL or not self._is_open:
            reply = _transaction(bytes([_ERROR, *sockets, _CLOSED_SOCKET]))
        elif not self._host_credit:
            reply = _transaction(bytes([_ERROR, *sockets, _NO_CREDIT]))
        else:
            reply = b""
            self._host_credit -= 1
            self._own_credit += credit
            self._waiting.append(self._serve(payload))
        while self._waiting and self._own_credit:
            self._own_credit -= 1
            message = self._waiting.pop(0)
            reply += _CONTROL + struct.pack(">HBB", 6 + len(message), 0, 1) + message
        return reply

    def _transact(self, payload: bytes) -> bytes:
        if not payload or payload[0] not in _SIZES or len(payload) <= _SIZES[payload[0]]:
            return bytes([_ERROR, 0, 0, _MALFORMED])
        result, rest = self._carry_out(payload[0], payload[1:])
        return bytes([payload[0] | _REPLY, result]) + rest

    def _carry_out(self, command: int, arguments: bytes) -> tuple[int, bytes]:
        sockets = arguments[:2]
        if command in (_INIT, _EXIT):
            self._restart(is_open=False)
            return _GOOD, b"\x10" if command == _INIT else b""
        if command == _FIND:
            known = arguments == _SERVICE
            return (_GOOD, b"\x02" + arguments) if known else (_NO_SUCH_NAME, b"\0" + arguments)
        if command == _OPEN:
            result = _NO_SERVICE if sockets != _CONTROL else _ALREADY_OPEN * self._is_open
            if result == _GOOD:
                self._restart(is_open=True)
            return result, arguments[:6] + b"\0\0"
        if sockets != _CONTROL or not self._is_open:
            return _NOT_OPEN, sockets + (b"\0\0" if command == _ASK_CREDIT else b"")
        if command == _ASK_CREDIT:
            self._host_credit += 1
            return _GOOD, sockets + b"\0\x01"
        if command == _CREDIT:
            self._own_credit += int.from_bytes(arguments[2:4], "big")
        else:
            self._restart(is_open=False)
        return _GOOD, sockets


def is_exit(packet: bytes) -> bool:
    return packet[:2] == b"\0\0" and packet[6:7] == bytes([_EXIT])


def _transaction(payload: bytes) -> bytes:
    return struct.pack(">2xHBB", 6 + len(payload), 1, 0) + payload
