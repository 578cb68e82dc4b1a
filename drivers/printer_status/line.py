"""Short exchanges with a printer, each with a deadline."""

from collections.abc import Callable
from contextlib import suppress
from typing import Protocol, TypeVar

from drivers.clock import Clock
from drivers.errors import DeviceError, NeedsAttention

T = TypeVar("T")

_REPLY_S = 2.0
_BEGUN_REQUEST_S = 60.0  # half a request cannot be taken back, so it is worth a long wait
_PAUSE_S = 0.02
_READ_BYTES = 4096  # a whole number of USB packets
_MOST_BYTES = 16384  # a report is about 200; this stops a device that never falls silent


class Duplex(Protocol):
    def write(self, data: bytes | memoryview, /) -> int:
        """Write, and return the number of bytes taken, which is 0 after a time-out."""

    def read(self, size: int, /) -> bytes:
        """Return what has come, or b"" after a time-out. Raise WriteOnly if nothing ever can."""


class WriteOnly(DeviceError):
    """This way to the printer has no back channel."""


class NoAnswer(DeviceError):
    """The printer did not take a request, or did not answer it in time."""


def read_waiting(duplex: Duplex) -> bytes:
    """Return what the printer has sent unasked."""
    received = b""
    while len(received) < _MOST_BYTES and (more := duplex.read(_READ_BYTES)):
        received += more
    return received


class Line:
    def __init__(self, duplex: Duplex, clock: Clock) -> None:
        self.received = b""
        self._duplex = duplex
        self._clock = clock

    def tell(self, request: bytes) -> None:
        rest, deadline = request, self._deadline()
        while rest:
            if taken := self._duplex.write(rest):
                rest, deadline = rest[taken:], self._clock.now() + _BEGUN_REQUEST_S
            elif self._clock.now() < deadline:
                self._clock.sleep(_PAUSE_S)
            elif len(rest) == len(request):
                raise NoAnswer
            else:
                raise NeedsAttention(
                    "The printer stopped in the middle of a status query, and would misread the "
                    "next job. Switch it off and on."
                )

    def tell_if_listening(self, request: bytes) -> None:
        with suppress(NoAnswer):
            self.tell(request)

    def wait_for(self, find: Callable[[bytes], T | None]) -> T:
        """Read until `find` makes something of what has been received."""
        deadline, heard = self._deadline(), 0
        while (found := find(self.received)) is None:
            if self._clock.now() >= deadline or heard >= _MOST_BYTES:
                raise NoAnswer
            if more := self._duplex.read(_READ_BYTES):
                self.received += more
                heard += len(more)
            else:
                self._clock.sleep(_PAUSE_S)
        return found

    def discard(self) -> None:
        """Forget all that has come, so that it cannot pass for the next answer."""
        read_waiting(self._duplex)
        self.received = b""

    def pause(self, seconds: float) -> None:
        self._clock.sleep(seconds)

    def _deadline(self) -> float:
        return self._clock.now() + _REPLY_S
