"""IEEE 1284.4 packets, as far as a status query needs them."""

import struct
from dataclasses import dataclass

from drivers.errors import DeviceError

ENTER_PACKET_MODE = b"\0\0\0\x1b\x01@EJL 1284.4\n@EJL\n@EJL\n"
ENTERED = bytes.fromhex("00 00 00 08 01 00 C5 00")

_HEADER = struct.Struct(">BBHBB")  # two sockets, the length with this header, credit, control
_TRANSACTION_SOCKET = 0
_END_OF_MESSAGE = 1
_REPLY = 0x80
_ERROR = 0x7F
_PACKET_BYTES = 512


class PacketError(DeviceError):
    """The printer's packets make no sense, or it refused a transaction."""


@dataclass(frozen=True, slots=True)
class Packet:
    socket: int
    payload: bytes
    credit: int = 0
    control: int = 0

    def __bytes__(self) -> bytes:
        length = _HEADER.size + len(self.payload)
        header = _HEADER.pack(self.socket, self.socket, length, self.credit, self.control)
        return header + self.payload


def split_packet(received: bytes) -> tuple[Packet | None, bytes]:
    """The first whole packet (None if it is still arriving) and the bytes left."""
    if len(received) < _HEADER.size:
        return None, received
    socket, _, length, credit, control = _HEADER.unpack_from(received)
    if length < _HEADER.size:
        raise PacketError(f"The printer sent a packet of {length} bytes, less than its header.")
    if len(received) < length:
        return None, received
    return Packet(socket, received[_HEADER.size : length], credit, control), received[length:]


def answer_to(request: Packet, packet: Packet) -> bytes | None:
    """Return what follows the result in the reply to `request`, or None for any other packet."""
    if packet.socket != _TRANSACTION_SOCKET or not packet.payload:
        return None
    command = request.payload[0]
    if packet.payload[0] not in (command | _REPLY, _ERROR):
        return None
    if packet.payload[:2] != bytes([command | _REPLY, 0]):
        raise PacketError(f"The printer refused transaction {command}: {packet.payload.hex(' ')}.")
    return packet.payload[2:]


def _transaction(command: int, arguments: bytes = b"") -> Packet:
    return Packet(_TRANSACTION_SOCKET, bytes([command]) + arguments, credit=1)


INIT = _transaction(0x00, b"\x10")  # the protocol's revision
FIND_CONTROL_SOCKET = _transaction(0x09, b"EPSON-CTRL")
EXIT = _transaction(0x08)


def open_socket(socket: int) -> Packet:
    return _transaction(0x01, struct.pack(">BBHH4x", socket, socket, _PACKET_BYTES, _PACKET_BYTES))


def close_socket(socket: int) -> Packet:
    return _transaction(0x02, bytes([socket, socket, 0]))


def give_credit(socket: int) -> Packet:
    """Return the transaction that lets the printer send one packet."""
    return _transaction(0x03, bytes([socket, socket, 0, 1]))


def ask_credit(socket: int) -> Packet:
    return _transaction(0x04, bytes([socket, socket, 0, 0x80, 0xFF, 0xFF]))


def ask_status(socket: int) -> Packet:
    return Packet(socket, b"st\x01\0\x01", control=_END_OF_MESSAGE)
