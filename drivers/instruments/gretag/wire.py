"""Lines over a port, against a deadline, with everything logged."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from drivers.clock import Clock
from drivers.errors import LinkLost
from drivers.instruments import wire_log
from drivers.instruments.gretag import framing
from drivers.instruments.ports import PORT_ERRORS, Port

# The port's time-out stays at this, because changing it is a round trip to a serial server.
READ_S = 0.25
_BITS_PER_BYTE = 10
_MOST_DRAINED_BYTES = 4096


class Silence(Exception):
    """Nothing came in time."""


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
        """Change the host's rate. False if its port does not have that one."""
        before = self.baud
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

    def send(self, message: bytes, timeout_s: float, answer_bytes: int) -> None:
        """Send a request. Its answer is due in `timeout_s`, plus the time that both travel."""
        line = framing.encode_request(message)
        self._log(wire_log.sent(line))
        with _port_errors():
            self._port.write(line)
        bits = (len(line) + framing.line_bytes(answer_bytes)) * _BITS_PER_BYTE
        self._timeout_s = timeout_s
        self._deadline = self._clock.now() + timeout_s + bits / self.baud

    def receive(self, answer_bytes: int) -> bytes:
        """Return the next message, or raise Garbled or Silence. The length is only a hint."""
        while True:
            line, self._buffer = framing.split_line(self._buffer)
            if line is not None:
                self._log(wire_log.received(line))
                return framing.decode_answer(line)
            # Bytes that wait are read even after the deadline: the host may have been the slow one.
            if self._clock.now() >= self._deadline and not self._waiting():
                break
            self._buffer += self._read(framing.line_bytes(answer_bytes) - len(self._buffer))
        fragment = framing.without_flow_control(self._flush_buffer())
        self._log(wire_log.timed_out(self._timeout_s))
        raise framing.Garbled("it broke off") if fragment else Silence()

    def has_input(self) -> bool:
        return bool(self._buffer or self._waiting())

    def drain(self) -> bytes:
        """Take in, log and return all that comes until the line is quiet."""
        while len(self._buffer) < _MOST_DRAINED_BYTES and (data := self._read(1)):
            self._buffer += data
        return self._flush_buffer()

    def _flush_buffer(self) -> bytes:
        flushed = rest = self._buffer
        self._buffer = b""
        while rest:
            line, left = framing.split_line(rest)
            self._log(wire_log.received(line or rest))
            rest = left if line else b""
        return flushed

    def _waiting(self) -> int:
        with _port_errors():
            return self._port.in_waiting

    def _read(self, wanted: int) -> bytes:
        size = min(max(wanted, self._waiting(), 1), framing.MAX_LINE_BYTES)
        with _port_errors():
            if self._port.timeout != READ_S:
                self._port.timeout = READ_S
            return self._port.read(size)
