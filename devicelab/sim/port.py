"""A serial port to the simulated instrument, in the manner of pyserial and in virtual time."""

import errno
import math
from collections import deque

from devicelab.sim.clock import VirtualClock
from devicelab.sim.line import Line

BITS_A_BYTE = 10  # with the start and stop bits


class SimulatedPort:
    """An answer arrives whole, at the time of its last byte."""

    def __init__(self, line: Line, clock: VirtualClock) -> None:
        if line.is_unplugged:
            raise OSError(errno.ENOENT, "The simulated port is not there")
        self.timeout: float | None = 0.0
        self.baudrate = 9600
        self.xonxoff = False
        self.rtscts = False
        self._line = line
        self._clock = clock
        self._unplugs = line.unplugs
        self._open = True
        self._arrived = bytearray()
        self._coming: deque[tuple[float, bytes]] = deque()

    def write(self, data: bytes, /) -> int:
        self._check_open()
        self._clock.sleep(self._line_time_s(data))
        for request in self._line.requests(bytes(data), self.baudrate):
            if answer := self._line.exchange(request):
                line_free_s = self._coming[-1][0] if self._coming else 0.0
                due_s = max(answer.ready_at_s, line_free_s) + self._line_time_s(answer.data)
                self._coming.append((due_s, answer.data))
        return len(data)

    def read(self, size: int = 1) -> bytes:
        """Wait for `size` bytes, and return fewer only once the time-out has passed."""
        self._check_open()
        if len(self._arrived) < size:
            self._wait_for(size)
        data = bytes(self._arrived[:size])
        del self._arrived[:size]
        return data

    def _wait_for(self, size: int) -> None:
        until_s = math.inf if self.timeout is None else self._clock.now() + self.timeout
        while self._coming and self._coming[0][0] <= until_s:
            due_s, data = self._coming.popleft()
            self._arrived += data
            if len(self._arrived) >= size:
                until_s = due_s
                break
        if until_s == math.inf:
            raise OSError("A read with no time-out would wait for ever.")
        self._clock.sleep_until(until_s)

    @property
    def in_waiting(self) -> int:
        self._check_open()
        while self._coming and self._coming[0][0] <= self._clock.now():
            self._arrived += self._coming.popleft()[1]
        return len(self._arrived)

    def reset_input_buffer(self) -> None:
        """Drop what has arrived. An answer that is still on its way will come."""
        del self._arrived[: self.in_waiting]

    def close(self) -> None:
        self._open = False

    def _check_open(self) -> None:
        if not self._open:
            raise OSError("The simulated port is closed.")
        if self._unplugs != self._line.unplugs:
            raise OSError(errno.EIO, "Input/output error")

    def _line_time_s(self, data: bytes) -> float:
        return len(data) * BITS_A_BYTE / self.baudrate
