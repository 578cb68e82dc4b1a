"""Jobs sent to a print server's raw port, usually 9100."""

import errno
import os
import socket
import sys
from contextlib import suppress
from functools import partial
from urllib.parse import urlsplit

from drivers.clock import Clock
from drivers.errors import DeviceError, LinkLost
from drivers.escp2.printers import Printer
from drivers.transports import OnStall
from drivers.transports.channel import ChannelTransport

_RAW_PORT = 9100
_CONNECT_TIMEOUT_S = 10.0
_BUSY_S = 10.0  # a server takes one connection at a time, and needs a moment after the last
_RETRY_PAUSE_S = 0.5
_WRITE_TIMEOUT_S = 0.2
_READ_TIMEOUT_S = 0.05
_SEND_BUFFER_BYTES = 65536  # with the usual megabytes, a stall would be noticed minutes late
_HANG_UP_S = 30.0  # some servers never hang up


def open_network(
    address: str, printer: Printer, clock: Clock, on_stall: OnStall | None
) -> ChannelTransport:
    open_channel = partial(_SocketChannel, host_and_port(address), clock)
    open_channel(patience_s=0).close()
    return ChannelTransport(partial(open_channel, patience_s=_BUSY_S), printer, clock, on_stall)


def host_and_port(address: str) -> tuple[str, int]:
    with suppress(ValueError):
        parts = urlsplit(address)
        extras = parts.path.strip("/") or parts.query or parts.fragment or "@" in parts.netloc
        if parts.hostname and parts.port != 0 and not extras:
            parts.hostname.encode("idna")  # raises for what cannot be a host's name
            return parts.hostname, parts.port or _RAW_PORT
    raise DeviceError(
        f"{address!r} is not a printer address. Write socket://HOST, or socket://HOST:PORT with "
        "a port from 1 to 65535."
    )


class _SocketChannel:
    def __init__(self, place: tuple[str, int], clock: Clock, *, patience_s: float) -> None:
        self._clock = clock
        self._socket = _connect(place, clock, patience_s)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER_BYTES)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        self._failure: OSError | None = None
        self._hang_up_by: float | None = None

    def write(self, data: bytes | memoryview) -> int:
        self._check_link()
        self._socket.settimeout(_WRITE_TIMEOUT_S)
        with suppress(TimeoutError):
            return self._socket.send(data)
        return 0

    def read(self, size: int) -> bytes:
        return self._receive(size) or b""

    def delivered(self) -> bool:
        """Return whether the server has acknowledged every byte, and hung up or had time to."""
        self._check_link()
        if self._hang_up_by is None:
            self._socket.shutdown(socket.SHUT_WR)
            self._hang_up_by = self._clock.now() + _HANG_UP_S
        if _unacknowledged_bytes(self._socket):
            self._hang_up_by = self._clock.now() + _HANG_UP_S
            return False
        return self._receive(1, socket.MSG_PEEK) == b"" or self._clock.now() >= self._hang_up_by

    def port_status(self) -> None:
        return None

    def device_id(self) -> None:
        return None

    def close(self) -> None:
        self._socket.close()

    def _receive(self, size: int, flags: int = 0) -> bytes | None:
        """Return what has come: None after a time-out, and b"" once the server has hung up."""
        self._socket.settimeout(_READ_TIMEOUT_S)
        try:
            return self._socket.recv(size, flags)
        except OSError as error:
            if error.errno is None:  # only our own time-out has no number
                return None
            self._failure = error  # the kernel tells it once, and this caller may not care
            raise

    def _check_link(self) -> None:
        if self._failure:
            raise self._failure
        if code := self._socket.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
            raise OSError(code, os.strerror(code))


def _connect(place: tuple[str, int], clock: Clock, patience_s: float) -> socket.socket:
    deadline = clock.now() + patience_s
    while True:
        try:
            return socket.create_connection(place, _CONNECT_TIMEOUT_S)
        except OSError as error:
            if error.errno != errno.ECONNREFUSED or clock.now() >= deadline:
                raise LinkLost(
                    f"No printer answers at {place[0]}, port {place[1]} "
                    f"({error.strerror or error}). Check the address, that the print server is "
                    "switched on, and that no other computer is printing to it."
                ) from error
        clock.sleep(_RETRY_PAUSE_S)


def _unacknowledged_bytes(connection: socket.socket) -> int:
    if sys.platform != "linux":  # only Linux tells
        return 0
    import fcntl
    import termios

    return int.from_bytes(fcntl.ioctl(connection, termios.TIOCOUTQ, bytes(4)), sys.byteorder)
