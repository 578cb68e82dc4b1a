"""Frames over a port, against a deadline, with everything logged."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from drivers.clock import Clock
from drivers.errors import LinkLost
from drivers.instruments import wire_log
from drivers.instruments.ports import PORT_ERRORS, Port
from drivers.instruments.replies import Garbled, Silence

# The port's time-out stays at this, because changing it is a round trip to a serial server.
READ_S = 0.25
_BITS_PER_BYTE = 10
_MOST_DRAINED_BYTES = 4096
_MOST_BYTES_A_READ = 512
_LOGGED_LINE = re.compile(rb"[^\n]{0,511}\n|[^\n]{1,512}")
FLOW_CONTROL = b"\x11\x13"

# Gives the first frame (None while it is arriving) and the bytes left, which it must bound.
Splitter = Callable[[bytes], tuple[bytes | None, bytes]]


@contextmanager
def _port_errors() -> Iterator[None]:
    try:
        yield
    except PORT_ERRORS as error:
        raise LinkLost(
            f"The instrument's serial port failed ({error}). Check its cable and adapter."
        ) from error


class Wire:
    def __init__(self, port: Port, clock: Clock, log: Callable[[str], None] | None) -> None:
        self._port = port
        self._clock = clock
        self._log = log or (lambda line: None)
        self._buffer = b""
        self._deadline = 0.0
        self._timeout_s = 0.0

    @property
    def baud(self) -> int:
        return self._port.baudrate

    def switch_handshake_off(self) -> None:
        with _port_errors():
            self._port.xonxoff = False
            self._port.rtscts = False

    def set_baud(self, baud: int) -> bool:
        """Change the host's rate. Return False if its port does not have that one."""
        before = self.baud
        while len(self._buffer) < _MOST_DRAINED_BYTES and self._waiting():
            if not (data := self.read(1)):
                break
            self._buffer += data  # so that the log has what the change of rate discards
        with _port_errors():
            try:
                self._port.baudrate = baud
            except (ValueError, NotImplementedError):
                self._port.baudrate = before
                return False
            self._port.reset_input_buffer()
        self._flush_buffer()
        self._log(wire_log.rate_changed(baud))
        return True

    def write(self, request: bytes, timeout_s: float, answer_length: int) -> None:
        """Send a request. Its answer is due in `timeout_s`, plus the time that both travel."""
        self._log(wire_log.sent(request))
        with _port_errors():
            self._port.write(request)
        bits = (len(request) + answer_length) * _BITS_PER_BYTE
        self._timeout_s = timeout_s
        self._deadline = self._clock.now() + timeout_s + bits / self.baud

    def read_frame(self, split: Splitter, length: int) -> bytes:
        """Return the next frame, or raise Garbled or Silence. The length is only a hint."""
        while True:
            frame, self._buffer = split(self._buffer)
            if frame is not None:
                self._log_received(frame)
                return frame
            # Bytes that wait are read even after the deadline: the host may have been the slow one.
            if self._clock.now() >= self._deadline and not self._waiting():
                break
            self._buffer += self.read(length - len(self._buffer))
        fragment = self._flush_buffer().translate(None, FLOW_CONTROL)
        self._log(wire_log.timed_out(self._timeout_s))
        raise Garbled("it broke off") if fragment else Silence()

    def has_input(self) -> bool:
        return bool(self._buffer or self._waiting())

    def drain(self) -> bytes:
        """Take in, log and return all that comes until the line is quiet."""
        while len(self._buffer) < _MOST_DRAINED_BYTES and (data := self.read(1)):
            self._buffer += data
        return self._flush_buffer()

    def read(self, wanted: int) -> bytes:
        """Return, unlogged, what waits or comes within READ_S."""
        size = min(max(wanted, self._waiting(), 1), _MOST_BYTES_A_READ)
        with _port_errors():
            if self._port.timeout != READ_S:
                self._port.timeout = READ_S
            return self._port.read(size)

    def _flush_buffer(self) -> bytes:
        flushed, self._buffer = self._buffer, b""
        self._log_received(flushed)
        return flushed

    def _log_received(self, data: bytes) -> None:
        for line in _LOGGED_LINE.findall(data):
            self._log(wire_log.received(line))

    def _waiting(self) -> int:
        with _port_errors():
            return self._port.in_waiting
